"""How overdue a ship is to avoid what lies ahead of her. 1 is as late as ships ordinarily leave it."""

import math
from typing import NamedTuple

import numpy as np

from detectors.charts.lookup import first_on_way
from detectors.core.compiled import kernel
from detectors.core.detector import RELEASE_SCORE
from detectors.core.records import Table
from detectors.dangers import escape, hulls
from detectors.dangers.drift import STEERAGE_MPS, Drift
from detectors.dangers.escape import CONFINED_M, OPEN_WATER_M, Handling
from detectors.dangers.forecast import Forecast, Hull, moved, sail_lane, sail_round, widened
from detectors.dangers.water import BERTH_FACE_M, Waters, is_near_shore
from detectors.route.field import Field
from detectors.tracking.fixes import Fix

HORIZON_S = 480.0
LINED_UP_S = 210.0
"""A ship steers clear of a structure before this, or of any danger in open water, however little helm that takes.
In a channel, nothing further off is overdue."""
NO_STEERAGE_S = 360.0
"""The notice for a ship that has no steerage way, but has not been found adrift."""
COURSE_ERROR_RAD = math.radians(3.0)
OFF_LANE_GAIN = 4.0
"""A ship that has left her lane is given only this many times gentler a turn."""


class Lookout(NamedTuple):
    waters: Waters
    field: Field
    for_structures: bool
    """Or else for the ground."""
    forecasts: Table[Forecast]
    """What she meets is left in the first. The other two are room to work in."""


@kernel
def meets(lookout: Lookout, hull: Hull, course_rad: float, length_m: float) -> bool:
    """Whether the first thing straight ahead is what the lookout is for."""
    sea, forecast = lookout.waters.chart, lookout.forecasts[0]
    lat, lon = hull.lat, hull.lon
    if (
        lookout.for_structures
        and not first_on_way(sea, sea.structures, lat, lon, course_rad, length_m, hull.half_beam_m)[1]
    ):
        return False
    metres = sail_round(lookout.waters, hull, course_rad, 0.0, length_m, forecast)
    return metres <= length_m and forecast.is_structure == lookout.for_structures


@kernel
def _with_berth(lookout: Lookout, hull: Hull, course_rad: float, length_m: float, speed_mps: float) -> Hull:
    """The hull, widened by how far she may wander on the way to a structure. Between two, she must steer better."""
    wander_m, sea = LINED_UP_S * speed_mps * COURSE_ERROR_RAD, lookout.waters.chart
    for side_rad in (-0.5 * math.pi, 0.5 * math.pi):
        aside = moved(hull, course_rad + side_rad, hull.half_beam_m + 3.0 * wander_m)
        if not first_on_way(sea, sea.structures, aside.lat, aside.lon, course_rad, length_m, 2.0 * wander_m)[1]:
            return widened(hull, wander_m)
    return widened(hull, wander_m / 3.0)


@kernel
def _braking(lookout: Lookout, handling: Handling, metres: float, width_m: float) -> float:
    speed_mps, end = handling.speed_mps, lookout.forecasts[0].way
    if lookout.for_structures:
        return escape.braking_effort(speed_mps, metres, STEERAGE_MPS * (width_m < CONFINED_M), 0.0)
    if width_m < CONFINED_M or is_near_shore(lookout.waters.chart, end.lat, end.lon, BERTH_FACE_M):
        return escape.braking_effort(speed_mps, metres, escape.BERTHING_MPS, handling.braking_mps2)
    # She has no reason to stop here, and may be slowing because she has lost her power.
    return escape.braking_effort(speed_mps, metres, 0.0, 0.0)


@kernel
def _turning(lookout: Lookout, hull: Hull, handling: Handling, seconds: float, width_m: float, strayed: float) -> float:
    waters, course_rad, way_out = lookout.waters, handling.course_rad, lookout.forecasts[1]
    metres, usual_m = np.float64(lookout.forecasts[0].metres), escape.ordinary_radius_m(handling.speed_mps, width_m)
    radius_m = usual_m * (1.0 + (OFF_LANE_GAIN - 1.0) * strayed)
    effort = escape.turning_effort(waters, hull, metres, handling, radius_m, way_out)
    if not (hull.charted or math.isinf(way_out.metres)):
        return 0.0  # the lane itself ends here, as it does where reception ends
    if effort >= RELEASE_SCORE and width_m < OPEN_WATER_M:  # in a long reach she must stand on before she turns
        later = moved(hull, course_rad, 0.5 * metres)
        effort = min(
            effort, escape.turning_effort(waters, later, 0.5 * metres, handling, radius_m, lookout.forecasts[2])
        )
    if math.isinf(way_out.metres) and not (lookout.for_structures or strayed):
        # The way out may be into a channel, whose bends and mouth ships take closely.
        beyond = Hull(way_out.way.lat, way_out.way.lon, hull.half_beam_m, hull.needs_m, hull.charted)
        width_m = min(width_m, escape.width_m(waters, beyond, way_out.way.course_rad))
        effort *= escape.ordinary_radius_m(handling.speed_mps, width_m) / usual_m
    openness = min(1.0, width_m / OPEN_WATER_M) ** 2
    if effort and hull.charted:
        effort = max(effort, (1.0 if lookout.for_structures else openness) * LINED_UP_S / seconds)
    return min(effort, (LINED_UP_S + max(openness, strayed * (not hull.charted)) * (HORIZON_S - LINED_UP_S)) / seconds)


@kernel
def under_power(lookout: Lookout, fix: Fix, hull: Hull, handling: Handling, strayed: float) -> float:
    """The lesser of the turn and the braking that she needs. `strayed` runs from 0 to 1 as she leaves a lane."""
    speed_mps, course_rad = handling.speed_mps, handling.course_rad
    bow_m = hulls.bow_ahead_m(fix.to_bow_m, fix.length_m, fix.ship_type)
    # A danger further off than this leaves her time to brake.
    length_m = min(HORIZON_S * speed_mps, speed_mps**2 / (2.0 * RELEASE_SCORE * escape.ORDINARY_BRAKING_MPS2)) + bow_m
    hull = _with_berth(lookout, hull, course_rad, length_m, speed_mps) if lookout.for_structures else hull
    if not meets(lookout, hull, course_rad, length_m):
        return 0.0
    metres, width_m = max(1.0, lookout.forecasts[0].metres - bow_m), escape.width_m(lookout.waters, hull, course_rad)
    if width_m > CONFINED_M:  # she may be standing in to a channel
        width_m = min(width_m, escape.width_m(lookout.waters, moved(hull, course_rad, 0.6 * metres), course_rad))
    braking = _braking(lookout, handling, metres, width_m)
    if braking < RELEASE_SCORE:
        return 0.0
    return min(braking, _turning(lookout, hull, handling, metres / speed_mps, width_m, strayed))


@kernel
def lane_clears(lookout: Lookout, hull: Hull, course_rad: float) -> bool:
    """Whether her lane takes her clear of what she meets. If not, the way along it becomes the first forecast."""
    forecasts, length_m = lookout.forecasts, escape.RUN_ON * lookout.forecasts[0].metres
    if sail_lane(lookout.waters, lookout.field, hull, course_rad, length_m, forecasts[1], forecasts[2].way) > length_m:
        return True
    if forecasts[1].is_structure == lookout.for_structures:
        forecasts[0] = forecasts[1]
    return False


@kernel
def without_steerage(lookout: Lookout, fix: Fix, hull: Hull, drift: Drift) -> float:
    """A slow ship may be berthing, or be handled by tugs in a basin. Elsewhere she should not be nearing a danger."""
    reach_m, end = hulls.reach_m(fix, drift.course_rad), lookout.forecasts[0].way
    broadside = widened(hull, 0.5 * hulls.length_of(fix.length_m, fix.ship_type) * drift.is_set)
    if not meets(lookout, broadside, drift.course_rad, 2.0 * NO_STEERAGE_S * drift.speed_mps + reach_m):
        return 0.0
    if not lookout.for_structures and is_near_shore(lookout.waters.chart, end.lat, end.lon, BERTH_FACE_M):
        return 0.0
    if not drift.is_set and escape.width_m(lookout.waters, hull, drift.course_rad) < CONFINED_M:
        return 0.0
    return NO_STEERAGE_S * drift.speed_mps / max(1.0, lookout.forecasts[0].metres - reach_m)
