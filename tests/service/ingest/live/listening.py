"""Reads live sources, all on loopback, until they have given enough."""

import asyncio
import contextlib

from detectors.core.settings import Settings
from service.ingest.router import Router
from service.ingest.sources import open_source
from tests.service.ingest.traffic import position, rows_of, sentence, together

LINE = sentence(position()).encode()


async def positions_from(urls, count, router=None, name=None, **input_settings):
    router, routed = router or Router(Settings(), 0), []
    source = open_source(urls, Settings(input=input_settings), name=name)
    async with asyncio.timeout(30), contextlib.aclosing(source) as batches:
        async for batch in batches:
            routed.append(router.process(batch))
            if len(rows_of(together(routed))) >= count:
                return together(routed)
    raise AssertionError("the source ended")


async def while_reading(reading, send):
    """Sends again and again, since nothing shows when the source has begun to listen."""
    task = asyncio.create_task(reading)
    while not (await asyncio.wait([task], timeout=0.05))[0]:
        with contextlib.suppress(ConnectionError):
            await send()
    return task.result()


def port_of(server):
    return next(iter(server.sockets)).getsockname()[1]
