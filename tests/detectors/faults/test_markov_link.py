import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.faults.markov_link import (
    Continuity,
    Link,
    constant,
    exponential,
    markov_link_covariance,
    squared_exponential,
)

SLOW, FAST = squared_exponential(1.0, 35.0), squared_exponential(2.0, 15.0)


def periodic(left, right):
    return np.exp(-2 * np.sin((left - right) / 10) ** 2)


def sampled_paths(inputs, kernels, links):
    covariance = markov_link_covariance(inputs, kernels, links)
    return np.random.default_rng(0).multivariate_normal(np.zeros(len(inputs)), covariance, 200, method="eigh", tol=1e-6)


def test_one_change_point_gives_corollary_1():
    inputs, boundary, variance = np.linspace(100, 160, 13) + 1, 130.0, 0.7
    column, row = inputs[:, None], inputs[None, :]
    first, second = (kernel(inputs, boundary) / kernel(boundary, boundary) for kernel in (SLOW, FAST))
    expected = np.select(
        [(column < boundary) & (row < boundary), (column > boundary) & (row > boundary), column < boundary],
        [
            SLOW(column, row) + np.outer(first, first) * (variance - 1.0),
            FAST(column, row) + np.outer(second, second) * (variance - 4.0),
            np.outer(first, second) * variance,
        ],
        np.outer(second, first) * variance,
    )
    actual = markov_link_covariance(inputs, [SLOW, FAST], [Link(boundary, covariance=variance)])
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_linking_a_markov_kernel_to_itself_changes_nothing():
    inputs, kernel = np.array([70.0, 5, 41, 99, 20, 55]), exponential(3.0, 40.0)
    linked = markov_link_covariance(inputs, [kernel] * 4, [Link(10), Link(50), Link(60)])
    np.testing.assert_allclose(linked, kernel(inputs[:, None], inputs[None, :]), atol=1e-12)


@given(
    st.lists(
        st.sampled_from([SLOW, FAST, periodic, exponential(1, 20), constant(2), constant(0)]), min_size=2, max_size=5
    ),
    st.randoms(use_true_random=False),
)
def test_any_kernels_and_links_give_a_positive_semi_definite_matrix(kernels, random):
    links = []
    for at in sorted(random.sample(range(5, 100, 5), len(kernels) - 1)):
        continuity = random.choice(list(Continuity))
        links.append(Link(at, continuity, random.choice([None, np.eye(continuity) * random.choice([0, 0.5, 3])])))
    covariance = markov_link_covariance(np.linspace(0, 100, 41), kernels, links)
    np.testing.assert_allclose(covariance, covariance.T, atol=1e-9)
    assert np.linalg.eigvalsh(covariance).min() > -1e-8 * max(1.0, covariance.max())


@pytest.mark.parametrize("at", [30, 70])
@pytest.mark.parametrize("continuity", list(Continuity))
def test_sampled_paths_are_as_continuous_as_asked(continuity, at):
    step, links = 0.01, [Link(30, continuity), Link(70, continuity)]
    paths = sampled_paths(at + step * np.array([-1.5, -0.5, 0.5, 1.5]), [SLOW, FAST, periodic], links)
    leap, slopes = np.std(paths[:, 2] - paths[:, 1]), np.diff(paths) / step
    kink = np.std(slopes[:, 2] - slopes[:, 0])
    assert (leap < 0.01) == (continuity >= Continuity.VALUE)
    assert (kink < 0.01) == (continuity == Continuity.SLOPE)


def test_links_out_of_order_are_refused():
    with pytest.raises(ValueError, match="in order"):
        markov_link_covariance([1.0], [SLOW, FAST, SLOW], [Link(5), Link(2)])
