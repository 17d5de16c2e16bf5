import numpy as np
import pytest

from detectors.alerts.calibration import Peaks, thresholds
from detectors.tracking.ships import SHIP

RATE, SHIP_SHARE = 0.002, 0.65


def peaks(hours, seed=0, scale=1.0, freaks=()):
    """One an hour, of which a share x ** -4 pass the level x."""
    return Peaks.of(hours, {"ship": [*(scale * (1 + np.random.default_rng(seed).pareto(4, hours))), *freaks]})


def threshold(reference, own=None):
    return thresholds(reference, own or peaks(0), RATE, SHIP_SHARE)[SHIP]


def test_the_threshold_gives_the_asked_rate():
    rates = [threshold(peaks(7000, seed)) ** -4 for seed in range(40)]
    assert np.mean(rates) == pytest.approx(RATE * SHIP_SHARE, rel=0.25)


def test_a_noisier_area_raises_the_threshold():
    assert threshold(peaks(7000), peaks(1000, 1, scale=2.0)) > 1.2 * threshold(peaks(7000), peaks(1000, 1))


def test_one_freak_peak_hardly_raises_it():
    assert threshold(peaks(7000), peaks(1000, 1, freaks=[1e6])) < 1.05 * threshold(peaks(7000), peaks(1000, 1))
