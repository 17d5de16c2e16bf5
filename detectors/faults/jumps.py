"""Holds back a step that dead reckoning cannot explain, until later fixes show whether the position stays there."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane, reckoning
from detectors.faults.reckoning import STRETCH
from detectors.faults.window import error_of, node_at, size

WAITING, HOLDS, DISSOLVED = range(3)

FIXES_TO_HOLD = 3
HOLD_S = 60.0
FIXES_TO_RETURN = 2
RETURN_S = 20.0
UNSETTLED_SHARE = 0.5  # of the jump
GLITCH_NODES = 3

UNSEEN_MPS2 = 0.001
SLOW_MPS = 2.0
SLOW_UNSEEN_MPS2 = 0.003
LATE_TIMESTAMP_S = 2.0
NEARBY_SHARE = 0.25  # of the errors of the steps before and after

JUMP = record_type(
    ("time", "f8"),  # of the first displaced fix
    ("step", STRETCH),
    ("since", STRETCH),
    ("previous_m", "f4"),  # the error of the step before
    ("fixes", "u2"),  # 0 if no step is held
    ("returning", "?"),
)


@kernel
def deviations_of(window: Record, step: Record, nearby_m: float, noise_m: float) -> float:
    """The step's error in standard deviations. A jump must beat far rarer manoeuvres than a drift's many steps."""
    duration = max(1.0, step.duration_s + 0.0)
    velocity = plane.vector(step.way) / duration
    unseen = SLOW_UNSEEN_MPS2 if plane.squared(velocity) < SLOW_MPS**2 else UNSEEN_MPS2
    rare = plane.ellipse((unseen * duration**2) ** 2 + (NEARBY_SHARE * nearby_m) ** 2, LATE_TIMESTAMP_S * velocity)
    covariance = plane.plus(reckoning.residual_covariance(step, noise_m), rare, 1.0)
    return math.sqrt(plane.misfit(error_of(window, step), covariance))


@kernel
def held_deviations(jump: Record, window: Record, noise_m: float) -> float:
    nearby_m = math.hypot(jump.previous_m, plane.length(error_of(window, jump.since)))
    return deviations_of(window, jump.step, nearby_m, noise_m)


@kernel
def hold(jump: Record, time: float, step: Record, returning: bool) -> None:
    jump.time, jump.fixes, jump.returning = time, 1, returning
    reckoning.clear(jump.step)
    reckoning.extend(jump.step, step)
    reckoning.clear(jump.since)


@kernel
def review(jump: Record, window: Record, step: Record, fixes: int) -> int:
    """Takes the next step, which spans this many fixes."""
    reckoning.extend(jump.since, step)
    jump.fixes += min(fixes, FIXES_TO_HOLD)
    if abs(error_of(window, jump.since)) > UNSETTLED_SHARE * abs(error_of(window, jump.step)):
        return DISSOLVED  # it came back, or it goes on and is for the drift test to judge
    if jump.returning:
        return HOLDS if jump.fixes >= FIXES_TO_RETURN and jump.since.duration_s >= RETURN_S else WAITING
    return HOLDS if jump.fixes >= FIXES_TO_HOLD and jump.since.duration_s >= HOLD_S else WAITING


@kernel
def ends_a_glitch(window: Record, jump: complex) -> bool:
    """Whether the jump only undoes the last few residuals, as when late timestamps catch up."""
    left = jump + error_of(window, window.open)
    for back in range(min(GLITCH_NODES, size(window))):
        if abs(left) < UNSETTLED_SHARE * abs(jump):
            break
        left += error_of(window, node_at(window, size(window) - 1 - back))
    return abs(left) < UNSETTLED_SHARE * abs(jump)
