"""The same report as other tools save it, and with members that only look like a provider's."""

import io
import json
import struct

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from schemas.reports import IDENTITY, POSITION
from tests.service.ingest.formats.samples import DIGITRAFFIC_MQTT, ISO, aisstream, as_lines, signal_k
from tests.service.ingest.test_sources import assert_routed_as_read
from tests.service.ingest.traffic import SHIP, START, position, route, rows_of, sentence

OWN = {"mmsi": SHIP, "time": ISO, "lat": 55.5, "lon": 11.25, "speed": 10}
EXPECTED = [(SHIP, START, 55.5, 11.25, 10)]
TOPIC = f"vessels-v2/{SHIP}/location"
DELTA = signal_k(
    [("navigation.position", {"latitude": 55.5, "longitude": 11.25}), ("navigation.speedOverGround", 18520 / 3600)]
)
AISSTREAM = aisstream("PositionReport", Latitude=55.5, Longitude=11.25, Sog=10)


def fixes(routed):
    return rows_of(routed)[["mmsi", "time", "lat", "lon", "sog_kn"]].tolist()


def parquet(geo=None, **columns):
    table, file = pa.table({"mmsi": [SHIP], "time": [START], "sog": [10], **columns}), io.BytesIO()
    pq.write_table(table.replace_schema_metadata(geo and {"geo": json.dumps(geo)}), file)
    return file.getvalue()


@pytest.mark.parametrize(
    "others",
    [
        {"messages": []},
        {"data": [{"quality": 1}]},
        {"near": [{"mmsi": SHIP + 1}]},
        {"updates": 3},
        {"topic": "ais", "payload": "13u"},
        {"nmea": "!AIVDM,1,1"},
        {"ship_id": 7},
    ],
    ids=str,
)
def test_a_report_may_have_any_other_members(load, others):
    line = json.dumps(OWN | others)
    assert fixes(load(line)[0]) == fixes(load(f"[{line}]")[0]) == fixes(route(line)) == EXPECTED


FORMS = {
    "under a key of the user's": json.dumps({"status": "ok", "track": [OWN]}),
    "a sentence in JSON": json.dumps({"time": ISO, "raw": sentence(position())}),
    "mosquitto's JSON": json.dumps({"topic": TOPIC, "payload": json.dumps(DIGITRAFFIC_MQTT["location"])}),
    "mosquitto's JSON of NMEA": json.dumps({"tst": ISO, "topic": "ais/data", "payload": sentence(position())}),
    "a topic and its message": json.dumps({"topic": TOPIC, "message": DIGITRAFFIC_MQTT["location"]}),
    "aisstream's other spelling": json.dumps(AISSTREAM).replace("MetaData", "Metadata"),
    "AIS-catcher's time of arrival": json.dumps(
        {"class": "AIS", "type": 1, "toa": START, "nmea": [sentence(position())]}
    ),
    "a Signal K server's log": f"{START}000;I;{json.dumps(DELTA)}\n",
    "Signal K timed by its source": json.dumps(DELTA).replace(
        f'"timestamp": "{ISO}"', f'"source": {{"timestamp": "{ISO}"}}'
    ),
    "Spire's vessels": "mmsi,timestamp,last_known_position_timestamp,last_known_position_geometry,"
    f"last_known_position_speed\n{SHIP},{START - 99},{ISO},POINT(11.25 55.5),10",
    "GeoParquet that names its geometry": parquet(
        {"primary_column": "at"}, at=[struct.pack(">BIdd", 0, 1, 11.25, 55.5)]
    ),
    "Parquet with lists": parquet(coordinates=[[11.25, 55.5, 0]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_another_form_gives_the_report(load, tmp_path, form):
    routed, counts = load(FORMS[form])
    assert (fixes(routed), counts.rejected) == (EXPECTED, {})
    assert_routed_as_read(tmp_path / "file")


@pytest.mark.parametrize(
    "content",
    [
        f"mmsi,time,lat,lon,shiptype\n{SHIP},,,,70\n{SHIP},{START},55,11,",
        json.dumps({"geometry": None, "properties": {"mmsi": SHIP, "time": ISO, "sog": None, "shiptype": 70}}),
    ],
    ids=["no time", "no geometry"],
)
def test_a_static_row_needs_nothing_of_a_position(load, content):
    routed, counts = load(content)
    assert (rows_of(routed, IDENTITY)[["time", "ship_type"]].tolist(), counts.rejected) == ([(START, 70)], {})


def test_a_static_row_comes_before_a_position_of_the_same_time(load):
    rows = [f"{SHIP + ship},{START},{cells}" for ship in range(20) for cells in ("55,11,", ",,70")]
    reports = load("\n".join(["mmsi,time,lat,lon,shiptype", *rows]))[0].reports
    assert reports["kind"][reports["mmsi"] > 0].tolist() == [IDENTITY, POSITION] * 20


def test_barentswatch_states_draughts_in_decimetres():
    static = {"messageType": 5, "mmsi": SHIP, "msgtime": ISO, "shipLength": 30, "draught": 25}
    assert route(as_lines([static])).reports["draught_dm"].tolist() == [25]
