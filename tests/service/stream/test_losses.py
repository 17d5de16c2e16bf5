"""The rows of docs/failures.md in which something cannot be kept. Each must be loud, and leave the service working."""

import collections
import json
import re
import time
from functools import partial

from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, NewTopic, RecordsToDelete

from service.ingest.limits import MAX_LINE_BYTES, MAX_PENDING_MESSAGES, MAX_RECORD_BYTES, MAX_RECORD_LINES
from service.store.partition import FORMAT
from service.stream.jobs import vessels
from tests.busy_day import with_checksum
from tests.outcomes import SideBySide, assert_as_undisturbed, stored_vessels
from tests.servers.forked import cap_resources, fail_on, signal_at
from tests.servers.mishaps import wait_for_kafka_offsets

side_by_side = SideBySide(at_once=6)


def delete_keys(rig, pattern):
    rig.redis.delete(*rig.redis.keys(f"{rig.namespace}:{pattern}"))


def assert_last_hour_is_alerted(rig, day):
    """Of a rule that needs nothing from before the loss."""
    conflicts = sorted((each["time"], name) for name, each in day.events.items() if each["kind"] == "identity_conflict")
    assert {name for _, name in conflicts[-4:]} <= rig.events().keys()


def rejections(rig):
    return collections.Counter(json.loads(record.value)["cause"] for record in rig.records("rejected"))


@side_by_side
def test_a_vessel_partition_that_stands_still_does_not_stop_the_area_stage(make_rig, day):
    with make_rig() as rig:
        service = rig.serve("--role", "router,areas").ready()
        rig.publish(day.portions(8)[0])
        rig.serve("--role", "vessels", sabotage=partial(signal_at, "vessels", "published")).process.wait()
        rig.wait_for(lambda: service.metric("wakewatch_held_sightings"), "sightings to wait")
        service.says("The area stage goes on without vessel partition")
        rig.wait_for(lambda: not service.metric("wakewatch_held_sightings"), "the sightings to be let go")
        assert service.metric("wakewatch_losses_total", cause="partition_skipped") > 0


@side_by_side
def test_a_replay_gives_up_on_an_area_worker_that_has_gone(make_rig, day):
    with make_rig() as rig:
        assert rig.serve("--role", "areas").ready().stop() == 0
        service = rig.serve("--role", "router,vessels").ready()
        rig.publish(day.records)
        rig.drain(["router", "vessels"])
        assert "goes on without the latest model updates" in service.log()
        assert service.metric("wakewatch_late_lessons_total") == 3  # once for each partition, not for each hour
        assert_last_hour_is_alerted(rig, day)


@side_by_side
def test_a_live_stream_never_waits_for_the_area_stage(make_rig, day):
    with make_rig() as rig:
        assert rig.serve("--role", "areas").ready().stop() == 0
        first, second = day.records[: len(day.records) // 3], day.records[len(day.records) // 3 :][:1]
        replayed = rig.serve("--role", "router,vessels", sabotage=_without_patience).ready()
        rig.publish(first)
        rig.drain(["router", "vessels"])
        assert replayed.metric("wakewatch_late_lessons_total") == 3  # so a model update is due, and missing
        replayed.stop()
        live = rig.serve("--role", "router,vessels").ready()
        stamp = with_checksum(f"c:{int(time.time())}").encode()
        rig.publish([(b"live", re.sub(rb"c:\d+\*..", stamp, value).partition(b"\n")[2]) for _, value in second])
        rig.drain(["router", "vessels"])
        assert live.metric("wakewatch_records_total", stage="vessels") > 0
        assert live.metric("wakewatch_late_lessons_total") == 0


def _without_patience():
    vessels.UPDATE_WAIT_S = 0.0


@side_by_side
def test_a_deployment_with_no_area_worker_never_waits_for_one(make_rig, day):
    with make_rig() as rig:
        service = rig.serve("--role", "router,vessels", stream__blind_after_s=4)
        service.says("BLIND: the areas stage (partition 0) has no worker")
        time.sleep(4)  # by when the vessel stage refers no more alerts to it
        rig.publish(day.records)
        rig.drain(["router", "vessels"])
        assert service.metric("wakewatch_late_lessons_total") == 0
        assert_last_hour_is_alerted(rig, day)


@side_by_side
def test_redis_wiped(make_rig, day):
    with make_rig() as rig:
        first, rest = day.portions(2)
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        wait_for_kafka_offsets(rig)
        delete_keys(rig, "*")
        rig.wait_for(lambda: service.metric("wakewatch_losses_total", cause="state_missing") >= 5, "every partition")
        assert "STATE LOST: Redis holds nothing of vessels partition 2" in service.log()
        rig.publish(rest)
        rig.drain()
        assert service.metric("wakewatch_records_total", stage="router") == len(day.records)
        assert_last_hour_is_alerted(rig, day)
        assert service.ready().get("/v1/vessels").json()["items"]


@side_by_side
def test_rows_of_a_router_that_lost_its_state_are_not_taken_for_repeats(make_rig, day):
    with make_rig() as rig:
        *earlier, rest = day.portions(3)
        service = rig.serve().ready()
        rig.publish(earlier[0] + earlier[1])
        rig.drain()
        wait_for_kafka_offsets(rig)
        delete_keys(rig, "{router-0}*")
        service.says("STATE LOST: Redis holds nothing of router partition 0")
        rig.publish(rest)
        rig.drain()
        assert stored_vessels(rig).keys() == day.vessels.keys()
        assert_last_hour_is_alerted(rig, day)


@side_by_side
def test_an_offset_past_retention(make_rig, day):
    with make_rig() as rig:
        first, expired, rest = day.portions(3)
        service = rig.serve().ready()
        rig.publish(first)
        rig.drain()
        service.stop()
        rig.publish(expired + rest)
        cut = {TopicPartition(rig.topic("raw"), 0): RecordsToDelete(len(first + expired))}
        rig.admin(lambda admin: admin.delete_records(cut))
        service = rig.serve().says(f"{len(expired)} records expired before they were read")
        rig.drain()
        assert service.metric("wakewatch_losses_total", cause="offset_out_of_range") == 1
        assert_last_hour_is_alerted(rig, day)


@side_by_side
def test_a_deleted_topic_is_created_again(make_rig, day):
    with make_rig() as rig:
        *earlier, rest = day.portions(3)
        service = rig.serve().ready()
        rig.publish(earlier[0] + earlier[1])
        rig.drain()
        rig.admin(lambda admin: admin.delete_topics([rig.topic("raw")]))
        service.says(f"The topic {rig.topic('raw')} has gone")
        rig.wait_for(lambda: rig.topic("raw") in rig.admin(lambda admin: admin.list_topics()), "the topic")
        rig.publish(rest)
        service.says("it has been cut back or created anew")
        rig.drain()
        assert_last_hour_is_alerted(rig, day)


@side_by_side
def test_added_partitions_are_reported_and_left_unused(make_rig, day):
    with make_rig() as rig:
        first, second, third = day.portions(3)
        service = rig.serve().ready()
        rig.publish(first)
        rig.admin(lambda admin: admin.create_partitions({rig.topic("reports"): NewPartitions(5)}))
        service.says("PARTITION COUNT CHANGED")
        rig.publish(second)
        assert service.stop() == 0
        service = rig.serve().says("PARTITION COUNT CHANGED").ready()
        rig.publish(third)
        assert_as_undisturbed(rig, day)
        assert service.metric("wakewatch_partition_count_mismatch") == 1


@side_by_side
def test_fewer_partitions_are_refused(make_rig, day):
    with make_rig() as rig:
        rig.serve().ready().stop()
        rig.admin(lambda admin: admin.delete_topics([rig.topic("reports")]))
        rig.wait_for(lambda: rig.topic("reports") not in rig.admin(lambda admin: admin.list_topics()), "the deletion")
        rig.admin(lambda admin: admin.create_topics([NewTopic(rig.topic("reports"), 2, 1)]))
        assert "the report topic has 2, but the vessels' state in Redis is spread over 3" in rig.serve().refusal()


@side_by_side
def test_state_or_records_of_a_newer_format_are_refused_and_left_alone(make_rig, day):
    with make_rig() as rig:
        service = rig.serve().ready()
        rig.publish(day.records)
        rig.drain()
        service.stop()
        for key in (rig.keys.deployment, rig.keys.partition("vessels", 1) + "head"):
            rig.redis.hset(key, "format", FORMAT + 1)
            assert f"state of format {FORMAT + 1}, newer than this release's" in rig.serve().refusal()
            assert rig.redis.hset(key, "format", FORMAT) == 0
        assert_as_undisturbed(rig, day)
        offset = rig.offset("vessels", 0)
        rig.publish([(b"1", b"WR\x02 of a later release")], "reports")
        assert "records of format 2, newer than this release's" in rig.serve().refusal()
        assert rig.offset("vessels", 0) == offset


@side_by_side
def test_poison_records_and_input_over_the_limits(make_rig, day):
    first_half = with_checksum("!AIVDM,2,1,1,A,55P5TL01VIaAL@7WKO@mBplU@<PDhh000000001S;AJ::4A80?4i@E53,0")
    stations = range(20 * MAX_PENDING_MESSAGES)
    poison = [
        b"\x00\xff\xfe" * 100,
        None,
        b"!AIVDM," + b"1" * MAX_LINE_BYTES,
        b"x\n" * (MAX_RECORD_LINES + 1),
        b"A" * 20 * MAX_RECORD_BYTES,
        b'{"mmsi": ' + b"[" * 5000,
        "\n".join(f"\\{with_checksum(f's:{number}')}\\{first_half}" for number in stations).encode(),
        b"!AIVDM,1,1,,A,BUG,0*00",
    ]
    with make_rig() as rig:
        first, rest = day.portions(2)
        service = rig.serve(sabotage=_capped_and_buggy).ready()
        mixed = first + [(b"stranger", value) for value in poison] + rest
        rig.publish(mixed, compression_type="gzip", max_request_size=2**25)
        rig.publish([(b"1", b"junk"), (b"1", None), (b"1", b"WR\x01" + b"\xfe" * 500)], "reports")
        rig.publish([(None, b"junk"), (None, b"WS\x01" + b"\xff" * 500)], "areas")
        assert_as_undisturbed(rig, day)
        causes = rejections(rig)
        assert (causes["line_too_long"], causes["record_too_long"], causes["processing_failed"]) == (1, 2, 1)
        assert (causes["not_a_report"], causes["not_sightings"]) == (3, 2)
        assert causes["orphan_fragment"] >= len(stations) - MAX_PENDING_MESSAGES
        assert service.metric("wakewatch_losses_total", cause="record_set_aside") == 1
        assert service.get("/v1/vessels?limit=1000000000").status_code == 422
        assert service.request("POST", "/v1/suppressions", json={"note": "x" * 100_000}).status_code == 413
        service.ready()


def _capped_and_buggy():
    cap_resources(more_bytes=2**30, cpu_s=120)
    fail_on(b",BUG,")


@side_by_side
def test_vessels_over_the_limit_are_counted_and_refused(make_rig, day):
    with make_rig(tracking__max_vessels=5) as rig:
        service = rig.serve().ready()
        rig.publish(day.records)
        rig.drain()
        assert len(stored_vessels(rig)) == service.metric("wakewatch_vessels") == 3 * 5
        assert service.metric("wakewatch_dropped_reports_total", cause="too_many_vessels") > 0
