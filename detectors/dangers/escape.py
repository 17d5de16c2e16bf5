"""How hard a ship must turn or brake to keep clear, against what ships ordinarily ask of themselves.

Every ship that nears a bend or a berth is heading for the land, often less than two minutes from it. What sets a
danger apart is that both ways out are overdue. `python -m benchmarks.danger_load` shows how near ordinary
ships come to the two limits here.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.geodesy import wrap_angle
from detectors.core.records import Table
from detectors.dangers.forecast import Forecast, Hull, ground_on_way, sail_round
from detectors.dangers.water import Waters
from detectors.tracking.fixes import Fix
from detectors.tracking.history import Sample
from schemas.units import KNOT_MPS

ORDINARY_BRAKING_MPS2 = 0.006
BERTHING_MPS = 5.0 * KNOT_MPS
"""Under this, tugs and thrusters can stop her or push her aside."""
ORDINARY_SWAY_MPS2 = 0.022
"""The speed squared over the radius, in the tightest bend that ships leave themselves."""
BEND_WIDTHS, ROOMY_M, GENTLEST_M = 2.0, 1000.0, 5000.0
"""That radius is also at least this many widths of the water, and more where it is wider than the second figure, up to
the third. Ships turn hard only where they have no room."""
NARROWEST_M, OPEN_WATER_M = 150.0, 1500.0
"""To one side, for the latter."""
CONFINED_M = 600.0
RUN_ON = 1.25
"""A turn has cleared a danger once she has sailed this much further than the distance to it."""
LEAST_EFFORT, EFFORT_STEP = 0.08, 1.25
TIGHTEST_M = 150.0
TOUCH_DEG = 4
TREND_S = 35.0
YAW_RADPS = math.radians(4.0) / 60.0
"""A slower swing than this is the autopilot's, and no turn."""


class Handling(NamedTuple):
    """What she is doing already."""

    curvature: float
    """Of her track, in radians a metre to starboard."""
    swing: float
    """Likewise of her bow, which leads the track."""
    braking_mps2: float
    speed_mps: float
    course_rad: float


@kernel
def handling_of(fix: Fix, samples: Table[Sample], count: int) -> Handling:
    age = 1
    while age < count - 1 and fix.time - samples[age].time < TREND_S:
        age += 1
    before = samples[age]
    run_m = (fix.time - before.time) * fix.speed_mps
    curvature = wrap_angle(np.float64(fix.course_rad - before.course_rad)) / run_m
    swing = fix.turn_radps / fix.speed_mps
    swing = wrap_angle(np.float64(fix.heading_rad - before.heading_rad)) / run_m if math.isnan(swing) else swing
    curvature = 0.0 if math.isnan(curvature) else curvature
    braking_mps2 = (before.speed_mps - fix.speed_mps) / (fix.time - before.time)
    swing, braking_mps2 = curvature if math.isnan(swing) else swing, braking_mps2 if braking_mps2 > 0.0 else 0.0
    return Handling(curvature, swing, braking_mps2, np.float64(fix.speed_mps), np.float64(fix.course_rad))


@kernel
def width_m(waters: Waters, hull: Hull, course_rad: float) -> float:
    """Of the water abeam that is deep enough for her."""
    width = 0.0
    for side in (-0.5 * math.pi, 0.5 * math.pi):
        width += min(OPEN_WATER_M, ground_on_way(waters, hull, hull.lat, hull.lon, course_rad + side, OPEN_WATER_M)[0])
    return max(NARROWEST_M, width)


@kernel
def braking_effort(speed_mps: float, metres: float, helped_mps: float, braking_mps2: float) -> float:
    """To come down to `helped_mps`. 1 is the most that is ordinary, beyond the braking that she keeps up."""
    return max(0.0, (speed_mps**2 - helped_mps**2) / (2.0 * max(1.0, metres)) - braking_mps2) / ORDINARY_BRAKING_MPS2


@kernel
def ordinary_radius_m(speed_mps: float, width: float) -> float:
    by_width_m = min(GENTLEST_M, BEND_WIDTHS * width * max(1.0, width / ROOMY_M))
    return max(by_width_m, speed_mps**2 / ORDINARY_SWAY_MPS2)


@kernel
def turning_effort(
    waters: Waters, hull: Hull, metres: float, handling: Handling, radius_m: float, scratch: Forecast
) -> float:
    """The least further helm that clears what lies `metres` ahead. 1 is a circle of `radius_m`."""
    course_rad = handling.course_rad
    length_m, unit = RUN_ON * metres + 2.0 * hull.half_beam_m, 1.0 / radius_m
    low, high = min(handling.curvature, handling.swing), max(handling.curvature, handling.swing)
    # She can always ease a turn.
    low, high = min(low, 0.0), max(high, 0.0)
    for share in (1.0, 0.75, 0.5, 0.25):
        for curvature in (share * low, share * high):
            is_turning = abs(curvature) * handling.speed_mps > share * YAW_RADPS
            if is_turning and sail_round(waters, hull, course_rad, curvature, length_m, scratch) > length_m:
                return 0.0
    for degrees in range(1, TOUCH_DEG + 1):  # no arc fits a narrow entrance, for which she need only steady up
        for turn_rad in (-math.radians(degrees), math.radians(degrees)):
            if sail_round(waters, hull, course_rad + turn_rad, 0.0, length_m, scratch) > length_m:
                return 2.0 * abs(turn_rad) / metres / unit
    effort = LEAST_EFFORT
    while effort * unit < 1.0 / TIGHTEST_M:
        for curvature in (low - effort * unit, high + effort * unit):
            if sail_round(waters, hull, course_rad, curvature, length_m, scratch) > length_m:
                return effort
        effort *= EFFORT_STEP
    return effort
