import json

import numpy as np
import pytest
from shapely.geometry import shape

from detectors.core.knowledge import Knowledge
from detectors.route import geojson
from tests.detectors.route.lanes import known_lane

LAYERS = pytest.mark.parametrize("layer", [geojson.lanes, geojson.field])
NORTHBOUND, BEND = (4.9, 55.02, 5.1, 55.1), (4.99, 55.132, 5.01, 55.137)


def values(collection, name):
    return [feature["properties"][name] for feature in collection["features"]]


@LAYERS
def test_strokes_lie_in_the_box_and_point_along_the_traffic(layer):
    collection = json.loads(json.dumps(layer(known_lane(), NORTHBOUND), allow_nan=False))
    lines = [shape(feature["geometry"]) for feature in collection["features"]]
    assert len(lines) > 50
    assert all(line.is_valid and 55.02 <= line.centroid.y <= 55.1 for line in lines)
    assert all(line.coords[-1][1] > line.coords[0][1] for line in lines)
    assert all(min(course, 360 - course) < 10 for course in values(collection, "course_deg"))


def test_lanes_give_the_traffics_speed_and_amount():
    collection = geojson.lanes(known_lane(), NORTHBOUND)
    assert np.median(values(collection, "speed_kn")) == pytest.approx(12, abs=0.5)
    assert 10 < max(values(collection, "vessels")) <= 20


def test_the_field_turns_to_starboard_at_the_bend_only():
    assert max(values(geojson.field(known_lane(), BEND), "turn_deg_per_km")) > 80
    assert max(map(abs, values(geojson.field(known_lane(), NORTHBOUND), "turn_deg_per_km"))) < 1


@LAYERS
def test_a_wide_view_is_coarser_and_still_whole(layer, monkeypatch):
    monkeypatch.setattr(geojson, "MAX_FEATURES", 80)
    collection = layer(known_lane(), None)
    lats = [feature["geometry"]["coordinates"][0][1] for feature in collection["features"]]
    assert len(lats) <= 80
    assert min(values(collection, "cell_m")) > 150
    assert min(lats) < 55.02 and max(lats) > 55.2


@LAYERS
def test_a_box_may_cross_the_antimeridian(layer):
    features = layer(known_lane(78.0, 179.9), (179.0, 77.0, -179.0, 79.0))["features"]
    assert {feature["geometry"]["coordinates"][0][0] > 0 for feature in features} == {True, False}


@LAYERS
def test_nothing_learned_is_an_empty_collection(layer):
    assert (
        layer(Knowledge(), None) == layer(known_lane(), (0, 0, 1, 1)) == {"type": "FeatureCollection", "features": []}
    )
