import numpy as np

from detectors.core.geodesy import great_circle_m
from detectors.core.settings import Settings
from detectors.dark_gap.forecast import forecast
from detectors.route.forecast import along_the_route
from service.offline.pipeline import Pipeline
from tests.detectors.route.lanes import LANE, LATER, TURNING_OFF, known_lane
from tests.voyages import traffic, voyage


def forecasts(reports, times):
    pipeline = Pipeline(Settings(), known_lane())
    pipeline.process(traffic(reports))
    table = pipeline.vessels.fleet.table
    record = np.frombuffer(table[table["track"]["mmsi"] > 0].tobytes(), table.dtype)[0]  # read-only, as if stored
    straight = forecast(record, times)
    return straight, along_the_route(straight, record, known_lane())


def test_a_forecast_follows_the_lane_round_its_bend():
    reports = voyage(LANE, start=LATER)
    real = reports[[181, 241, 301, 361]]
    straight, bent = forecasts(reports[:182], real["time"])
    misses = [great_circle_m(point.lat, point.lon, at["lat"], at["lon"]) for point, at in zip(bent, real, strict=True)]
    assert max(misses) < 200
    assert great_circle_m(straight[-1].lat, straight[-1].lon, real["lat"][-1], real["lon"][-1]) > 5000


def test_a_ship_that_has_left_the_lane_keeps_its_own_forecast():
    straight, bent = forecasts(voyage(TURNING_OFF, start=LATER), [LATER + 3000, LATER + 3600])
    assert bent == straight
