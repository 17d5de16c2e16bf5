"""Whatever keeps reports from the detectors, or alerts from the watch, is said: and nothing is said of a quiet feed."""

import socket
import time

import yaml

from tests.outcomes import SideBySide, assert_as_undisturbed
from tests.servers.redis import RedisServer
from tests.servers.rig import ROOT

PATIENCE_S = 12
side_by_side = SideBySide(at_once=6)


def wait_until_blind(service, words, timeout_s=60):
    service.wait_for(lambda: words in " ".join(service.not_ready()), f"readiness to say {words!r}", timeout_s)
    assert service.get("/readyz").status_code == 503
    assert service.metric("wakewatch_blind") == 1
    assert any("ERROR BLIND" in line and words in line for line in service.log().splitlines())


def wait_until_seeing(service):
    assert service.ready().metric("wakewatch_blind") == 0
    assert service.get("/v1/status").json()["blind"] == []


def kubernetes_probe():
    deployment = next(yaml.safe_load_all((ROOT / "deploy/kubernetes/service.yaml").read_text()))
    return deployment["spec"]["template"]["spec"]["containers"][0]["readinessProbe"]["httpGet"]["path"]


@side_by_side
def test_a_stage_with_no_worker_is_named_within_a_minute_at_the_default_settings(make_rig, day):
    with make_rig() as rig:
        service, vessels = rig.serve("--role", "router,areas,api").ready(), rig.serve("--role", "vessels").ready()
        rig.publish(day.portions(8)[0])
        rig.drain()
        vessels.kill()
        wait_until_blind(service, "(partitions 0, 1, 2) has no worker", timeout_s=60)
        # The area stage starves too, but is not at fault.
        assert service.get("/v1/status").json()["blind"] == ["the vessels stage (partitions 0, 1, 2) has no worker"]
        assert service.get(kubernetes_probe()).status_code == 200
        rig.serve("--role", "vessels")
        wait_until_seeing(service)


@side_by_side
def test_a_quiet_feed_is_proved_by_probes_that_no_subscriber_sees(make_rig, day):
    with make_rig(stream__blind_after_s=PATIENCE_S) as rig:
        service = rig.serve().ready()
        time.sleep(2.5 * PATIENCE_S)
        assert "BLIND" not in service.log() and not service.not_ready()
        assert rig.offset("areas") >= 3 * 5
        assert rig.records("alerts") == rig.records("raw") == rig.records("rejected") == []
        assert service.get("/v1/alerts").json()["items"] == []
        rig.publish(day.records)
        assert_as_undisturbed(rig, day)


def _swallow_reports():
    from service.stream.kafka.publisher import Publisher

    deliver = Publisher.deliver
    Publisher.deliver = lambda self, parcels: deliver(self, [each for each in parcels if each.partition != 1])


@side_by_side
def test_a_bug_that_swallows_records_without_an_error_is_found(make_rig, day):
    with make_rig(stream__blind_after_s=PATIENCE_S) as rig:
        service = rig.serve(sabotage=_swallow_reports).ready()
        wait_until_blind(service, "the vessels stage (partition 1) gets nothing new from the router stage")


@side_by_side
def test_a_feed_of_which_every_line_is_rejected(make_rig, day):
    with make_rig(stream__blind_after_s=PATIENCE_S) as rig:
        service = rig.serve().ready()

        def is_told():
            rig.publish([(b"feed", b"a format that has changed\n" * 10)])
            return service.not_ready()

        rig.wait_for(is_told, "readiness to fail", 60, interval_s=1)
        wait_until_blind(service, "the router stage (partition 0) drops all that it reads (not_ais)")
        rig.publish(day.records[:1])
        wait_until_seeing(service)


@side_by_side
def test_the_console_stays_in_service_while_redis_is_full_or_away(make_rig, day):
    with make_rig() as spare, RedisServer(spare.folder) as redis, make_rig(redis=redis.url) as rig:
        service = rig.serve(stream__blind_after_s=PATIENCE_S).ready()
        rig.redis.config_set("maxmemory", 1)
        rig.wait_for(service.not_ready, "readiness to fail")
        assert service.get(kubernetes_probe()).status_code == 200
        wait_until_blind(service, "no alert can reach the API: Redis is out of memory")
        assert service.get("/v1/status").json()["blind"]
        redis.kill()
        wait_until_blind(service, "no alert can reach the API: cannot use Redis")
        assert service.get(kubernetes_probe()).status_code == service.get("/").status_code == 200
        redis.start()
        wait_until_seeing(service)


@side_by_side
def test_feed_has_probes_and_metrics(make_rig, day):
    with make_rig() as rig, socket.create_server(("127.0.0.1", 0)) as receiver:
        receiver.settimeout(90)
        port = receiver.getsockname()[1]
        feed = rig.feed(f"tcp://127.0.0.1:{port}", stream__blind_after_s=4)
        with receiver.accept()[0] as connection:
            feed.wait_for(lambda: "has given nothing" in " ".join(feed.not_ready()), "the silence to be told")
            assert (feed.get("/healthz").status_code, feed.metric("wakewatch_feed_ready")) == (200, 0)
            connection.sendall(day.path.read_bytes().splitlines(keepends=True)[0])
            feed.wait_for(lambda: not feed.not_ready(), "readiness")
            feed.wait_for(lambda: feed.metric("wakewatch_feed_records_total") == 1, "the count")
            assert feed.stop() == 0
