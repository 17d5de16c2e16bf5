"""From `feed` or any other producer, through Kafka and Redis, to the alert topic and the API."""

import gzip
import json
import shutil
import signal
import socket

import pytest

from detectors.core.storage import pack_model
from service.offline.models import load_model, save_model
from service.offline.training import train
from service.stream.wire.reports import partition_of
from tests.busy_day import Undisturbed
from tests.outcomes import SideBySide, assert_as_undisturbed, stored_vessels
from tests.real_data import real_data
from tests.servers import kafka, redis
from tests.servers.processes import Process, free_port
from tests.servers.rig import COMMAND, Rig, environment_with, wakewatch

side_by_side = SideBySide(at_once=3)


def test_a_real_day_gives_the_alerts_of_scan_though_a_worker_is_killed(kafka_address, redis_url, namespace, tmp_path):
    recording, model = real_data("vernon/ais_vernon_20160401.log.gz"), tmp_path / "model"
    options = {"timezone": "Europe/Paris", "alert_budget": 1000, "model": model}  # a high budget gives many alerts
    trained = wakewatch("train", real_data("vernon/ais_vernon_20160331.log.gz"), "--out", model, **options)
    assert trained.returncode == 0, trained.stderr
    scanned = [json.loads(line) for line in wakewatch("scan", recording, **options).stdout.splitlines()]
    assert scanned
    with Rig(kafka_address, redis_url, namespace, tmp_path, stream__session_timeout_s=4, **options) as rig:
        workers = victim, survivor = [rig.serve(), rig.serve()]
        for worker in workers:
            worker.ready()
        rig.wait_for(
            lambda: all(each.metric("wakewatch_partitions_owned", stage="vessels") == 2 for each in workers), "shares"
        )
        feeding = Process([*COMMAND, "feed", recording], tmp_path / "feed.log", environment_with(**rig.settings))
        with feeding:
            rig.wait_for(lambda: rig.offset("vessels") > 1000, "work to begin", interval_s=0.005)
            victim.kill()
            done_at_the_kill = sum(rig.offset("vessels", number) for number in range(4))
            assert feeding.process.wait(120) == 0, feeding.log()
        rig.drain()
        assert done_at_the_kill < 0.9 * sum(rig.offset("vessels", number) for number in range(4))
        assert rig.events() == {(event["id"], event["revision"]): event for event in scanned}
        mmsi = next(event["mmsi"] for event in scanned if event["mmsi"])
        assert survivor.ready().get(f"/v1/vessels/{mmsi}").json()["mmsi"] == mmsi
        assert survivor.stop() == 0


def test_sasl_and_tls_with_debians_redis_behind_tls_and_a_password(make_rig, day, kafka_server, tmp_path):
    secure = kafka_server.settings_of(kafka.USER)
    with redis.SecureRedisServer(tmp_path) as server, make_rig(kafka_server.address, server.url) as rig:
        secure |= {"redis": server.secure_url, "stream__redis_ca_file": server.certificate}
        rig.serve(**secure), rig.serve(**secure)
        assert rig.run("feed", day.path, **secure).returncode == 0
        rig.services[0].ready()
        assert_as_undisturbed(rig, day)
        for wrong, cause in (
            ({"stream__kafka_password": "mistaken"}, "Authentication failed"),
            ({"stream__kafka_ca_file": None}, "certificate verify failed"),
            ({"stream__redis_ca_file": None}, "certificate verify failed"),
            ({"redis": server.secure_url.replace(redis.PASSWORD, "mistaken")}, "refused the password"),
        ):
            assert cause in rig.serve(**secure | wrong).refusal()
        assert not any(secret in rig.logs() for secret in ("mistaken", kafka.PASSWORD, redis.PASSWORD))


@side_by_side
def test_a_redis_cluster_of_three(make_rig, day):
    with make_rig() as spare, redis.redis_cluster(spare.folder) as url, make_rig(redis=url) as rig:
        first, rest = day.portions(2)
        victim, survivor = rig.serve().ready(), rig.serve().ready()
        rig.publish(first)
        victim.kill()
        rig.publish(rest)
        assert_as_undisturbed(rig, day)
        assert sum(rig.redis.dbsize(target_nodes=node) > 0 for node in rig.redis.get_primaries()) >= 2
        for path in ("vessels", "vessels/211000000", "vessels/211000000/track", "alerts", "feeds", "areas"):
            assert survivor.get(f"/v1/{path}").status_code == 200


@side_by_side
def test_plain_lines_from_another_producer_in_every_compression(make_rig, day):
    lines = day.path.read_bytes().splitlines()
    codecs = [None, "gzip", "snappy", "lz4", "zstd"]
    size = len(lines) // len(codecs) + 1
    with make_rig() as rig:
        rig.serve().ready()
        for place, codec in enumerate(codecs):
            rig.publish([(None, line) for line in lines[place * size :][:size]], compression_type=codec)
        rig.drain()
        assert sorted(map(_gist, rig.events().values())) == sorted(map(_gist, day.events.values()))
        rejected = {json.loads(record.value)["line"] for record in rig.records("rejected")}
        assert sum(line.endswith("ZZ") for line in rejected) == sum(line.endswith(b"ZZ") for line in lines) > 0
        keyed = [record for record in rig.records("reports") if record.key]
        assert keyed and all(record.partition == partition_of(int(record.key), 3) for record in keyed)


def _gist(event):
    return event["time"], event["kind"], event["mmsi"] or 0, event["state"]


@side_by_side
def test_two_feeds_on_two_raw_partitions(make_rig, day):
    with make_rig(stream__raw_partitions=2) as rig:
        rig.serve().ready()
        for number, records in enumerate((day.records, [(b"other", value) for _, value in day.records[:5]])):
            rig.publish(records, partition=number)
        rig.drain()
        feeds = rig.services[0].get
        rig.wait_for(
            lambda: {feed["name"] for feed in feeds("/v1/feeds").json()["items"]} == {"recording", "other"}, "both"
        )
        assert stored_vessels(rig).keys() == day.vessels.keys()
        assert rig.services[0].metric("wakewatch_late_lessons_total") == 0


@side_by_side
def test_an_operators_action_reaches_the_topic(make_rig, day):
    with make_rig() as rig:
        service = rig.serve("--role", "api").ready()
        action = service.request("POST", "/v1/suppressions", json={"mmsi": 211000000}).json()
        rig.wait_for(lambda: (action["id"], 1) in rig.events(), "the action")


@side_by_side
def test_feed_publishes_a_tcp_source_until_it_is_stopped(make_rig, day):
    lines = day.path.read_bytes().splitlines(keepends=True)[:500]
    with make_rig() as rig, socket.create_server(("127.0.0.1", port := free_port())) as receiver:
        receiver.settimeout(90)
        command = [*COMMAND, "feed", f"tcp://127.0.0.1:{port}"]
        with Process(command, rig.folder / "feed.log", environment_with(**rig.settings)) as feeding:
            connection, _ = receiver.accept()
            with connection:
                connection.sendall(b"".join(lines))
                rig.wait_for(lambda: rig.topic("raw") in rig.admin(lambda admin: admin.list_topics()), "the topic")
                rig.wait_for(lambda: _published_lines(rig) == lines, "the lines")
                feeding.process.send_signal(signal.SIGINT)
                assert feeding.process.wait(30) == 0


def _published_lines(rig):
    return [line for record in rig.records("raw") for line in record.value.splitlines(keepends=True)[1:]]


@side_by_side
def test_frozen_learning_leaves_the_model_as_it_is(make_rig, day):
    with make_rig(learning__frozen=True) as rig:
        save_model(train([day.path], day.settings), model := rig.folder / "model")
        frozen = Undisturbed(day.path, load_model(model), learning={"frozen": True})
        assert frozen.model == pack_model(load_model(model))
        rig.serve("--model", model).ready()
        rig.publish(day.records)
        assert_as_undisturbed(rig, frozen, model)


@side_by_side
def test_a_running_service_exports_what_it_learned_and_takes_it_as_its_model(make_rig, day):
    with make_rig() as rig:
        model, exported = rig.folder / "model", rig.folder / "exported"
        save_model(load_model(None), model)
        workers = [rig.serve("--model", model).ready() for _ in range(2)]
        rig.publish(day.records)
        rig.drain()
        assert "give its model with --model" in rig.run("export", "--out", exported).stderr
        assert rig.run("export", "--model", model, "--out", exported).returncode == 0
        assert exported.read_bytes() == day.model

        model.write_bytes(gzip.compress(b"not a model"))
        for worker in workers:
            worker.says("Keeping the model in use").ready()
        before = rig.entries("areas")[b"model"]
        shutil.copy(exported, model)
        for worker in workers:
            worker.says("Took the new model")
        rig.wait_for(lambda: rig.entries("areas")[b"model"] != before, "the area stage to take it")
        assert_as_undisturbed(rig, day, model)  # no vessel is lost, and no model update counts twice


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ([], {"kafka": None}, "set WAKEWATCH_KAFKA"),
        ([], {"kafka": "127.0.0.1:{closed}"}, "cannot use Kafka"),
        ([], {"kafka": "kafka://127.0.0.1:{closed}"}, "bad setting kafka"),
        ([], {"redis": "redis://:secret@127.0.0.1:{closed}"}, "cannot use Redis"),
        ([], {"redis": "secret@127.0.0.1"}, "bad setting redis"),
        ([], {"stream__kafka_security": "SASL_SSL"}, "needs kafka_username"),
        ([], {"stream__kafka_security": "SSL", "stream__kafka_ca_file": "absent.pem"}, "kafka_ca_file"),
        ([], {"stream__replication": 9}, "cannot be created"),
        (["--role", "routers"], {}, "unknown role 'routers'"),
        (["--model", "absent.model"], {}, "cannot read the model"),
        (["--source", "absent.nmea"], {}, "cannot read absent.nmea"),
        (["--source", "ftp://127.0.0.1"], {}, "a live source is a URL such as"),
    ],
)
def test_a_bad_start_gives_one_line(rig, arguments, settings, cause):
    settings = {name: value and str(value).format(closed=free_port()) for name, value in settings.items()}
    service = rig.serve(*arguments, **settings)
    assert cause in service.refusal()
    assert len(service.log().splitlines()) == 1 and "secret" not in service.log()


def test_feed_names_an_unreachable_broker_and_a_missing_file(rig, day):
    for source, address, cause in ((day.path, f"127.0.0.1:{free_port()}", "Kafka"), ("absent", rig.kafka, "absent")):
        result = rig.run("feed", source, kafka=address)
        assert (result.returncode, len(result.stderr.splitlines())) == (2, 1) and cause in result.stderr
