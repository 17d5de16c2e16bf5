"""How well a loss of speed fits a hull that has lost its power, and nothing else.

With no thrust the way falls off smoothly, fastest at first, to the speed of the water: as 1 / (1 + t/T) under the
quadratic drag of a fast hull, and as exp(-t/T) under the linear drag of a slow one. A ship under control changes her
engine orders in steps, and steers.
"""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.tracking.history import KEPT_SAMPLE_S, Sample

LOOK_BACK_S = 2100.0
STEADY_BEFORE_S = 300.0
SPACING_S = 55.0
SAME_SPEED = 1.05
TIME_CONSTANTS_S = (50.0, 90.0, 160.0, 280.0, 500.0, 900.0, 1500.0)
"""From a launch to a laden tanker."""
ONSETS_S = (-90.0, -30.0, 30.0)
"""About the last sample at full speed."""
PARAMETERS = 4
DEAD_ASTERN_COSINE = math.cos(math.radians(8.0))


class Slowing(NamedTuple):
    age: int
    """Of the last sample at full speed."""
    from_mps: float


@kernel
def slowing_in(samples: Table[Sample], count: int) -> Slowing:
    """Two samples in a row must show a speed, so that a wild one is no start."""
    start, from_mps = 0, 0.0
    for age in range(1, count - 1):
        speed_mps = min(samples[age].speed_mps, 1.1 * samples[age + 1].speed_mps)
        if speed_mps > SAME_SPEED * from_mps and samples[0].time - samples[age].time <= LOOK_BACK_S:
            start, from_mps = age, speed_mps
    return Slowing(start, from_mps)


@kernel
def misfit_mps(samples: Table[Sample], count: int, slowing: Slowing, max_drift_mps: float) -> float:
    """The root mean square of the speeds about the best curve of steady sailing and then coasting."""
    best, slowed = math.inf, samples[slowing.age].time
    for onset_s in ONSETS_S:
        for constant_s in TIME_CONSTANTS_S:
            for quadratic in (False, True):
                points = way = way_squared = speed = speed_squared = product = 0.0
                last = math.inf
                for age in range(count):
                    sample = samples[age]
                    if sample.time < slowed - STEADY_BEFORE_S:
                        break
                    if last - sample.time >= SPACING_S and not math.isnan(sample.speed_mps):
                        elapsed, last = max(0.0, sample.time - slowed - onset_s) / constant_s, sample.time
                        left = 1.0 / (1.0 + elapsed) if quadratic else math.exp(-elapsed)
                        points, way, way_squared = points + 1.0, way + left, way_squared + left**2
                        speed, speed_squared = speed + sample.speed_mps, speed_squared + sample.speed_mps**2
                        product += left * sample.speed_mps
                if points <= PARAMETERS:
                    return math.inf
                drift = (speed * way_squared - way * product) / (points * way_squared - way**2)
                drift = min(max_drift_mps, max(-max_drift_mps, drift))
                left_over = speed_squared - 2.0 * drift * speed + points * drift**2
                left_over -= (product - drift * way) ** 2 / way_squared
                best = min(best, max(0.0, left_over) / (points - PARAMETERS))
    return math.sqrt(best)


@kernel
def _velocity(samples: Table[Sample], count: int, age: int, reported: bool) -> complex:
    """Where none is reported it is taken over a minute, since the course of a shorter step is mostly noise."""
    sample, before = samples[age], age
    if reported and not math.isnan(sample.course_rad + sample.speed_mps):
        return complex(math.sin(sample.course_rad), math.cos(sample.course_rad)) * float(sample.speed_mps)
    while before + 1 < count and sample.time - samples[before].time < SPACING_S:
        before += 1
    step = complex(float(sample.east_m - samples[before].east_m), float(sample.north_m - samples[before].north_m))
    return step / max(1.0, sample.time - samples[before].time)


@kernel
def steering_mps(samples: Table[Sample], count: int, slowing: Slowing, reported: bool) -> float:
    """How much further the velocity has wandered than straight from the old one to the present one.

    Way made dead astern is added, since only an engine gives that.
    """
    now, wandered, time = samples[0], 0.0, samples[0].time
    present = later = _velocity(samples, count, 0, reported)
    for age in range(1, slowing.age + 1):
        if time - samples[age].time >= KEPT_SAMPLE_S or age == slowing.age:
            earlier = _velocity(samples, count, age, reported)
            wandered, later, time = wandered + abs(earlier - later), earlier, samples[age].time
    astern_mps = now.speed_mps if math.cos(now.course_rad - now.heading_rad) < -DEAD_ASTERN_COSINE else 0.0
    return wandered - abs(later - present) + 2.0 * astern_mps
