"""The rows of docs/failures.md in which nothing may be lost. Learning is on, so model updates are checked too."""

import contextlib
import os
import random
import signal
import time
from functools import partial

import pytest

from service.ingest.router import Router
from service.stream.jobs.vessels import UPDATE_WAIT_S
from service.stream.wire.reports import report_parcels
from tests.outcomes import SideBySide, assert_as_undisturbed
from tests.servers.forked import STEPS, fill_redis_at_update, pause_at, signal_at
from tests.servers.kafka import KafkaServer
from tests.servers.mishaps import back_up, restore
from tests.servers.redis import RedisServer

AWAY_S = 60
MAX_GROWTH_BYTES = 100e6

side_by_side = SideBySide(at_once=6)


@contextlib.contextmanager
def own_server(make_rig, kind):
    with make_rig() as rig, kind(rig.folder) as server:
        yield server


def wait_for_reason(service, words):
    service.wait_for(lambda: words in " ".join(service.not_ready()), f"readiness to say {words!r}")


@side_by_side
def test_kafka_away_for_a_minute(make_rig, day):
    with own_server(make_rig, KafkaServer) as kafka, make_rig(kafka=kafka.address) as rig:
        first, second, third = day.portions(3)
        service, leaver = rig.serve().ready(), rig.serve().ready()
        rig.publish(first)
        rig.drain()
        rig.publish(second)
        kafka.kill()
        gone_at, memory = time.monotonic(), service.metric("process_resident_memory_bytes")
        wait_for_reason(service, "Kafka")
        assert leaver.stop() == 0
        time.sleep(max(0.0, gone_at + AWAY_S - time.monotonic()))
        assert service.get("/healthz").status_code == service.get("/v1/vessels").status_code == 200
        assert service.metric("wakewatch_server_up", server="kafka") == 0
        assert "no alert can reach the topic" in " ".join(service.get("/v1/status").json()["blind"])
        assert service.metric("process_resident_memory_bytes") < memory + MAX_GROWTH_BYTES
        kafka.start()
        service.ready()
        rig.publish(third)
        assert_as_undisturbed(rig, day)
        assert "Traceback" not in service.log() + leaver.log()


@side_by_side
def test_redis_away_for_a_minute(make_rig, day):
    with own_server(make_rig, RedisServer) as redis, make_rig(redis=redis.url) as rig:
        first, second, third = day.portions(3)
        service, leaver = rig.serve().ready(), rig.serve().ready()
        rig.publish(first)
        rig.drain()
        rig.publish(second)
        redis.kill()
        gone_at, memory = time.monotonic(), service.metric("process_resident_memory_bytes")
        wait_for_reason(service, "Redis")
        rig.publish(third)
        assert leaver.stop() == 0
        time.sleep(max(0.0, gone_at + AWAY_S - time.monotonic()))
        assert (service.get("/healthz").status_code, service.get("/v1/alerts").status_code) == (200, 503)
        assert service.metric("process_resident_memory_bytes") < memory + MAX_GROWTH_BYTES
        redis.start()
        service.ready()
        assert_as_undisturbed(rig, day)
        assert "Traceback" not in service.log() + leaver.log()


@side_by_side
def test_redis_out_of_memory_for_longer_than_a_replay_waits_for_an_update(make_rig, day):
    with own_server(make_rig, RedisServer) as redis, make_rig(redis=redis.url) as rig:
        areas = rig.serve("--role", "areas", sabotage=partial(fill_redis_at_update, 2)).ready()
        waiting = rig.serve("--role", "router,vessels").ready()
        rig.publish(day.records)
        areas.says("filled Redis")
        time.sleep(UPDATE_WAIT_S + rig.settings["stream__session_timeout_s"] + 3)
        assert waiting.metric("wakewatch_late_lessons_total") == 0
        assert waiting.metric("wakewatch_server_up", server="redis") == 1
        rig.redis.config_set("maxmemory", 0)
        assert_as_undisturbed(rig, day)


@side_by_side
def test_two_raw_partitions_in_opposite_orders_do_not_stall_a_replay(make_rig, day):
    with make_rig(stream__report_partitions=2) as rig:
        service = rig.serve("--role", "vessels,areas").ready()
        outboxes = []
        for origin, feed in enumerate((b"east", b"west")):
            routed = Router(day.settings, origin).process([(feed, value, time.time()) for _, value in day.records])
            outboxes.append(report_parcels(routed.reports, 2))
            rig.redis.hset(rig.keys.deployment, f"router:{origin}", 1)
            rig.redis.hset(rig.keys.partition("router", origin) + "head", "offset", len(day.records))
        for number, order in enumerate((outboxes, outboxes[::-1])):
            records = [each for box in order for each in zip(box[number].keys, box[number].values, strict=True)]
            rig.publish(records, "reports", number)
        rig.drain(["vessels", "areas"])
        assert service.metric("wakewatch_lessons_total") > 0
        assert service.metric("wakewatch_losses_total") == service.metric("wakewatch_late_lessons_total") == 0


@pytest.mark.parametrize("stage", ["router", "vessels", "areas"])
@side_by_side
def test_sigkill_at_each_step_of_the_commit_protocol(make_rig, day, stage):
    with make_rig() as rig:
        others = ",".join({"router", "vessels", "areas", "api"} - {stage})
        rig.serve("--role", others).ready()
        portions = day.portions(len(STEPS) + 1)
        for step in STEPS:
            rig.publish(portions.pop(0))
            if stage == "areas":  # a rejection gives it something to publish, should there be no alert
                rig.publish([(None, b"junk")], "areas")
            victim = rig.serve("--role", stage, sabotage=partial(signal_at, stage, step))
            assert victim.process.wait(120) == -signal.SIGKILL, rig.logs()
        rig.publish(portions.pop())
        rig.serve("--role", stage)
        assert_as_undisturbed(rig, day)


@side_by_side
def test_sigkill_at_random_times(make_rig, day):
    chance = random.Random(7)
    with make_rig() as rig:
        workers = [rig.serve().ready(), rig.serve().ready()]
        for portion in day.portions(6):
            rig.publish(portion)
            time.sleep(chance.uniform(0.0, 0.3))
            workers.pop(chance.randrange(2)).kill()
            workers.append(rig.serve().ready())
        assert_as_undisturbed(rig, day)


@pytest.mark.parametrize(("stage", "step"), [("vessels", "processed"), ("router", "committed")])
@side_by_side
def test_a_paused_worker_is_fenced_and_its_late_records_change_nothing(make_rig, day, stage, step):
    with make_rig() as rig:
        first, second, third = day.portions(3)
        paused = rig.serve(sabotage=partial(pause_at, stage, step)).ready()
        rig.publish(first)
        paused.says("signalled")
        rig.serve()
        rig.publish(second)
        rig.drain()
        records_before = len(rig.records("reports"))
        os.kill(paused.process.pid, signal.SIGCONT)
        if step == "processed":
            rig.wait_for(lambda: paused.metric("wakewatch_fenced_total", stage=stage), "the commit to be refused")
        else:
            rig.wait_for(lambda: len(rig.records("reports")) > records_before, "the late records")
        rig.publish(third)
        assert_as_undisturbed(rig, day)
        paused.ready()


@side_by_side
def test_workers_join_and_leave_under_load(make_rig, day):
    with make_rig() as rig:
        workers = [rig.serve().ready()]
        for joins, portion in zip([True, True, False, True, False, False], day.portions(6), strict=True):
            rig.publish(portion)
            if joins:
                workers.append(rig.serve().ready())
            else:
                assert workers.pop(0).stop() == 0
        assert_as_undisturbed(rig, day)
        assert "Traceback" not in rig.logs()


@side_by_side
def test_redis_out_of_memory(make_rig, day):
    with own_server(make_rig, RedisServer) as redis, make_rig(redis=redis.url) as rig:
        first, rest = day.portions(2)
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        rig.redis.config_set("maxmemory", rig.redis.info()["used_memory"] // 2)
        rig.publish(rest)
        wait_for_reason(service, "out of memory")
        assert rig.offset("router") == len(first)
        assert service.get("/v1/vessels").status_code == 200
        rig.redis.config_set("maxmemory", 0)
        assert_as_undisturbed(rig, day)
        service.ready()


@side_by_side
def test_redis_set_back_to_an_earlier_copy(make_rig, day):
    with own_server(make_rig, RedisServer) as redis, make_rig(redis=redis.url) as rig:
        first, second, third = day.portions(3)
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        backup = back_up(rig)
        rig.publish(second)
        rig.drain()
        restore(rig, backup)
        service.says("Redis has lost its latest state")
        rig.publish(third)
        assert_as_undisturbed(rig, day)
