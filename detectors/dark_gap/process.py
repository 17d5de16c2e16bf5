"""The integrated Ornstein-Uhlenbeck process on one axis: dv = γ(v₀ − v)dt + σ dW, and dx = v dt.

Equation numbers are those of the paper named in docs/methods/dark-gap.md.
"""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel

_SERIES_BELOW = 0.01


class Axis(NamedTuple):
    reversion_per_s: float
    """γ"""
    noise: float
    """σ, in m/s^1.5."""
    mean_mps: float
    """v₀"""
    mean_variance: float = 0.0
    """Of v₀ as an estimate, in m²/s²."""


class Spread(NamedTuple):
    """The covariance of position and velocity."""

    position: float
    cross: float
    velocity: float


@kernel
def process_spread(axis: Axis, elapsed_s: float) -> Spread:
    """C(T) of eq. 10."""
    rate, power = axis.reversion_per_s, axis.noise**2
    u = rate * elapsed_s
    reverted = -math.expm1(-u)
    if u < _SERIES_BELOW:  # the closed form cancels to nothing
        growth = u**3 * (2.0 / 3.0 - u * (0.5 - u * (7.0 / 30.0 - u / 12.0)))
    else:
        growth = 2.0 * (u - reverted) - reverted**2
    return Spread(
        power / (2.0 * rate**3) * growth,
        power / (2.0 * rate**2) * reverted**2,
        power / (2.0 * rate) * reverted * (2.0 - reverted),
    )


@kernel
def predict(
    axis: Axis, start_mps: float, elapsed_s: float, noise_m: float, noise_mps: float
) -> tuple[float, float, Spread]:
    """The displacement and velocity that a later contact should show, and their covariance.

    This is eqs. 5 to 7 and 13, with the uncertainty of v₀ added. Both contacts have the noise given.
    """
    reverted = -math.expm1(-axis.reversion_per_s * elapsed_s)
    coasting_s, kept = reverted / axis.reversion_per_s, 1.0 - reverted  # Φ
    cruising_s = elapsed_s - coasting_s  # Ψ, with `reverted`
    process = process_spread(axis, elapsed_s)
    spread = Spread(
        process.position + 2.0 * noise_m**2 + (coasting_s * noise_mps) ** 2 + cruising_s**2 * axis.mean_variance,
        process.cross + coasting_s * kept * noise_mps**2 + cruising_s * reverted * axis.mean_variance,
        process.velocity + (1.0 + kept**2) * noise_mps**2 + reverted**2 * axis.mean_variance,
    )
    return coasting_s * start_mps + cruising_s * axis.mean_mps, kept * start_mps + reverted * axis.mean_mps, spread


@kernel
def gap_statistic(
    axis: Axis, start_mps: float, elapsed_s: float, moved_m: float, end_mps: float, noise_m: float, noise_mps: float
) -> float:
    """One axis's share of eq. 16. The sum over both is χ² with four degrees of freedom if nothing happened."""
    expected_m, expected_mps, spread = predict(axis, start_mps, elapsed_s, noise_m, noise_mps)
    miss_m, miss_mps = moved_m - expected_m, end_mps - expected_mps
    weighted = miss_m**2 * spread.velocity - 2.0 * miss_m * miss_mps * spread.cross + miss_mps**2 * spread.position
    return weighted / (spread.position * spread.velocity - spread.cross**2)
