"""Follows each pair of vessels from its first meeting to its last, and words the alerts."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from detectors.alerts import wording
from detectors.core.detector import ALARM, INFO, WARNING, Fit, Fitter, Notice
from detectors.core.geodesy import great_circle_m
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.records import F8, U1, U4, Record
from detectors.encounters import precedents, summaries
from detectors.encounters.approach import FAIRWAY, LEAST_CHANCES
from detectors.encounters.index import Entry, SpatialIndex
from detectors.encounters.meeting import APPROACH, RENDEZVOUS, Limits, Meeting, Surroundings
from detectors.encounters.sweep import sweep
from detectors.tracking.fixes import CLOCK
from detectors.tracking.legs import Sighting
from detectors.traffic import traffic_map
from detectors.traffic.places import Place
from schemas.alerts import Kind, Severity
from schemas.layout import conform
from schemas.reports import Rows
from schemas.settings import Settings

PRECEDENT_MARGIN = 0.15
"""A warning needs this much more chance than an earlier meeting that came to nothing."""
PRESUMED_PRECEDENT = 0.5
"""The precedent presumed in a harbour or river until `train` has seen it, as in Houston's and on the Seine."""
HIGHEST_THRESHOLD = 0.9
"""Whatever the precedents."""
OVERDUE_S, OVERDUE_THRESHOLD = 50.0, 0.6
"""Even ships that part late have done so by now."""
SAME_PLACE_M = 500.0
APPROACH_LINGER_S = 180.0
ALARM_S, ALARM_CHANCE = 90.0, 0.5
LATEST_WARNING_S = 20.0
"""No call can help later, and what first shows then is a vessel coming alongside."""
RENDEZVOUS_BROKEN_S = 900.0

_KINDS = {APPROACH: Kind.CLOSE_APPROACH, RENDEZVOUS: Kind.RENDEZVOUS}

PairKey = tuple[int, int, int]
"""The rule, then the lower MMSI and the higher."""


@dataclass
class _Pair:
    started: float
    ends: float
    feed: int = 0
    severity: int = 0
    # Of an approach: the latest forecast, and then the gravest.
    chance: float = 0.0
    contact_in_s: float = 0.0
    peak: float = 0.0
    lat: float = 0.0
    lon: float = 0.0
    setting: int = 0

    @property
    def came_to_nothing(self) -> bool:
        """The danger passed before the end. One that lasted must not excuse the next."""
        return self.contact_in_s > ALARM_S or self.chance < 0.5 * self.peak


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
    chance: F8
    contact_in_s: F8
    peak: F8
    lat: F8
    lon: F8
    setting: U1


class Encounters:
    name = "encounters"

    def __init__(self, settings: Settings) -> None:
        self._approach, self._rendezvous = settings.close_approach, settings.rendezvous
        self._index = SpatialIndex()
        self._pairs: dict[PairKey, _Pair] = {}
        self._places, self._meetings = np.zeros(1, Place.dtype), np.zeros(0, Meeting.dtype)
        self._learns = not settings.learning.frozen
        self.precedents = np.zeros(0, precedents.Precedent.dtype)

    def process(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[tuple[int, Notice]]:
        meetings = self._sweep(sightings, knowledge, caution)
        if not (meetings or self._pairs):
            return []
        # The order of the index depends on when it was last built, so it must not show.
        by_place = {(int(meeting["row"]), int(meeting["other_mmsi"])): meeting for meeting in meetings}
        clocks = [(row, 0) for row in np.flatnonzero(sightings["event"] == CLOCK).tolist()]
        notices: list[tuple[int, Notice]] = []
        for row, other in sorted([*by_place, *clocks]):
            if (meeting := by_place.get((row, other))) is None:
                notices += [(row, notice) for notice in self._expire(sightings[row])] if self._pairs else []
            elif notice := self._meet(meeting, sightings[row], knowledge):
                notices.append((row, notice))
        return notices

    def latest(self, knowledge: Knowledge) -> Arrays:
        return {}

    def status(self, knowledge: Knowledge) -> Mapping[str, Mapping[str, Any]]:
        return {}

    def dump(self) -> Arrays:
        pairs = np.array([(*key, *astuple(pair)) for key, pair in self._pairs.items()], _StoredPair.dtype)
        size = np.array([len(self._index.entries)])
        return {"vessels": self._index.vessels(), "size": size, "pairs": pairs, "precedents": self.precedents}

    def load(self, state: Arrays) -> None:
        self._index = SpatialIndex(conform(state["vessels"], Entry.dtype), int(state["size"][0]))
        self._pairs = {row[:3]: _Pair(*row[3:]) for row in conform(state["pairs"], _StoredPair.dtype).tolist()}
        self.precedents = conform(state.get("precedents", self.precedents), precedents.Precedent.dtype)

    def _sweep(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[Meeting]:
        limits = Limits(
            60.0 * self._approach.warning_minutes if self._approach.enabled else 0.0,
            self._approach.domain_scale / caution**0.25,
            self._rendezvous.distance_m if self._rendezvous.enabled else 0.0,
        )
        meetings: list[Meeting] = []
        traffic, done = traffic_map.traffic_map_of(knowledge), 0
        while done < len(sightings) and (self._approach.enabled or self._rendezvous.enabled):
            index = self._index
            if len(self._meetings) < 2 * len(index.entries):  # one sighting may meet every other vessel
                self._meetings = np.zeros(2 * len(index.entries), Meeting.dtype)
            around = Surroundings(index.entries, index.heads, traffic, index.found, self._places)
            taken, index.used, count = sweep(sightings[done:], around, index.used, limits, self._meetings)
            if count:
                self._meetings["row"][:count] += done
                meetings.extend(self._meetings[:count].copy())
            done += taken
            if done < len(sightings) and index.is_too_full_for(int(sightings[done]["mmsi"])):
                self._index = index.with_room(sightings[done]["feed"], sightings[done]["time"])
        return meetings

    def _meet(self, meeting: Meeting, sighting: Sighting, knowledge: Knowledge) -> Notice | None:
        rule, time = int(meeting["rule"]), float(sighting["time"])
        if (sighting["muted"] | meeting["other_muted"]) & _KINDS[rule].bit:
            return None
        first, second = _vessels_of(meeting, sighting)
        key = rule, first.mmsi, second.mmsi
        if rule == RENDEZVOUS and (collided := self._pairs.get((APPROACH, *key[1:]))) and collided.severity:
            collided.ends = time + RENDEZVOUS_BROKEN_S  # they lie together after it: that is the same story
            return None
        pair = self._pairs.get(key)
        if pair is None or (time > pair.ends and not pair.severity):
            pair = self._pairs[key] = _Pair(time, time)
        pair.feed, other = int(sighting["feed"]), second.name or f"MMSI {second.mmsi}"
        if rule == APPROACH:
            threshold = self._follow_approach(pair, meeting, time, knowledge)
            is_told = pair.chance >= threshold and (pair.severity > 0 or pair.contact_in_s >= LATEST_WARNING_S)
            severity = (ALARM if pair.contact_in_s <= ALARM_S and pair.chance >= ALARM_CHANCE else WARNING) * is_told
        else:
            pair.ends, needed_s = time + RENDEZVOUS_BROKEN_S, 60.0 * self._rendezvous.minutes
            severity = (WARNING if meeting["warns"] else INFO) * (time - pair.started >= needed_s)
        if severity <= pair.severity or self._is_told_already(key, pair, severity):
            return None
        pair.severity = severity
        if rule == APPROACH:
            said = summaries.of_approach(meeting, other, time, threshold, second.mmsi == sighting["mmsi"])
        else:
            said = summaries.of_rendezvous(meeting, other, time - pair.started, needed_s)
        about = _alert_key(key), _KINDS[rule], list(Severity)[severity - 1]
        return Notice(*about, time, pair.started, first.lat, first.lon, *said, first.mmsi, second.mmsi, first.name)

    def _follow_approach(self, pair: _Pair, meeting: Meeting, time: float, knowledge: Knowledge) -> float:
        """Gives the chance that deserves a warning here."""
        pair.ends = time + float(meeting["closest_in_s"]) + APPROACH_LINGER_S
        pair.chance, pair.contact_in_s = float(meeting["chance"]), float(meeting["contact_in_s"])
        lat, lon, setting = float(meeting["lat"]), float(meeting["lon"]), int(meeting["setting"])
        if pair.chance > pair.peak:
            pair.peak, pair.lat, pair.lon, pair.setting = pair.chance, lat, lon, setting
        if pair.chance < LEAST_CHANCES[setting]:
            return LEAST_CHANCES[setting]
        is_presumed = setting == FAIRWAY and bool(meeting["confined"]) and precedents.FITTED not in knowledge.fitted
        usual = max(
            precedents.highest_near(self.precedents, lat, lon, setting, time),
            precedents.highest_near(knowledge.derived(precedents.fitted_in), lat, lon, setting),
            PRESUMED_PRECEDENT * is_presumed,
        )
        highest = OVERDUE_THRESHOLD if pair.contact_in_s < OVERDUE_S else HIGHEST_THRESHOLD
        return min(highest, max(LEAST_CHANCES[setting], usual + PRECEDENT_MARGIN))

    def _is_told_already(self, key: PairKey, pair: _Pair, severity: int) -> bool:
        """Three vessels that lie together are one alert, and so is a ship that bears down on two side by side.

        A rendezvous keeps no place, so all of one vessel's count as being at the same.
        """
        return any(
            (key[1] in other[1:] or key[2] in other[1:])
            and great_circle_m(pair.lat, pair.lon, told.lat, told.lon) < SAME_PLACE_M
            for other, told in self._pairs.items()
            if other[0] == key[0] and told.severity >= severity
        )

    def _expire(self, clock: Sighting) -> list[Notice]:
        time, feed, notices = float(clock["time"]), int(clock["feed"]), []
        for key in [key for key, pair in self._pairs.items() if pair.feed == feed and time > pair.ends]:
            pair = self._pairs.pop(key)
            if self._learns and pair.came_to_nothing:
                self.precedents = precedents.with_another(
                    self.precedents, time, pair.lat, pair.lon, pair.peak, pair.setting
                )
            if pair.severity:
                notices.append(Notice(_alert_key(key), _KINDS[key[0]], None, time, time, None, None))
        return notices


def _alert_key(key: PairKey) -> str:
    return f"{key[1]}/{_KINDS[key[0]]}/{key[2]}"


def _vessels_of(meeting: Meeting, sighting: Sighting) -> list[_Vessel]:
    """By MMSI, so that every event of an alert speaks from the same side, whichever vessel has just reported."""
    return sorted(
        _Vessel(int(row[f"{of}mmsi"]), wording.text(row[f"{of}name"]), float(row[f"{of}lat"]), float(row[f"{of}lon"]))
        for row, of in ((sighting, ""), (meeting, "other_"))
    )


def _fit(sightings: Rows, model: Knowledge, settings: Settings, random: np.random.Generator) -> Fit:
    """The precedents of the last week of the traffic."""
    learning = settings.learning.model_copy(update={"frozen": False})
    detector = Encounters(settings.model_copy(update={"learning": learning}))
    detector.process(sightings, model, 1.0)
    count = len(detector.precedents)
    finding = f"Encounters: {count:,} near collision courses came to nothing. A warning there takes a surer forecast."
    return Fit({precedents.FITTED: detector.precedents}, [finding] if count else [])


FITTER = Fitter("Learning how closely ships meet", _fit)
