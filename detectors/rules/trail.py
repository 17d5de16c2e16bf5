"""A vessel's last quarter of an hour or more, thinned. Samples are counted by age: 0 is the newest."""

import math

from detectors.core.compiled import Record, kernel, record_type

SAMPLES = 24
SPACING_S = 45.0
MAX_GAP_S = 600.0

SAMPLE = record_type(
    ("duration_s", "f4"),  # since the sample before, like the next two
    ("east_m", "f4"),
    ("north_m", "f4"),
    ("east_mps", "f4"),
    ("north_mps", "f4"),
    ("speed_mps", "f4"),
    ("heading_rad", "f4"),
)
TRAIL = record_type(
    ("time", "f8"),  # of the newest sample, like the next two
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("taken", "i8"),
    ("samples", SAMPLE, (SAMPLES,)),
)


@kernel
def take(trail: Record, fix: Record) -> None:
    sample = trail.samples[trail.taken % SAMPLES]
    sample.duration_s = fix.time - trail.time if trail.taken else 0.0
    sample.east_m = fix.east_m - trail.east_m if trail.taken else 0.0
    sample.north_m = fix.north_m - trail.north_m if trail.taken else 0.0
    sample.east_mps, sample.north_mps = fix.east_mps, fix.north_mps
    if trail.taken and not fix.velocity_reported:  # the longer baseline is the less noisy
        sample.east_mps, sample.north_mps = sample.east_m / sample.duration_s, sample.north_m / sample.duration_s
    sample.speed_mps = fix.speed_mps if fix.velocity_reported else math.hypot(sample.east_mps, sample.north_mps)
    sample.heading_rad = fix.heading_rad
    trail.time, trail.east_m, trail.north_m = fix.time, fix.east_m, fix.north_m
    trail.taken += 1


@kernel
def oldest(trail: Record) -> int:
    return int(min(trail.taken, SAMPLES) - 1)


@kernel
def at(trail: Record, age: int) -> Record:
    return trail.samples[(trail.taken - 1 - age) % SAMPLES]


@kernel
def made_good(trail: Record, age: int, span_s: float) -> tuple[float, float, int]:
    """The mean velocity, east and north, over a span that ends at a sample; and the age at which it starts."""
    east = north = seconds = 0.0
    while age < oldest(trail) and seconds < span_s:
        sample = at(trail, age)
        east, north, seconds = east + sample.east_m, north + sample.north_m, seconds + sample.duration_s
        age += 1
    return east / max(seconds, 1.0), north / max(seconds, 1.0), age
