import json
import math

import numpy as np
import pytest

from tests.service.ingest.traffic import SHIP, START, rows_of

KNOTS, COURSE = 12.0, 60.0


def voyage(sog=KNOTS, cog=COURSE, names="lat,lon,sog,cog", count=6, step_s=60):
    miles = KNOTS * step_s / 3600
    north, east = miles * math.cos(math.radians(COURSE)) / 60, miles * math.sin(math.radians(COURSE)) / 60
    rows = [f"{SHIP},{START + step_s * n},{n * north:.6f},{n * east:.6f},{sog},{cog}" for n in range(count)]
    return "\n".join([f"mmsi,time,{names}", *rows])


@pytest.mark.parametrize("step_s", [2, 600])
@pytest.mark.parametrize(
    ("sog", "cog", "said"),
    [
        (120, 60, "speeds are in tenths of a knot"),
        (22.224, 60, "speeds are in km/h"),
        (6.1733, 60, "speeds are in m/s"),
        (12, 600, "courses are in tenths of a degree"),
        (12, math.radians(60), "courses are in radians"),
    ],
)
def test_the_positions_show_the_unit_and_the_user_is_told(load, caplog, sog, cog, said, step_s):
    header, *lines = (line.split(",") for line in voyage(sog, cog, count=12, step_s=step_s).splitlines())
    for text in (
        voyage(sog, cog, count=12, step_s=step_s),
        json.dumps([dict(zip(header, x, strict=True)) for x in lines]),
    ):
        np.testing.assert_allclose(rows_of(load(text)[0])[["sog_kn", "cog_deg"]].tolist(), [(12, 60)] * 12, atol=0.01)
    assert said in caplog.text


@pytest.mark.parametrize(("name", "sog"), [("speed_kmh", 22.224), ("SOG (m/s)", 6.1733), ("SPEED_KNOTSX10", 120)])
def test_a_unit_in_the_name_needs_no_second_position(load, name, sog):
    (row,) = rows_of(load(voyage(sog, names=f"lat,lon,{name},cog", count=1))[0])
    assert row["sog_kn"] == pytest.approx(KNOTS, abs=0.01)


def test_the_setting_overrules_the_positions(load):
    assert set(rows_of(load(voyage(24), input={"speed_unit": "knots"})[0])["sog_kn"]) == {24}
    assert set(rows_of(load(voyage(120, count=1), input={"speed_unit": "tenths"})[0])["sog_kn"]) == {12}


@pytest.mark.parametrize("sog", [0, 12.5, 4])
def test_one_ships_odd_speed_is_left_for_the_detectors(load, caplog, sog):
    assert set(rows_of(load(voyage(sog))[0])["sog_kn"]) == {sog}
    assert caplog.messages == []


def test_swapped_coordinates_are_pointed_out(load, caplog):
    load(voyage(names="lon,lat,sog,cog", count=40))
    assert "courses disagree with its positions" in caplog.text


def test_a_column_that_looks_useful_is_named_with_a_remedy_that_works(load, caplog):
    table = voyage(names="lat,lon,GPS speed,cog")
    load(table)
    assert "the column GPS speed was not used; if it holds sog_kn, add --column 'sog_kn=GPS speed'" in caplog.text
    assert set(rows_of(load(table, input={"columns": {"sog_kn": "GPS speed"}})[0])["sog_kn"]) == {KNOTS}
