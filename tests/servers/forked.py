"""`serve` processes forked from one that has loaded the kernels, so that a fault test can afford dozens.

A forked process can be told to kill itself at one step of the commit protocol.
"""

import asyncio
import multiprocessing
import os
import re
import resource
import signal
import sys
import threading
from pathlib import Path

from service.cli.main import main
from service.ingest.router import Router
from service.store.partition import Partition
from service.stream.kafka.publisher import Publisher
from service.stream.wire.outbox import Parcel, unpack_outbox
from service.stream.worker import Worker
from tests.servers.processes import wait_until
from tests.servers.rig import ROOT, Rig, Service

STEPS = ("taken", "processed", "committed", "half published", "published", "trimmed")
_PROBE_BYTES = 32

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(["tests.servers.preloaded"])
_one_at_a_time = threading.Lock()


class ForkedService(Service):
    def __init__(self, arguments, log_path, settings):
        settings = dict(settings)
        self._sabotage = settings.pop("sabotage", None)
        super().__init__(arguments, log_path, settings)

    def start(self):
        self.log_path.touch()
        arguments = (self.command[3:], self.environment, self.log_path, self._sabotage)
        with _one_at_a_time:
            os.environ["PYTHONPATH"] = str(ROOT)  # for the fork server
            self.process = _Child(_forks.Process(target=_serve, args=arguments, daemon=True))
        return self


class ForkingRig(Rig):
    """`serve(sabotage=f)` calls `f` in the new process first."""

    service_type = ForkedService


class _Child:
    """As much of `subprocess.Popen` as `Process` uses."""

    def __init__(self, process):
        process.start()
        self._process, self.pid, self.kill, self.terminate = process, process.pid, process.kill, process.terminate

    @property
    def returncode(self):
        with _one_at_a_time:  # starting a process polls all the others, and a status can be read only once
            return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout_s=60):
        wait_until(lambda: self.returncode is not None, "the process to end", timeout_s)
        return self.returncode


def _serve(arguments, environment, log_path, sabotage):
    with log_path.open("ab") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["wakewatch", *arguments]
    if sabotage:
        sabotage()
    main()


def signal_at(stage, step, number=signal.SIGKILL):
    """Signals this process once, when a batch of the stage that has more than probes to publish reaches the step."""
    take, commit, trim, deliver = Partition.take, Partition.commit, Partition.trim, Publisher.deliver
    armed, publishing = [True], set()

    def reach(partition, reached):
        if armed and reached == step and f"{{{stage}-" in partition.prefix:
            armed.clear()
            print(f"signalled when {stage} had {step}", flush=True)
            os.kill(os.getpid(), number)

    async def taking(self):
        taken = await take(self)
        reach(self, "taken")
        return taken

    async def committing(self, offset, entries, writes, outbox):
        has_news = any(len(value) > _PROBE_BYTES for parcel in unpack_outbox(outbox) for value in parcel.values)
        if has_news:
            reach(self, "processed")
        failure = await commit(self, offset, entries, writes, outbox)
        if has_news:
            reach(self, "committed")
            publishing.add((asyncio.current_task(), self))
        return failure

    async def delivering(self, parcels):
        for task, partition in list(publishing):
            if task is asyncio.current_task() and step == "half published" and f"{{{stage}-" in partition.prefix:
                first, half = parcels[0], (len(parcels[0].values) + 1) // 2
                await deliver(self, [Parcel(first.topic, first.partition, first.keys[:half], first.values[:half])])
                reach(partition, step)
        await deliver(self, parcels)

    async def trimming(self):
        had_news = any(partition is self for _, partition in publishing)
        if had_news:
            reach(self, "published")
        await trim(self)
        if had_news:
            reach(self, "trimmed")

    Partition.take, Partition.commit, Partition.trim, Publisher.deliver = taking, committing, trimming, delivering


def pause_at(stage, step):
    """Once resumed it finishes its batch, however soon the rebalance comes."""
    stop = Worker.stop
    Worker.stop = lambda self, task, grace_s: stop(self, task, 60.0)
    signal_at(stage, step, signal.SIGSTOP)


def fill_redis_at_update(number):
    """Redis fills up as this process commits that model update, once the vessel partitions have come to wait for it."""
    commit, armed = Partition.commit, [True]

    async def committing(self, offset, entries, writes, outbox):
        if armed and any(":lessons:" in str(write[1]) and write[2:3] == (str(number),) for write in writes):
            armed.clear()
            await asyncio.sleep(3)
            await self._redis.config_set("maxmemory", 1)
            print("filled Redis", flush=True)
        await commit(self, offset, entries, writes, outbox)

    Partition.commit = committing


def fail_on(words):
    """Gives the router a bug: it raises on any record that holds the words, after it has changed its state."""
    process = Router.process

    def failing(self, records):
        routed = process(self, records)
        if any(words in (value or b"") for _, value, _ in records):
            raise ZeroDivisionError("a staged bug")
        return routed

    Router.process = failing


def cap_resources(more_bytes, cpu_s):
    """Linux counts every private writable mapping as data. Elsewhere only the time is capped."""
    if (status := Path("/proc/self/status")).exists():
        limit = 1024 * int(re.search(r"VmData:\s*(\d+)", status.read_text())[1]) + more_bytes
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    resource.setrlimit(resource.RLIMIT_CPU, (cpu_s, cpu_s))
