import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from scipy import linalg, stats

from detectors.route import ekf, scores

STATE = ("east_m", "north_m", "speed_mps", "course_rad")


def estimate_of(mean, covariance):
    return np.array([(*mean, covariance)], ekf.Estimate.dtype)[0]


def measurement_of(values, variances):
    return np.array([(*values, *variances)], ekf.Measurement.dtype)[0]


def mean_of(estimate):
    return np.array([estimate[name] for name in STATE])


def some_covariance(random):
    root = random.normal(size=(4, 4)) * np.array([[8.0], [8.0], [0.2], [0.03]])
    return root @ root.T


@pytest.mark.parametrize("seed", range(3))
def test_prediction_equals_van_loans_integral(seed):
    random = np.random.default_rng(seed)
    covariance, speed, course, seconds = some_covariance(random), 6.0, random.uniform(0, 6.28), 70.0
    estimate = estimate_of([0, 0, speed, course], covariance)
    ekf.predict(estimate, seconds, 0.0, 0.0, 4e-4, 2e-5)

    rates = np.zeros((4, 4))
    rates[:2, 2:] = [[np.sin(course), speed * np.cos(course)], [np.cos(course), -speed * np.sin(course)]]
    block = linalg.expm(seconds * np.block([[-rates, np.diag([0, 0, 4e-4, 2e-5])], [np.zeros((4, 4)), rates.T]]))
    transition = block[4:, 4:].T
    expected = transition @ covariance @ transition.T + transition @ block[:4, 4:]
    assert estimate["covariance"] == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_turn_rate_carries_the_vessel_round_a_circle_to_starboard():
    estimate = estimate_of([0, 0, 5.0, 0.0], np.eye(4))
    for _ in range(20):
        ekf.predict(estimate, 10.0, 0.0, np.pi / 2 / 200.0, 0.0, 0.0)
    radius_m = 5.0 * 200.0 / (np.pi / 2)
    assert mean_of(estimate) == pytest.approx([radius_m, radius_m, 5.0, np.pi / 2], rel=1e-3)


@pytest.mark.parametrize("known", [[0, 1, 2, 3], [0, 1, 2], [0, 1]])
def test_update_and_t_score_equal_filterpys(known):
    random = np.random.default_rng(1)
    mean, covariance, variances = np.array([3.0, -4.0, 6.0, 1.0]), some_covariance(random), [90.0, 25.0, 0.01, 4e-4]
    seen = np.full(4, np.nan)
    seen[known] = (mean + random.normal(size=4) * [9, 9, 0.2, 0.03])[known]
    estimate = estimate_of(mean, covariance)
    score, freedom = ekf.update(estimate, measurement_of(seen, variances))

    axes = linalg.block_diag([[np.sin(1.0), np.cos(1.0)], [np.cos(1.0), -np.sin(1.0)]], np.eye(2))
    oracle, rows = ExtendedKalmanFilter(4, len(known)), np.eye(4)[known]
    oracle.x, oracle.P, oracle.R = mean, covariance, rows @ axes.T @ np.diag(variances) @ axes @ rows.T
    oracle.update(seen[known], lambda _: rows, lambda state: rows @ state)
    assert mean_of(estimate) == pytest.approx(oracle.x)
    assert estimate["covariance"] == pytest.approx(oracle.P)
    assert (score, freedom) == (pytest.approx(oracle.y @ np.linalg.solve(oracle.S, oracle.y)), len(known))


def test_a_course_just_west_of_north_is_close_to_one_just_east():
    estimate = estimate_of([0, 0, 5.0, 0.01], np.diag([25, 25, 0.01, 4e-4]))
    score, _ = ekf.update(estimate, measurement_of([0, 0, 5.0, 2 * np.pi - 0.01], [25, 25, 0.01, 4e-4]))
    assert score == pytest.approx(0.5)
    assert estimate["course_rad"] == pytest.approx(0.0, abs=1e-9)


def test_the_forgetting_mean_meets_its_nominal_rate_only_with_the_window_correction():
    t_scores = np.random.default_rng(0).chisquare(4, 100_000) / 4
    means = np.convolve(t_scores, (1 - scores.FORGETTING) * scores.FORGETTING ** np.arange(40), "valid")
    corrected = np.mean(np.vectorize(scores.sigmas)(means, scores.WINDOW * 4) > stats.norm.isf(0.01))
    as_printed = np.mean(4 * means > stats.chi2.isf(0.01, 4))
    assert 0.008 < corrected < 0.016
    assert as_printed < 0.0005
