"""The way that a slow ship is really going. Her reported course is mostly noise at such speeds."""

import math
from typing import NamedTuple

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import Sample
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

ADRIFT = Kind.DRIFTING.bit | Kind.ANCHOR_DRAG.bit
SPAN_S = 170.0
LEAST_DRIFT_MPS = 0.3 * KNOT_MPS
STEERAGE_MPS = 3.5 * KNOT_MPS
"""Under this a ship hardly answers her helm."""
SET_SINE = math.sin(math.radians(30.0))


class Drift(NamedTuple):
    speed_mps: float
    """0 if too little is known."""
    course_rad: float
    mean_course_rad: float
    is_steady: bool
    """She has kept her speed and direction, as the wind and the current do and a ship at her anchor does not."""
    is_set: bool
    """She does not go where she points."""


@kernel
def drift_of(fix: Fix, samples: Table[Sample], count: int) -> Drift:
    age = 0
    while age < count - 1 and fix.time - samples[age].time < SPAN_S:
        age += 1
    before, seconds = samples[age], fix.time - samples[age].time
    if seconds < 0.5 * SPAN_S:
        return Drift(0.0, 0.0, 0.0, False, False)
    east_mps, north_mps = (fix.east_m - before.east_m) / seconds, (fix.north_m - before.north_m) / seconds
    speed_mps, course_rad = math.hypot(east_mps, north_mps), math.atan2(east_mps, north_mps)
    is_steady = seconds >= SPAN_S and math.hypot(fix.east_mps - east_mps, fix.north_mps - north_mps) < 0.5 * speed_mps
    off_bow_rad = course_rad - fix.heading_rad
    is_set = abs(math.sin(off_bow_rad)) > SET_SINE or math.cos(off_bow_rad) < 0.0
    if fix.speed_mps > UNDER_WAY_MPS and not math.isnan(fix.course_rad):
        return Drift(np.float64(fix.speed_mps), np.float64(fix.course_rad), course_rad, is_steady, is_set)
    return Drift(speed_mps, course_rad, course_rad, is_steady, is_set)
