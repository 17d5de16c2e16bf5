import numpy as np
import pytest

from detectors.core.geodesy import displacement_m
from detectors.faults.correction import corrected_track
from service.offline.staging.scene import displace
from tests.detectors.faults.staging import END, ONSET, fault_events, sail, with_fault, without_velocity
from tests.voyages import fixes_for, traffic


def points_of(reports):
    fixes = fixes_for(traffic(reports))
    return fixes[fixes["event"] <= 1]


def misses_m(lat, lon, truth):
    pairs = zip(lat, lon, truth["lat"], truth["lon"], strict=False)
    return np.array([np.hypot(*displacement_m(*pair)) for pair in pairs])


def check_correction(real, staged, until=np.inf):
    staged = staged[staged["time"] <= until]
    points, truth = points_of(staged), points_of(real)
    lat, lon, radius = corrected_track(points, fault_events(staged)[-1:])
    reported, corrected = misses_m(points["lat"], points["lon"], truth), misses_m(lat, lon, truth)
    during = (points["time"] > ONSET) & (points["time"] <= END)
    assert np.linalg.norm(corrected) < 0.1 * np.linalg.norm(reported)
    assert np.mean(corrected[during] <= radius[during]) >= 0.9
    assert radius[0] < np.median(radius[during]) < 150
    assert corrected[points["time"] < ONSET - 600].max() < 0.2  # staging rounds the positions


@pytest.mark.parametrize("interval_s", [10, 70])
@pytest.mark.parametrize("growth_s", [1e-3, 500, 1200])
def test_a_fault_is_removed_and_the_band_holds_the_truth(interval_s, growth_s):
    real = sail(interval_s)
    check_correction(real, with_fault(real, 900, 120, growth_s))


@pytest.mark.parametrize("growth_s", [1e-3, 1200])
def test_a_fault_that_still_lasts_is_removed(growth_s):
    real = sail()
    check_correction(real, with_fault(real, 900, 120, growth_s), until=END - 100)


def test_an_offset_is_removed_from_positions_alone():
    real = without_velocity(sail())
    check_correction(real, with_fault(real, 900, 120))


def test_a_fault_is_removed_across_the_antimeridian():
    real = sail(lon=179.83)
    check_correction(real, with_fault(real, 900, 90))


def test_a_wild_fix_is_put_back_and_nothing_else_moves():
    real, staged = sail(), sail()
    displace(staged[10:11], 3000.0, 0.0)
    lat, lon, radius = corrected_track(points_of(staged), [])
    misses = misses_m(lat, lon, points_of(real))
    assert misses[9] < radius[9]
    assert np.delete(misses, 9).max() < 0.01


@pytest.mark.parametrize("kept", [slice(0), slice(1), slice(2), slice(5), slice(30, None), slice(-4, None)])
def test_a_track_that_covers_little_or_none_of_the_fault_gives_finite_points(kept):
    staged = with_fault(sail(), 900, 120)
    points = points_of(staged)[kept]
    result = np.array(corrected_track(points, fault_events(staged)[-1:]))
    assert result.shape == (3, len(points))
    assert np.isfinite(result).all()
