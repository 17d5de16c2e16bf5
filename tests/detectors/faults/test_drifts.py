import numpy as np
import pytest
from scipy import special, stats

from detectors.faults import drifts, window
from detectors.faults.markov_link import Link, constant, markov_link_covariance

COUNT = 12


@pytest.mark.parametrize(("first", "end"), [(4, COUNT), (2, 8)])
def test_the_running_sums_give_the_dense_markov_link_likelihood(first, end):
    random = np.random.default_rng(0)
    recent, sums = np.zeros(1, window.WINDOW)[0], np.zeros(window.NODES + 1, drifts.SUMS)
    nodes, recent["count"], sums["weight"] = recent["nodes"][:COUNT], COUNT, 1.0
    nodes["duration_s"] = random.uniform(58, 120, COUNT)
    nodes["residual"]["east"], nodes["residual"]["north"] = random.normal(10, 20, (2, COUNT))
    nodes["covariance"]["east"], nodes["covariance"]["north"] = random.uniform(200, 500, (2, COUNT))
    nodes["covariance"]["mixed"] = random.uniform(-150, 150, COUNT)

    durations = nodes["duration_s"].astype(float)
    times, steps = np.r_[0, np.cumsum(durations)], np.diff(np.eye(COUNT + 1), axis=0)
    ramp = [constant(0), lambda left, right: (left - times[first]) * (right - times[first]), constant(1)]
    fault = steps @ markov_link_covariance(times, ramp, [Link(times[first]), Link(times[end])]) @ steps.T
    sound = np.kron(drifts.CURRENT_MPS**2 * np.outer(durations, durations), np.eye(2))
    for place, (east, mixed, north) in enumerate(nodes["covariance"].tolist()):
        sound[2 * place : 2 * place + 2, 2 * place : 2 * place + 2] += [[east, mixed], [mixed, north]]
    observed = np.ravel(nodes["residual"].tolist())
    without, *scaled = (
        stats.multivariate_normal.logpdf(observed, cov=sound + scale**2 * np.kron(fault, np.eye(2)))
        for scale in (0, *drifts.RATE_SCALES_MPS)
    )

    drifts.accumulate(recent, sums)
    log_factor = drifts.weigh(sums, COUNT, first, end)[0]
    assert log_factor == pytest.approx(special.logsumexp(scaled) - np.log(len(scaled)) - without, abs=1e-4)
