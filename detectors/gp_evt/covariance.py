"""The three covariance functions (eqs. 2 to 4) and their hyperparameters."""

import math
from typing import NamedTuple, get_args

from detectors.core.compiled import kernel
from detectors.gp_evt.settings import KernelName

KERNEL_NAMES: tuple[KernelName, ...] = get_args(KernelName)
MATERN_32, MATERN_12, SQUARED_EXPONENTIAL = range(3)


class Hyperparameters(NamedTuple):
    kernel: int
    amplitude_m: float
    length_s: float
    noise_m: float


DEFAULTS = (
    Hyperparameters(MATERN_32, 10_000.0, 10_000.0, 2.0),
    Hyperparameters(MATERN_12, 1_000.0, 2_500.0, 1.0),
    Hyperparameters(SQUARED_EXPONENTIAL, 1_700.0, 500.0, 8.0),
)
"""By kernel. Fitted by marginal likelihood to ships under way in NOAA's reports, and rounded."""


@kernel
def covariance(hyperparameters: Hyperparameters, lag_s: float) -> float:
    """Between two noise-free values this far apart in time."""
    lag = abs(lag_s) / hyperparameters.length_s
    if hyperparameters.kernel == MATERN_32:
        correlation = (1.0 + math.sqrt(3.0) * lag) * math.exp(-math.sqrt(3.0) * lag)
    elif hyperparameters.kernel == MATERN_12:
        correlation = math.exp(-lag)
    else:
        correlation = math.exp(-0.5 * lag * lag)
    return hyperparameters.amplitude_m**2 * correlation
