import numpy as np
import pytest

from detectors.gp_evt.covariance import DEFAULTS, MATERN_32, Hyperparameters
from detectors.gp_evt.novelty import extreme_value_bound, screen_track

TIMES = 30.0 * np.arange(40)
STRAIGHT = np.column_stack([5.0 * TIMES, 0.0 * TIMES])


def flagged_in(values, **options):
    return np.flatnonzero(screen_track(TIMES, values, DEFAULTS[MATERN_32], **options).flagged).tolist()


def test_the_bound_has_its_known_values_and_stays_finite_for_a_small_count():
    expected = [1.960, 1.960, 2.569, 3.016, 3.474]
    assert extreme_value_bound([0.1, 1, 5, 20, 100], 0.95) == pytest.approx(expected, abs=5e-4)


def test_the_largest_of_n_errors_stays_inside_the_bound_as_often_as_asked():
    largest = np.abs(np.random.default_rng(0).normal(size=(20_000, 8))).max(axis=1)
    assert np.mean(largest < extreme_value_bound(8, 0.95)) == pytest.approx(0.95, abs=0.005)


def test_the_bound_widens_with_the_density_of_reports():
    dense, sparse = (
        screen_track(TIMES * stretch, 0 * TIMES, Hyperparameters(MATERN_32, 1, 100, 0.1)) for stretch in (0.1, 50)
    )
    assert dense.bounds[-1] == pytest.approx(extreme_value_bound(10, 0.95), abs=0.005)
    assert sparse.bounds[-1] == pytest.approx(1.96, abs=0.005)


@pytest.mark.parametrize("error", [(200, 0), (-200, 0), (0, 200), (0, -200)])
def test_a_point_off_the_track_is_flagged_and_kept_out_of_the_model(error):
    values = STRAIGHT.copy()
    values[20] += error
    assert flagged_in(values) == [20]


def test_the_distance_from_the_first_fix_cannot_see_a_sideways_point():
    values = STRAIGHT.copy()
    values[30, 1] += 200
    assert flagged_in(values) == [30]
    assert flagged_in(np.hypot(*values.T)) == []


def test_the_model_recovers_after_a_real_turn():
    values = np.column_stack([5.0 * np.minimum(TIMES, 600), 5.0 * np.maximum(TIMES - 600, 0)])
    assert flagged_in(values) == [21, 22, 23]
    assert len(flagged_in(values, recover=False)) > 10


@pytest.mark.parametrize(("times", "values"), [([0, 1], [1]), ([1, 0], [1, 1]), ([0, 1], [1, np.nan])])
def test_a_malformed_track_is_refused(times, values):
    with pytest.raises(ValueError, match="must be"):
        screen_track(times, values, DEFAULTS[MATERN_32])
