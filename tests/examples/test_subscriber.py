import asyncio
import sys
from pathlib import Path

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from schemas.actions import TopicEvent
from service.api.examples import examples_of
from tests.servers.processes import Process
from tests.watch_station import alert

EXAMPLE = Path(__file__).parents[2] / "examples" / "subscriber.py"


async def publish(address, topic, events):
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    await admin.create_topics([NewTopic(topic, 1, 1)])
    await admin.close()
    async with AIOKafkaProducer(bootstrap_servers=address, enable_idempotence=True) as producer:
        for event in events:
            await producer.send_and_wait(topic, event.model_dump_json(exclude_unset=True).encode())


def test_the_subscriber_prints_each_event_that_matters_once(kafka_address, namespace, tmp_path):
    action = TopicEvent.model_validate(examples_of(TopicEvent)[1])
    events = [alert(1), alert(2, severity="info"), alert(1), action, alert(1, 60, revision=2, state="cleared")]
    asyncio.run(publish(kafka_address, f"{namespace}.alerts", events))
    with Process([sys.executable, EXAMPLE, kafka_address, f"{namespace}.alerts"], tmp_path / "output") as subscriber:
        subscriber.wait_for(lambda: "cleared drifting" in subscriber.log(), "the last event")
    assert subscriber.log().splitlines() == [
        "2020-09-13T12:30:00Z raised drifting 211000001 'Drifting at 2 kn'",
        "2024-05-14T09:42:31Z cleared operator_action 211000001 'Desk 2 acknowledged the route_deviation warning'",
        "2020-09-13T12:31:00Z cleared drifting 211000001 'Drifting at 2 kn'",
    ]
