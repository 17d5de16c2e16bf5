import numpy as np
import pytest

from detectors.core.geodesy import displacement_m
from detectors.core.settings import Settings
from detectors.dark_gap.cruise import estimate
from detectors.dark_gap.forecast import forecast
from detectors.dark_gap.process import predict
from detectors.stages.fleet import read_vessel, vessel_entry
from schemas.units import KNOT_MPS
from service.offline.pipeline import Pipeline
from tests.silences import FIRST_REGION, HOUR, SECOND_REGION, only, ou_voyage
from tests.voyages import START, voyage


def record_after(reports):
    pipeline = Pipeline(Settings(**only("dark_gap")))
    pipeline.process(reports)
    entries = pipeline.vessels.changes()
    return read_vessel(entries[vessel_entry(int(reports["mmsi"][0]))], entries)[0]


def axes_of(record):
    last = record["dark_gap"]["last"]
    cruise = np.array([record["dark_gap"]["cruise"]])[0]
    return estimate(cruise, last["east_mps"], last["north_mps"])


@pytest.mark.parametrize("region", [FIRST_REGION, SECOND_REGION])
def test_the_estimates_find_the_parameters_of_table_one(region):
    voyages = (ou_voyage(region, [(24, None, True)], interval_s=60, seed=seed) for seed in range(9))
    estimates = np.median([axes_of(record_after(reports)) for reports in voyages], axis=0)
    for axis, (reversion, noise, mean, _) in zip(region, estimates, strict=True):
        assert reversion == pytest.approx(axis.reversion_per_s, rel=0.5)
        assert noise == pytest.approx(axis.noise, rel=0.25)
        assert mean == pytest.approx(axis.mean_mps, abs=0.15)


def test_a_turn_starts_a_new_cruise():
    east, north = axes_of(record_after(voyage([(2 * HOUR, 12, 90), (600, 12, 0)])))
    assert (east.mean_mps, north.mean_mps) == pytest.approx((0, 12 * KNOT_MPS), abs=0.05)


def test_the_estimated_process_holds_a_silent_ship_about_as_often_as_it_says():
    inside = []
    for seed in range(60):
        reports = ou_voyage(FIRST_REGION, [(12, None, True)], seed=seed)
        record, last, truth = record_after(reports[:180]), reports[179], reports[-1]
        moved = displacement_m(last["lat"], last["lon"], truth["lat"], truth["lon"])
        starts = record["dark_gap"]["last"][["east_mps", "north_mps"]].item()
        ahead = [predict(*start, 6.0 * HOUR, 5.0, 0.05) for start in zip(axes_of(record), starts, strict=True)]
        inside.append(
            sum((real - mean) ** 2 / spread.position for real, (mean, _, spread) in zip(moved, ahead, strict=True))
        )
    assert 1.4 < np.mean(inside) < 3.0  # χ² with two degrees of freedom


def test_a_ship_that_has_just_turned_is_less_certain_than_one_long_on_its_course():
    turned, steady = (
        forecast(record_after(voyage([(12 * HOUR, 12, course), (300, 12, 0)], interval_s=60)), [START + 13 * HOUR])[0]
        for course in (90, 0)
    )
    assert steady.semi_major_m < 3000 < 15_000 < turned.semi_minor_m


def test_a_forecast_crosses_the_antimeridian_and_widens():
    reports = voyage([(HOUR, 12, 90)], lat=70.0, lon=179.0)
    points = forecast(record_after(reports), START + HOUR * np.array([0, 1.5, 3]))
    assert (points[0].lat, points[0].lon) == pytest.approx((reports["lat"][-1], reports["lon"][-1]), abs=1e-5)
    assert points[2].lon == pytest.approx(179 + 36 / 60 / np.cos(np.radians(70)) - 360, abs=0.01)
    assert points[0].semi_major_m < points[1].semi_major_m < points[2].semi_major_m


def test_a_vessel_at_rest_stays_where_it_is():
    (point,) = forecast(record_after(voyage([(HOUR, 0, 0)])), [START + 24 * HOUR])
    assert (point.lat, point.lon) == pytest.approx((55, 5), abs=1e-3)
    assert point.semi_major_m < 200


def test_a_vessel_that_is_barely_known_has_a_wide_forecast_or_none():
    reports = voyage([(60, 12, 0)])
    assert forecast(record_after(reports[:1]), [START]) == []
    (reckoned,) = forecast(record_after(reports[:2]), [START + HOUR])
    assert reckoned.lat == pytest.approx(55.2, abs=1e-3)
    reports["sog_kn"] = reports["cog_deg"] = np.nan
    (unknown,) = forecast(record_after(reports[:2]), [START + HOUR])
    assert unknown.lat == pytest.approx(55, abs=1e-3)
    assert unknown.semi_minor_m > 12 * 1852
