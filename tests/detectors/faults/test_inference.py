import numpy as np
import pytest

from detectors.faults import inference, reckoning, window
from detectors.faults.markov_link import Link, constant, markov_link_covariance

COUNT, START = 12, 5


def test_the_running_sums_give_the_dense_markov_link_estimate_of_a_drift():
    recent, sums = np.zeros(1, window.Window.dtype)[0], np.zeros(window.NODES + 1, inference.Sums.dtype)
    nodes, recent["count"] = recent["nodes"][:COUNT], COUNT
    nodes["duration_s"] = np.random.default_rng(0).uniform(58, 120, COUNT)
    nodes["step"] = nodes["residual"] = 0.5 * nodes["duration_s"] * (np.arange(COUNT) >= START)
    nodes["variance"] = 300.0
    inference.accumulate(recent, sums)
    rate, variance, fit = inference.drift_rate(sums[START], sums[COUNT], START, COUNT - START)

    times, steps = np.r_[0, np.cumsum(nodes["duration_s"], dtype=float)], np.diff(np.eye(COUNT + 1), axis=0)
    ramp = [constant(0), lambda left, right: (left - times[START]) * (right - times[START])]
    fault = steps @ markov_link_covariance(times, ramp, [Link(times[START])]) @ steps.T
    sound, observed = np.diag([window.variance_of(node) for node in nodes]), nodes["residual"].real
    explained = observed @ (np.linalg.inv(sound) - np.linalg.inv(sound + fault)) @ observed
    assert rate == pytest.approx(0.5)
    assert fit / (1.0 + variance) == pytest.approx(explained, rel=1e-4)


@pytest.mark.parametrize(("lat", "east_m", "north_m"), [(0.0, 111_319.5, 110_574.3), (60.0, 55_800.0, 111_412.3)])
def test_a_degree_has_its_wgs84_length(lat, east_m, north_m):
    step = reckoning.on_ellipsoid(111_194.93 * np.cos(np.radians(lat)), 111_194.93, lat)
    assert step == pytest.approx(complex(east_m, north_m), abs=1.0)
