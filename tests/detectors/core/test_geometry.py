import math

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.core import geodesy, grid
from detectors.traffic.extents import find_areas

LAT, LON = st.floats(-85, 85), st.floats(-180, 180)


@given(LAT, LON, st.floats(0, 360), st.floats(10, 20_000))
def test_distances_agree_with_the_ellipsoid(lat, lon, bearing, metres):
    to_lon, to_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearing, metres)
    east, north = geodesy.displacement_m(lat, lon, to_lat, to_lon)
    assert math.hypot(east, north) == pytest.approx(metres, rel=0.006)
    assert geodesy.great_circle_m(lat, lon, to_lat, to_lon) == pytest.approx(metres, rel=0.006)
    assert geodesy.great_circle_m(*geodesy.displaced(lat, lon, east, north), to_lat, to_lon) < 0.01


@given(LAT, LON, st.sampled_from([25.0, 150.0, 2400.0]))
def test_a_cell_is_about_its_size_everywhere(lat, lon, size_m):
    centre = grid.cell_centre(grid.cell_key(lat, lon, size_m), size_m)
    assert geodesy.great_circle_m(lat, lon, *centre) < 0.72 * size_m


def test_distant_traffic_makes_separate_areas_and_the_antimeridian_splits_none():
    along = np.linspace(-0.5, 0.5, 500)
    lat, lon = np.r_[along + 50, along[:300] - 17], np.r_[along, (2 * along[:300] + 360.5) % 360 - 180]
    channel, fiji = find_areas(lat, lon)
    assert (channel["west"], channel["east"]) == (-0.5, 0.5)
    assert fiji["west"] == 179.5
    assert -180 < fiji["east"] < -179
