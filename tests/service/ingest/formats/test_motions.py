import json
import math

import pytest

from detectors.core.settings import Settings
from service.ingest.formats.motions import MOST_VESSELS
from service.ingest.router import Router
from tests.service.ingest.formats.samples import as_lines
from tests.service.ingest.test_sources import assert_routed_as_read
from tests.service.ingest.traffic import SHIP, START, route, rows_of

PLACE = ("navigation.position", {"latitude": 55.5, "longitude": 11.25})


def delta(after_s, path, value, mmsi=SHIP):
    update = {"timestamp": START + after_s, "values": [{"path": path, "value": value}]}
    return {"context": f"vessels.urn:mrn:imo:mmsi:{mmsi}", "updates": [update]}


def motion(after_s, knots, mmsi=SHIP):
    return [
        delta(after_s, "navigation.speedOverGround", knots * 1852 / 3600, mmsi),
        delta(after_s, "navigation.courseOverGroundTrue", math.radians(10 * knots), mmsi),
    ]


@pytest.mark.parametrize("position_first", [False, True])
def test_each_position_of_a_file_gets_its_own_speed_and_course(load, tmp_path, position_first):
    parts = [(motion(2 * fix, 10 + fix), [delta(2 * fix, *PLACE)]) for fix in range(3)]
    lines = as_lines(each for part in parts for half in part[:: 1 - 2 * position_first] for each in half)
    routed, counts = load(lines.rstrip())  # which puts the last line in a block of its own
    assert rows_of(routed)[["sog_kn", "cog_deg"]].tolist() == [(10, 100), (11, 110), (12, 120)]
    assert (counts.positions, counts.rejected) == (3, {})
    assert_routed_as_read(tmp_path / "file")


def test_an_old_speed_and_another_ships_are_not_used():
    routed = route(*map(json.dumps, [*motion(0, 10), *motion(30, 12, SHIP + 1), delta(30, *PLACE)]))
    assert math.isnan(rows_of(routed)["sog_kn"].item())


def test_a_speed_waits_for_its_position_through_a_restart():
    before, after = Router(Settings(), 0), Router(Settings(), 0)
    crowd = [each for ship in range(MOST_VESSELS, -1, -1) for each in motion(0, 10, SHIP + ship)]
    before.process([(b"feed", as_lines(crowd).encode(), START)])
    after.load(before.dump())
    positions = as_lines([delta(1, *PLACE), delta(1, *PLACE, SHIP + MOST_VESSELS)])
    kept, forgotten = rows_of(after.process([(b"feed", positions.encode(), START)]))["sog_kn"]
    assert (kept, math.isnan(forgotten)) == (10, True)
