"""`serve --source`, on the embedded Redis."""

import os
import signal
import socket
from functools import partial

import pytest
import redis

from tests.outcomes import assert_state_as_undisturbed
from tests.servers.forked import ForkingRig, signal_at
from tests.servers.mishaps import beacons
from tests.servers.processes import free_port
from tests.voyages import START

ENDED = "The source has ended"


@pytest.fixture
def home(tmp_path):
    """With a path too long for a socket, and a space in it."""
    with ForkingRig(None, None, "ais", tmp_path, data_dir=tmp_path / ("long name " * 10)) as rig:
        yield rig


def embedded(home):
    url = (home.settings["data_dir"] / "address").read_text()
    return ForkingRig(None, url, home.namespace, home.folder)


def test_it_resumes_a_file_after_sigkill_in_any_stage(home, day):
    for stage, step in (
        ("areas", "taken"),
        ("router", "committed"),
        ("vessels", "committed"),
        ("vessels", "published"),
    ):
        victim = home.serve("--source", day.path, sabotage=partial(signal_at, stage, step))
        assert victim.process.wait(120) == -signal.SIGKILL, home.logs()
    service = home.serve("--source", day.path).says(ENDED)
    assert "Going on after line" in service.log()
    with embedded(home) as rig:
        assert_state_as_undisturbed(rig, day)
        assert rig.redis.config_get("port") == {"port": "0"}
    assert service.stop() == 0
    assert home.run("export", "--out", home.folder / "model").returncode == 0
    assert (home.folder / "model").read_bytes() == day.model


def test_a_file_that_has_grown_is_read_on_and_no_line_twice(home, day):
    lines, growing = day.path.read_bytes().splitlines(keepends=True), home.folder / "log"
    growing.write_bytes(b"".join(lines[:3333]))
    assert home.serve("--source", growing, "--speed", 1e6).says(ENDED).stop() == 0
    service = home.serve("--source", day.path).says(ENDED)
    assert "Going on after line 3,333" in service.log()
    assert service.get("/v1/feeds").json()["items"][0]["lines"] == len(lines)
    with embedded(home) as rig:
        assert_state_as_undisturbed(rig, day)


def test_another_file_is_read_from_its_start(home, day):
    lines = day.path.read_bytes().splitlines(keepends=True)
    for number, part in enumerate((lines[:3000], lines[3000:])):
        (path := home.folder / f"part-{number}").write_bytes(b"".join(part))
        service = home.serve("--source", path).says(ENDED)
        assert number or service.stop() == 0
    with embedded(home) as rig:
        assert_state_as_undisturbed(rig, day)


def test_a_live_source_goes_on_when_the_embedded_redis_dies(home, day):
    lines = day.path.read_bytes().splitlines(keepends=True)[:600]
    with socket.create_server(("127.0.0.1", port := free_port())) as receiver:
        receiver.settimeout(90)
        service = home.serve("--source", f"tcp://127.0.0.1:{port}").ready()
        connection, _ = receiver.accept()
        with connection, embedded(home) as rig:
            rig.redis.config_set("appendfsync", "always")  # a slow disk could otherwise lose the last second
            connection.sendall(b"".join(lines[:300]))
            home.wait_for(lambda: rig.offset("router") == 300, "the first lines")
            os.kill(rig.redis.info()["process_id"], signal.SIGKILL)
            service.says("Starting it again")
            connection.sendall(b"".join(lines[300:]))
            home.wait_for(lambda: _lines_heard(service) == 600, "the other lines")


def _lines_heard(service):
    return sum(feed["lines"] for feed in service.get("/v1/feeds").json().get("items", []))


def test_a_wiped_redis_is_filled_from_the_file_again(home, day):
    service = home.serve("--source", day.path).says(ENDED)
    with embedded(home) as rig:
        rig.redis.flushall()
        home.wait_for(lambda: service.log().count(ENDED) == 2, "the second reading")
        assert "STATE LOST" in service.log()
        assert_state_as_undisturbed(rig, day)


def test_the_embedded_redis_has_one_user_and_ends_with_it(home, day):
    service = home.serve("--source", day.path).ready()
    assert "another Wakewatch is using" in home.serve("--source", day.path).refusal()
    with embedded(home) as rig:
        service.kill()
        home.wait_for(lambda: not _answers(rig.redis), "the embedded Redis to end")


def _answers(client):
    try:
        return client.ping()
    except redis.ConnectionError:
        return False


def test_a_second_service_on_one_redis_ends_the_first(redis_url, namespace, tmp_path, day):
    with ForkingRig(None, redis_url, namespace, tmp_path) as rig:
        first = rig.serve("--source", day.path).says(ENDED)
        rig.serve("--source", day.path).says(ENDED)
        assert "has taken over" in first.refusal()
        assert_state_as_undisturbed(rig, day)


def test_a_file_with_no_ais_is_refused(home):
    (path := home.folder / "notes.txt").write_text("nothing to see\n")
    assert "notes.txt" in home.serve("--source", path).refusal()


def _open_alarms(service):
    return {alert["mmsi"] for alert in service.get("/v1/alerts?kind=distress&state=raised").json()["items"]}


@pytest.mark.parametrize("order", [("replay", "live", "replay"), ("live", "replay", "live")], ids=" ".join)
def test_replays_and_the_live_watch_do_not_mix_in_one_data_folder(home, order):
    recorded, heard = beacons(2, START), beacons(2, first=2)
    (path := home.folder / "recording").write_bytes(b"".join(value for _, value in recorded.values()))
    with socket.create_server(("127.0.0.1", port := free_port())) as receiver:
        receiver.settimeout(90)
        for number, watch in enumerate(order):
            if watch == "replay":
                service = home.serve("--source", path).says(ENDED)
            else:
                service = home.serve("--source", f"tcp://127.0.0.1:{port}").ready()
                with receiver.accept()[0] as connection:
                    connection.sendall(b"".join(value for _, value in heard.values()) if number < 2 else b"")
                home.wait_for(lambda service=service: _open_alarms(service) >= heard.keys(), "the alarms")
            assert _open_alarms(service.ready()) == (recorded if watch == "replay" else heard).keys()
            if (number, watch) == (0, "replay"):  # as an earlier release left it
                with embedded(home) as rig:
                    assert rig.redis.hdel(rig.keys.deployment, "watch")
            assert service.stop() == 0


def test_a_finished_file_is_replayed_on_request(home, day):
    assert home.serve("--source", day.path).says(ENDED).stop() == 0
    service = home.serve("--source", day.path, "--again").says(ENDED)
    assert service.metric("wakewatch_records_total", stage="router") == len(day.records)
    with embedded(home) as rig:
        assert_state_as_undisturbed(rig, day)
    assert "--again needs a file" in home.serve("--source", f"udp://127.0.0.1:{free_port()}", "--again").refusal()
