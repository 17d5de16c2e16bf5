"""One compiled pass over the sightings, which picks out the few that show two vessels meeting."""

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.records import Table
from detectors.encounters import index, motion
from detectors.encounters.approach import find_threats
from detectors.encounters.index import Entry
from detectors.encounters.meeting import RENDEZVOUS, Limits, Meeting, Surroundings
from detectors.encounters.rendezvous import find_companion
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.legs import Sighting


@kernel
def sweep(
    sightings: Table[Sighting], around: Surroundings, used: int, limits: Limits, meetings: Table[Meeting]
) -> tuple[int, int, int]:
    """Gives the sightings taken, the entries used and the meetings written. It stops when either table may overflow."""
    entries, heads, count = around.entries, around.heads, 0
    for row in range(len(sightings)):
        sighting = sightings[row]
        if sighting.event != FIX or ships.is_beacon(sighting.mmsi):
            continue
        at = index.row_of_vessel(entries, heads, sighting.mmsi)
        if count + used > len(meetings) or (at == 0 and used == len(entries)):
            return row, used, count
        if at == 0:
            at, used = used, used + 1
            index.admit(entries, heads, at, sighting.mmsi)
        own, found = entries[at], 0
        layer = _layer_of(own, sighting, motion.follow(own, sighting))
        index.move(entries, heads, at, grid.cell_key(own.lat, own.lon, index.CELL_M) | layer if layer else 0)
        if layer == index.MOVING and limits.warning_s:
            found = find_threats(around, own, limits, meetings, count)
        elif layer == index.STILL and limits.rendezvous_m:
            meetings[count].rule = RENDEZVOUS
            found += find_companion(around, own, limits.rendezvous_m, meetings[count])
        for _ in range(found):
            meetings[count].row = row
            count += 1
    return len(sightings), used, count


@kernel
def _layer_of(entry: Entry, sighting: Sighting, positions_believed: bool) -> int:
    """Fault removal blames the positions when they contradict the speed. For a collision that is not the safe guess."""
    if sighting.jumped or (sighting.faulted and not positions_believed):
        return 0
    if abs(motion.velocity_of(entry)) >= UNDER_WAY_MPS:
        return index.MOVING if entry.role != motion.ATTENDANT else 0
    return index.STILL if sighting.speed_mps < UNDER_WAY_MPS or positions_believed else 0
