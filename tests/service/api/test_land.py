import json

import numpy as np
import pytest
import shapely

from detectors.core.settings import Settings
from service.offline.pipeline import Pipeline
from tests.real_data import real_data
from tests.spoofing import jump
from tests.voyages import START, traffic, voyage

HOUSTON = "-95.35,29.6,-94.9,29.85"


def land(station, bbox):
    polygons = [shapely.geometry.shape(each["geometry"]) for each in station.get("/v1/map/land", bbox=bbox)["features"]]
    assert shapely.is_valid(polygons).all()
    return shapely.GeometryCollection(polygons)


@pytest.mark.parametrize(
    ("bbox", "ashore", "afloat"),
    [
        ("-180,-90,180,90", [(20, 10), (-100, 40), (135, -25), (0, -85)], [(-40, 30), (18, 35), (170, 0)]),
        ("103.6,1.1,104.1,1.5", [(103.82, 1.35)], [(103.9, 1.24)]),
        ("178,-18,-179,-16", [(179.3, -16.55), (-179.96, -16.8)], [(-179.5, -17.8)]),
        ("-71.1,42.3,-70.9,42.4", [(-71.07, 42.35), (-71.01, 42.365)], [(-70.93, 42.36)]),
        ("10.0001,50.0001,10.0002,50.0002", [(10.00015, 50.00015)], []),
    ],
)
def test_land_lies_where_an_atlas_has_it(station, bbox, ashore, afloat):
    drawn = land(station, bbox)
    assert [drawn.intersects(shapely.Point(place)) for place in ashore + afloat] == [True] * len(ashore) + [
        False
    ] * len(afloat)
    assert shapely.get_num_coordinates(drawn) < 100_000


@pytest.mark.parametrize("source", ["tracks", "model"])
def test_a_channel_that_the_world_s_land_lacks_is_water_once_it_is_sailed(open_station, source):
    ship = voyage([(2400, 8, 270)], lat=29.74, lon=-95.15, interval_s=70)
    station = open_station()
    assert shapely.intersects_xy(land(station, HOUSTON), ship["lon"], ship["lat"]).all()
    if source == "tracks":
        station.take(traffic(ship))
    else:
        (pipeline := Pipeline(Settings())).process(traffic(ship, until=START + 7200))
        station = open_station(knowledge=pipeline.knowledge)
    drawn = land(station, HOUSTON)
    assert not drawn.intersects(shapely.LineString(np.column_stack([ship["lon"], ship["lat"]])))
    assert drawn.contains(shapely.Point(-95.2, 29.745))


def test_the_chart_is_served_by_layer_and_is_empty_without_one(station, open_station):
    assert station.get("/v1/map/chart", bbox=HOUSTON)["features"] == []
    charted = open_station(chart=[real_data("charts/US5BOSCD")])
    layers = {
        each["properties"]["layer"] for each in charted.get("/v1/map/chart", bbox="-71.2,42.2,-70.8,42.5")["features"]
    }
    assert layers >= {"coverage", "depth", "land"}


def test_a_canal_that_a_chart_draws_as_land_is_opened_but_a_quay_is_not_eaten(open_station, tmp_path):
    shore = {"type": "Feature", "geometry": shapely.box(5.0, 54.9, 5.2, 55.1).__geo_interface__}
    (tmp_path / "LNDARE.geojson").write_text(json.dumps(shore | {"properties": {}}))
    station = open_station(chart=[tmp_path / "LNDARE.geojson"])
    station.take(
        traffic(voyage([(1800, 8, 90)], lon=4.99), voyage([(1800, 0, 0)], mmsi=211000002, lat=55.02, lon=5.0005))
    )
    features = station.get("/v1/map/chart", bbox="4.9,54.95,5.15,55.05")["features"]
    [drawn] = (shapely.geometry.shape(each["geometry"]) for each in features if each["properties"]["layer"] == "land")
    assert not drawn.intersects(shapely.LineString([(4.99, 55.0), (5.1, 55.0)]))
    assert drawn.contains(shapely.MultiPoint([(5.0005, 55.02), (5.05, 55.01)]))


def test_a_ship_whose_position_is_falsely_ashore_is_given_no_water(station):
    ship = jump(voyage([(2700, 6, 90)], lat=42.41, lon=-70.84, interval_s=30))
    assert "position_fault" in {event.kind for event in station.take(traffic(ship))}
    assert land(station, "-70.8,42.55,-70.6,42.7").contains(shapely.Point(ship["lon"][-1], ship["lat"][-1]))
