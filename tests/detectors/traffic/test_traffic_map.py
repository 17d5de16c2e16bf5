import numpy as np
import pytest

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.core.tally import Tally
from detectors.stages.sightings import join_rows
from detectors.tracking.ships import WORKBOAT
from detectors.traffic import painting
from detectors.traffic.places import LastLookup, Place, look_up, look_up_fixes
from detectors.traffic.traffic_map import COARSE, FINE, MEDIUM, traffic_map_of
from schemas.errors import UnusableInput
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline
from tests.voyages import fixes_for, traffic, voyage

MIDWAY = (55.05, 5.0)


def sightings_of(legs, mmsi, lat=55.0, lon=5.0, **fields):
    reports = voyage(legs, mmsi=mmsi, lat=lat, lon=lon, interval_s=30)
    track = join_rows([step.vessels.sightings for step in Pipeline(Settings()).steps(reports)])
    for name, value in {"mmsi": mmsi, **fields}.items():
        track[name] = value
    return track


def northbound(count, **fields):
    return [sightings_of([(1800, 12, 0)], 244_000_001 + number, **fields) for number in range(count)]


def painted(tracks):
    return traffic_map_of(Knowledge({"traffic": painting.LEARNER.tally(join_rows(tracks), Knowledge(), Settings())}))


def place_at(tracks, lat, lon, course_deg):
    painted_map, place = painted(tracks), np.zeros(1, Place.dtype)[0]
    look_up(painted_map, lat, lon, np.radians(course_deg), place)
    return place


def test_a_lane_shows_its_passages_vessels_and_speed_at_every_scale():
    place = place_at(northbound(5), *MIDWAY, 0)
    for name in ("passages", "passages_along"):
        assert place[name] == pytest.approx([5, 5, 5], rel=0.35)
    for name in ("vessels", "vessels_along", "ships_along", "vessels_in_line", "ships_in_line"):
        assert place[name].tolist() == [5, 5, 5]
    assert place["speed_along_mps"] == pytest.approx([12 * KNOT_MPS] * 3, rel=0.05)


@pytest.mark.parametrize(
    ("course", "along", "aligned", "opposed"),
    [(345, 1, 1, 0), (35, 1, 0, 0), (90, 0, 0, 0), (150, 0, 0, 0), (190, 0, 0, 1), (np.nan, 0, 0, 0)],
)
def test_traffic_is_sorted_by_its_angle_to_the_course(course, along, aligned, opposed):
    place = place_at(northbound(2), *MIDWAY, course)
    assert (place["passages_along"][FINE] > 0) == along
    assert place["vessels_in_line"][FINE] == 2 * (aligned + opposed)


def test_water_beside_a_lane_is_known_only_at_the_wider_scales():
    vessels = place_at(northbound(2), 55.05, 5.016, 0)["vessels"]  # a kilometre off
    assert (vessels[FINE], vessels[MEDIUM], vessels[COARSE]) == (0, 0, 2)


def test_tugs_count_as_vessels_and_not_as_ships():
    place = place_at(northbound(3, ship_class=WORKBOAT), *MIDWAY, 0)
    assert (place["vessels_along"][FINE], place["ships_along"][FINE]) == (3, 0)


def test_a_vessel_in_alert_is_counted_and_its_passage_is_not():
    place = place_at(northbound(3, in_alert=True), *MIDWAY, 0)
    assert (place["vessels_in_line"][FINE], place["passages"][FINE]) == (3, 0)


def test_a_berth_shows_who_lay_there_and_how_long():
    place = place_at([sightings_of([(3600, 0, 0)], 244_000_001)], 55.0, 5.0, 0)
    assert (place["ships_stopped"][FINE], place["stopped_s"][FINE], place["vessels"][FINE]) == (1, 3600, 0)


@pytest.mark.parametrize("lon", [179.9999, -179.9999])
def test_a_lane_on_the_antimeridian_is_seen_from_both_sides(lon):
    assert place_at(northbound(2, lon=179.9998), 55.05, lon, 0)["vessels"].tolist() == [2, 2, 2]


def test_a_ship_that_leaves_its_berth_gets_a_fresh_place_at_once():
    fixes = fixes_for(traffic(voyage([(600, 0, 90), (300, 12, 90)], lat=MIDWAY[0])))
    painted_map, places = painted(northbound(2)), np.zeros(len(fixes), Place.dtype)
    look_up_fixes(fixes, np.zeros(fixes["slot"].max() + 1, LastLookup.dtype), painted_map, places)
    assert (places["vessels"][fixes["east_m"] < 50, FINE] == 2).all()
    assert (places["vessels"][fixes["east_m"] > 400, FINE] == 0).all()


def test_a_map_with_other_columns_is_refused():
    with pytest.raises(UnusableInput, match="train the model again"):
        traffic_map_of(Knowledge({"traffic": Tally(np.array([1]), np.ones((1, 3), np.int64))}))
