import asyncio
import itertools
import socket
import ssl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from service.ingest.live import addresses, links, streams
from service.ingest.live.datagrams import Splicer
from service.ingest.router import Router
from tests.servers.processes import free_port
from tests.service.ingest.live.listening import LINE, port_of, positions_from, while_reading
from tests.service.ingest.test_sources import batches_of
from tests.service.ingest.traffic import START, causes, fragments, route, rows_of, tag, voyage

SENDER = ("127.0.0.1", 1)


async def send_and_hang_up(_, writer):
    for piece in (LINE[:20], LINE[20:] + b"\r\n", LINE[:30]):
        writer.write(piece)
        await asyncio.sleep(0.01)
    writer.close()


@pytest.mark.parametrize("scheme", ["tcp", "tls"])
def test_a_client_joins_split_lines_and_reconnects(scheme, certificate, server_tls):
    async def run():
        tls = server_tls if scheme == "tls" else None
        async with await asyncio.start_server(send_and_hang_up, "127.0.0.1", 0, ssl=tls) as server:
            options = f"?ca={certificate[0]}" if tls else ""
            return await positions_from(f"{scheme}://127.0.0.1:{port_of(server)}{options}", 3)

    assert [line.line for line in asyncio.run(run()).rejected] == [LINE[:30].decode()] * 2


def test_a_certificate_that_is_not_trusted_is_refused_with_the_remedy(server_tls):
    async def run():
        async with await asyncio.start_server(send_and_hang_up, "127.0.0.1", 0, ssl=server_tls) as server:
            await positions_from(f"tls://127.0.0.1:{port_of(server)}", 1)

    with pytest.raises(UnusableInput, match=r"certificate is not trusted.*\?ca=FILE"):
        asyncio.run(run())


def test_the_wait_between_tries_doubles_up_to_its_limit_and_one_outage_is_logged_once(monkeypatch, caplog):
    waits, tries = [], itertools.count()

    async def sleep(seconds):
        waits.append(seconds)

    async def connect():
        if next(tries) not in (0, 9):
            raise ConnectionError("away")
        yield [links.Piece(LINE, START)]

    async def run():
        pieces = links.reconnecting("source", connect, alone=True)
        assert await anext(pieces) == await anext(pieces)

    monkeypatch.setattr(asyncio, "sleep", sleep)
    asyncio.run(run())
    assert waits == pytest.approx([0.25, 0.5, 1, 2, 4, 8, 10, 10, 10], rel=0.25)
    assert caplog.text.count("trying again") == 1


@pytest.mark.parametrize("scheme", ["tcp-listen", "tls-listen"])
def test_receivers_push_to_a_port(scheme, certificate):
    port, router = free_port(), Router(Settings(), 0)
    tls = ssl.create_default_context(cafile=certificate[0]) if scheme == "tls-listen" else None

    async def push(host):
        _, writer = await asyncio.open_connection("127.0.0.1", port, ssl=tls, local_addr=(host, 0))
        for piece in (LINE[:20], LINE[20:] + b"\n"):
            writer.write(piece)
            await asyncio.sleep(0.01)
        writer.close()

    url = f"{scheme}://:{port}" + (f"?cert={certificate[0]}&key={certificate[1]}" if tls else "")
    reading = positions_from(url, 4, router)
    routed = asyncio.run(while_reading(reading, lambda: asyncio.gather(push("127.0.0.1"), push("127.0.0.2"))))
    assert routed.rejected == []
    assert [receiver.name for receiver in router.feeds()[0].receivers] == ["127.0.0.1", "127.0.0.2"]


def test_receivers_beyond_the_limit_are_turned_away(monkeypatch, caplog):
    monkeypatch.setattr(streams, "MAX_PUSHING_RECEIVERS", 2)
    port = free_port()

    async def connect_three():
        links = [await asyncio.open_connection("127.0.0.1", port) for _ in range(3)]
        assert await links[2][0].read() == b""
        links[0][1].write(LINE + b"\n")

    asyncio.run(while_reading(positions_from(f"tcp-listen://:{port}", 1), connect_three))
    assert "turns receivers away: 2 are connected" in caplog.text


@pytest.mark.parametrize(
    ("host", "options", "datagrams"),
    [
        ("127.0.0.1", "", [LINE]),
        ("127.0.0.1", "", [LINE + b"\r\n" + LINE[:20], LINE[20:] + b"\r\n"]),
        ("239.192.0.2", "?interface=127.0.0.1", [b"UdPbC\0" + tag("s:AI0001").encode() + LINE + b"\r\n"]),
    ],
    ids=["no line end", "split", "multicast"],
)
def test_datagrams_are_read(host, options, datagrams):
    port = free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)

        async def send():
            for datagram in datagrams:
                sender.sendto(datagram, (host, port))

        assert asyncio.run(while_reading(positions_from(f"udp://{host}:{port}{options}", 3), send)).rejected == []


@given(st.sets(st.integers(1, 400), max_size=12))
def test_a_stream_that_is_cut_anywhere_gives_its_lines(cuts):
    lines = [LINE, tag(f"c:{START}").encode() + LINE, *map(str.encode, fragments(voyage())), LINE + b",r1,%d" % START]
    stream, splicer = b"".join(line + b"\r\n" for line in lines), Splicer()
    pieces = splicer.take(SENDER, LINE + b"\r\n", START)
    for start, end in itertools.pairwise(sorted({0, *cuts, 401})):
        pieces += splicer.take(SENDER, stream[start:end], START)
    assert b" ".join(piece.text for piece in pieces).split() == [LINE, *lines]


def test_a_line_whose_rest_is_lost_is_counted_and_spares_the_next():
    splicer = Splicer()
    pieces = [piece for data in (LINE[:20], LINE, LINE[:25]) for piece in splicer.take(SENDER, data, START)]
    assert splicer.overdue(START + 1) == []
    routed = route(*(piece.text.decode() for piece in pieces + splicer.overdue(START + 5)))
    assert (len(rows_of(routed)), causes(routed)) == (1, ["malformed"] * 2)


@pytest.mark.parametrize(("name", "feeds"), [(None, 2), ("port", 1)])
def test_several_sources_run_at_once_though_one_is_away(name, feeds, caplog):
    router = Router(Settings(), 0)

    async def run():
        with socket.socket() as away:
            away.bind(("127.0.0.1", 0))
            async with await asyncio.start_server(send_and_hang_up, "127.0.0.1", 0) as server:
                ports = away.getsockname()[1], port_of(server), port_of(server)
                await positions_from([f"tcp://127.0.0.1:{port}" for port in ports], 4, router, name)

    asyncio.run(run())
    assert (len(router.feeds()), sum(len(feed.receivers) for feed in router.feeds())) == (feeds, 2)
    assert "Cannot connect to tcp://127.0.0.1" in caplog.text


def test_a_server_that_never_answers_or_a_taken_port_is_one_clear_error(monkeypatch):
    monkeypatch.setattr(links, "FIRST_CONNECTION_WAIT_S", 0.3)
    with socket.socket() as closed, socket.socket(type=socket.SOCK_DGRAM) as taken:
        closed.bind(("127.0.0.1", 0))
        taken.bind(("127.0.0.1", 0))
        for scheme in ("tcp", "ws", "mqtt"):
            with pytest.raises(UnusableInput, match=rf"cannot connect to {scheme}://.*refused"):
                batches_of(f"{scheme}://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(UnusableInput, match=r"cannot listen on udp://.*in use"):
            batches_of(f"udp://127.0.0.1:{taken.getsockname()[1]}")


@pytest.mark.parametrize(
    ("url", "message"),
    [
        *(
            (url, "tcp://HOST:PORT")
            for url in ("tcp://127.0.0.1", "udp://127.0.0.1:99999", "ftp://a:SECRET@127.0.0.1:1", "tcp://[", "wss://")
        ),
        ("mqtt://me:12/SECRET@127.0.0.1", "percent-encoded"),
        ("mqtt://127.0.0.1?SECRET", "unknown option; it takes topic"),
    ],
)
def test_a_malformed_url_shows_the_right_form_and_not_itself(url, message):
    with pytest.raises(UnusableInput, match=message) as refusal:
        addresses.parse(url)
    assert "SECRET" not in str(refusal.value) + addresses.shown(url)


def test_a_file_does_not_run_beside_another_source():
    with pytest.raises(UnusableInput, match="only live sources can run together"):
        asyncio.run(positions_from(["a.log", f"udp://:{free_port()}"], 1))
