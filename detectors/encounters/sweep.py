"""One compiled pass over the sightings, which picks out the few that show two vessels meeting."""

from typing import NamedTuple

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.encounters import index
from detectors.encounters.approach import find_threat, is_watched
from detectors.encounters.index import Entry
from detectors.encounters.meeting import APPROACH, RENDEZVOUS, Meeting, Surroundings
from detectors.encounters.rendezvous import find_companion
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.legs import Sighting
from detectors.tracking.track import presumed_category
from schemas.units import KNOT_MPS

SMOOTHING_S = 60.0
STEADY_SHARE = 0.1
"""A ship is steady while its smoothed velocity stays within this share of what it was: about 6° of course."""
SWERVE_SHARE = 0.2
NEWCOMER_STEADY_S = 120.0
SEA_SPEED_MPS = 9.0 * KNOT_MPS
"""A ship first heard at this speed has most likely been holding its course. A slower one may be in a canal."""


class Limits(NamedTuple):
    """A rule whose first figure is 0 is switched off."""

    warning_s: float
    domain_scale: float
    rendezvous_m: float


@kernel
def sweep(
    sightings: Table[Sighting], around: Surroundings, used: int, limits: Limits, meetings: Table[Meeting]
) -> tuple[int, int, int]:
    """Gives the sightings taken, the entries used and the meetings written. It stops when either table is full."""
    (warning_s, domain_scale, rendezvous_m), count = limits, 0
    entries, heads = around.entries, around.heads
    for row in range(len(sightings)):
        sighting = sightings[row]
        if sighting.event != FIX or ships.is_beacon(sighting.mmsi):
            continue
        at = index.row_of_vessel(entries, heads, sighting.mmsi)
        if count == len(meetings) or (at == 0 and used == len(entries)):
            return row, used, count
        if at == 0:
            at, used = used, used + 1
            index.admit(entries, heads, at, sighting.mmsi)
        own, meeting = entries[at], meetings[count]
        _update(own, sighting)
        layer = _layer_of(sighting)
        index.move(entries, heads, at, grid.cell_key(own.lat, own.lon, index.CELL_M) | layer if layer else 0)
        meeting.row = row
        if layer == index.MOVING and warning_s:
            meeting.rule = APPROACH
            count += find_threat(around, own, warning_s, domain_scale, meeting)
        elif layer == index.STILL and rendezvous_m:
            meeting.rule = RENDEZVOUS
            count += find_companion(around, own, rendezvous_m, meeting)
    return len(sightings), used, count


@kernel
def _layer_of(sighting: Sighting) -> int:
    if sighting.faulted or sighting.jumped:
        return 0
    if sighting.speed_mps < UNDER_WAY_MPS:
        return index.STILL
    return index.MOVING if is_watched(sighting) else 0


@kernel
def _update(entry: Entry, sighting: Sighting) -> None:
    elapsed_s = abs(sighting.time - entry.time)
    _smooth_velocity(entry, sighting, elapsed_s)
    if elapsed_s >= index.FORGET_AFTER_S or sighting.speed_mps >= UNDER_WAY_MPS:
        entry.still_since, entry.arrived = sighting.time, sighting.speed_mps >= UNDER_WAY_MPS
    entry.time, entry.lat, entry.lon = sighting.time, sighting.lat, sighting.lon
    entry.feed, entry.muted = sighting.feed, sighting.muted
    entry.length_m, entry.beam_m, entry.name = sighting.length_m, sighting.beam_m, sighting.name
    entry.category, entry.status = (
        presumed_category(sighting.category, sighting.ship_type, sighting.ship_class),
        sighting.status,
    )


@kernel
def _smooth_velocity(entry: Entry, sighting: Sighting, elapsed_s: float) -> None:
    east, north = sighting.east_mps - entry.east_mps, sighting.north_mps - entry.north_mps
    swerved = not east**2 + north**2 <= (SWERVE_SHARE * sighting.speed_mps) ** 2
    broken = swerved or sighting.restart or sighting.jumped or elapsed_s > MAX_GAP_S
    weight = 1.0 if broken else elapsed_s / (elapsed_s + SMOOTHING_S)
    entry.east_mps += weight * east
    entry.north_mps += weight * north
    change = (entry.east_mps - entry.steady_east_mps) ** 2 + (entry.north_mps - entry.steady_north_mps) ** 2
    if broken or change > (STEADY_SHARE * sighting.speed_mps) ** 2:
        new_at_sea = elapsed_s >= index.FORGET_AFTER_S and sighting.speed_mps >= SEA_SPEED_MPS
        entry.steady_since = sighting.time - (NEWCOMER_STEADY_S if new_at_sea else 0.0)
        entry.steady_east_mps, entry.steady_north_mps = entry.east_mps, entry.north_mps
