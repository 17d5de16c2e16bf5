"""The least rights that docs/operations.md gives are enough, and a missing one is named."""

import re

from tests.outcomes import assert_as_undisturbed
from tests.servers import kafka
from tests.servers.redis import RedisServer, redis_cluster
from tests.servers.rig import ROOT

(REDIS_RIGHTS,) = re.findall(
    r"^ACL SETUSER wakewatch on >PASSWORD (.*)", (ROOT / "docs/operations.md").read_text(), re.M
)


def limited_redis(rig, **where):
    """The URL of a user with the documented rights."""
    rights = REDIS_RIGHTS.replace("~ais", f"~{rig.namespace}").split()
    rig.redis.execute_command("ACL SETUSER", "wakewatch", "on", ">limited", *rights, **where)
    return rig.settings["redis"].replace("//", "//wakewatch:limited@")


def assert_api_answers(service):
    for path in ("status", "vessels", "vessels/211000000/track", "alerts", "feeds", "areas"):
        assert service.get(f"/v1/{path}").status_code == 200
    assert service.request("POST", "/v1/suppressions", json={"mmsi": 211000000}).is_success


def test_the_least_rights_on_redis_and_kafka(make_rig, day, kafka_server, tmp_path):
    with RedisServer(tmp_path, binary="redis-server") as server, make_rig(kafka_server.address, server.url) as rig:
        limited = kafka_server.settings_of(kafka.LIMITED_USER) | {"redis": limited_redis(rig)}
        rig.serve("--role", "api").ready().stop()  # an administrator creates the topics
        kafka.grant(rig, "group", rig.topic("wakewatch-"), "Read")
        for topic in ("raw", "reports", "areas"):
            kafka.grant(rig, "topic", rig.topic(topic), "Read")
        for topic in ("raw", "reports", "areas", "rejected"):
            kafka.grant(rig, "topic", rig.topic(topic), "Write")
        kafka.grant(rig, "topic", rig.topic("alerts"), "Describe")
        service = rig.serve(**limited, stream__blind_after_s=9)
        service.says(f"BLIND: the Kafka user may not write to {rig.topic('alerts')}")
        kafka.grant(rig, "topic", rig.topic("alerts"), "Write")
        assert rig.run("feed", day.path, **limited).returncode == 0
        assert_as_undisturbed(rig, day)
        assert_api_answers(service.ready())


def test_the_least_rights_on_a_redis_cluster(make_rig, day, tmp_path):
    with redis_cluster(tmp_path) as url, make_rig(redis=url) as rig:
        service = rig.serve(redis=limited_redis(rig, target_nodes="all")).ready()
        rig.publish(day.portions(4)[0])
        rig.drain()
        assert_api_answers(service)
        assert "ERROR" not in service.log()
