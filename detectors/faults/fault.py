"""One vessel's fault, from the moment it is believed until it ends."""

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane
from detectors.faults.plane import VECTOR

BIAS, DRIFT, DRIFT_THEN_BIAS = range(3)
TYPE_NAMES = ("bias", "drift", "drift_then_bias")

SOUND, OPEN, ENDING, SET_ASIDE = range(4)
"""A fault that outlasts our patience or our reception is set aside: no longer reported, but its end is no news."""

RETURN_SHARE = 0.45  # of the offset may be left after the jump that ends it
FADED_SHARE = 0.25  # of the largest offset
WANDER_MPS = 0.25  # how far a fault may depart from its rate
MOVING_MPS = 0.15
RATE_GAIN = 0.4
RESTATE_FACTOR = 1.5

FAULT = record_type(
    ("started", "f8"),
    ("ended", "f8"),
    ("offset", VECTOR),  # the reported position less the true one
    ("rate", VECTOR),
    ("peak", VECTOR),  # the largest offset so far
    ("stated_m", "f4"),  # the size in the alert; 0 when the alert needs new words
    ("statistic", "f4"),
    ("threshold", "f4"),
    ("phase", "u1"),
    ("type", "u1"),
)


@kernel
def begin(fault: Record, fault_type: int, started: float, offset: complex, rate: complex) -> None:
    fault.phase, fault.type, fault.started, fault.ended = OPEN, fault_type, started, 0.0
    fault.stated_m = 0.0
    plane.store(fault.peak, offset)
    plane.store(fault.offset, offset)
    plane.store(fault.rate, rate)


@kernel
def end(fault: Record, time: float) -> None:
    fault.phase = SOUND if fault.phase == SET_ASIDE else ENDING
    fault.ended, fault.stated_m = time, 0.0


@kernel
def is_return(fault: Record, jump: complex) -> bool:
    offset = plane.vector(fault.offset)
    return bool(fault.phase != SOUND and plane.squared(offset + jump) < RETURN_SHARE**2 * plane.squared(offset))


@kernel
def take_jump(fault: Record, time: float, jump: complex) -> None:
    """A jump that has held: it ends the fault, moves it, or starts one."""
    if is_return(fault, jump):
        if fault.type != BIAS:
            plane.store(fault.offset, -jump)  # a better measure than the sum of many residuals
        end(fault, time)
    elif fault.phase == OPEN:
        _move(fault, jump)
    else:
        begin(fault, BIAS, time, jump, 0j)


@kernel
def follow(fault: Record, time: float, error: complex, duration_s: float, variance: float, min_size_m: float) -> None:
    """Carries the offset over one node: by its residual where that is sure, and by the fault's rate where not."""
    rate, wander = plane.vector(fault.rate), (WANDER_MPS * duration_s) ** 2
    trust = wander / (wander + variance)
    expected = rate * duration_s if abs(rate) > MOVING_MPS else 0j
    _move(fault, expected + trust * (error - expected))
    rate += RATE_GAIN * trust * (error / duration_s - rate)
    plane.store(fault.rate, rate)
    if abs(plane.vector(fault.offset)) < min(FADED_SHARE * abs(plane.vector(fault.peak)), min_size_m):
        end(fault, time)
    elif fault.type == DRIFT and abs(rate) < 0.5 * MOVING_MPS:
        fault.type, fault.stated_m = DRIFT_THEN_BIAS, 0.0


@kernel
def _move(fault: Record, change: complex) -> None:
    offset = plane.vector(fault.offset) + change
    plane.store(fault.offset, offset)
    if abs(offset) > abs(plane.vector(fault.peak)):
        plane.store(fault.peak, offset)
    if abs(offset) > RESTATE_FACTOR * fault.stated_m:
        fault.stated_m = 0.0
