import numpy as np
import pytest
from sklearn.gaussian_process.kernels import RBF, Matern

from detectors.gp_evt import window
from detectors.gp_evt.covariance import DEFAULTS

ORACLES = (lambda length: Matern(length, nu=1.5), lambda length: Matern(length, nu=0.5), RBF)


@pytest.mark.parametrize("hyperparameters", DEFAULTS)
def test_the_sliding_factor_predicts_as_a_dense_solve_does(hyperparameters):
    random = np.random.default_rng(0)
    times = 1.6e9 + np.cumsum(random.uniform(20, 180, 3000))
    positions = 4e6 + np.cumsum(random.normal(300, 30, (len(times), 2)), axis=0)
    oracle = hyperparameters.amplitude_m**2 * ORACLES[hyperparameters.kernel](hyperparameters.length_s)
    state, prediction = np.zeros(1, window.Window.dtype)[0], np.zeros(1, window.PREDICTION)[0]
    for at, time in enumerate(times):
        window.predict(state, hyperparameters, time, prediction)
        if 0 < at < 15 or at > len(times) - 5:
            past = slice(max(0, at - window.POINTS), at)
            lags, mean = np.r_[times[past], time] - time, positions[past].mean(axis=0)
            joint = oracle(lags[:, None]) + hyperparameters.noise_m**2 * np.eye(len(lags))
            gain = np.linalg.solve(joint[:-1, :-1], joint[:-1, -1])
            expected = mean + gain @ (positions[past] - mean)
            assert (prediction["east_m"], prediction["north_m"]) == pytest.approx(expected, abs=0.001)
            assert prediction["variance"] == pytest.approx(joint[-1, -1] - gain @ joint[:-1, -1], rel=1e-5)
            count = np.exp(-(lags[:-1] ** 2) / (2 * (2 * hyperparameters.length_s) ** 2)).sum()
            assert prediction["effective_count"] == pytest.approx(count)
        window.append(state, time, *positions[at], prediction)
