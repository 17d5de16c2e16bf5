"""Online estimates of γ, σ and v₀ from the current cruise: the leg that a vessel has sailed since it last manoeuvred.

v₀ is the way made over the time taken. The velocity's variance gives σ²/2γ, and its mean squared change gives γ.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.records import F4, F8, Flag, Record
from detectors.dark_gap.process import Axis
from detectors.tracking.fixes import Fix

SAMPLE_INTERVAL_S = 55.0
MAX_CHANGE_INTERVAL_S = 1200.0
MEMORY_S = 24 * 3600.0
VELOCITY_NOISE_MPS = 0.05
ROUNDING_MPS = 0.015  # of a speed given to 0.1 kn
SPEED_CHECK_S = 600.0

# What a cruise is taken to be like until it has shown otherwise.
PRIOR_WEIGHT_S = 1200.0
PRIOR_REVERSION_PER_S = 1e-3
PRIOR_SCATTER_MPS = 0.1
PRIOR_SCATTER_SHARE = 0.05
REVERSION_RANGE_PER_S = (1e-4, 1e-2)

# A velocity this far from the cruise's mean, twice running, starts a new one.
MANOEUVRE_SIGMAS = 4.0
MANOEUVRE_RANGE_MPS = (1.0, 2.5)


class Sums(Record):
    moved_m: F8
    velocity: F8  # this and the next are integrals over time
    velocity_squared: F8
    change_squared: F8
    position_m: F8  # at the last sample, like the next
    last_mps: F8


class Cruise(Record):
    east: Sums
    north: Sums
    sampled: F8  # 0 if there is no cruise
    duration_s: F8
    changes: F4
    changes_s: F4
    astray: Flag


@kernel
def follow_cruise(cruise: Cruise, fix: Fix) -> None:
    """Takes a fix whose velocity is known."""
    elapsed = fix.time - cruise.sampled
    if cruise.sampled == 0.0:
        _begin(cruise, fix)
    elif elapsed < SAMPLE_INTERVAL_S:
        return
    elif not _is_astray(cruise, fix):
        _add(cruise, fix, elapsed)
    elif cruise.astray:
        _begin(cruise, fix)
    else:
        cruise.astray = True


@kernel
def estimate(cruise: Cruise, east_mps: float, north_mps: float) -> tuple[Axis, Axis]:
    """The east and north axes. The velocity given stands in for a cruise that has hardly begun."""
    prior = (PRIOR_SCATTER_MPS + PRIOR_SCATTER_SHARE * math.hypot(east_mps, north_mps)) ** 2
    steady = steady_for_s(cruise)
    return _axis(cruise, cruise.east, steady, east_mps, prior), _axis(cruise, cruise.north, steady, north_mps, prior)


@kernel
def speed_borne_out(cruise: Cruise) -> float:
    """The share of its reported speed that the vessel has made good, at most 1. Some overstate it all day."""
    if not cruise.sampled or cruise.duration_s < SPEED_CHECK_S:
        return 1.0
    share = math.hypot(cruise.east.moved_m, cruise.north.moved_m) / math.hypot(
        cruise.east.velocity, cruise.north.velocity
    )
    return share if share < 1.0 else 1.0


@kernel
def steady_for_s(cruise: Cruise) -> float:
    return float(cruise.duration_s) if cruise.sampled and not cruise.astray else 0.0


@kernel
def _axis(cruise: Cruise, sums: Sums, duration_s: float, velocity_mps: float, prior_variance: float) -> Axis:
    rate, variance = PRIOR_REVERSION_PER_S, prior_variance
    if duration_s == 0.0:
        return Axis(rate, math.sqrt(2.0 * rate * variance), float(velocity_mps), variance)
    for _ in range(4):  # each of the two estimates depends on the other
        # Scatter about the cruise's own mean leaves out the error of that mean.
        informative_s = duration_s * (1.0 - _share_left_in_mean(rate * duration_s))
        variance = (_scatter(sums, duration_s) + PRIOR_WEIGHT_S * prior_variance) / (informative_s + PRIOR_WEIGHT_S)
        if cruise.changes:
            interval_s = cruise.changes_s / cruise.changes
            change = max(0.0, sums.change_squared / cruise.changes - 2.0 * ROUNDING_MPS**2)
            measured = -math.log1p(-min(0.9, 0.5 * change / variance)) / interval_s
            rate = PRIOR_REVERSION_PER_S + (measured - PRIOR_REVERSION_PER_S) * duration_s / (
                duration_s + PRIOR_WEIGHT_S
            )
            rate = min(REVERSION_RANGE_PER_S[1], max(REVERSION_RANGE_PER_S[0], rate))
    mean_variance = variance * _share_left_in_mean(rate * duration_s)
    return Axis(rate, math.sqrt(2.0 * rate * variance), sums.moved_m / duration_s, mean_variance)


@kernel
def _share_left_in_mean(u: float) -> float:
    """The variance of the process's mean over u reversion times, as a share of the variance of the process."""
    return 2.0 * (u + math.expm1(-u)) / u**2


@kernel
def _scatter(sums: Sums, duration_s: float) -> float:
    """About v₀, so that a reported speed which the positions belie counts as doubt."""
    mean = sums.moved_m / duration_s
    return float(max(0.0, sums.velocity_squared - 2.0 * mean * sums.velocity + mean**2 * duration_s))


@kernel
def _is_astray(cruise: Cruise, fix: Fix) -> bool:
    east, north, duration = cruise.east, cruise.north, cruise.duration_s
    east_mps, north_mps, allowed = east.last_mps, north.last_mps, MANOEUVRE_RANGE_MPS[0]
    if duration:
        east_mps, north_mps = east.velocity / duration, north.velocity / duration
        scatter = math.sqrt((_scatter(east, duration) + _scatter(north, duration)) / duration)
        allowed = min(MANOEUVRE_RANGE_MPS[1], max(allowed, MANOEUVRE_SIGMAS * scatter))
    return bool((fix.east_mps - east_mps) ** 2 + (fix.north_mps - north_mps) ** 2 > allowed**2)


@kernel
def _begin(cruise: Cruise, fix: Fix) -> None:
    _take_sample(cruise.east, fix.east_m, fix.east_mps, 0.0, 0.0)
    _take_sample(cruise.north, fix.north_m, fix.north_mps, 0.0, 0.0)
    cruise.sampled, cruise.astray = fix.time, False
    cruise.duration_s = cruise.changes = cruise.changes_s = 0.0


@kernel
def _add(cruise: Cruise, fix: Fix, elapsed_s: float) -> None:
    kept = min(1.0, MEMORY_S / (cruise.duration_s + elapsed_s))
    _take_sample(cruise.east, fix.east_m, fix.east_mps, elapsed_s, kept)
    _take_sample(cruise.north, fix.north_m, fix.north_mps, elapsed_s, kept)
    counted = elapsed_s <= MAX_CHANGE_INTERVAL_S
    cruise.sampled, cruise.astray = fix.time, False
    cruise.duration_s = kept * (cruise.duration_s + elapsed_s)
    cruise.changes = kept * (cruise.changes + counted)
    cruise.changes_s = kept * (cruise.changes_s + counted * elapsed_s)


@kernel
def _take_sample(sums: Sums, position_m: float, velocity_mps: float, elapsed_s: float, kept: float) -> None:
    velocity = float(velocity_mps)
    change = velocity - sums.last_mps if elapsed_s <= MAX_CHANGE_INTERVAL_S else 0.0
    sums.moved_m = kept * (sums.moved_m + position_m - sums.position_m)
    sums.velocity = kept * (sums.velocity + velocity * elapsed_s)
    sums.velocity_squared = kept * (sums.velocity_squared + velocity * velocity * elapsed_s)
    sums.change_squared = kept * (sums.change_squared + change**2)
    sums.position_m, sums.last_mps = position_m, velocity
