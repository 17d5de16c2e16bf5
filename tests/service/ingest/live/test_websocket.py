"""Against servers of our own that behave as each provider's documentation says."""

import asyncio
import json
import logging

import pytest
from websockets.asyncio.server import serve

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from service.ingest.limits import MAX_MESSAGE_BYTES
from service.ingest.router import Router
from tests.service.ingest.formats.samples import MESSAGES, assert_is_the_ship
from tests.service.ingest.live.listening import LINE, port_of, positions_from

KEY = "0123secret4567"
UNHEARD = logging.Logger("server", logging.CRITICAL + 1)


def read(handler, url, count=1, *, router=None, settings=None, **options):
    async def run():
        async with serve(handler, "127.0.0.1", 0, logger=UNHEARD, **options) as server:
            return await positions_from(url.format(port=port_of(server)), count, router, **(settings or {}))

    return asyncio.run(run())


def aisstream(subscriptions):
    async def handler(socket):
        subscriptions.append(subscription := json.loads(await socket.recv()))
        if subscription["APIKey"] != KEY:
            await socket.send(json.dumps({"error": f"Api Key Is Not Valid: {subscription['APIKey']}"}))
            return
        assert socket.request.path == "/v0/stream"
        for message in MESSAGES["aisstream.io"]:
            await socket.send(json.dumps(message).encode())

    return handler


def test_aisstream_is_sent_the_key_and_the_boxes_at_every_connection(certificate, server_tls, caplog):
    caplog.set_level(logging.DEBUG)
    subscriptions, router = [], Router(Settings(), 0)
    url = "aisstream+wss://127.0.0.1:{port}?box=10,55,12,56&box=170,-5,-170,5" + f"&ca={certificate[0]}"
    routed = read(aisstream(subscriptions), url, 2, router=router, settings={"aisstream_key": KEY}, ssl=server_tls)
    assert_is_the_ship(routed.reports[:2])
    boxes = [[[55, 10], [56, 12]], [[-5, 170], [5, 180]], [[-5, -180], [5, -170]]]
    assert subscriptions == [{"APIKey": KEY, "BoundingBoxes": boxes}] * 2
    assert "Lost aisstream+wss://127.0.0.1" in caplog.text
    assert KEY not in caplog.text + router.feeds()[0].model_dump_json()


def test_a_wrong_key_is_an_error_that_does_not_repeat_it():
    with pytest.raises(UnusableInput, match=r"it answers .*Api Key Is Not Valid: \*\*\*"):
        read(aisstream([]), "aisstream+ws://:wrong-key@127.0.0.1:{port}?box=10,55,12,56")


@pytest.mark.parametrize(
    ("query", "settings", "message"),
    [("?box=10,55,12,56", {}, "WAKEWATCH_INPUT__AISSTREAM_KEY"), ("?box=10", {"aisstream_key": KEY}, "WEST,SOUTH")],
)
def test_aisstream_needs_a_key_and_a_box(query, settings, message):
    with pytest.raises(UnusableInput, match=message):
        read(aisstream([]), "aisstream+ws://127.0.0.1:{port}" + query, settings=settings)


def test_signal_k_is_asked_for_every_vessel_with_the_token():
    def check_token(socket, request):
        return None if request.headers.get("Authorization") == f"Bearer {KEY}" else socket.respond(401, "")

    async def handler(socket):
        assert socket.request.path == "/signalk/v1/stream?subscribe=all&sendCachedValues=false"
        for message in MESSAGES["Signal K"]:
            await socket.send(json.dumps(message))

    url = "signalk+ws://127.0.0.1:{port}"
    routed = read(handler, url, settings={"signalk_token": KEY}, process_request=check_token)
    assert_is_the_ship(routed.reports)
    assert routed.rejected == []
    with pytest.raises(UnusableInput, match="HTTP 401"):
        read(handler, url, process_request=check_token)


def test_any_server_gets_its_path_and_query_and_an_oversized_message_costs_one_reconnection(caplog):
    paths, router = [], Router(Settings(), 0)

    async def handler(socket):
        paths.append(socket.request.path)
        await socket.send(LINE if len(paths) > 1 else b" " * (MAX_MESSAGE_BYTES + 1))
        await socket.wait_closed()

    read(handler, "ws://127.0.0.1:{port}/ais/" + f"{KEY}?key={KEY}", router=router)
    assert paths == [f"/ais/{KEY}?key={KEY}"] * 2
    assert "message too big" in caplog.text
    assert KEY not in caplog.text + router.feeds()[0].name
