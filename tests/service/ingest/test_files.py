import gzip
import json

import numpy as np
import pytest

from detectors.core.settings import Settings
from schemas.errors import UnusableInput
from schemas.reports import IDENTITY
from service.ingest.router import Router
from tests.real_data import real_data
from tests.service.ingest.traffic import SHIP, START, base_station, heard, position, read, route, rows_of, sentence

LINE = sentence(position())


def write(path, lines):
    path.write_text("\n".join(lines))
    return path


def test_logs_and_tables_are_merged_by_time_despite_a_wild_time(tmp_path):
    one = [line for _, line in heard(0, 3000, ships=1)]
    one.insert(100, f"{START + 10**8},{sentence(position(SHIP + 9))}")
    two = [line for _, line in heard(5, 3000, ships=1)]
    table = ["mmsi,time,lat,lon"] + [f"{SHIP},{START + time},55,11" for time in range(2993, 0, -10)]
    rows = rows_of(read(*(write(tmp_path / str(place), lines) for place, lines in enumerate([one, two, table])))[0])
    assert len(rows) == 901
    assert np.all(np.diff(rows["time"][rows["mmsi"] == SHIP]) > 0)


def test_a_log_without_times_is_dated_by_the_base_stations_that_agree(tmp_path):
    payloads = [
        position(),
        base_station(START),
        position(second=34),
        base_station(START + 7200, mmsi=2_190_002),
        position(second=60),
        base_station(START + 600),
        position(),
    ]
    routed, counts = read(write(tmp_path / "log", map(sentence, payloads)))
    assert (rows_of(routed)["time"] - START).tolist() == [4, 4, 600]
    assert counts.rejected == {"no_time": 1}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot read .*No such file"),
        (b"", "is empty"),
        (b"Dear reader\n", "nothing in .* can be read .*1 not_ais.*Dear reader"),
        (LINE.replace(",A,", ",B,").encode(), "1 bad_checksum"),
        (LINE.encode(), "times are missing"),
        (b"mmsi,time,lat,lon\n", "holds no AIS"),
        (b'[{"mmsi": 1}]', "no column for time, lat, lon"),
        (gzip.compress(LINE.encode() * 50, mtime=0)[:-12], "cannot unpack"),
        (b"PK\x03\x04 not really", "cannot unpack"),
        (b"PAR1", "Parquet"),
    ],
)
def test_an_unusable_file_is_refused_with_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(UnusableInput, match=message):
        read(tmp_path / "file")


@pytest.mark.parametrize(
    ("name", "positions", "rejected"),
    [
        ("vernon/ais_vernon_20160331.log.gz", 39_855, {"bad_checksum": 180, "orphan_fragment": 2, "short_payload": 1}),
        ("vernon/ais_vernon_20160401.log.gz", 34_611, {"bad_checksum": 211, "orphan_fragment": 1}),
        ("vernon/ais_vernon_20160404.log.gz", 33_043, {"bad_checksum": 169, "orphan_fragment": 1}),
        ("denmark/212123000_drift_1.ais.gz", 2563, {}),
        ("denmark/219165000_ssc_1.ais", 59, {}),
        ("denmark/538004030_drift_1.ais.gz", 5029, {}),
        ("denmark/ais-sample.txt.gz", 24_659, {}),
        ("denmark/small_cb_example.txt", 5, {"orphan_fragment": 1}),
        ("formats/kystverket-2019.nm4", 742, {}),
        ("formats/parts-on-one-line.nmea", 0, {}),
        ("formats/tag-blocks.nmea", 3, {}),
        ("formats/uscg.ais", 661, {}),
        ("noaa/florida-2020-01-01.csv.gz", 325_923, {}),
        ("noaa/houston-2020-01-01.csv.gz", 429_224, {}),
        ("noaa/new-york-2020-01-01.csv.gz", 151_571, {}),
        ("noaa/new-york-2020-06-30-first-hour.csv.gz", 8689, {}),
        ("noaa/new-york-2020-12-01-to-07.csv.gz", 172_679, {}),
        ("noaa/new-york-2020-12-08.csv.gz", 9091, {}),
        ("solent/solent-2016-01-12.csv.gz", 18_623, {}),
    ],
)
def test_real_recordings_are_read_without_a_false_silence(name, positions, rejected):
    routed, counts = read(real_data(name))
    assert (counts.positions, counts.rejected) == (positions, rejected)
    assert positions - len(rows_of(routed)) == (2 if "ais-sample" in name else 0)  # of a station that is no ship
    assert routed.alerts == []


def test_the_real_outage_in_guadeloupe_is_one_alert():
    routed, _ = read(real_data("guadeloupe/guadeloupe-2017-03-21.log.gz"))
    assert [(alert.state, alert.started.timestamp()) for alert in routed.alerts] == [
        ("raised", 1_490_102_200),
        ("cleared", 1_490_102_200),
    ]


@pytest.mark.parametrize(("name", "identities"), [("grouped-parts.nmea", 10), ("gpsd-mixed-with-gps.log", 1)])
def test_real_lines_without_times_are_read_live(name, identities):
    routed = Router(Settings(), 0).process([(None, real_data(f"formats/{name}").read_bytes(), START)])
    assert len(rows_of(routed, IDENTITY)) >= identities
    assert {line.cause for line in routed.rejected} <= {"orphan_fragment"}


def test_values_agree_with_gpsd():
    routed = route(real_data("formats/gpsd-sample.aivdm").read_text())
    reports = [json.loads(line) for line in real_data("formats/gpsd-sample.expected.jsonl").read_text().splitlines()]
    expected = [report for report in reports if report["type"] in (1, 2, 3, 18, 19, 27)]
    assert len(expected) >= 10
    for row, report in zip(rows_of(routed), expected, strict=True):
        per_degree, per_unit = (600, 1) if report["type"] == 27 else (600_000, 10)
        assert row["mmsi"] == report["mmsi"]
        assert (row["lat"], row["lon"]) == pytest.approx(
            (report["lat"] / per_degree, report["lon"] / per_degree), abs=1e-6
        )
        motion = [report["speed"] / per_unit, report["course"] / per_unit, report.get("heading", 511)]
        motion = [value if value < limit else np.nan for value, limit in zip(motion, (102.3, 360, 360), strict=True)]
        np.testing.assert_allclose(row[["sog_kn", "cog_deg", "heading_deg"]].item(), motion, atol=1e-4)
    names = {(row["mmsi"], row["name"].decode()) for row in rows_of(routed, IDENTITY)}
    assert {(report["mmsi"], report["shipname"]) for report in reports if report["type"] == 5} <= names
