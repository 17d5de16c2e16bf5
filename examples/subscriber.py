"""Prints each warning and alarm from the alert topic once. It needs only aiokafka.

python examples/subscriber.py localhost:9092 ais.alerts
"""

import asyncio
import json
import sys
from collections import OrderedDict

from aiokafka import AIOKafkaConsumer

ALERTS_REMEMBERED = 100_000


async def subscribe(servers: str = "localhost:9092", topic: str = "ais.alerts") -> None:
    revisions: OrderedDict[str, int] = OrderedDict()
    async with AIOKafkaConsumer(topic, bootstrap_servers=servers, auto_offset_reset="earliest") as consumer:
        async for record in consumer:
            event = json.loads(record.value)
            if event["revision"] <= revisions.get(event["id"], 0):
                continue  # delivery is at least once
            revisions[event["id"]] = event["revision"]
            if len(revisions) > ALERTS_REMEMBERED:
                revisions.popitem(last=False)
            if event["severity"] != "info" or "action" in event:
                print(
                    *(event[field] for field in ("time", "state", "kind", "mmsi")), repr(event["summary"]), flush=True
                )


if __name__ == "__main__":
    asyncio.run(subscribe(*sys.argv[1:]))
