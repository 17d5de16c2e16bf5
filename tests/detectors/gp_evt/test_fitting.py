import numpy as np
import pytest
from scipy import stats
from sklearn.gaussian_process.kernels import Matern

from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.gp_evt.covariance import DEFAULTS, MATERN_32, Hyperparameters
from detectors.gp_evt.fitting import FITTER, fit_hyperparameters, hyperparameters_for, log_likelihoods
from detectors.stages.sightings import join_rows
from service.offline.pipeline import Pipeline
from tests.voyages import traffic, voyage

TRUE = Hyperparameters(MATERN_32, 500.0, 300.0, 40.0)
TIMES = np.tile(np.cumsum([0.0, 20, 90, 30, 200, 25, 300, 150, 20, 400]), (300, 1))
COVARIANCE = 500.0**2 * Matern(300.0, nu=1.5)(TIMES[0, :, None]) + 40.0**2 * np.eye(10)
VALUES = np.random.default_rng(0).multivariate_normal(np.zeros(10), COVARIANCE, (300, 2)).transpose(0, 2, 1)


def fit_on(*voyages):
    sightings = join_rows([step.vessels.sightings for step in Pipeline(Settings()).steps(traffic(*voyages))])
    return FITTER.fit(sightings, Knowledge(), Settings(), np.random.default_rng(0))


def test_the_marginal_likelihood_is_that_of_the_joint_gaussian():
    expected = stats.multivariate_normal.logpdf((VALUES[0] - VALUES[0].mean(axis=0)).T, cov=COVARIANCE).sum()
    assert log_likelihoods(TIMES, VALUES, TRUE)[0] == pytest.approx(expected)


def test_the_hyperparameters_of_a_simulated_process_are_found():
    fitted = fit_hyperparameters(TIMES, VALUES, DEFAULTS[MATERN_32])
    assert list(fitted) == pytest.approx(list(TRUE), rel=0.25)  # taking out each piece's mean shrinks the first two


def test_training_learns_the_noise_of_the_tracks():
    fit = fit_on(*(voyage([(5000, 10, 40 * ship)], mmsi=211000001 + ship, lat=50 + ship) for ship in range(3)))
    assert hyperparameters_for(Knowledge(fitted=fit.arrays), Settings()).noise_m == pytest.approx(1.5, abs=0.4)


def test_too_little_traffic_keeps_the_defaults_and_says_so():
    fit = fit_on(voyage([(100, 10, 0)]))
    assert not fit.arrays
    assert "default" in fit.findings[0]


@pytest.mark.parametrize("stored", [[1.0, 2.0], [np.nan, 300.0, 5.0]])
def test_unusable_stored_values_give_the_defaults(stored):
    assert hyperparameters_for(Knowledge(fitted={"gp_evt.matern32": np.array(stored)}), Settings()) == DEFAULTS[0]
