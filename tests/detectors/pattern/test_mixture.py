import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.pattern import cfar
from detectors.pattern.blocks import fit_components
from detectors.pattern.em import fit_mixture
from detectors.pattern.gaussians import covariances
from detectors.pattern.mixture import ALL_DAY, Mixture, densities
from detectors.pattern.segments import SEGMENT
from detectors.pattern.surprise import Surprise, assess

CENTRES = np.array([[0, 1400, 0, 0, 0, 0], [0, -1400, 900, 0, 0, 0], [900, 0, 0, 800, 100, 0]], float)


def features_of(count, seed=0):
    random = np.random.default_rng(seed)
    spread = random.normal(size=(count, 6)) @ (np.diag([300, 400, 300, 700, 150, 150]) + 40.0)
    return CENTRES[random.choice(3, count, p=[0.6, 0.3, 0.1])] + spread


def segments_of(features, lat, lon):
    segments = np.zeros(len(features), SEGMENT)
    segments["lat"] = lat + features[:, 3] / METRES_PER_DEGREE
    segments["lon"] = (lon + features[:, 2] / METRES_PER_DEGREE / np.cos(np.radians(lat)) + 180) % 360 - 180
    for field, column in (("run_east_m", 0), ("run_north_m", 1), ("bend_east_m", 4), ("bend_north_m", 5)):
        segments[field] = features[:, column]
    return segments


def oracle(gaussians, weights):
    mixture = GaussianMixture(len(weights))
    mixture.weights_, mixture.means_ = weights, gaussians["mean"]
    mixture.precisions_cholesky_ = np.linalg.cholesky(np.linalg.inv(covariances(gaussians)))
    return mixture


def test_em_finds_the_clusters_and_fits_as_well_as_scikit_learn():
    features = features_of(1500)
    fit = fit_mixture(features, np.random.default_rng(1))
    nearest = np.linalg.norm(fit.gaussians["mean"][:, None, :2] - CENTRES[:, :2], axis=2).argmin(axis=1)
    assert np.bincount(nearest, fit.weights) == pytest.approx([0.6, 0.3, 0.1], abs=0.04)
    assert fit.log_likelihood == pytest.approx(oracle(fit.gaussians, fit.weights).score_samples(features).sum())
    best = GaussianMixture(len(fit.weights), n_init=3, random_state=0).fit(features).score(features)
    assert fit.log_likelihood / len(features) == pytest.approx(best, abs=0.05)


def test_identical_segments_do_not_collapse_a_component():
    fit = fit_mixture(np.tile(CENTRES[0], (200, 1)), np.random.default_rng(0))
    assert len(fit.weights) == 1
    assert np.sqrt(np.linalg.eigvalsh(covariances(fit.gaussians)).min()) == pytest.approx(25.0)


@pytest.mark.parametrize(("lat", "lon"), [(50.0, 0.0), (-17.0, 179.999), (79.0, 11.0)])
def test_the_indexed_likelihood_is_that_of_scikit_learn(lat, lon):
    components = fit_components(segments_of(features_of(700), lat, lon), np.random.default_rng(0))
    features = features_of(300, seed=5)
    segments = segments_of(features, lat, lon)
    features[:, 2] = ((segments["lon"] - components["lon"][0] + 180) % 360 - 180) * components[
        "metres_per_degree_east"
    ][0]
    features[:, 3] = (segments["lat"] - components["lat"][0]) * METRES_PER_DEGREE
    expected = oracle(components["gaussian"], components["weights"][:, ALL_DAY]).score_samples(features)
    assert np.log(densities(Mixture.of(components), segments)[:, ALL_DAY]) == pytest.approx(expected, abs=1e-3)


def test_more_traffic_in_the_same_water_adds_few_components():
    sizes = [len(fit_components(segments_of(features_of(n), 50, 0), np.random.default_rng(0))) for n in (4000, 40_000)]
    assert sizes[1] < 3 * sizes[0]


def test_the_sampled_threshold_holds_its_false_alarm_rate_and_follows_the_fleet():
    random = np.random.default_rng(0)
    mixture = Mixture.of(fit_components(segments_of(features_of(800), 50, 0), random))
    seeds, room = cfar.seed_histogram(mixture, mixture.components)[None], np.zeros(1, Surprise.dtype)[0]
    surprises = np.array([assess(mixture, each, False, room) for each in segments_of(features_of(5000, seed=3), 50, 0)])
    seeded = cfar.thresholds(seeds, 0 * seeds, 0.02)[0]
    assert 0.008 < np.mean(surprises > seeded) < 0.04

    def after_fleet(shift):
        fleet = np.bincount(cfar._bins(surprises + shift), minlength=cfar.BINS)
        return cfar.thresholds(seeds, 10.0 * fleet[None], 0.02)[0]

    assert 0.008 < np.mean(surprises + 0.7 > after_fleet(0.7)) < 0.03
    assert after_fleet(30) == pytest.approx(seeded + cfar.MAX_RISE_NATS)
