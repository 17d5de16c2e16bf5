"""The faults. Each is a context manager on a `Round`: it strikes on entry, and what it broke is put back on exit.

Only servers and killed workers are started again, as a supervisor would. No living worker is ever helped.
"""

import contextlib
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from service.ingest.limits import MAX_LINE_BYTES, MAX_RECORD_LINES
from service.store.keys import STAGES
from tests.servers import mishaps
from tests.servers.failover import moving_slot
from tests.servers.forked import STEPS, signal_at

TARGETS = ("workers", "input", "settings", "redis", "kafka")
"""In the order in which they are struck. A mixture has one fault of each at most."""
BUG = b",BUG,"


@dataclass(frozen=True)
class Fault:
    name: str
    target: str
    strike: Callable
    weight: float
    redis: tuple[str, ...]
    """The kinds of Redis that it needs. Empty for any."""
    loss: str | None
    """The cause under which it must be counted, if it loses something."""


FAULTS = []


def fault(target, weight=1.0, redis=(), loss=None):
    def register(strike):
        FAULTS.append(Fault(strike.__name__, target, contextlib.contextmanager(strike), weight, redis, loss))

    return register


@contextlib.contextmanager
def paused(*processes):
    for each in processes:
        os.kill(each.process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for each in processes:
            os.kill(each.process.pid, signal.SIGCONT)


@fault("workers", 2)
def worker_killed(round):
    round.publish_half()
    round.workers.pop(round.chance.randrange(len(round.workers))).kill()
    yield
    round.start_worker()


@fault("workers", 0.5)
def every_worker_killed(round):
    round.publish_half()
    while round.workers:
        round.workers.pop().kill()
    yield
    round.start_worker(), round.start_worker()


@fault("workers", 2)
def worker_killed_at_a_step(round):
    """The victim is alone, so it has every partition. A batch may give the area stage nothing to publish."""
    stage, step = round.chance.choice(STAGES), round.chance.choice(STEPS)
    round.stop_workers()
    victim = round.rig.serve(sabotage=partial(signal_at, stage, step))
    round.publish_half()
    round.rig.publish([(None, b"junk")], "areas")
    assert victim.process.wait(120) == -signal.SIGKILL, victim.log()
    yield
    round.start_worker(), round.start_worker()


@fault("workers")
def worker_paused(round):
    round.publish_half()
    with paused(round.chance.choice(round.workers)):
        time.sleep(round.chance.uniform(0, 1.5 * round.session_timeout_s))
        yield


@fault("workers")
def worker_replaced(round):
    round.publish_half()
    round.start_worker().ready()
    assert round.workers.pop(0).stop() == 0
    yield


@fault("input")
def poison_records(round):
    poison = [b"\x00\xff\xfe" * 100, None, b"!AIVDM," + b"1" * MAX_LINE_BYTES, b"x\n" * (MAX_RECORD_LINES + 1)]
    round.rig.publish([(b"stranger", value) for value in poison], compression_type="gzip")
    round.rig.publish([(b"1", b"junk"), (b"1", None), (b"1", b"WR\x01" + b"\xfe" * 500)], "reports")
    round.rig.publish([(None, b"junk"), (None, b"WS\x01" + b"\xff" * 500)], "areas")
    yield


@fault("input", 0.5)
def record_that_raises(round):
    round.rig.publish([(b"stranger", b"!AIVDM,1,1,,A" + BUG + b"0*00")])
    yield


@fault("input")
def latin1_header(round):
    mishaps.publish_with_latin1_header(round.rig, round.take_half(), codec=round.chance.randrange(5))
    yield


@fault("input", 0.5)
def junk_against_a_small_limit(round):
    mishaps.configure_topic(round.rig, "rejected", max_message_bytes=256 * 1024)
    round.rig.publish([(b"stranger", (b"junk " * 20 + b"\n") * 3000)])
    yield


@fault("settings")
def small_limit_on_a_topic(round):
    topic = round.chance.choice(["reports", "areas", "alerts"])
    mishaps.configure_topic(round.rig, topic, max_message_bytes=round.chance.choice([64, 256]) * 1024)
    yield


@fault("settings", 0.3)
def partition_added(round):
    round.report_partitions += 1
    more = {round.rig.topic("reports"): NewPartitions(round.report_partitions)}
    round.rig.admin(lambda admin: admin.create_partitions(more))
    yield


@fault("settings")
def model_damaged(round):
    sound = round.model.read_bytes()
    round.model.write_bytes(sound[: len(sound) // 2])
    yield
    round.model.write_bytes(sound)


@fault("redis", redis=("single",))
def redis_killed(round):
    round.server.kill()
    yield
    round.server.start()


@fault("redis", redis=("single",))
def redis_paused(round):
    with paused(round.server):
        yield


@fault("redis")
def redis_full(round):
    round.rig.redis.config_set("maxmemory", 1)
    yield
    round.rig.redis.config_set("maxmemory", 0)


@fault("redis", redis=("single",))
def redis_right_withdrawn(round):
    round.rig.redis.execute_command("ACL SETUSER default", round.chance.choice(["-append", "-xadd", "-hdel", "-eval"]))
    yield
    round.rig.redis.execute_command("ACL SETUSER default +@all")


@fault("redis", 2, redis=("single", "address"))
def redis_set_back(round):
    backup = mishaps.back_up(round.rig)
    yield
    mishaps.restore(round.rig, backup)


@fault("redis", 2, redis=("address", "sentinel"))
def redis_failover(round):
    round.server.fail_over()
    round.connect(round.server.master.url)
    yield


@fault("redis", 3, redis=("cluster",))
def slot_moved(round):
    keys = round.rig.keys
    heads = [keys.partition(stage, 0) + "head" for stage in STAGES]
    with moving_slot(round.rig.redis, round.chance.choice([*heads, keys.alerts + "latest"])):
        yield


@fault("kafka", 3)
def broker_paused(round):
    with paused(round.chance.choice(round.brokers)):
        yield


@fault("kafka", 0.5)
def broker_killed(round):
    """With two brokers and one replica, this leaves some partitions with no leader."""
    broker = round.chance.choice(round.brokers)
    broker.kill()
    yield
    broker.start()


@fault("redis", redis=("single",), loss="state_missing")
def redis_wiped(round):
    mishaps.wipe(round.rig)
    yield


@fault("redis", redis=("single",), loss="state_missing")
def redis_wiped_and_later_restored(round):
    backup, before = mishaps.back_up(round.rig), round.losses("state_missing")
    mishaps.wipe(round.rig)
    round.rig.wait_for(lambda: round.losses("state_missing") > before, "the workers to go on")
    yield
    round.drain()
    mishaps.restore(round.rig, backup)


@fault("workers", loss="offset_out_of_range")
def input_expired(round):
    round.stop_workers()
    round.publish_half()
    cut = {TopicPartition(round.rig.topic("raw"), 0): RecordsToDelete(-1)}
    round.rig.admin(lambda admin: admin.delete_records(cut))
    yield
    round.start_worker(), round.start_worker()


@fault("workers", loss="offset_out_of_range")
def topic_recreated(round):
    topic = round.chance.choice(["raw", "reports", "areas"])
    round.stop_workers()
    mishaps.recreate_topic(round.rig, topic, round.report_partitions if topic == "reports" else 1)
    yield
    round.start_worker(), round.start_worker()
