import numpy as np
import pytest

from detectors.core import grid
from detectors.core.geodesy import great_circle_m
from detectors.encounters import index

COUNT = 200


@pytest.mark.parametrize(("lat", "lon", "span_lon"), [(50.0, 0.0, 0.4), (0.0, 179.9, 0.3), (84.0, 179.0, 3.0)])
def test_a_search_finds_every_vessel_within_reach_once_after_many_moves(lat, lon, span_lon):
    random, table = np.random.default_rng(0), index.SpatialIndex()
    entries, heads = table.entries, table.heads
    for row in range(1, COUNT + 1):
        index.admit(entries, heads, row, np.uint32(211000000 + row))
    for row in random.integers(1, COUNT + 1, 10 * COUNT).tolist():
        place = lat + random.uniform(0, 0.3), (lon + random.uniform(0, span_lon) + 180) % 360 - 180
        entries[row]["lat"], entries[row]["lon"] = place
        index.move(entries, heads, row, grid.cell_key(*place, index.CELL_M) | index.MOVING if row % 7 else 0)
    places = {row: (entries[row]["lat"], entries[row]["lon"]) for row in np.flatnonzero(entries["cell"]).tolist()}
    for row, place in places.items():
        assert index.row_of_vessel(entries, heads, np.uint32(211000000 + row)) == row
        found = table.found[: index.neighbours(entries, heads, entries[row], index.MOVING, 5000.0, 1.0, table.found)]
        near = {other for other in places if great_circle_m(*place, *places[other]) < 4950} - {row}
        assert near <= set(found.tolist()) <= places.keys()
        assert len(set(found.tolist())) == len(found) < len(places) / 2


def test_making_room_forgets_only_what_its_own_feed_has_not_heard_for_long():
    vessels = np.zeros(3, index.Entry.dtype)
    vessels["mmsi"], vessels["feed"], vessels["time"] = [1, 2, 3], [7, 7, 8], [0, 9000, 0]
    assert index.SpatialIndex(vessels).with_room(7, 10_000.0).vessels()["mmsi"].tolist() == [2, 3]
