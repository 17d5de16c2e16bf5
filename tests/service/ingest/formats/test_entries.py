"""A row means the same in every container."""

import io
import json
import random
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from fuzz.targets import TARGETS
from schemas.errors import UnusableInput
from schemas.reports import IDENTITY, NO_POSITION, POSITION
from service.ingest.formats import points
from tests.service.ingest.test_sources import assert_routed_as_read
from tests.service.ingest.traffic import SHIP, START, read, rows_of, same_rows

CELLS = {
    "mmsi": [str(SHIP), str(SHIP + 1), "992190001", "111219001", "970010001", "979000001", "0", "-5", ""],
    "time": [str(START), "2023-11-14T22:13:31", "2023-11-14 23:13:32+01:00", "never"],
    "lat": ["55.5", "-0.25", "91", "95", "", "x"],
    "lon": ["11.25", "-179", ""],
    "sog": ["10.5", "63", "102.3", "200", ""],
    "cog": ["45", "511", "-60.6", ""],
    "msg_type": ["", "1", "4", "5", "9", "14", "18", "19", "21", "27"],
    "repeat": ["0", "1", "3"],
    "second": ["5", "63"],
    "rot": ["-2.9", "-128", ""],
    "status": ["", "At anchor", "14"],
    "name": ["", "SØLØVEN", "NET 80%", "MAYDAY MAYDAY THIS IS A VERY LONG CALL FOR HELP"],
    "ship_type": ["", "25", "Tanker"],
    "off_position": ["", "true", "0"],
    "altitude": ["", "300"],
}
SOUND = {name: cells[0] for name, cells in CELLS.items()}


def as_csv(table):
    return "\n".join([",".join(CELLS), *(",".join(map(row.get, CELLS)) for row in table)])


def as_parquet(table, **options):
    stored = io.BytesIO()
    pq.write_table(table if isinstance(table, pa.Table) else pa.Table.from_pylist(table), stored, **options)
    return stored.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_csv_json_parquet_and_feed_agree_on_any_rows(load, tmp_path, seed):
    chance = random.Random(seed)
    table = [{name: chance.choice(cells) for name, cells in CELLS.items()} for _ in range(1500)]
    expected, counted = load(json.dumps(table))
    for content in (as_parquet(table), as_csv(table) + "\n\n", as_csv(table)):
        found, counts = load(content)
        assert same_rows(found, expected)
        assert (counts.positions, counts.skipped) == (counted.positions, counted.skipped)
        assert counts.rejected == counted.rejected
    assert_routed_as_read(tmp_path / "file")


def test_rows_without_a_position_are_static_data_or_a_lost_fix(load):
    lines = [
        f"{SHIP},{START + n},{cells}" for n, cells in enumerate([",,,,52", ",,,5,60", "91,181,,,", ",,,1,", ",,9,,70"])
    ]
    routed, counts = load("\n".join(["mmsi,time,lat,lon,sog,msg_type,ship_type", *lines]))
    assert routed.reports[["kind", "ship_type", "positioning"]].tolist() == [
        (IDENTITY, 52, 0),
        (IDENTITY, 60, 0),
        (IDENTITY, 0, NO_POSITION),
        (IDENTITY, 0, NO_POSITION),
    ]
    assert counts.rejected == {"bad_position": 1}


@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([0, 1]), st.booleans(), st.booleans())
def test_a_point_is_read_as_shapely_writes_it(lat, lon, byte_order, with_height, with_srid):
    lat, lon = round(lat, 7), round(lon, 7)
    point = shapely.set_srid(shapely.Point(lon, lat, *[3.0] * with_height), 4326)
    forms = {"include_srid": True} if with_srid else {"flavor": "iso"}
    wkb = shapely.to_wkb(point, byte_order=byte_order, **forms)
    for written in (wkb, wkb.hex(), point.wkt, f"SRID=4326;{point.wkt}", shapely.to_geojson(point), [lon, lat]):
        assert points.lat_lon(written) == pytest.approx((lat, lon), abs=1e-9)


@pytest.mark.parametrize("shape", ["LINESTRING (1 2, 3 4)", "MULTIPOINT ((1 2))", "POINT EMPTY"])
def test_another_shape_is_no_position(shape):
    for written in (shape, shapely.from_wkt(shape).wkb, b"\1\1"):
        assert np.isnan(points.lat_lon(written)).all()


MOMENT = datetime.fromtimestamp(START, UTC)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": pa.array([MOMENT], pa.timestamp("ns", "Asia/Tokyo"))},
        {"time": pa.array([datetime(2023, 11, 14, 23, 13, 30)], pa.timestamp("ms"))},  # noqa: DTZ001
        {"time": [START * 10**9]},
        {"date": [MOMENT.date()], "time": pa.array([23 * 3600 + 13 * 60 + 30], pa.time32("s"))},
        {"lat": pa.array([55.1], pa.float32()), "lon": pa.array(["11.25"]).cast(pa.decimal128(9, 5))},
        {"geometry": [struct.pack("<BI2d", 1, 1, 11.25, 55.1)], "lat": [None], "lon": [None]},
        {"geometry": [{"x": 11.25, "y": 55.1}], "tags": [[1, 2]], "lat": None, "lon": None},
    ],
)
def test_parquet_types_are_understood(load, columns):
    columns = {"mmsi": pa.array([SHIP], pa.uint32()), "time": [START], "lat": [55.1], "lon": [11.25]} | columns
    table = pa.table({name: column for name, column in columns.items() if column is not None})
    routed, _ = load(as_parquet(table), timezone="Europe/Paris")
    assert routed.reports[["kind", "mmsi", "time", "lat", "lon"]].tolist() == [(POSITION, SHIP, START, 55.1, 11.25)]


def test_parquet_in_a_zip_and_in_many_row_groups_is_read(load):
    table = [SOUND | {"time": str(START + n)} for n in range(10)]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("day.parquet", as_parquet(table, row_group_size=3))
    assert same_rows(load(packed.getvalue())[0], load(as_csv(table))[0])


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_is_read_in_any_encoding(load, encoding):
    stored = as_parquet([SOUND], use_dictionary=False, column_encoding=encoding)
    assert same_rows(load(stored)[0], load(as_csv([SOUND]))[0])


def test_damaged_parquet_is_refused_or_gives_sane_rows():
    sound, chance = as_parquet([SOUND | {"name": name} for name in CELLS["name"]], compression="none"), random.Random(1)
    for _ in range(150):
        damaged = bytearray(sound)
        damaged[chance.randrange(4, len(sound) // chance.choice([1, 5]))] = chance.randrange(256)
        TARGETS["file"](bytes(damaged))


def test_a_parquet_file_that_is_cut_short_is_refused(load):
    with pytest.raises(UnusableInput, match="Parquet file that is damaged or cut short"):
        load(as_parquet([SOUND])[:-20])


@pytest.mark.parametrize("name", ["day.shp", "day.gpkg", "day.zip"])
def test_a_layer_of_points_is_read(tmp_path, name):
    fields = {"CRAFT_ID": [-7.0], "SPEED": [12.4], "TIMESTAMP": ["14/11/2023 10:13:30 PM"]}
    pyogrio.raw.write(
        tmp_path / name.replace("zip", "shp"),
        np.array([shapely.Point(11.25, 55.5).wkb], object),
        [np.array(values, object if field == "TIMESTAMP" else float) for field, values in fields.items()],
        list(fields),
        geometry_type="Point",
        crs="EPSG:4326",
    )
    if name == "day.zip":
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"export/{part.name}")
    routed, _ = read(tmp_path / name)
    assert rows_of(routed)[["time", "lat", "lon", "sog_kn"]].tolist() == [(START, 55.5, 11.25, np.float32(12.4))]
