import numpy as np
import pytest

from detectors.dark_gap.process import Axis, gap_statistic, predict, process_spread
from detectors.dark_gap.significance import detection_probability, threshold_for
from tests.silences import FIRST_REGION, HOUR, SECOND_REGION, ou_states, van_loan

PATHS = 20_000


def matrix(spread):
    return np.array([[spread.position, spread.cross], [spread.cross, spread.velocity]])


def test_the_covariance_has_its_known_value():
    expected = [[8199.328, 10.87884], [10.87884, 0.0679293]]
    np.testing.assert_allclose(matrix(process_spread(FIRST_REGION[0], 600.0)), expected, rtol=1e-6)


@pytest.mark.parametrize("axis", FIRST_REGION + SECOND_REGION)
@pytest.mark.parametrize("elapsed_s", [0.01, 1.6, 1.8, 45.0, 600.0, 14.0 * HOUR, 120.0 * HOUR])
def test_a_prediction_agrees_with_van_loan(axis, elapsed_s):
    transition, control, covariance = van_loan(axis, elapsed_s)
    np.testing.assert_allclose(matrix(process_spread(axis, elapsed_s)), covariance, rtol=1e-7)

    moved_m, velocity, spread = predict(axis._replace(mean_variance=0.04), 3.0, elapsed_s, 5.0, 0.1)
    noise = np.diag([25.0, 0.01])
    covariance += noise + transition @ noise @ transition.T + 0.04 * np.outer(control, control)
    np.testing.assert_allclose([moved_m, velocity], transition @ [0, 3] + control * axis.mean_mps, rtol=1e-8)
    np.testing.assert_allclose(matrix(spread), covariance, rtol=1e-7)


def test_the_thresholds_have_their_known_values():
    assert [threshold_for(each) for each in (1e-4, 1e-6, 1e-8)] == pytest.approx([23.513, 33.377, 43.072], abs=1e-3)


def statistics(hidden_mps, seed):
    """Over two hours, of which the first is sailed `hidden_mps` off the usual velocity on each axis."""
    random, total = np.random.default_rng(seed), np.zeros(PATHS)
    for axis in FIRST_REGION:
        start, *_, end = ou_states(axis, axis.mean_mps + np.array([0, hidden_mps, 0]), HOUR, random, PATHS)[1:]
        total += [
            gap_statistic(axis, before, 2.0 * HOUR, moved, after, 0.0, 0.0)
            for before, moved, after in zip(start[1], end[0] - start[0], end[1], strict=True)
        ]
    return total


def test_the_false_alarm_probability_holds_in_simulation():
    simulated = statistics(0.0, seed=1)
    assert np.mean(simulated > threshold_for(0.1)) == pytest.approx(0.1, abs=0.007)
    assert np.mean(simulated > threshold_for(0.01)) == pytest.approx(0.01, abs=0.0025)


def test_the_detection_probability_holds_in_simulation():
    noncentrality = 0.0
    for axis in FIRST_REGION:
        transition, control, _ = van_loan(axis, HOUR)
        shift = transition @ control * 0.6
        noncentrality += shift @ np.linalg.solve(van_loan(axis, 2 * HOUR)[2], shift)
    predicted = detection_probability(noncentrality, threshold_for(1e-6))
    assert 0.2 < predicted < 0.8
    assert np.mean(statistics(0.6, seed=2) > threshold_for(1e-6)) == pytest.approx(predicted, abs=0.012)
    assert detection_probability(1e12, threshold_for(1e-6)) == 1.0


def test_an_estimated_mean_floods_unless_its_error_is_counted():
    random, as_printed, corrected = np.random.default_rng(3), np.zeros(2000), np.zeros(2000)
    for axis in FIRST_REGION:
        states = ou_states(axis, np.full(29, axis.mean_mps), HOUR / 2, random, 2000)
        means = states[1, 0] / (HOUR / 2)
        for path, mean in enumerate(means):
            gap = (
                states[1, 1, path],
                14.0 * HOUR,
                states[-1, 0, path] - states[1, 0, path],
                states[-1, 1, path],
                0.0,
                0.0,
            )
            as_printed[path] += gap_statistic(Axis(*axis[:2], mean), *gap)
            corrected[path] += gap_statistic(Axis(*axis[:2], mean, means.var()), *gap)
    assert np.mean(as_printed > threshold_for(1e-6)) > 0.4
    assert np.mean(corrected > threshold_for(1e-6)) == 0
