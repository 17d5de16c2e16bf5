import numpy as np
import pytest

from detectors.faults.markov_link import squared_exponential
from detectors.faults.models import FaultModel, FaultPrior

TIMES = np.arange(60.0)
PROCESS = squared_exponential(1.0, 25.0)(TIMES[:, None], TIMES[None, :])
DURING = (TIMES >= 20) & (TIMES < 45)
ERRORS = {
    "bias": 2.0 * DURING,
    "drift": 2.0 * DURING * (TIMES - 20) / 25,
    "drift_then_bias": 2.0 * DURING * np.minimum(1, (TIMES - 20) / 10),
}
MODELS = [
    model
    for start in (10, 20, 30)
    for end in (45, 55, np.inf)
    for model in (
        FaultModel("bias", start, end),
        FaultModel("drift", start, end, length=500),
        FaultModel("drift_then_bias", start, end, settled=start + 10, length=500),
    )
]
PRIOR = FaultPrior(TIMES, MODELS, scales=(0.5, 2.0, 8.0))


def test_a_bias_is_constant_while_it_lasts():
    np.testing.assert_allclose(FaultModel("bias", 20, 45).covariance(TIMES), np.outer(DURING, DURING))


def test_a_drift_is_a_squared_exponential_known_to_start_at_zero():
    kernel = squared_exponential(1.0, 12.0)
    expected = (kernel(TIMES[:, None], TIMES) - np.outer(kernel(TIMES, 20), kernel(TIMES, 20))) * np.outer(
        DURING, DURING
    )
    actual = FaultModel("drift", 20, 45, length=12).covariance(TIMES)
    np.testing.assert_allclose(actual, expected / expected.max(), atol=1e-12)


@pytest.mark.parametrize("fault_type", ERRORS)
def test_type_start_and_end_are_inferred_and_the_fault_removed(fault_type):
    random = np.random.default_rng(1)
    truth = random.multivariate_normal(np.zeros(len(TIMES)), PROCESS, method="eigh")
    observed = truth + ERRORS[fault_type] + random.normal(0, 0.03, len(TIMES))
    posterior = PRIOR.posterior(observed[:, None], PROCESS + 0.03**2 * np.eye(len(TIMES)))
    assert (posterior.best.type, posterior.best.start, posterior.best.end) == (fault_type, 20, 45)
    miss = np.abs(posterior.error[:, 0] - ERRORS[fault_type])
    assert miss.max() < 0.12
    assert (miss <= 3 * np.sqrt(posterior.variance) + 1e-9).all()
