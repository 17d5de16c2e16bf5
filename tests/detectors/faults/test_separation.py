import numpy as np

from detectors.faults.separation import Mixture, separate

TIMES = np.arange(80.0)
TRUE = Mixture(1.0, 4.0, 0.02, 8.0, 12.0, 0.05, 30.0, 54.0)


def simulate(random):
    return [random.multivariate_normal(0 * TIMES, each, method="eigh") for each in TRUE.covariances(TIMES)]


def test_the_artefact_is_zero_outside_its_span_and_continuous_at_its_ends():
    smooth = Mixture(1.0, 4.0, 0.02, 8.0, 12.0, 0.0, 30.0, 54.0)
    variance = np.diag(smooth.covariances(np.array([10, 30.001, 42, 53.999, 70]))[1])
    assert variance[2] > 10
    assert np.abs(variance[[0, 1, 3, 4]]).max() < 1e-4


def test_one_point_has_the_variance_of_two_estimates_combined():
    time = np.array([42.0])
    first, second = (each.item() for each in TRUE.covariances(time))
    result = separate(time, np.array([3.0]), [TRUE])
    np.testing.assert_allclose(result.variance, first * second / (first + second))
    np.testing.assert_allclose(result.signal, 3.0 * first / (first + second))


def test_a_simulated_signal_is_recovered_without_knowing_the_artefact():
    random = np.random.default_rng(2)
    before, after, covered = [], [], []
    for _ in range(4):
        signal, artefact = simulate(random)
        samples = [
            Mixture(1.0, 4.0, 0.02, random.uniform(4, 12), random.uniform(8, 16), 0.05, start, random.uniform(48, 60))
            for start in random.uniform(24, 36, 100)
        ]
        result = separate(TIMES, signal + artefact, samples)
        np.testing.assert_allclose(result.signal + result.artefact, signal + artefact)
        before += list(artefact[30:54])
        after += list((result.signal - signal)[30:54])
        covered += list((np.abs(result.signal - signal) <= 2 * np.sqrt(result.variance))[30:54])
    assert np.linalg.norm(after) < 0.3 * np.linalg.norm(before)
    assert np.mean(covered) > 0.85
