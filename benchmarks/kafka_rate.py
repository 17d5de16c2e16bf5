"""`serve` on a backlog in Kafka, against a bare aiokafka consumer that only decodes the same records with pyais.

Each record is one line. Kafka, Redis and the workers share this machine's cores.
"""

import argparse
import asyncio
import gc
import os
import signal
import statistics
import time

import pyais
from aiokafka import AIOKafkaConsumer, TopicPartition
from pyais.exceptions import AISBaseException

from benchmarks.kafka_traffic import Servers, fleet_lines, vernon_lines
from tests.servers.rig import Rig

REPEATS = 3
TRAFFIC = {
    "vernon": vernon_lines,
    "10000-vessels": lambda: fleet_lines(10_000, 400_000),
    "100000-vessels": lambda: fleet_lines(100_000, 400_000),
}


async def bare_rate(rig: Rig, count: int) -> float:
    gc.collect()
    gc.freeze()  # so that this process's large heap does not slow the baseline
    async with AIOKafkaConsumer(bootstrap_servers=rig.kafka, auto_offset_reset="earliest") as consumer:
        consumer.assign([where := TopicPartition(rig.topic("raw"), 0)])
        began, done = time.perf_counter(), 0
        while done < count:
            records = (await consumer.getmany(timeout_ms=1000)).get(where, [])
            for record in records:
                try:  # noqa: SIM105 (a context manager would slow the baseline)
                    pyais.decode(record.value.partition(b",")[2])
                except AISBaseException:
                    pass
            done += len(records)
        return count / (time.perf_counter() - began)


def rates(servers: Servers, lines: list[bytes], workers: int) -> tuple[float, float]:
    """Lines a second until every stage has committed and published all, and the bare consumer's."""
    with servers.deployment(workers) as rig:
        for service in rig.services:
            os.kill(service.process.pid, signal.SIGSTOP)
        rig.publish([(b"feed", line) for line in lines], max_batch_size=2**18, linger_ms=20)
        bare = asyncio.run(bare_rate(rig, len(lines)))
        began = time.perf_counter()
        for service in rig.services:
            os.kill(service.process.pid, signal.SIGCONT)
        rig.drain(timeout_s=900)
        return len(lines) / (time.perf_counter() - began), bare


def start_s(servers: Servers) -> float:
    with servers.deployment(1) as rig:
        rig.services[0].stop()
        began = time.perf_counter()
        rig.serve().ready()
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traffic", nargs="+", choices=TRAFFIC, default=list(TRAFFIC))
    names = parser.parse_args().traffic
    with Servers() as servers:
        for name in names:
            lines = TRAFFIC[name]()
            for workers in (1, 2):
                runs = [rates(servers, lines, workers) for _ in range(REPEATS if name == "vernon" else 1)]
                served, bare = (statistics.median(column) for column in zip(*runs, strict=True))
                print(
                    f"{name}, {len(lines):,} lines, {workers} worker(s), median of {len(runs)}: {served:,.0f} lines/s; "
                    f"bare consumer {bare:,.0f}; ratio {served / bare:.2f}",
                    flush=True,
                )
        print(f"A warm start takes {min(start_s(servers) for _ in range(REPEATS)):.1f} s until /readyz answers 200")


if __name__ == "__main__":
    main()
