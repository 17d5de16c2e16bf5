"""Against a Mosquitto broker on loopback."""

import asyncio
import getpass
import json
import logging
import shutil
import subprocess

import aiomqtt
import pytest

from schemas.errors import UnusableInput
from service.ingest.limits import MAX_MESSAGE_BYTES
from tests.servers.processes import Process, free_port
from tests.service.ingest.formats.samples import DIGITRAFFIC_MQTT, MESSAGES, assert_is_the_ship
from tests.service.ingest.live.listening import LINE, positions_from, while_reading
from tests.service.ingest.traffic import SHIP, position, rows_of, sentence

PASSWORD = "0123secret4567"
UNHEARD = logging.Logger("publisher", logging.CRITICAL + 1)


@pytest.fixture
def broker(tmp_path, certificate):
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        pytest.skip("mosquitto is not installed")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "port", PASSWORD], check=True)
    ports = {"mqtt": free_port(), "mqtts": free_port(), "wss": free_port()}
    tls = f"certfile {certificate[0]}\nkeyfile {certificate[1]}\n"
    (tmp_path / "conf").write_text(
        f"user {getpass.getuser()}\nallow_anonymous true\npassword_file {tmp_path / 'users'}\n"
        f"listener {ports['mqtt']} 127.0.0.1\nlistener {ports['mqtts']} 127.0.0.1\n{tls}"
        f"listener {ports['wss']} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n{tls}"
    )
    with Process([program, "-c", tmp_path / "conf"], tmp_path / "log") as process:
        process.ports = ports
        process.wait_for(lambda: " running" in process.log(), "the broker")
        yield process


def publisher(broker, messages, **options):
    async def publish():
        try:
            async with aiomqtt.Client("127.0.0.1", broker.ports["mqtt"], logger=UNHEARD) as client:
                for topic, payload in messages:
                    await client.publish(topic, payload, qos=1, **options)
        except aiomqtt.MqttError as error:
            raise ConnectionError from error

    return publish


def last_round(routed):
    """The subscription may have begun in the middle of the first."""
    return routed.reports[routed.reports["kind"] < 2][-2:]


def test_digitraffic_gives_the_mmsi_in_the_topic(broker, certificate):
    messages = [(f"vessels-v2/{SHIP}/{kind}", json.dumps(body, indent=1)) for kind, body in DIGITRAFFIC_MQTT.items()]
    url = f"digitraffic+wss://127.0.0.1:{broker.ports['wss']}?ca={certificate[0]}"
    routed = asyncio.run(while_reading(positions_from(url, 2), publisher(broker, messages)))
    assert_is_the_ship(last_round(routed))
    assert routed.rejected == []


def test_ais_catcher_is_read_with_a_password_that_reaches_no_log(broker, certificate, caplog):
    caplog.set_level(logging.DEBUG)
    messages = [("data/7/ais", json.dumps(message)) for message in MESSAGES["AIS-catcher with sentences"]]
    url = f"mqtts://port@127.0.0.1:{broker.ports['mqtts']}/data/+/#?ca={certificate[0]}"
    reading = positions_from(url, 2, mqtt_password=PASSWORD)
    assert_is_the_ship(last_round(asyncio.run(while_reading(reading, publisher(broker, messages)))))
    assert "u'port'" in broker.log()
    assert PASSWORD not in caplog.text


def test_a_wrong_password_or_topic_is_an_error(broker):
    with pytest.raises(UnusableInput, match=r"^cannot connect to mqtt://127.0.0.1:\d+: it refuses the user name or"):
        asyncio.run(positions_from(f"mqtt://port:wrong@127.0.0.1:{broker.ports['mqtt']}", 1))
    with pytest.raises(UnusableInput, match="bad topic"):
        asyncio.run(positions_from(f"mqtt://127.0.0.1:{broker.ports['mqtt']}/a#/b", 1))


def test_it_subscribes_again_after_a_restart_and_drops_what_is_stale_or_too_long(broker, caplog):
    fresh = publisher(broker, [("ais/data", b" " * (MAX_MESSAGE_BYTES + 1)), ("ais/data", LINE)])
    restarted = []

    async def send():
        if not restarted and "Dropped" in caplog.text:
            broker.kill()
            restarted.append(broker.start())
        await fresh()

    async def run():
        await publisher(broker, [("ais/old", sentence(position(SHIP + 1)))], retain=True)()
        return await while_reading(positions_from(f"mqtt://127.0.0.1:{broker.ports['mqtt']}", 4), send)

    assert set(rows_of(asyncio.run(run()))["mmsi"]) == {SHIP}
    assert restarted
    assert "Lost mqtt://" in caplog.text
