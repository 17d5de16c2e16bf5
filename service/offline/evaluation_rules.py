"""Two plain rules, as a floor for the detectors. They read raw reports and the earlier tracks, and nothing else.

Both watch cargo ships and tankers that made 7 kn lately. One warns of a ship 400 m from the earlier track of every
such ship, if she was just now on the tracks of four vessels. The other warns of a fall from 7 kn to under 1 kn.
"""

from collections.abc import Collection

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.alerts import Kind
from schemas.reports import POSITION, Rows
from schemas.units import KNOT_MPS
from service.offline.staging.case import Incident
from service.offline.staging.earlier import LANE_VESSELS, EarlierTracks, vessels_in
from service.offline.staging.rounds import by_vessel

FAST_KN = 7.0
LATELY_S = 600.0
OFF_TRACKS_M = 400.0
LEFT_LANE_WITHIN_S = 420.0
STOPPED_KN = 1.0
STOPPED_WITHIN_S = 260.0
SAME_WARNING_S = 1800.0


def firings(reports: Rows, earlier: EarlierTracks) -> dict[Kind, Rows]:
    """The times at which each rule holds, for the position reports of one ship in order of time."""
    if not len(reports):
        return {}
    times, speed_kn, mmsi = reports["time"], _speeds_kn(reports), int(reports["mmsi"][0])
    since_fast_s = times - np.maximum.accumulate(np.where(speed_kn >= FAST_KN, times, -np.inf))
    off = since_fast_s <= LATELY_S
    off[off] = earlier.clear_of_cargo(reports["lat"][off], reports["lon"][off], mmsi, OFF_TRACKS_M)
    # Looking up a lane is the costly part, so it is done only just before she is off the tracks.
    next_off = np.minimum.accumulate(np.where(off, times, np.inf)[::-1])[::-1]
    in_lane = next_off - times <= LEFT_LANE_WITHIN_S
    places = zip(reports["lat"][in_lane], reports["lon"][in_lane], strict=True)
    in_lane[in_lane] = [vessels_in(earlier.near(lat, lon, mmsi)) >= LANE_VESSELS for lat, lon in places]
    since_lane_s = times - np.maximum.accumulate(np.where(in_lane, times, -np.inf))
    return {
        Kind.ROUTE_DEVIATION: times[off & (since_lane_s <= LEFT_LANE_WITHIN_S)],
        Kind.SUDDEN_STOP: times[(speed_kn < STOPPED_KN) & (since_fast_s <= STOPPED_WITHIN_S)],
    }


def plain_warnings(reports: Rows, cargo: Collection[int], earlier: EarlierTracks) -> list[Kind]:
    """The kind of each distinct warning on this traffic."""
    return [
        kind
        for own in by_vessel(reports, reports["kind"] == POSITION, cargo).values()
        for kind, times in firings(own, earlier).items()
        for _ in range(np.count_nonzero(np.diff(times, prepend=-np.inf) > SAME_WARNING_S))
    ]


def plain_delay_s(incident: Incident, earlier: EarlierTracks) -> float | None:
    """Judged as the detectors are: a warning that the untouched track raises too does not count."""
    first, last = incident.onset + incident.staged.watch_from_s, incident.onset + incident.staged.watch_until_s
    staged, real = (
        firings(reports[(reports["time"] >= incident.onset - 2.0 * LATELY_S) & (reports["time"] <= last)], earlier)
        for reports in (incident.reports(), incident.real)
    )
    hits = [time for kind, times in staged.items() for time in np.setdiff1d(times, real.get(kind, [])) if time >= first]
    return round(float(min(hits)) - first, 1) if hits else None


def _speeds_kn(reports: Rows) -> Rows:
    """As reported, or else made good over the last half minute or more."""
    times, lat, lon = reports["time"], reports["lat"], reports["lon"]
    before = np.maximum(0, np.searchsorted(times, times - 30.0, side="right") - 1)
    east = ((lon - lon[before] + 180.0) % 360.0 - 180.0) * np.cos(np.radians(lat))
    elapsed_s = np.where(times > times[before], times - times[before], np.nan)
    made_good = np.hypot(east, lat - lat[before]) * METRES_PER_DEGREE / elapsed_s / KNOT_MPS
    return np.where(np.isnan(reports["sog_kn"]), made_good, reports["sog_kn"])
