"""Thins each vessel's fixes for the area stage."""

import math

from detectors.core.compiled import kernel
from detectors.core.records import F4, F8, Flag, Record, Table
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS, Fix, Leg

UNDER_WAY_LEG_S = 20.0
STILL_LEG_S = 150.0


class LegStart(Record):
    time: F8
    east_m: F8
    north_m: F8
    under_way_at: F8
    speed_mps: F4
    course_rad: F4
    sound: Flag


class Sighting(Fix):
    """What every sighting begins with. `stages.sightings` adds the detectors' summaries."""

    leg: Leg


@kernel
def cut_legs(fixes: Table[Fix], starts: Table[LegStart], legs: Table[Leg]) -> None:
    for row in range(len(fixes)):
        fix = fixes[row]
        if fix.event != FIX:
            continue
        start, leg = starts[fix.slot], legs[row]
        under_way = fix.speed_mps >= UNDER_WAY_MPS
        if under_way or fix.restart:
            start.under_way_at = fix.time
        leg.still_s = fix.time - start.under_way_at
        start.sound = start.sound and not (fix.jumped or fix.faulted)
        if not fix.restart:
            moving = under_way or start.speed_mps >= UNDER_WAY_MPS or math.isnan(start.speed_mps)
            run_m = math.hypot(fix.east_m - start.east_m, fix.north_m - start.north_m)
            moving = moving or run_m > UNDER_WAY_MPS * STILL_LEG_S  # whatever speed she reports
            if fix.time - start.time < (UNDER_WAY_LEG_S if moving else STILL_LEG_S):
                continue
            leg.duration_s, leg.sound = fix.time - start.time, start.sound
            leg.east_m, leg.north_m = fix.east_m - start.east_m, fix.north_m - start.north_m
            leg.start_speed_mps, leg.start_course_rad = start.speed_mps, start.course_rad
        fix.shared = True
        start.time, start.east_m, start.north_m = fix.time, fix.east_m, fix.north_m
        start.speed_mps, start.course_rad, start.sound = fix.speed_mps, fix.course_rad, not fix.faulted
