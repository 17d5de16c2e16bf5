"""The two ends of a silence, and what they show of the way between them."""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m, wrap_angle
from detectors.core.records import F4, F8, Record
from detectors.dark_gap.cruise import Cruise, speed_borne_out, steady_for_s
from detectors.tracking.fixes import Fix

ON_PASSAGE_S = 1800.0


class Contact(Record):
    time: F8  # 0 if there is none
    lat: F8
    lon: F8
    east_m: F8
    north_m: F8
    east_mps: F8
    north_mps: F8
    noise_m: F4
    interval_s: F4


class Gap(NamedTuple):
    lat: float
    lon: float
    duration_s: float
    east_m: float
    north_m: float
    chord_m: float
    speed_mps: float
    """The mean of the two ends'."""
    speed_change_mps: float
    leaving_rad: float
    """The course before, off the chord. The next is the course after."""
    arriving_rad: float
    noise_m: float
    on_passage: bool
    """It had long held its course and speed."""


@kernel
def take_contact(contact: Contact, fix: Fix) -> None:
    contact.time, contact.lat, contact.lon, contact.noise_m = fix.time, fix.lat, fix.lon, fix.noise_m
    contact.east_m, contact.north_m = fix.east_m, fix.north_m
    contact.interval_s = fix.interval_s
    contact.east_mps, contact.north_mps = fix.east_mps, fix.north_mps


@kernel
def gap_between(last: Contact, cruise: Cruise, fix: Fix) -> Gap:
    borne_out, steady = speed_borne_out(cruise), steady_for_s(cruise) >= ON_PASSAGE_S
    east_m, north_m = displacement_m(last.lat, last.lon, fix.lat, fix.lon)
    bearing, speed_before = math.atan2(east_m, north_m), math.hypot(last.east_mps, last.north_mps)
    speed, change = borne_out * 0.5 * (speed_before + fix.speed_mps), borne_out * abs(fix.speed_mps - speed_before)
    leaving = wrap_angle(math.atan2(last.east_mps, last.north_mps) - bearing)
    arriving, noise_m = wrap_angle(fix.course_rad - bearing), float(max(last.noise_m, fix.noise_m))
    gap_s, chord_m = fix.time - last.time, math.hypot(east_m, north_m)
    return Gap(last.lat, last.lon, gap_s, east_m, north_m, chord_m, speed, change, leaving, arriving, noise_m, steady)
