import gzip
import json
import random
import zipfile

import numpy as np
import pytest

from schemas.errors import UnusableInput
from schemas.reports import IDENTITY, POSITION
from service.ingest import ordering
from service.ingest.unpacking import zstd
from tests.service.ingest.traffic import SHIP, START, read, rows_of, same_rows

TABLE = """\
MMSI,BaseDateTime,LAT,LON,SOG,COG,Heading,VesselName,IMO,VesselType
219021240,2021-02-13T10:00:00,55.5,-11.25,10.5,-60.6,511,SØLØVEN,IMO9123456,70.0
219021241,2021-02-13T10:00:05,55.6,-11.35,102.3,360,0,,,
219021240,2021-02-13T10:01:00,55.7,-11.45,10.5,45.5,44,SØLØVEN,IMO9123456,70.0
"""
HEADER, *ROWS = TABLE.splitlines()
DANISH = """\
# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,SOG,IMO,Name,Ship type,Width,Length
03/02/2021 00:00:00,Class A,219000001,55.5,11.1,At anchor,0.1,Unknown,ALPHA,Tanker,20,120
03/02/2021 00:00:02,Base Station,219000009,56.7,11.5,Unknown value,,Unknown,,Undefined,,
03/02/2021 00:00:05,Class B,219000002,55.6,11.2,Unknown value,4.2,Unknown,,Undefined,,
"""


def test_a_noaa_table_is_read(load):
    routed, counts = load(TABLE)
    assert routed.reports["kind"].tolist() == [IDENTITY, POSITION, POSITION, POSITION]
    assert routed.reports[0][["name", "imo", "ship_type"]].item() == ("SØLØVEN".encode(), 9123456, 70)
    motion = rows_of(routed)[["time", "lon", "sog_kn", "cog_deg", "heading_deg"]].tolist()
    expected = [(1613210400, -11.25, 10.5, 349, np.nan), (1613210405, -11.35, np.nan, np.nan, 0)]
    np.testing.assert_array_equal(motion[:2], expected)
    assert (counts.lines, counts.positions, counts.bytes_read) == (3, 3, counts.bytes_total)


VARIANTS = {
    "gzip": gzip.compress(TABLE.encode(), mtime=0),
    **{encoding: TABLE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "zstd": zstd.compress(TABLE.encode()),
    "crlf": TABLE.replace("\n", "\r\n"),
    "cr": TABLE.replace("\n", "\r"),
    "tabs": TABLE.replace(",", "\t"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in TABLE.splitlines()),
    "title and blank rows": "Export, February\n\n" + TABLE.replace("\n", "\n,,,,,,,,,\n\n"),
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "float mmsi": TABLE.replace("219021240", "219021240.0"),
    "newer names": TABLE.replace(
        HEADER, "mmsi,base_date_time,latitude,longitude,sog,cog,heading,vessel_name,imo,vessel_type"
    ),
    "day first": TABLE.replace("2021-02-13T", "13/02/2021 "),
    "month first": TABLE.replace("2021-02-13T", "2/13/2021 "),
    "date and time apart": TABLE.replace("BaseDateTime", "Date,Time").replace("-13T", "-13,"),
    "hemispheres": TABLE.replace("-11.25", "11.25 W"),
    "reversed": "\n".join([HEADER, *reversed(ROWS)]),
    "json": "\n".join(json.dumps(dict(zip(HEADER.split(","), row.split(","), strict=True))) for row in ROWS),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_other_ways_of_saving_it_give_the_same_rows(load, variant):
    routed, counts = load(VARIANTS[variant])
    assert same_rows(routed, load(TABLE)[0])
    assert not counts.rejected


def test_a_zip_gives_all_its_tables_and_passes_over_a_note(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "days.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", f"{HEADER}\n{ROWS[2]}")
        archive.writestr("b.csv", "\n".join([HEADER, *ROWS[:2]]))
        archive.writestr("README.txt", "Public data")
    assert same_rows(read(tmp_path / "days.zip")[0], load(TABLE)[0])


def test_a_danish_table_is_day_first_and_names_its_classes(load):
    routed, counts = load(DANISH)
    assert rows_of(routed)[["time", "status", "message_type"]].tolist() == [(1612310400, 1, 0), (1612310405, 15, 18)]
    assert rows_of(routed, IDENTITY)[["ship_type", "length_m", "beam_m"]].tolist() == [(80, 120, 20)]
    assert counts.skipped == 1


def test_an_ambiguous_date_names_the_option_that_settles_it(load):
    table = TABLE.replace("2021-02-13T", "03/02/2021 ")
    with pytest.raises(UnusableInput, match=r"ambiguous in .*03/02/2021.*--date-order"):
        load(table)
    assert load(table, input={"date_order": "month-first"})[0].reports["time"][0] == 1614679200


def test_a_date_far_down_the_file_settles_the_order(load):
    table = "mmsi,time,lat,lon\n" + f"{SHIP},03/02/2021 10:00,55,11\n" * 10_000 + f"{SHIP},03/13/2021 10:00,55,11\n"
    assert rows_of(load(table)[0])["time"][0] == 1614679200


def test_an_unusual_column_can_be_named(load):
    table = TABLE.replace("BaseDateTime", "Zeitpunkt")
    with pytest.raises(UnusableInput, match="no column for time; name it with --column time=Zeitpunkt "):
        load(table)
    assert same_rows(load(table, input={"columns": {"time": "zeitpunkt"}})[0], load(TABLE)[0])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2.19E+08,2021-02-13T10:00:00,55,11,,,,,,", "bad_mmsi"),
        ("219021240,2021-02-30T10:00:00,55,11,,,,,,", "bad_time"),
        ("219021240,,55,11,,,,,,", "no_time"),
        ("219021240,2021-02-13T10:00:00,inf,11,1e99,,,,,", "bad_position"),
        ("219021240,2021-02-13T10:00:00,55,1", "malformed"),
        ("219021240,2021-02-13T10:00:00,55,5,11,25,10,5,45,5,44,A", "malformed"),
    ],
)
def test_a_bad_row_is_counted_and_the_rest_is_read(load, row, cause):
    routed, counts = load(TABLE + row)
    assert counts.rejected == {cause: 1}
    assert same_rows(routed, load(TABLE)[0])


def test_a_stray_quote_costs_no_row(load):
    routed, _ = load(TABLE.replace("SØLØVEN", '"SEA', 1))
    assert rows_of(routed, IDENTITY)["name"].tolist() == [b'"SEA', "SØLØVEN".encode()]
    assert len(rows_of(routed)) == 3


def test_shuffled_rows_sorted_on_disk_equal_sorted_rows(load, monkeypatch):
    rows = [f"{SHIP + row % 7},{START + row // 50},55.{row},11,SHIP {row // 999}" for row in range(30_000)]
    expected, _ = load("\n".join(["mmsi,time,lat,lon,name", *rows]))
    random.Random(1).shuffle(rows)
    monkeypatch.setattr(ordering, "RUN_ROWS", 4000)
    assert same_rows(load("\n".join(["mmsi,time,lat,lon,name", *rows]))[0], expected)
    assert np.all(np.diff(rows_of(expected)["time"]) >= 0)
