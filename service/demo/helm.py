"""Sails an invented ship along waypoints, with a ship's limits on turning and changing speed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.core.geodesy import displaced, displacement_m, wrap_angle
from detectors.tracking.ships import AT_ANCHOR
from schemas.units import KNOT_MPS

REPORT_INTERVAL_S = 10
NOISE_M = 3.0
ACCELERATION_MPS2 = 0.04
ANCHORING_MPS2 = 0.008
"""About a knot a minute. Much more would be a sudden stop."""
ARRIVED_M = 250.0
ANCHORED_S = 1800
_UNDER_WAY = 0


class Waypoint(NamedTuple):
    lat: float
    lon: float
    speed_kn: float
    """On the way to it."""
    turn_deg_per_s: float = 0.5


class Fault(NamedTuple):
    """A position error, in minutes of the voyage. Speed and course stay true."""

    start_min: float
    end_min: float
    east_m: float
    north_m: float


@dataclass(frozen=True)
class Voyage:
    mmsi: int
    name: str
    ship_type: int
    length_m: int
    departs_min: float
    """From the moment at which the demo opens."""
    route: tuple[Waypoint, ...]
    silent_min: tuple[float, float] = (0.0, 0.0)
    fault: Fault | None = None
    anchors: bool = True


class Report(NamedTuple):
    elapsed_s: int
    lat: float
    lon: float
    sog_kn: float
    cog_deg: float
    status: int


def sail(voyage: Voyage) -> Iterator[Report]:
    random, fault = np.random.default_rng(voyage.mmsi), voyage.fault
    for second, (lat, lon, speed_mps, course_rad, status) in enumerate(_motion(voyage.route, voyage.anchors)):
        if second % REPORT_INTERVAL_S or voyage.silent_min[0] < second / 60 < voyage.silent_min[1]:
            continue
        east_m, north_m = random.normal(0.0, NOISE_M, 2).tolist()
        if fault and fault.start_min <= second / 60 < fault.end_min:
            east_m, north_m = east_m + fault.east_m, north_m + fault.north_m
        sog_kn, cog_deg = round(speed_mps / KNOT_MPS, 1), round(math.degrees(course_rad), 1) % 360
        yield Report(second, *displaced(lat, lon, east_m, north_m), sog_kn, cog_deg, status)


def _motion(route: tuple[Waypoint, ...], anchors: bool) -> Iterator[tuple[float, float, float, float, int]]:
    """Latitude, longitude, speed, course and navigational status at each second."""
    lat, lon, speed = route[0].lat, route[0].lon, route[0].speed_kn * KNOT_MPS
    course = math.atan2(*displacement_m(lat, lon, route[1].lat, route[1].lon))
    for waypoint in route[1:]:
        while math.hypot(*(way := displacement_m(lat, lon, waypoint.lat, waypoint.lon))) > ARRIVED_M:
            course += _within(wrap_angle(math.atan2(*way) - course), math.radians(waypoint.turn_deg_per_s))
            speed += _within(waypoint.speed_kn * KNOT_MPS - speed, ACCELERATION_MPS2)
            lat, lon = displaced(lat, lon, speed * math.sin(course), speed * math.cos(course))
            yield lat, lon, speed, course, _UNDER_WAY
    for _ in range(ANCHORED_S if anchors else 0):
        speed = max(0.0, speed - ANCHORING_MPS2)
        lat, lon = displaced(lat, lon, speed * math.sin(course), speed * math.cos(course))
        yield lat, lon, speed, course, AT_ANCHOR if speed < 3 * KNOT_MPS else _UNDER_WAY


def _within(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
