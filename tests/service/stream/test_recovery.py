"""Faults of the servers and their records, after which detection must go on unaided."""

import asyncio
import json
import os
import re
import signal
import time

import pytest
from aiokafka import AIOKafkaProducer

from tests.outcomes import SideBySide, assert_as_undisturbed
from tests.servers.failover import BehindOneAddress, UnderSentinel, moving_slot
from tests.servers.mishaps import (
    back_up,
    beacons,
    configure_topic,
    in_distress,
    publish_with_latin1_header,
    recreate_topic,
    restore,
    wait_for_kafka_offsets,
    wipe,
)
from tests.servers.redis import redis_cluster
from tests.voyages import START

AFTER_THE_DAY = START + 8 * 3600
side_by_side = SideBySide(at_once=5)


def assert_distress_is_heard(rig, first=0):
    calls = beacons(8, AFTER_THE_DAY, first)
    rig.publish(calls.values())
    rig.drain()
    assert in_distress(rig) >= calls.keys()


@side_by_side
def test_a_backup_restored_after_the_workers_went_on_without_it(make_rig, day):
    with make_rig() as rig:
        first, second, third, _ = day.portions(4)
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        backup = back_up(rig)
        rig.publish(second)
        rig.drain()
        wait_for_kafka_offsets(rig)
        wipe(rig)
        rig.wait_for(lambda: service.log().count("STATE LOST") >= 5, "every partition to start afresh")
        rig.publish(third)
        rig.drain()
        restore(rig, backup)
        rig.drain()
        assert_distress_is_heard(rig)


@side_by_side
def test_a_router_that_lost_its_state_after_its_topic_was_recreated_overtakes_the_later_stages(make_rig, day):
    with make_rig() as rig:
        service = rig.serve().ready()
        rig.publish(day.portions(3)[0])
        rig.drain()
        service.stop()
        recreate_topic(rig, "raw")
        service = rig.serve().ready()
        assert_distress_is_heard(rig)
        wait_for_kafka_offsets(rig)
        rig.redis.delete(*rig.redis.keys(rig.keys.partition("router", 0) + "*"))
        rig.wait_for(lambda: service.metric("wakewatch_losses_total", cause="taken_for_repeats"), "the mending", 40)
        assert_distress_is_heard(rig, first=8)


@pytest.mark.parametrize("workers", ["stopped", "paused"])
@side_by_side
def test_a_recreated_topic_that_has_grown_past_the_stored_offset(make_rig, day, workers):
    with make_rig() as rig:
        first, rest = day.records[:3], day.records[3:]
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        service.stop() if workers == "stopped" else os.kill(service.process.pid, signal.SIGSTOP)
        time.sleep(0.5)  # the fetch that is under way ends
        recreate_topic(rig, "raw")
        rig.publish(rest)
        if workers == "stopped":
            service = rig.serve()
        os.kill(service.process.pid, signal.SIGCONT)
        rig.wait_for(lambda: "created anew" in service.log(), "the new topic to be noticed", 40)
        assert_as_undisturbed(rig, day)
        assert service.metric("wakewatch_losses_total", cause="offset_out_of_range") == 1


@pytest.mark.parametrize("kind", [BehindOneAddress, UnderSentinel])
@side_by_side
def test_a_redis_failover(make_rig, day, kind):
    with make_rig() as spare, kind(spare.folder) as pair, make_rig(redis=pair.master.url) as rig:
        first, second, third = day.portions(3)
        service = rig.serve(redis=pair.url).ready()
        rig.publish(first)
        rig.drain()
        rig.publish(second)
        pair.fail_over()
        rig.redis, rig.settings["redis"] = rig.enter_context(pair.master.client()), pair.master.url
        rig.publish(third)
        assert_as_undisturbed(rig, day)
        assert service.ready().request("POST", "/v1/suppressions", json={"mmsi": 211000000}).is_success


def stored_tracks(rig):
    keys = rig.redis.scan_iter(f"{rig.namespace}:*:track:*", 10_000)
    return {key.partition(b":")[2]: rig.redis.get(key) for key in keys}


@side_by_side
def test_no_commit_is_split_while_a_slot_of_a_cluster_moves(make_rig, day):
    with make_rig() as calm, redis_cluster(calm.folder) as url, make_rig(redis=url) as rig:
        first, second, third = day.portions(3)
        for each in (calm, rig):
            each.serve().ready()
            each.publish(first)
            each.drain()
        for portion, key in ((second, rig.keys.partition("vessels", 0) + "head"), (third, rig.keys.alerts + "latest")):
            calm.publish(portion)
            with moving_slot(rig.redis, key):
                rig.publish(portion)
                calm.drain()
                time.sleep(3)
            rig.drain()
        assert stored_tracks(rig) == stored_tracks(calm) != {}
        assert_as_undisturbed(rig, day)


@side_by_side
def test_records_with_a_latin1_header_name_are_read_like_any_other(make_rig, day):
    with make_rig() as rig:
        service = rig.serve().ready()
        for codec, portion in enumerate(day.portions(5)):
            publish_with_latin1_header(rig, portion, codec=codec)
        publish_with_latin1_header(rig, [(None, b"junk")], "reports")
        service.wait_for(lambda: rig.offset("router") == len(day.records), "the records")
        assert_as_undisturbed(rig, day)


@side_by_side
def test_topics_with_a_small_limit_on_batches(make_rig, day):
    with make_rig() as rig:
        first, rest = day.portions(2)
        service = rig.serve().ready()
        configure_topic(rig, "rejected", max_message_bytes=256 * 1024)
        for topic in ("reports", "areas", "alerts"):
            configure_topic(rig, topic, max_message_bytes=64 * 1024)
        junk = [b"junk %d " % number + b"x" * 100 + b"\n" for number in range(3000)]
        rig.publish([*first, (b"stranger", b"".join(junk)), *rest], linger_ms=500, max_batch_size=900_000)
        assert_as_undisturbed(rig, day)
        lines = {json.loads(record.value)["line"] for record in rig.records("rejected")}
        assert sum(line.startswith("junk") for line in lines) == 3000
        assert service.metric("wakewatch_losses_total") == 0

        configure_topic(rig, "rejected", max_message_bytes=100)
        time.sleep(1)
        rig.publish([(b"stranger", junk[0])])
        assert_distress_is_heard(rig)
        assert service.metric("wakewatch_losses_total", cause="rejection_refused") == 1


def _hang_once():
    """As a producer does that another task closes while it waits for a topic's partitions."""
    from service.stream.kafka import publisher

    ask, armed, publisher.STUCK_S = AIOKafkaProducer.partitions_for, [True], 5.0

    async def hanging(self, topic):
        if topic.endswith("rejected") and armed and armed.pop():
            await asyncio.Event().wait()
        return await ask(self, topic)

    AIOKafkaProducer.partitions_for = hanging


@side_by_side
def test_a_producer_that_never_answers_is_replaced(make_rig, day):
    with make_rig() as rig:
        service = rig.serve(sabotage=_hang_once).ready()
        rig.publish(day.records)
        assert_as_undisturbed(rig, day)
        assert "it does not answer" in service.log()


def scatter(rig, lines):
    for number in range(6):
        rig.publish([(None, line) for line in lines[number::6]], partition=number)


def positions_of(day, count):
    """Lines that each hold a whole message."""
    return [line for line in day.path.read_bytes().splitlines() if b"AIVDM,1,1," in line][:count]


@side_by_side
def test_unkeyed_records_on_six_raw_partitions_are_put_back_in_order(make_rig, day):
    lines = positions_of(day, 1800)
    with make_rig() as ordered, make_rig(stream__raw_partitions=6, stream__reorder_window_s=15) as rig:
        reference = ordered.serve().ready()
        ordered.publish([(None, line) for line in lines])
        rig.serve("--role", "api").ready()  # it creates the topics
        scatter(rig, lines[:900])  # a backlog
        service = rig.serve().ready()
        rig.drain()
        os.kill(service.process.pid, signal.SIGSTOP)  # however slow this test is, the rest comes within the window
        scatter(rig, lines[900:])
        os.kill(service.process.pid, signal.SIGCONT)
        rig.drain(), ordered.drain()
        assert service.metric("wakewatch_reports_total") >= reference.metric("wakewatch_reports_total") > 1700
        late, usual = (each.metric("wakewatch_dropped_reports_total", cause="late") for each in (service, reference))
        assert late <= usual + 0.01 * len(lines)


@side_by_side
def test_unkeyed_records_that_come_too_late_to_be_reordered_are_reported(make_rig, day):
    lines = positions_of(day, 1200)
    with make_rig(stream__raw_partitions=6, stream__reorder_window_s=0.2) as rig:
        service = rig.serve().ready()
        for number in range(3):
            rig.publish([(None, line) for line in lines[number::3]], partition=number)
            rig.drain()
        rig.wait_for(lambda: "key its records by the feed's name" in service.log(), "the complaint", 25)
        assert "as late" in " ".join(service.get("/v1/status").json()["blind"])


@side_by_side
def test_a_key_of_the_wrong_type_holds_its_partition_up_aloud_until_it_is_deleted(make_rig, day):
    with make_rig() as rig:
        service = rig.serve(stream__blind_after_s=9).ready()
        rig.redis.set(key := rig.keys.partition("vessels", 0) + "summaries", "of another program")
        rig.publish(day.records)
        rig.wait_for(lambda: f"{key} is not a hash" in " ".join(service.not_ready()), "the reason", 30)
        stuck = re.compile(r"vessels stage \(partitions? 0[^)]*\) is stuck")  # the others may be waiting for it by then
        rig.wait_for(lambda: stuck.search(" ".join(service.not_ready())), "the watchdog", 30)
        rig.redis.delete(key)
        assert_as_undisturbed(rig, day)


def test_a_sentinel_named_by_a_plain_url_and_an_unknown_master_are_explained(rig):
    with UnderSentinel(rig.folder) as pair:
        assert "redis+sentinel://" in rig.serve(redis=f"redis://{pair.address}").refusal()
        refusal = rig.serve(redis=f"redis+sentinel://:secret@{pair.address}/other").refusal()
        assert "no Sentinel answers with a working master" in refusal and "secret" not in refusal
