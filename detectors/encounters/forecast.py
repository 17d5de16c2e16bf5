"""How two hulls will pass if both vessels hold on, and how sure that is.

Vectors are north + i east. Each vessel is run on in a straight line, and the two are compared across their relative
motion. On real traffic the error of such a forecast, as a share of the distance run, follows Cauchy's distribution with

    scale = HOLDING_ERROR + CHANGE_LASTS_S * (recent rate of turn, or of relative change in speed)

across and along the course. Such scales add, and the chance that a forecast miss m is really within a width w is

    (atan((w - m) / scale) + atan((w + m) / scale)) / pi

`python -m benchmarks.collisions --constants` measures the constants.
"""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.dangers.hulls import LENGTHS_PER_BEAM
from detectors.encounters.index import Entry
from detectors.encounters.motion import SHIP, velocity_of
from detectors.tracking import ships
from detectors.tracking.fixes import STOPPED_MPS, UNDER_WAY_MPS

HOLDING_ERROR = 0.007
CRAFT_HOLDING_ERROR = 0.02
CHANGE_LASTS_S = 33.0
MAX_CHANGE_ERROR = 0.15
"""A sharp turn is soon over."""
POSITION_ERROR_M = 3.0

# For a vessel that states no size: a usual one, since a miss by a smaller hull proves nothing.
USUAL_SHIP_LENGTH_M = 180.0
CRAFT_LENGTH_M = 30.0

# A vessel's room is an ellipse that reaches one length ahead and astern, and one beam to each side.
MIN_ROOM_AHEAD_M = 50.0
MIN_ROOM_ABEAM_M = 18.0


class Passing(NamedTuple):
    """Widths are measured across the relative motion, and are the sum of both vessels' halves."""

    range_m: float
    closest_m: float
    """Between the middles of the hulls."""
    closest_in_s: float
    contact_in_s: float
    """Until the hulls begin to draw level."""
    hulls_m: float
    rooms_m: float
    error_m: float


@kernel
def way_of(vessel: Entry) -> complex:
    """Less than a knot is a swing at anchor or noise, and leads nowhere."""
    velocity = velocity_of(vessel)
    return velocity if abs(velocity) >= STOPPED_MPS else 0j


@kernel
def offset_of(own: Entry, other: Entry) -> complex:
    """From antenna to antenna, at the time of the first vessel's sighting."""
    east_m, north_m = displacement_m(own.lat, own.lon, other.lat, other.lon)
    return complex(north_m, east_m) + (own.time - other.time) * way_of(other)


@kernel
def forecast_passing(own: Entry, other: Entry) -> Passing:
    relative = way_of(other) - way_of(own)
    along = relative / abs(relative)
    offset = offset_of(own, other) + _antenna_to_middle(other) - _antenna_to_middle(own)
    closest_in_s = -(offset / along).real / abs(relative)
    level_m = hulls_m = rooms_m = error_m = 0.0
    for vessel in (own, other):
        length_m, beam_m = _size_of(vessel)
        # With no heading, a hull at rest is taken to lie at 45° to the other's approach.
        aspect = _bow_of(vessel) / along if _bow_of(vessel) else complex(math.sqrt(0.5), math.sqrt(0.5))
        end_on, side_on = abs(aspect.real), abs(aspect.imag)
        level_m += 0.5 * (length_m * end_on + beam_m * side_on)
        hulls_m += 0.5 * (length_m * side_on + beam_m * end_on)
        rooms_m += math.hypot(max(length_m, MIN_ROOM_AHEAD_M) * side_on, max(beam_m, MIN_ROOM_ABEAM_M) * end_on)
        error_m += _error_across(vessel, along, abs(closest_in_s + own.time - vessel.time))
    contact_in_s = max(0.0, closest_in_s - level_m / abs(relative))
    return Passing(abs(offset), abs((offset / along).imag), closest_in_s, contact_in_s, hulls_m, rooms_m, error_m)


@kernel
def chance_within(passing: Passing, width_m: float) -> float:
    miss_m, scale_m = passing.closest_m, passing.error_m
    return (math.atan((width_m - miss_m) / scale_m) + math.atan((width_m + miss_m) / scale_m)) / math.pi


@kernel
def _error_across(vessel: Entry, along: complex, seconds: float) -> float:
    run = seconds * way_of(vessel) / along
    holding = HOLDING_ERROR if vessel.role == SHIP else CRAFT_HOLDING_ERROR
    of_course = holding + min(MAX_CHANGE_ERROR, CHANGE_LASTS_S * vessel.turning_per_s)
    of_speed = holding + min(MAX_CHANGE_ERROR, CHANGE_LASTS_S * vessel.surging_per_s)
    return POSITION_ERROR_M + math.hypot(of_course * run.real, of_speed * run.imag)


@kernel
def _size_of(vessel: Entry) -> tuple[float, float]:
    ship_m = USUAL_SHIP_LENGTH_M if vessel.ship_class == ships.SHIP else float(ships.SHIP_LENGTH_M)
    length_m = float(vessel.length_m) or (ship_m if vessel.role == SHIP else CRAFT_LENGTH_M)
    return length_m, float(vessel.beam_m) or length_m / LENGTHS_PER_BEAM


@kernel
def _bow_of(vessel: Entry) -> complex:
    """A unit vector, or 0 if it is unknown. Under way the course is surer than a compass that may be stuck."""
    velocity = velocity_of(vessel)
    if abs(velocity) >= UNDER_WAY_MPS:
        return velocity / abs(velocity)
    heading_rad = vessel.heading_rad + 0.0
    return 0j if math.isnan(heading_rad) else complex(math.cos(heading_rad), math.sin(heading_rad))


@kernel
def _antenna_to_middle(vessel: Entry) -> complex:
    if not (vessel.length_m and (vessel.to_bow_m or vessel.to_port_m)):
        return 0j
    return _bow_of(vessel) * complex(vessel.to_bow_m - 0.5 * vessel.length_m, 0.5 * vessel.beam_m - vessel.to_port_m)
