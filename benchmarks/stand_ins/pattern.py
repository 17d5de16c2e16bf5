"""Pattern of life without EM: each block of water gets one Gaussian, the mean and covariance of its segments.

The blocks, the surprise, the CFAR threshold and the CUSUM stay. It acts on `train`, so train the models inside it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from detectors.pattern import blocks, em


@contextmanager
def stand_in() -> Iterator[None]:
    with mock.patch.object(blocks, "fit_mixture", lambda features, random: em.run_em(features, 1, random)):
        yield
