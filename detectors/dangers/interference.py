"""GNSS interference: more vessels in one area jump, circle or lose their fix together than chance would bring about.

A vessel is affected from her first sign: a run of wild positions, a jump, or a report with no fix. An alert also needs
one of them to have a `position_fault`. Silence is no sign, so a receiver's outage raises nothing.
"""

import json
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field

import numpy as np
from scipy import special

from detectors.alerts import wording
from detectors.core.detector import Notice
from detectors.core.knowledge import Arrays
from detectors.dangers.interference_places import LastPlace, LastPlaces, distances_m
from detectors.tracking.fixes import CLOCK, NO_FIX, OUTLIER
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.legs import Sighting
from detectors.tracking.ships import is_beacon
from schemas.alerts import Alert, Evidence, Kind, Severity, State
from schemas.layout import conform
from schemas.reports import Rows
from schemas.settings import Settings

ONSETS_PER_VESSEL_HOUR = 0.002
"""How often a vessel is affected in ordinary traffic: see `benchmarks.collisions --constants`."""
FALSE_ALARM_CHANCE = 1e-4
"""For each position fault, that enough others happen to fall near it."""
RADIUS_SHARES = (1.0, 1.0 / 3.0, 1.0 / 9.0)
"""A small jammer in a busy port stands out only among its own neighbours."""
LINGER_S = 600.0
PRESENT_S = 3600.0
FORGET_AFTER_S = 86_400.0
NAMED_VESSELS = 5


@dataclass
class _Vessel:
    onset: float
    latest: float
    feed: int
    name: str | None = None
    starting: bool = False
    """Her transponder has just been switched on, and has no fix yet."""
    affected: bool = False
    """False after one wild position, which is an everyday thing."""
    fault: str | None = None
    """The id of her open `position_fault`."""


@dataclass
class _Area:
    lat: float
    lon: float
    started: float
    needed: int
    expected: float
    mmsis: list[int] = field(default_factory=list)


class Interference:
    name = "gnss_interference"

    def __init__(self, settings: Settings) -> None:
        self._section = settings.gnss_interference
        self._window_s, self._radius_m = 60.0 * self._section.minutes, 1000.0 * self._section.radius_km
        self._places = LastPlaces()
        self._vessels: dict[int, _Vessel] = {}
        self._areas: dict[str, _Area] = {}

    def process(self, sightings: Rows, referrals: Sequence[tuple[int, Alert]]) -> list[tuple[int, Notice]]:
        """As an `AreaDetector`, given also the vessels' own alert events, each with its row."""
        events, alerts = sightings["event"], dict(referrals)
        signs = ((events == OUTLIER) | (events == NO_FIX) | sightings["jumped"]) & self._section.enabled
        notices: list[tuple[int, Notice]] = []
        done = 0
        if self._vessels or alerts or signs.any():
            for row in sorted([*alerts, *np.flatnonzero(signs | (events == CLOCK)).tolist()]):
                if events[row] == CLOCK:
                    notices += [(row, notice) for notice in self._expire(sightings[row])] if self._vessels else []
                elif self._take(sightings[row], alerts.get(row)):
                    self._places.add(sightings[done:row])
                    notices, done = notices + [(row, notice) for notice in self._judge(sightings[row])], row
        self._places.add(sightings[done:])
        return notices

    def forget_before(self, time: float) -> None:
        self._places.keep_near(time, FORGET_AFTER_S)

    def dump(self) -> Arrays:
        state = [[[key, *astuple(each)] for key, each in table.items()] for table in (self._vessels, self._areas)]
        return {"places": self._places.table(), "state": np.frombuffer(json.dumps(state).encode(), np.uint8)}

    def load(self, state: Arrays) -> None:
        vessels, areas = json.loads(state["state"].tobytes())
        self._places = LastPlaces(conform(state["places"], LastPlace.dtype))
        self._vessels = {mmsi: _Vessel(*rest) for mmsi, *rest in vessels}
        self._areas = {key: _Area(*rest) for key, *rest in areas}

    def _take(self, row: Sighting, alert: Alert | None) -> bool:
        """Whether this is news that may open an area or add to one."""
        mmsi, time = int(row["mmsi"]), float(row["time"])
        vessel = self._vessels.get(mmsi)
        is_fault = alert is not None and alert.kind == Kind.POSITION_FAULT and alert.state != State.CLEARED
        if alert is not None and not is_fault:
            if vessel is not None and vessel.fault == alert.id:
                vessel.fault, vessel.latest = None, time
            return False
        if not self._section.enabled or row["muted"] & Kind.GNSS_INTERFERENCE.bit or is_beacon(mmsi):
            return False
        before = vessel and (vessel.affected, vessel.fault)
        if vessel is None:
            is_starting = bool(row["event"] == NO_FIX and row["elapsed_s"] > MAX_GAP_S)
            onset = alert.started.timestamp() if alert else time
            vessel = self._vessels[mmsi] = _Vessel(onset, time, int(row["feed"]), starting=is_starting)
        vessel.affected, vessel.latest = bool(before or row["event"] != OUTLIER) and not vessel.starting, time
        vessel.name = alert.name if alert else wording.text(row["name"])
        vessel.fault = alert.id if alert else vessel.fault
        is_news = vessel.affected and (vessel.affected, vessel.fault) != before
        return is_news and bool(self._areas or any(each.fault for each in self._vessels.values()))

    def _judge(self, row: Sighting) -> list[Notice]:
        mmsi, time, places = int(row["mmsi"]), float(row["time"]), self._places.table()
        own = places[places["mmsi"] == mmsi]
        if not len(own) or any(mmsi in area.mmsis for area in self._areas.values()):
            return []
        for key, area in self._areas.items():
            members = places[np.isin(places["mmsi"], area.mmsis)]
            if (distances_m(members, own["lat"][0], own["lon"][0]) < self._radius_m).any():
                area.mmsis.append(mmsi)
                return [self._notice(key, time, places)]
        if (found := self._find_area(mmsi, own[0], time, places)) is None:
            return []
        key = f"{Kind.GNSS_INTERFERENCE}/{mmsi}/{time:.0f}"
        self._areas[key] = found
        return [self._notice(key, time, places)]

    def _find_area(self, mmsi: int, own: LastPlace, time: float, places: Rows) -> _Area | None:
        vessel, lat, lon = self._vessels[mmsi], float(own["lat"]), float(own["lon"])
        taken = {each for area in self._areas.values() for each in area.mmsis}
        together = [
            other
            for other, its in self._vessels.items()
            if its.affected and abs(its.onset - vessel.onset) <= self._window_s and other not in taken
        ]
        distances = distances_m(places, lat, lon)
        is_affected, is_present = np.isin(places["mmsi"], together), np.abs(places["time"] - time) < PRESENT_S
        for share in RADIUS_SHARES:
            within = distances < share * self._radius_m
            mmsis = places["mmsi"][within & is_affected].tolist()
            expected = ONSETS_PER_VESSEL_HOUR * np.count_nonzero(within & is_present) * 2.0 * self._window_s / 3600.0
            needed = self._section.min_vessels
            while special.pdtrc(needed - 2, expected) > FALSE_ALARM_CHANCE:  # the chance of all but this vessel
                needed += 1
            if len(mmsis) >= needed and any(self._vessels[each].fault for each in mmsis):
                mmsis = places["mmsi"][(distances < self._radius_m) & is_affected].tolist()
                started = min(self._vessels[each].onset for each in mmsis)
                return _Area(lat, lon, started, needed, float(expected), mmsis)
        return None

    def _notice(self, key: str, time: float, places: Rows) -> Notice:
        """Also moves the area to the middle of its vessels."""
        area = self._areas[key]
        members = places[np.isin(places["mmsi"], area.mmsis)]
        east_deg = float(np.median((members["lon"] - area.lon + 180.0) % 360.0 - 180.0))
        area.lat, area.lon = float(np.median(members["lat"])), (area.lon + east_deg + 180.0) % 360.0 - 180.0
        radius_m, count = float(distances_m(members, area.lat, area.lon).max()), len(area.mmsis)
        named = [(self._vessels[mmsi].name if mmsi in self._vessels else None) or str(mmsi) for mmsi in area.mmsis]
        more = f" and {count - NAMED_VESSELS} more" if count > NAMED_VESSELS else ""
        summary = (
            f"GNSS interference from {wording.clock(area.started)}: {count} vessels within {wording.distance(radius_m)}"
            f" of {_position(area.lat, area.lon)} lost their position or gave a false one"
            f" ({', '.join(named[:NAMED_VESSELS])}{more})"
        )
        evidence = Evidence(
            detector=self.name,
            statistic=count,
            threshold=area.needed,
            expected=round(area.expected, 3),
            observed=count,
            unit="vessels",
            details={"mmsis": " ".join(map(str, sorted(area.mmsis))), "radius_m": round(radius_m)},
        )
        return Notice(
            key, Kind.GNSS_INTERFERENCE, Severity.WARNING, time, area.started, area.lat, area.lon, summary, evidence
        )

    def _expire(self, clock: Sighting) -> list[Notice]:
        """An area ends when at most one vessel is left in it: that one's fault is her own."""
        time, feed = float(clock["time"]), int(clock["feed"])
        self._vessels = {
            mmsi: each
            for mmsi, each in self._vessels.items()
            if each.feed != feed or abs(time - each.latest) < (FORGET_AFTER_S if each.fault else LINGER_S)
        }
        over = [key for key, area in self._areas.items() if sum(mmsi in self._vessels for mmsi in area.mmsis) < 2]
        self._areas = {key: area for key, area in self._areas.items() if key not in over}
        return [Notice(key, Kind.GNSS_INTERFERENCE, None, time, time, None, None) for key in over]


def vessels_in(alert: Alert) -> list[int]:
    """Those that an alert of this kind names."""
    return [int(mmsi) for mmsi in str(alert.evidence[0].details["mmsis"]).split()]


def _position(lat: float, lon: float) -> str:
    north, east = (divmod(round(60.0 * abs(degrees)), 60) for degrees in (lat, lon))
    return f"{north[0]:02d}°{north[1]:02d}'{'NS'[lat < 0]} {east[0]:03d}°{east[1]:02d}'{'EW'[lon < 0]}"
