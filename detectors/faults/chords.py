"""Finds a jump in a track that has positions only: one step that its neighbours on both sides cannot explain."""

from detectors.compiled import Record, kernel, record_type
from detectors.faults import plane
from detectors.faults.plane import VECTOR
from detectors.faults.reckoning import LONGEST_STEP_S

CHORDS = 5
"""The middle one is tested."""
SHORTEST_CHORD_S = 20.0
LONGEST_JUMP_S = 200.0
TIMESTAMP_S = 5.0
UNSEEN_MPS2 = 0.003
UNSTEADY_SHARE = 0.25
LEAP_FACTOR = 1.25  # a turn keeps the speed, so a step this much faster than the last is suspect

CHORD_RING = record_type(
    ("time", "f8"),
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("velocities", VECTOR, (CHORDS,)),
    ("durations_s", "f4", (CHORDS,)),
    ("count", "u4"),
)


@kernel
def add(ring: Record, time: float, position: complex) -> bool:
    """Whether the position ends a chord."""
    elapsed = time - ring.time
    if 0.0 <= elapsed < SHORTEST_CHORD_S:
        return False
    if 0.0 < elapsed <= LONGEST_STEP_S:
        plane.store(ring.velocities[ring.count % CHORDS], (position - complex(ring.east_m, ring.north_m)) / elapsed)
        ring.durations_s[ring.count % CHORDS] = elapsed
        ring.count += 1
    else:
        ring.count = 0
    ring.time, ring.east_m, ring.north_m = time, position.real, position.imag
    return bool(ring.count)


@kernel
def _velocity(ring: Record, back: int) -> complex:
    return plane.vector(ring.velocities[(int(ring.count) - 1 - back) % CHORDS])


@kernel
def _duration_s(ring: Record, back: int) -> float:
    return float(ring.durations_s[(int(ring.count) - 1 - back) % CHORDS]) + 0.0


@kernel
def is_leap(ring: Record, time: float, position: complex, min_size_m: float) -> bool:
    """Whether a new position is both off the last chord's line and too far along for a turn."""
    elapsed, step = time - ring.time, position - complex(ring.east_m, ring.north_m)
    if ring.count == 0 or elapsed > LONGEST_JUMP_S:
        return False
    expected = _velocity(ring, 0) * elapsed
    return plane.squared(step - expected) > min_size_m**2 and abs(step) > LEAP_FACTOR * abs(expected)


@kernel
def middle_jump(ring: Record, noise_m: float) -> tuple[float, complex, float]:
    """When the middle chord ended, what its neighbours leave unexplained, and that in standard deviations."""
    before, after, duration = _velocity(ring, 3), _velocity(ring, 1), _duration_s(ring, 2)
    velocity = 0.5 * (before + after)
    jump = (_velocity(ring, 2) - velocity) * duration
    unsteady = plane.squared(before - _velocity(ring, 4)) + plane.squared(after - _velocity(ring, 0))
    unsteady += plane.squared(after - before)
    variance = 4.0 * noise_m**2 + (UNSEEN_MPS2 * duration**2) ** 2 + unsteady * (UNSTEADY_SHARE * duration) ** 2
    deviations = plane.misfit(jump, plane.ellipse(variance, TIMESTAMP_S * velocity)) ** 0.5
    time = ring.time - _duration_s(ring, 0) - _duration_s(ring, 1)
    return time, jump, deviations if duration <= LONGEST_JUMP_S else 0.0


@kernel
def mend_middle(ring: Record) -> None:
    """Takes the jump out, so that it is not seen again from its neighbours."""
    plane.store(ring.velocities[(int(ring.count) - 3) % CHORDS], 0.5 * (_velocity(ring, 3) + _velocity(ring, 1)))
