"""Follows each pair of vessels from its first meeting to its last, and words the alerts."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from detectors.alerts import wording
from detectors.core.detector import ALARM, INFO, WARNING, Notice
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.records import F8, U1, U4, Record
from detectors.encounters.approach import CROSSING_RAD
from detectors.encounters.index import Entry, SpatialIndex
from detectors.encounters.meeting import APPROACH, RENDEZVOUS, Meeting, Surroundings
from detectors.encounters.sweep import Limits, sweep
from detectors.tracking.fixes import CLOCK
from detectors.tracking.legs import Sighting
from detectors.traffic import traffic_map
from detectors.traffic.places import Place
from schemas.alerts import Evidence, Kind, Severity
from schemas.layout import conform
from schemas.reports import Rows
from schemas.settings import Settings

APPROACH_CONFIRMED_S = 40.0
APPROACH_BROKEN_S = 150.0
APPROACH_LINGER_S = 180.0
ALARM_S = 90.0
RENDEZVOUS_BROKEN_S = 900.0

_KINDS = {APPROACH: Kind.CLOSE_APPROACH, RENDEZVOUS: Kind.RENDEZVOUS}
_MEETINGS_AT_ONCE = 256

PairKey = tuple[int, int, int]
"""The rule, then the lower MMSI and the higher."""


@dataclass
class _Pair:
    started: float
    ends: float
    feed: int
    severity: int = 0


class _Vessel(NamedTuple):
    mmsi: int
    name: str | None
    lat: float
    lon: float


class _StoredPair(Record):
    rule: U1
    mmsi: U4
    other_mmsi: U4
    started: F8
    ends: F8
    feed: U4
    severity: U1


class Encounters:
    name = "encounters"

    def __init__(self, settings: Settings) -> None:
        self._approach, self._rendezvous = settings.close_approach, settings.rendezvous
        self._index = SpatialIndex()
        self._pairs: dict[PairKey, _Pair] = {}
        self._places, self._meetings = np.zeros(1, Place.dtype), np.zeros(_MEETINGS_AT_ONCE, Meeting.dtype)

    def process(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[tuple[int, Notice]]:
        meetings = self._sweep(sightings, knowledge, caution)
        if not (meetings or self._pairs):
            return []
        notices = []
        for row in sorted([*meetings, *np.flatnonzero(sightings["event"] == CLOCK).tolist()]):
            sighting = sightings[row]
            news = self._meet(meetings[row], sighting) if row in meetings else self._expire(sighting)
            notices += [(row, notice) for notice in news]
        return notices

    def latest(self, knowledge: Knowledge) -> Arrays:
        return {}

    def status(self, knowledge: Knowledge) -> Mapping[str, Mapping[str, Any]]:
        return {}

    def dump(self) -> Arrays:
        pairs = np.array([(*key, *astuple(pair)) for key, pair in self._pairs.items()], _StoredPair.dtype)
        return {"vessels": self._index.vessels(), "size": np.array([len(self._index.entries)]), "pairs": pairs}

    def load(self, state: Arrays) -> None:
        self._index = SpatialIndex(conform(state["vessels"], Entry.dtype), int(state["size"][0]))
        self._pairs = {row[:3]: _Pair(*row[3:]) for row in conform(state["pairs"], _StoredPair.dtype).tolist()}

    def _sweep(self, sightings: Rows, knowledge: Knowledge, caution: float) -> dict[int, Meeting]:
        """The meetings, by their row."""
        limits = Limits(
            60.0 * self._approach.warning_minutes if self._approach.enabled else 0.0,
            self._approach.domain_scale / caution**0.25,
            self._rendezvous.distance_m if self._rendezvous.enabled else 0.0,
        )
        meetings: dict[int, Meeting] = {}
        traffic, done = traffic_map.traffic_map_of(knowledge), 0
        while done < len(sightings) and (self._approach.enabled or self._rendezvous.enabled):
            index = self._index
            around = Surroundings(index.entries, index.heads, traffic, index.found, self._places)
            taken, index.used, count = sweep(sightings[done:], around, index.used, limits, self._meetings)
            if count:
                meetings |= {done + int(meeting["row"]): meeting for meeting in self._meetings[:count].copy()}
            done += taken
            if done < len(sightings) and count < len(self._meetings):
                self._index = index.with_room(sightings[done]["feed"], sightings[done]["time"])
        return meetings

    def _meet(self, meeting: Meeting, sighting: Sighting) -> list[Notice]:
        rule, time = int(meeting["rule"]), float(sighting["time"])
        if (sighting["muted"] | meeting["other_muted"]) & _KINDS[rule].bit:
            return []
        mmsis = int(sighting["mmsi"]), int(meeting["other_mmsi"])
        key = rule, min(mmsis), max(mmsis)
        pair = self._pairs.get(key)
        if pair is None or (time > pair.ends and not pair.severity):
            pair = self._pairs[key] = _Pair(time, time, int(sighting["feed"]))
        needed_s = APPROACH_CONFIRMED_S if rule == APPROACH else 60.0 * self._rendezvous.minutes
        confirmed = time - pair.started >= needed_s
        if rule == APPROACH:
            lasts_s = float(meeting["closest_in_s"]) + APPROACH_LINGER_S if confirmed else APPROACH_BROKEN_S
            severity = ALARM if meeting["closest_in_s"] <= ALARM_S else WARNING
        else:
            lasts_s, severity = RENDEZVOUS_BROKEN_S, WARNING if meeting["warns"] else INFO
        pair.ends, pair.feed = time + lasts_s, int(sighting["feed"])
        if not confirmed or severity <= pair.severity:
            return []
        if rule == RENDEZVOUS and self._is_told_already(key, severity):
            return []
        pair.severity = severity
        first, second = _vessels_of(meeting, sighting)
        other = second.name or f"MMSI {second.mmsi}"
        together_s = time - pair.started
        said = _approach(meeting, other) if rule == APPROACH else _rendezvous(meeting, other, together_s, needed_s)
        about = _alert_key(key), _KINDS[rule], list(Severity)[severity - 1]
        return [Notice(*about, time, pair.started, first.lat, first.lon, *said, first.mmsi, second.mmsi, first.name)]

    def _is_told_already(self, key: PairKey, severity: int) -> bool:
        """Three vessels that lie together are one alert."""
        alerted = (other for other, pair in self._pairs.items() if other[0] == key[0] and pair.severity >= severity)
        return any(key[1] in other[1:] or key[2] in other[1:] for other in alerted)

    def _expire(self, clock: Sighting) -> list[Notice]:
        time, feed = float(clock["time"]), int(clock["feed"])
        over = [key for key, pair in self._pairs.items() if pair.feed == feed and time > pair.ends]
        alerted = [key for key in over if self._pairs.pop(key).severity]
        return [Notice(_alert_key(key), _KINDS[key[0]], None, time, time, None, None) for key in alerted]


def _alert_key(key: PairKey) -> str:
    return f"{key[1]}/{_KINDS[key[0]]}/{key[2]}"


def _vessels_of(meeting: Meeting, sighting: Sighting) -> list[_Vessel]:
    """By MMSI, so that every event of an alert speaks from the same side, whichever vessel has just reported."""
    return sorted(
        _Vessel(int(row[f"{of}mmsi"]), wording.text(row[f"{of}name"]), float(row[f"{of}lat"]), float(row[f"{of}lon"]))
        for row, of in ((sighting, ""), (meeting, "other_"))
    )


def _approach(meeting: Meeting, other: str) -> tuple[str, Evidence]:
    closest_m, room_m, angle = round(float(meeting["closest_m"])), round(float(meeting["room_m"])), meeting["angle_rad"]
    how = "In line with" if angle <= CROSSING_RAD[0] else "Crossing" if angle < CROSSING_RAD[1] else "Head-on with"
    summary = (
        f"{how} {other}, {wording.distance(meeting['range_m'])} off:"
        f" closest approach {wording.distance(closest_m)} in {wording.duration(meeting['closest_in_s'])}"
    )
    details: dict[str, str | float | None] = {
        "cpa_m": closest_m,
        "tcpa_s": round(float(meeting["closest_in_s"])),
        "range_m": round(float(meeting["range_m"])),
        "course_difference_deg": round(math.degrees(angle)),
    }
    return summary, Evidence(
        detector=Kind.CLOSE_APPROACH.value,
        statistic=room_m - closest_m,
        threshold=0.0,
        expected=room_m,
        observed=closest_m,
        unit="m",
        details=details,
    )


def _rendezvous(meeting: Meeting, other: str, together_s: float, needed_s: float) -> tuple[str, Evidence]:
    summary = (
        f"Lying {wording.distance(meeting['range_m'])} from {other} for {wording.duration(together_s)},"
        " away from any berth or anchorage"
    )
    return summary, Evidence(
        detector=Kind.RENDEZVOUS.value,
        statistic=round(together_s),
        threshold=round(needed_s),
        expected=0.0,
        observed=round(together_s),
        unit="s",
        details={"range_m": round(float(meeting["range_m"]))},
    )
