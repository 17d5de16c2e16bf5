import contextlib
import json
import socket
import tracemalloc

from tests.servers.processes import wait_until
from tests.watch_station import WatchStation, alert

STREAM = "/v1/alerts/stream"


@contextlib.contextmanager
def subscribe(station, last=None, **query):
    """Gives (id, event, data) for each message that has data."""

    def messages(lines):
        fields = {}
        for line in lines:
            if line:
                name, _, fields[name] = line.partition(": ")
            elif "data" in fields:
                yield fields.get("id"), fields["event"], json.loads(fields.pop("data"))

    with station.http.stream("GET", STREAM, params=query, headers={"Last-Event-ID": last} if last else {}) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        yield messages(response.iter_lines())


def test_a_stream_starts_now_and_resumes_in_another_process_with_nothing_lost_or_repeated(station, open_station):
    station.record(alert(1))
    with subscribe(station) as messages:
        station.record(alert(2))
        last, name, event = next(messages)
    assert (name, event) == ("alert", json.loads(alert(2).model_dump_json()))
    missed = [alert(number) for number in range(3, 300)]
    station.record(alert(2), *missed)
    with subscribe(open_station(), last) as messages:
        assert [next(messages)[2]["id"] for _ in missed] == [each.id for each in missed]


def test_a_stream_is_filtered_and_carries_actions(station):
    station.record(alert(1, severity="info"), alert(2))
    station.http.post(f"/v1/alerts/{alert(2).id}/acknowledge")
    with subscribe(station, "0", severity="warning,alarm") as messages:
        assert next(messages)[2]["id"] == alert(2).id
        _, name, event = next(messages)
    assert (name, event["action"]["alert_id"]) == ("action", alert(2).id)


def test_a_client_is_told_when_events_are_gone(station):
    station.record(alert(1))
    for last in ("1-0", "99999999999999-0"):
        with subscribe(station, last) as messages:
            assert [next(messages)[1] for _ in range(2)] == ["reset", "alert"]


def test_streams_are_limited_and_a_closed_one_frees_its_place(open_station):
    station = open_station(api={"max_streams": 1})

    def status():
        with station.http.stream("GET", STREAM) as response:
            return response.status_code

    with subscribe(station):
        assert status() == 503
    assert wait_until(lambda: status() == 200, "a free place", 10)


def test_a_client_that_does_not_read_costs_no_memory(station):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", station.settings.api.port))
        stalled.sendall(f"GET {STREAM} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert stalled.recv(12) == b"HTTP/1.1 200"
        tracemalloc.start()
        try:
            with subscribe(station) as messages:  # a client that keeps up shows that the server has had its turns
                station.record(*(alert(number, summary="x" * 20_000) for number in range(1500)))
                assert [next(messages)[2]["id"] for _ in range(1500)][-1] == alert(1499).id
            held, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert held < 12e6  # of the 30 MB that it has been offered


def test_stopping_the_service_ends_its_streams_cleanly(redis_url, namespace):
    with contextlib.ExitStack() as streams, contextlib.ExitStack() as service:
        station = service.enter_context(WatchStation(redis_url, namespace))
        listener = streams.enter_context(socket.create_connection(("127.0.0.1", station.settings.api.port), 10))
        listener.sendall(f"GET {STREAM} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert listener.recv(12) == b"HTTP/1.1 200"
        service.close()
        assert listener.makefile("rb").read().endswith(b"\r\n0\r\n\r\n")
