"""A second broker joins the shared Kafka for a while, so this test runs beside no other."""

from aiokafka.admin import NewPartitions

from tests.servers.kafka import KafkaServer
from tests.servers.mishaps import beacons, in_distress


def test_partitions_with_no_leader_are_named(make_rig, kafka_server):
    with make_rig(kafka_server.address, stream__blind_after_s=12) as rig:
        service = rig.serve().ready()
        with KafkaServer(rig.folder, first=kafka_server):
            on_the_second = {rig.topic(topic): NewPartitions(2, [[2]]) for topic in ("raw", "alerts")}
            rig.admin(lambda admin: admin.create_partitions(on_the_second))
            rig.wait_for(lambda: service.metric("wakewatch_partitions_owned", stage="router") == 2, "both partitions")
            rig.publish((calls := beacons(4)).values(), partition=1)
            rig.wait_for(lambda: in_distress(rig) == calls.keys(), "the alarms")
            service.ready()
        expected = {f"{rig.topic(topic)} (partition 1) has no leader" for topic in ("raw", "alerts")}
        rig.wait_for(lambda: expected <= set(service.not_ready()), "readiness to name them", 60)
        assert service.metric("wakewatch_blind") == 1
        assert service.metric("wakewatch_server_up", server="kafka") == 1
        service.kill()
        rig.admin(lambda admin: admin.delete_topics(list(on_the_second)))
