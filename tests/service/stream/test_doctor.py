"""`wakewatch doctor`, on real servers."""

import asyncio
import re
import time

from detectors.core.settings import Settings
from service.doctor.examination import examine
from service.offline.models import save_model
from service.offline.training import train
from tests.real_data import real_data
from tests.servers import kafka
from tests.servers.mishaps import beacons, configure_topic
from tests.servers.processes import free_port
from tests.servers.redis import RedisServer, redis_cluster


def report(rig, **changes):
    """Without a process of its own, which would take longer than the checks."""
    chosen = rig.settings | changes
    stream = {name.removeprefix("stream__"): chosen.pop(name) for name in list(chosen) if name.startswith("stream__")}
    return "\n".join(map(str, asyncio.run(examine(Settings(**chosen, stream=stream)))))


def assert_says(text, *patterns):
    assert [pattern for pattern in patterns if not re.search(pattern, text, re.MULTILINE)] == [], text


def test_a_sound_deployment_and_then_each_thing_that_is_done_to_it(make_rig, day, tmp_path):
    with RedisServer(tmp_path) as server, make_rig(redis=server.url, stream__blind_after_s=9) as rig:
        assert_says(report(rig), r"^warning .*\.raw: it does not exist", "no router has run")
        assert rig.redis.dbsize() == 0 and rig.topic("raw") not in rig.admin(lambda admin: admin.list_topics())

        save_model(train([day.path], day.settings), model := tmp_path / "model")
        service = rig.serve(model=model).ready()
        rig.publish(day.portions(3)[0])
        rig.drain()
        rig.wait_for(lambda: "every stage has proved" in report(rig), "the proofs")
        sound = rig.run("doctor", "--model", model)
        assert sound.returncode == 0, sound.stdout + sound.stderr
        assert_says(
            sound.stdout, "^ok +Model", "^ok +Redis persistence", "^ok +Redis clock", "1 replica, so", "^Faults: 0"
        )

        elsewhere = train([real_data("solent/solent-2016-01-12.csv.gz")], day.settings)
        save_model(elsewhere, foreign := tmp_path / "foreign")
        assert_says(
            report(rig, model=foreign), "^fault +Model: The model was trained on other waters", "wakewatch train"
        )

        for _ in range(4):
            rig.publish(beacons(3, time.time() + 3600).values())
        rig.drain()
        rig.wait_for(lambda: re.search(r"the feed 'beacons' are \+3,", report(rig)), "the feed's clock", 20)
        service.kill()
        configure_topic(rig, "raw", retention_ms=3_600_000)
        configure_topic(rig, "alerts", cleanup_policy="compact", max_message_bytes=1000)
        for setting, value in (("appendonly", "no"), ("maxmemory-policy", "allkeys-lru")):
            rig.redis.config_set(setting, value)
        rig.redis.config_set("maxmemory", int(1.15 * rig.redis.info()["used_memory"]))
        rig.wait_for(lambda: "has no worker" in report(rig), "the proofs to age", interval_s=2)
        broken = rig.run("doctor", "--model", tmp_path / "absent")
        assert broken.returncode == 1
        assert_says(
            broken.stdout,
            r"^warning .*\.raw: it keeps records for 1 h",
            r"^fault .*\.alerts: it is compacted",
            r"^fault .*\.alerts: it refuses records over 1,000 bytes",
            "Set appendonly yes",
            "Set maxmemory-policy noeviction",
            "Raise maxmemory",
            r"^fault +Detection: the router stage \(partition 0\) has no worker",
            "^fault +Model: cannot read",
        )


def test_servers_that_cannot_be_reached_are_both_named(rig):
    text = report(rig, kafka=f"127.0.0.1:{free_port()}", redis=f"redis://:secret@127.0.0.1:{free_port()}")
    assert_says(text, "^fault +Redis: .*cannot use Redis", "^fault +Kafka: cannot use Kafka")
    assert "secret" not in text


def test_missing_rights_are_named(make_rig, kafka_server, tmp_path):
    with RedisServer(tmp_path) as server, make_rig(kafka_server.address, server.url) as rig:
        rig.serve("--role", "api").ready().stop()
        kafka.grant(rig, "topic", rig.topic("reports"), "Read")
        rig.redis.execute_command("ACL SETUSER default -@dangerous")
        assert_says(
            report(rig, **kafka_server.settings_of(kafka.LIMITED_USER)),
            r"^fault .*\.raw: this user has no right to it",
            r"^fault .*\.reports: this user lacks the right Write",
            r"^unknown .*\.reports: this user may not see its retention",
            "^fault .*wakewatch-router: this user has no right to the group",
            "^unknown +Redis: this user may not see its persistence",
        )


def test_every_node_of_a_cluster_is_checked_and_a_missing_command_is_named(make_rig, tmp_path):
    with redis_cluster(tmp_path) as url, make_rig(redis=url) as rig:
        assert len(re.findall(r"^ok +Redis 127.0.0.1:\d+ persistence", report(rig), re.MULTILINE)) == 3
        rig.redis.execute_command("ACL SETUSER", "default", "-xadd", target_nodes="all")
        assert_says(report(rig), "^fault +Redis rights: this user may not run XADD")
