"""From a line's arrival to its alert on the topic, with one worker at half its top rate.

The traffic is Vernon's, with an invented distress beacon every few hundred lines so that there are enough alerts.
An event is timed from the first line that bears its time, which is the deciding line or an earlier one.
"""

import asyncio
import json
import time
from datetime import datetime

import numpy as np
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition

from benchmarks.kafka_rate import rates
from benchmarks.kafka_traffic import Servers, as_lines, vernon_lines
from schemas.reports import blank_reports
from tests.servers.rig import Rig

BEACON_EVERY_LINES = 400
SEND_INTERVAL_S = 0.01
ACTIVE_SART = 14


def time_of(line: bytes) -> int:
    return int(line.partition(b",")[0])


def with_beacons(lines: list[bytes]) -> list[bytes]:
    places = range(BEACON_EVERY_LINES, len(lines), BEACON_EVERY_LINES)
    beacons = blank_reports(len(places))
    beacons["time"], beacons["mmsi"] = [time_of(lines[place]) for place in places], 970_000_000 + np.array(places)
    beacons["lat"], beacons["lon"], beacons["status"] = 49.1, 1.48, ACTIVE_SART
    beacons["sog_kn"] = beacons["cog_deg"] = beacons["heading_deg"] = 0.0
    mixed = list(lines)
    for place, line in reversed(list(zip(places, as_lines(beacons), strict=True))):
        mixed.insert(place, line)
    return mixed


async def send(rig: Rig, lines: list[bytes], rate: float) -> float:
    """Gives when the first line was due. Delays count from when a line was due, so a slow sender hides nothing."""
    async with AIOKafkaProducer(bootstrap_servers=rig.kafka, acks="all", max_batch_size=2**19) as producer:
        began, sent = time.perf_counter(), 0
        while sent < len(lines):
            await asyncio.sleep(SEND_INTERVAL_S)
            batch, due = producer.create_batch(), min(len(lines), int(rate * (time.perf_counter() - began)) + 1)
            while sent < due and batch.append(key=b"feed", value=lines[sent], timestamp=None):
                sent += 1
            if batch.record_count():
                await (await producer.send_batch(batch, rig.topic("raw"), partition=0))
        return began


async def delays(rig: Rig, lines: list[bytes], rate: float) -> np.ndarray:
    received = []
    async with AIOKafkaConsumer(bootstrap_servers=rig.kafka, auto_offset_reset="earliest") as consumer:
        consumer.assign([TopicPartition(rig.topic("alerts"), 0)])

        async def listen() -> None:
            async for record in consumer:
                received.append((time.perf_counter(), record.value))

        listening = asyncio.create_task(listen())
        began = await send(rig, lines, rate)
        await asyncio.to_thread(rig.drain)
        await asyncio.sleep(1.0)
        listening.cancel()
    decided = [datetime.fromisoformat(json.loads(event)["time"]).timestamp() for _, event in received]
    deciding = np.searchsorted(np.maximum.accumulate([time_of(line) for line in lines]), np.floor(decided))
    return np.array([at for at, _ in received]) - (began + deciding / rate)


def main() -> None:
    lines = with_beacons(vernon_lines())
    with Servers() as servers:
        top = max(rates(servers, lines, 1)[0] for _ in range(2))
        with servers.deployment(1) as rig:
            seconds = asyncio.run(delays(rig, lines, top / 2))
    median, high = np.quantile(seconds, (0.5, 0.99))
    print(f"Top rate {top:,.0f} lines/s. At half of it, over {len(seconds):,} alert events:")
    print(f"median {median:.2f} s, p99 {high:.2f} s, longest {seconds.max():.2f} s")


if __name__ == "__main__":
    main()
