import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzz.targets import TARGETS
from schemas.reports import IDENTITY, SAFETY_TEXT
from service.ingest.safety import text_of
from tests.service.ingest.formats.samples import DIGITRAFFIC_MQTT, MESSAGES, aisstream, as_lines, assert_is_the_ship
from tests.service.ingest.test_sources import assert_routed_as_read
from tests.service.ingest.traffic import SHIP, START, route, rows_of

FORMS = {
    "lines": as_lines,
    "array": json.dumps,
    "indented array": lambda messages: json.dumps(messages, indent=2),
    "indented objects": lambda messages: "\r\n".join(json.dumps(message, indent="\t") for message in messages),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("provider", MESSAGES)
def test_a_file_gives_the_ship(load, provider, form, caplog):
    routed, counts = load(FORMS[form](MESSAGES[provider]), timezone="Asia/Tokyo")
    assert_is_the_ship(routed.reports)
    assert (counts.rejected, caplog.messages) == ({}, [])


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("provider", MESSAGES)
def test_raw_records_give_the_ship(provider, indent):
    routed = route(*(json.dumps(message, indent=indent) for message in MESSAGES[provider]), arrival=START + 99)
    assert_is_the_ship(routed.reports)
    assert routed.rejected == []


@pytest.mark.parametrize("provider", MESSAGES)
def test_feeding_a_file_gives_what_scan_reads(tmp_path, provider):
    (tmp_path / "file").write_text(as_lines(MESSAGES[provider]))
    assert_routed_as_read(tmp_path / "file")


def test_a_log_of_mqtt_topics_and_messages_is_read(load):
    lines = [f"vessels-v2/{SHIP}/{kind} {json.dumps(payload)}" for kind, payload in DIGITRAFFIC_MQTT.items()]
    routed, counts = load("\n".join([*lines, 'vessels-v2/status {"updated": 1676628995}']))
    assert_is_the_ship(routed.reports)
    assert (counts.skipped, counts.rejected) == (1, {})


def test_each_part_of_a_class_b_static_report_adds_to_what_is_known():
    blank = {"Valid": False, "ShipType": 0, "CallSign": "", "Dimension": dict.fromkeys("ABCD", 0)}
    part_b = {"Valid": True, "ShipType": 37, "CallSign": "XP1", "Dimension": dict.fromkeys("ABCD", 3)}
    parts = [({"Valid": True, "Name": "TERN"}, blank), ({"Valid": False, "Name": ""}, part_b)]
    lines = [json.dumps(aisstream("StaticDataReport", MessageID=24, ReportA=a, ReportB=b)) for a, b in parts]
    stated = route(*lines).reports[["kind", "name", "ship_type", "call_sign", "length_m"]].tolist()
    assert stated == [(IDENTITY, b"TERN", 0, b"", 0), (IDENTITY, b"", 37, b"XP1", 6)]


def test_amsa_labels_become_the_same_stand_in_numbers_however_written(load, caplog):
    rows = [f"{label},11,55,Tanker - All,03/02/2024 1:00:0{n} PM" for n, label in enumerate(("-7.000", "-7", "81"))]
    reports = load("\n".join(["CRAFT_ID,LON,LAT,TYPE,TIMESTAMP", *rows]))[0].reports
    first, again, other = reports[reports["kind"] == 0][["mmsi", "time"]].tolist()
    assert first[0] == again[0] != other[0]
    assert (first[1], reports["ship_type"].max()) == (1706965200, 80)
    assert "stand-in numbers" in caplog.text


def test_a_vessels_owner_words_are_dropped_but_not_anothers(load):
    header = "station_lat,station_lon,port_name,Vessel.MMSI,positionTimestamp,position.lat,position.lon"
    routed, _ = load(f"{header}\n1,2,OSLO,{SHIP},{START},55,11")
    assert routed.reports[["lat", "lon", "name"]].tolist() == [(55, 11, b"")]


def test_a_time_stamp_that_is_only_a_second_is_not_taken_for_the_time(load):
    row = {"mmsi": SHIP, "timestamp": 63, "time": START, "lat": 55, "lon": 11}
    for text in (json.dumps(row), ",".join(row) + "\n" + ",".join(map(str, row.values()))):
        assert rows_of(load(text)[0])[["time", "positioning"]].tolist() == [(START, 2)]


strays = st.sampled_from([None, True, -1, 5, 9, 14, 21, 1e300, float("nan"), "", "\ud800", "٣", "!AIVDM", [], [[]], {}])


def spoiled(value, draw):
    """With one member, at any depth, replaced."""
    if not isinstance(value, dict | list) or not value or draw(st.integers(0, 9)) == 9:
        return draw(strays)
    key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    copy = value.copy()
    copy[key] = spoiled(value[key], draw)
    return copy


@settings(max_examples=15)
@given(st.data())
def test_no_value_of_the_wrong_type_does_harm(data):
    """The targets assert what must hold for any bytes."""
    messages = [spoiled(message, data.draw) for messages in MESSAGES.values() for message in messages for _ in range(3)]
    for target in ("record", "file"):
        TARGETS[target](as_lines(messages).encode())


@pytest.mark.parametrize(
    "message",
    [
        aisstream("SafetyBroadcastMessage", MessageID=14, Text="MAYDAY MAYDAY FIRE ON BOARD, TWO MEN MISSING"),
        {
            "class": "AIS",
            "type": 12,
            "mmsi": SHIP,
            "time": START,
            "text": "MAYDAY MAYDAY FIRE ON BOARD, TWO MEN MISSING",
        },
    ],
)
def test_a_safety_text_is_passed_on(load, tmp_path, message):
    (row,) = load(json.dumps(message))[0].reports
    assert (row["message_type"], text_of(row)) == (SAFETY_TEXT, "MAYDAY MAYDAY FIRE ON BOARD, TWO MEN MISSING")
    assert_routed_as_read(tmp_path / "file")
