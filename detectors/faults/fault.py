"""One vessel's fault, from the moment it is believed until it ends."""

from detectors.core.compiled import kernel
from detectors.core.records import F4, F8, U1, Record
from detectors.faults.inference import BIAS, DRIFT, DRIFT_THEN_BIAS, RETURN_SHARE, Hypothesis, error_of
from detectors.faults.window import C8, Node, variance_of

SOUND, OPEN, ENDING, SET_ASIDE = range(4)
"""A fault that outlasts our patience or our reception is set aside: no longer reported, but its end is no news."""

FADED_SHARE = 0.25  # of the largest offset
WANDER_MPS = 0.25  # how far a fault may depart from its rate
RATE_MEMORY_M = 100.0  # a drift's rate is averaged over the time that it takes to grow by this
RESTATE_FACTOR = 1.5


class Vector(Record):
    east: F4
    north: F4


class Fault(Record):
    started: F8
    ended: F8
    offset: Vector  # the reported position less the true one
    rate: Vector
    peak: Vector  # the largest offset so far
    standing: C8  # see `inference.standing_error`
    stated_m: F4  # the size in the alert; 0 when the alert needs new words
    statistic: F4
    threshold: F4
    phase: U1
    type: U1


@kernel
def vector(stored: Vector) -> complex:
    return complex(stored.east + 0.0, stored.north + 0.0)  # adding widens to double precision


@kernel
def store(stored: Vector, value: complex) -> None:
    stored.east, stored.north = value.real, value.imag


@kernel
def begin(fault: Fault, found: Hypothesis, time: float) -> None:
    fault.phase, fault.type, fault.standing = OPEN, found.type, found.standing
    fault.started, fault.ended, fault.stated_m = time - found.age_s, 0.0, 0.0
    store(fault.peak, found.offset)
    store(fault.offset, found.offset)
    store(fault.rate, found.rate)


@kernel
def end(fault: Fault, time: float) -> None:
    fault.phase, fault.ended, fault.stated_m = ENDING, time, 0.0


@kernel
def is_return(fault: Fault, jump: complex) -> bool:
    return abs(vector(fault.offset) + jump) < RETURN_SHARE * abs(vector(fault.offset))


@kernel
def follow(fault: Fault, time: float, node: Node, following: Node, min_size_m: float) -> None:
    """Carries the offset over a node that ends at `time`: by its residual where that is sure, else by the rate."""
    error, seconds = error_of(node, fault.standing), node.duration_s
    if is_return(fault, error) and is_return(fault, error + error_of(following, fault.standing)):
        if fault.type != BIAS and abs(error) > min_size_m:
            store(fault.offset, -error)  # a better measure than the sum of many residuals
        end(fault, time)
        return
    rate, wander = vector(fault.rate), (WANDER_MPS * seconds) ** 2
    trust = 1.0 if abs(error) > min_size_m else wander / (wander + node.variance)
    offset = vector(fault.offset) + rate * seconds + trust * (error - rate * seconds)
    store(fault.offset, offset)
    if abs(offset) > abs(vector(fault.peak)):
        store(fault.peak, offset)
    if abs(offset) > RESTATE_FACTOR * fault.stated_m:
        fault.stated_m = 0.0
    if fault.type == DRIFT:
        mean_mps = abs(vector(fault.peak)) / max(seconds, time - fault.started)
        rate += (
            min(0.5, mean_mps * seconds / RATE_MEMORY_M)
            * wander
            / (wander + variance_of(node))
            * (error / seconds - rate)
        )
        if abs(rate) < FADED_SHARE * mean_mps:
            fault.type, fault.stated_m, rate = DRIFT_THEN_BIAS, 0.0, 0j
        store(fault.rate, rate)
    faded_m = min(FADED_SHARE * abs(vector(fault.peak)), min_size_m)
    if max(abs(offset), abs(offset + error_of(following, fault.standing))) < faded_m:
        end(fault, time)
