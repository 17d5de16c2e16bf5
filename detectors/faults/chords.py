"""Finds a jump in a track that has positions only: one step that its neighbours on both sides cannot explain."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane
from detectors.faults.plane import VECTOR
from detectors.faults.reckoning import LONGEST_STEP_S

CHORDS = 5
MIDDLE = 2  # the chord under test, counted back from the latest
SHORTEST_CHORD_S = 20.0
LONGEST_JUMP_S = 200.0
UNDONE_SHARE = 0.5

# A jump stands out from a steady track…
DEVIATIONS = 9.5
TIMESTAMP_S = 5.0
UNSEEN_MPS2 = 0.003
SLOW_MPS = 1.5
SLOW_UNSEEN_MPS2 = 0.04  # a ferry may dash from one pier to the next between two reports
UNSTEADY_SHARE = 0.25
RESERVE_SHARE = 0.15  # of the speed that the vessel has in hand

# …or is faster than the vessel goes.
OVERSPEED_SHARE = 0.4
OVERSPEED_M = 100.0
CHORDS_TO_KNOW_SPEED = 8
TOP_SPEED_RISE, TOP_SPEED_FALL = 0.5, 0.005  # for each chord

# It takes less if it leads from well-sailed water to where nobody has been.
WELL_SAILED_VESSELS = 3
OFF_CHART_FACTOR = 2.0

CHORD = record_type(("velocity", VECTOR), ("duration_s", "f4"), ("vessels_here", "u1"))
CHORD_RING = record_type(
    ("time", "f8"),
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("chords", CHORD, (CHORDS,)),
    ("count", "u4"),
    ("top_speed_mps", "f4"),
    ("sailed", "u4"),  # chords that the top speed has learned from
)


@kernel
def add(ring: Record, time: float, position: complex, vessels_here: int) -> bool:
    """Whether the position ends a chord, and there are enough of them to test the middle one."""
    elapsed = time - ring.time
    if 0.0 <= elapsed < SHORTEST_CHORD_S:
        return False
    if 0.0 < elapsed <= LONGEST_STEP_S:
        chord = ring.chords[ring.count % CHORDS]
        plane.store(chord.velocity, (position - complex(ring.east_m, ring.north_m)) / elapsed)
        chord.duration_s, chord.vessels_here = elapsed, vessels_here
        ring.count += 1
        if ring.count > MIDDLE + 1:
            _learn_speed(ring, _speed(ring, MIDDLE + 1))
    else:
        ring.count = 0
    ring.time, ring.east_m, ring.north_m = time, position.real, position.imag
    return bool(ring.count >= CHORDS)


@kernel
def _learn_speed(ring: Record, speed_mps: float) -> None:
    if speed_mps > SLOW_MPS:
        ring.sailed += 1
        gain = TOP_SPEED_RISE if speed_mps > ring.top_speed_mps else TOP_SPEED_FALL
        ring.top_speed_mps += gain * (speed_mps - ring.top_speed_mps)


@kernel
def _chord(ring: Record, back: int) -> Record:
    return ring.chords[(int(ring.count) - 1 - back) % CHORDS]


@kernel
def _velocity(ring: Record, back: int) -> complex:
    return plane.vector(_chord(ring, back).velocity)


@kernel
def _speed(ring: Record, back: int) -> float:
    return plane.length(_velocity(ring, back))


@kernel
def is_leap(ring: Record, time: float, position: complex, min_size_m: float) -> bool:
    """Whether a new position is too far on for any turn. This is all that can be known without later ones."""
    elapsed, step = time - ring.time, position - complex(ring.east_m, ring.north_m)
    if ring.count == 0 or elapsed > LONGEST_JUMP_S or plane.squared(step) < min_size_m**2:
        return False
    reach = max(ring.top_speed_mps, _speed(ring, 0)) * elapsed
    return bool(plane.length(step) > (1.0 + 0.5 * OVERSPEED_SHARE) * reach + OVERSPEED_M)


@kernel
def middle_time(ring: Record) -> float:
    return float(ring.time - _chord(ring, 0).duration_s - _chord(ring, 1).duration_s)


@kernel
def middle_jump(ring: Record) -> complex:
    return complex(_velocity(ring, MIDDLE) - _around_middle(ring)) * float(_chord(ring, MIDDLE).duration_s)


@kernel
def _around_middle(ring: Record) -> complex:
    return 0.5 * (_velocity(ring, MIDDLE - 1) + _velocity(ring, MIDDLE + 1))


@kernel
def mend_middle(ring: Record) -> None:
    """Takes the jump out, so that it is not seen again from its neighbours."""
    plane.store(_chord(ring, MIDDLE).velocity, _around_middle(ring))


@kernel
def _is_undone(ring: Record, neighbour: int) -> bool:
    """Whether the middle chord and its neighbour only lead to a wild fix and back."""
    outer = 0.5 * (_velocity(ring, 0) + _velocity(ring, CHORDS - 1))
    there = (_velocity(ring, MIDDLE) - outer) * _chord(ring, MIDDLE).duration_s
    back = (_velocity(ring, neighbour) - outer) * _chord(ring, neighbour).duration_s
    return plane.length(there + back) < UNDONE_SHARE * plane.length(there)


@kernel
def middle_score(ring: Record, noise_m: float) -> float:
    """1 or more if the middle chord holds a jump."""
    duration = _chord(ring, MIDDLE).duration_s + 0.0
    if duration > LONGEST_JUMP_S or _is_undone(ring, MIDDLE - 1) or _is_undone(ring, MIDDLE + 1):
        return 0.0
    last, after, before, first = _speed(ring, 0), _speed(ring, 1), _speed(ring, 3), _speed(ring, 4)
    unsteady = plane.squared(_velocity(ring, 3) - _velocity(ring, 4))
    unsteady += plane.squared(_velocity(ring, 1) - _velocity(ring, 3))
    unsteady += plane.squared(_velocity(ring, 0) - _velocity(ring, 1))
    unseen = SLOW_UNSEEN_MPS2 if min(first, before, after, last) < SLOW_MPS else UNSEEN_MPS2
    variance = 4.0 * noise_m**2 + (unseen * duration**2) ** 2 + unsteady * (UNSTEADY_SHARE * duration) ** 2
    around = _around_middle(ring)
    reserve_mps = max(0.0, ring.top_speed_mps - plane.length(around))
    along_s = math.hypot(TIMESTAMP_S, RESERVE_SHARE * reserve_mps * duration / max(SLOW_MPS, plane.length(around)))
    covariance = plane.ellipse(variance, along_s * around)
    score = math.sqrt(plane.misfit(middle_jump(ring), covariance)) / DEVIATIONS
    if ring.sailed >= CHORDS_TO_KNOW_SPEED and min(before, after) > SLOW_MPS:
        reach = max(ring.top_speed_mps + 0.0, first, before, after, last) * duration
        # A wrong timestamp lengthens one chord by what it takes from the next.
        borrowed = max(0.0, first - before) * _chord(ring, 3).duration_s
        borrowed += max(0.0, last - after) * _chord(ring, 1).duration_s
        excess = _speed(ring, MIDDLE) * duration - reach - borrowed
        score = max(score, excess / (OVERSPEED_SHARE * reach + OVERSPEED_M + 3.0 * noise_m))
    left_chart = _chord(ring, MIDDLE + 1).vessels_here >= WELL_SAILED_VESSELS and _chord(ring, 0).vessels_here == 0
    return score * OFF_CHART_FACTOR if left_chart else score
