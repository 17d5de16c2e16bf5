"""Aids, aircraft and net buoys are not ships."""

import itertools
import json
import socket

import pytest

from detectors.core.settings import Settings
from service.ingest.router import Router
from service.ingest.stations import describe
from service.store.stations import station_writes
from tests.servers.forked import ForkingRig
from tests.servers.processes import free_port
from tests.service.ingest.formats.samples import aisstream, signal_k
from tests.service.ingest.traffic import (
    SHIP,
    START,
    armoured,
    as_records,
    fragments,
    heard,
    position,
    route,
    rows_of,
    sentence,
    together,
    voyage,
)

AID, PLANE, INVENTED = 992_190_001, 111_219_501, 190_990_101
LONG_NAME = "NORTH SHOAL CARDINAL BUOY 2"


def aid(off=False, aid_type=20, second=5, virtual=False):
    place = (0, 1), (11.25 * 600_000, 28), (55.5 * 600_000, 27), (0, 34), (second, 6)
    flags = (off, 1), (0, 9), (virtual, 1), (0, 2)
    head = (21, 6), (0, 2), (AID, 30), (aid_type, 5), (LONG_NAME[:20], 120)
    return sentence(armoured(*head, *place, *flags, (LONG_NAME[20:], 42)), fill=4)


FLIGHT = (300, 12), (140, 10), (0, 1), (6_750_000, 28), (33_300_000, 27), (450, 12), (0, 40)
AIRCRAFT = sentence(armoured((9, 6), (0, 2), (PLANE, 30), *FLIGHT))


def named(mmsi, name):
    return sentence(armoured((24, 6), (0, 2), (mmsi, 30), (0, 2), (name, 120)), fill=2)


def adrift(mmsi, sog=1.0, status=15):
    return sentence(position(mmsi, sog=sog, status=status, heading=511))


@pytest.mark.parametrize(
    "line",
    [
        aid(off=True),
        json.dumps(
            aisstream(
                "AidsToNavigationReport", MessageID=21, UserID=AID, Type=20, Name=LONG_NAME[:20], Timestamp=5,
                NameExtension=LONG_NAME[20:], Latitude=55.5, Longitude=11.25, OffPosition=True, VirtualAtoN=False,
            )
        ),
        json.dumps(
            signal_k(
                [
                    ("", {"name": LONG_NAME}), ("atonType", {"id": 20}), ("offPosition", True), ("virtual", False),
                    ("navigation.position", {"latitude": 55.5, "longitude": 11.25}),
                ],
                f"atons.urn:mrn:imo:mmsi:{AID}",
            )
        ),
    ],
    ids=["nmea", "aisstream", "signal k"],
)  # fmt: skip
def test_an_aid_is_described_and_gives_notice_when_off_position(line):
    routed = route(line)
    assert len(routed.reports) == 0
    assert describe(routed.stations[0]) == {
        "mmsi": AID, "kind": "aid", "name": LONG_NAME, "time": START, "lat": 55.5, "lon": 11.25, "sog_kn": None,
        "cog_deg": None, "aid_type": "North cardinal mark", "virtual": False, "off_position": True,
    }  # fmt: skip
    (alert,) = routed.alerts
    assert (alert.kind, alert.severity, alert.mmsi, alert.name) == ("aid_off_position", "info", AID, LONG_NAME)


@pytest.mark.parametrize("unbelievable", [{"aid_type": 5}, {"second": 61}, {"virtual": True}])
def test_the_flag_of_a_fixed_or_virtual_aid_or_of_one_without_a_fix_means_nothing(unbelievable):
    assert route(aid(off=True, **unbelievable)).alerts == []


@pytest.mark.parametrize(
    ("flags", "cleared_at_s", "summary"), [("1010100", 1080, "back on position"), ("1", 7200, "not been heard")]
)
def test_a_swinging_aid_is_one_alert_that_always_ends_also_across_restarts(flags, cleared_at_s, summary):
    reports = [(START + 180 * n, aid(off=flag == "1")) for n, flag in enumerate(flags)]
    records, router, parts = as_records(reports, heard(0, 7400, ships=1, every_s=20)), Router(Settings(), 0), []
    for start, end in itertools.pairwise([0, 5, 30, len(records)]):
        parts.append(router.process(records[start:end]))
        state, router = router.dump(), Router(Settings(), 0)
        router.load(state)
    raised, cleared = together(parts).alerts
    assert (raised.id, cleared.state) == (cleared.id, "cleared")
    assert cleared.time.timestamp() - START == pytest.approx(cleared_at_s, abs=30)
    assert summary in cleared.summary


@pytest.mark.parametrize(
    ("lines", "is_buoy"),
    [
        ([adrift(979_123_456, sog=9)], True),
        ([adrift(INVENTED)], True),
        ([named(INVENTED, "BUOY 7"), adrift(INVENTED, sog=9, status=0)], True),
        ([named(SHIP, "04512-07-8V2"), adrift(SHIP)], True),
        ([named(SHIP, "NET-3 91%"), adrift(SHIP)], True),
        ([named(SHIP, "NET PROFIT"), adrift(SHIP)], False),
        ([named(SHIP, "NET-3 91%"), named(SHIP, "TERN"), adrift(SHIP)], False),
        ([*fragments(voyage(name="PROOF 40%")), adrift(SHIP)], False),
        ([named(INVENTED, "TERN"), adrift(INVENTED)], False),
        ([adrift(INVENTED, sog=9), adrift(INVENTED)], False),
        ([adrift(INVENTED, status=5)], False),
        ([adrift(36_709_280)], False),
        ([named(972_000_001, "MOB 80%"), adrift(972_000_001)], False),
    ],
)
def test_a_net_buoy_is_told_from_a_ship_also_after_a_restart(lines, is_buoy):
    before, after = Router(Settings(), 0), Router(Settings(), 0)
    before.process([(b"feed", line.encode(), START) for line in lines[:-1]])
    after.load(before.dump())
    routed = after.process([(b"feed", lines[-1].encode(), START)])
    assert (len(rows_of(routed)), [describe(row)["kind"] for row in routed.stations]) == (
        (0, ["net_buoy"]) if is_buoy else (1, [])
    )


def test_the_api_lists_them_apart_from_ships(station):
    lines = aid(), aid(off=True), AIRCRAFT, named(INVENTED, "NET-01 88%"), adrift(INVENTED), sentence(position())
    station.write(station_writes(station.prefix("router"), route(*lines).stations))
    plane, buoy, mark = station.items("/v1/stations")
    assert (plane["kind"], plane["sog_kn"], plane["altitude_m"]) == ("aircraft", 140, 300)
    assert (buoy["kind"], buoy["name"], buoy["time"]) == ("net_buoy", "NET-01 88%", "2023-11-14T22:13:30Z")
    assert (mark["kind"], mark["off_position"]) == ("aid", True)
    assert station.items("/v1/stations", kind="aid", bbox="11,55,12,56") == [mark]
    assert station.items("/v1/stations", bbox="1,55,2,56") == []
    assert station.items("/v1/stations", cursor=station.get("/v1/stations", limit=2)["next"]) == [mark]


def test_the_service_shows_an_aid_and_a_ship_from_two_sources(redis_url, namespace, tmp_path):
    ports = free_port(), free_port()
    with ForkingRig(None, redis_url, namespace, tmp_path) as rig, socket.socket(type=socket.SOCK_DGRAM) as sender:
        service = rig.serve(*(word for port in ports for word in ("--source", f"udp://127.0.0.1:{port}"))).ready()

        def shown():
            for line, port in zip((aid(off=True), sentence(position())), ports, strict=True):
                sender.sendto(line.encode(), ("127.0.0.1", port))
            found = [service.get(f"/v1/{route}").json()["items"] for route in ("stations", "alerts", "vessels")]
            return all(found) and [[item["mmsi"] for item in items] for items in found]

        assert service.wait_for(shown, "the aid and the ship") == [[AID], [AID], [SHIP]]
