"""The area detector: each trained area's regime, and its excess and missing activity."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from detectors.alerts.episodes import utc
from detectors.core.detector import Notice
from detectors.core.knowledge import Arrays, Knowledge
from detectors.pattern import bulk
from detectors.pattern.bulk import EXCESS, MISSING, STEP_S, STEPS, UNHEARD
from detectors.pattern.bulk_alerts import KINDS, BulkAlerts, OpenAlert
from detectors.pattern.gathering import Watch, finish_step, gather
from detectors.pattern.model import OFF_SCHEDULE, UNTRAINED, Area, Trained, trained_in
from detectors.pattern.regime_notices import follow_schedule, review_regime
from detectors.pattern.schedule import HOUR_S, HOUR_SLOTS, blend_at, hour_slot, week_second
from detectors.pattern.settings import PatternSettings
from detectors.pattern.summary import NAME
from schemas.alerts import Severity
from schemas.layout import conform
from schemas.reports import Rows
from schemas.settings import Settings

STATUS_WINDOW_S = 7200
SAMPLE_DELAY_STEPS = 16
"""The beta correction learns from p-values this old, so that a change is reported before it can pass for normal."""


class ActivityWatch:
    name = NAME

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.section(NAME, PatternSettings)
        self._start(UNTRAINED)

    def process(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[tuple[int, Notice]]:
        trained, notices = self._trained(knowledge), []
        if len(sightings) and not self._is_watching(trained):
            time = float(self._watches["time"].max(initial=0.0))
            notices = [(0, notice) for area in range(len(self._watches)) for notice in self._abandon(area, time)]
            self._start(trained)
        row = 0 if trained.edition else len(sightings)
        while row < len(sightings):
            row = gather(sightings, row, trained.edition, trained.areas, trained.lanes, self._watches, self._counts)
            if row < len(sightings):
                time = float(sightings["time"][row])
                for area in np.flatnonzero(self._watches["due"]).tolist():
                    notices += [(row, notice) for notice in self._turn_step(trained, area, caution, time)]
            row += 1
        return notices

    def latest(self, knowledge: Knowledge) -> Arrays:
        if not self._edition:
            return {}
        active = self._watches["regimes"]["active"]
        off_schedule = np.where((active == self._watches["scheduled"]) | self._watches["misfit"], -1, active)
        return {OFF_SCHEDULE: np.array([self._edition, *off_schedule.tolist()], np.int64)}

    def status(self, knowledge: Knowledge) -> Mapping[str, Mapping[str, Any]]:
        unknown = {"regime": None, "scheduled_regime": None, "activity": "insufficient_data"}
        areas: dict[str, Mapping[str, Any]] = {area["name"]: unknown for area in knowledge.about.get("areas", [])}
        if self._is_watching(trained := self._trained(knowledge)):
            for index in np.flatnonzero(self._watches["step"]).tolist():
                areas[trained.areas["name"][index].decode()] = self._status(trained, index)
        return areas

    def dump(self) -> Arrays:
        state = {"watches": self._watches, "counts": self._counts, "alerts": self._alerts.open}
        return state | {"edition": np.array([self._edition])}

    def load(self, state: Arrays) -> None:
        self._edition, self._watches = int(state["edition"][0]), conform(state["watches"], Watch.dtype)
        self._counts, self._findings = state["counts"].copy(), np.zeros((len(state["counts"]), 2), bulk.Deviation.dtype)
        self._alerts.open = conform(state["alerts"], OpenAlert.dtype)

    def _trained(self, knowledge: Knowledge) -> Trained:
        return trained_in(knowledge) if self._settings.enabled else UNTRAINED

    def _is_watching(self, trained: Trained) -> bool:
        shape = self._edition, len(self._watches), self._counts.shape
        return shape == (trained.edition, len(trained.areas), (len(trained.lanes), STEPS))

    def _start(self, trained: Trained) -> None:
        self._edition, self._watches = trained.edition, np.zeros(len(trained.areas), Watch.dtype)
        self._counts = np.zeros((len(trained.lanes), STEPS), np.float32)
        self._findings = np.zeros((len(trained.lanes), 2), bulk.Deviation.dtype)
        self._alerts = BulkAlerts()

    def _abandon(self, index: int, time: float) -> list[Notice]:
        watch = self._watches[index]
        watch["step"] = 0
        ended = self._alerts.end(self._alerts.open["area"] == index, time)
        return ended + follow_schedule(index, watch, int(watch["scheduled"]), time)

    def _turn_step(self, trained: Trained, index: int, caution: float, time: float) -> list[Notice]:
        area, watch = trained.areas[index], self._watches[index]
        if watch["foreign_ticks"]:
            return self._abandon(index, time)
        last, step = int(watch["step"]), int(time // STEP_S)
        counts = self._counts[area["first_lane"] : area["total_lane"] + 1]
        usable = finish_step(watch)
        if not last < step < last + STEPS:  # a start, or another recording
            notices = self._abandon(index, time)
            watch["step"], watch["slots"], watch["since"], counts[:] = step, UNHEARD, 0, 0.0
            second = week_second(trained.changes, area["solar_offset_s"], time)
            return notices + follow_schedule(index, watch, blend_at(trained.boundaries, second)[0], time)
        second = week_second(trained.changes, area["solar_offset_s"], (last + 0.5) * STEP_S)
        watch["step"], watch["slots"][last % STEPS] = step, hour_slot(second) if usable else UNHEARD
        for coming in range(last + 1, step + 1):
            watch["slots"][coming % STEPS], counts[:, coming % STEPS] = UNHEARD, 0.0
        notices = self._test_lanes(trained, index, step - 1, caution, time)
        if step * STEP_S // HOUR_S != last * STEP_S // HOUR_S:
            second = week_second(trained.changes, area["solar_offset_s"], time - 0.5 * HOUR_S)
            notices += review_regime(trained, index, watch, blend_at(trained.boundaries, second)[0], caution, time)
        return notices

    def _test_lanes(self, trained: Trained, index: int, last: int, caution: float, time: float) -> list[Notice]:
        area, watch = trained.areas[index], self._watches[index]
        traffic = area, trained.lanes, self._counts, watch["slots"]
        tested, least = bulk.judge_lanes(*traffic, last, watch["since"], self._findings)
        alerting = len(self._alerts.open) > 0 and index in self._alerts.open["area"]
        if not alerting and last - SAMPLE_DELAY_STEPS - bulk.SAMPLE_STEPS >= watch["since"].max():
            bulk.sample_p_values(*traffic, last - SAMPLE_DELAY_STEPS, watch["p_values"])
        total_rate, notices = self._settings.bulk_false_alarm_rate / caution, []
        for side in (MISSING, EXCESS) if alerting or least * tested < 2.0 * total_rate else ():
            rate = bulk.lane_false_alarm_rate(total_rate, tested, watch["p_values"], side)
            news = self._alerts.follow(index, area, trained.lanes, self._findings, side, rate, time)
            if any(notice.severity is None for notice in news):
                watch["since"][side] = last
            notices += news if _was_trained(area, watch["slots"][last % STEPS]) else [_doubted(each) for each in news]
        return notices

    def _status(self, trained: Trained, index: int) -> dict[str, Any]:
        area, watch = trained.areas[index], self._watches[index]
        last = int(watch["step"]) - 1
        seen, expected = bulk.recent_total(area, trained.lanes, self._counts, watch["slots"], last, STATUS_WINDOW_S)
        sides = self._alerts.open["side"][self._alerts.open["area"] == index]
        heard = watch["slots"][last % STEPS] != UNHEARD
        return {
            "regime": trained.regimes[watch["regimes"]["active"]],
            "scheduled_regime": trained.regimes[watch["scheduled"]],
            "regime_fits": not watch["misfit"],
            "activity": KINDS[sides.min()].value if len(sides) else "normal" if heard else "insufficient_data",
            "vessel_hours": round(seen),
            "vessel_hours_expected": round(expected, 1),
            "time": utc(float(watch["time"])).isoformat().replace("+00:00", "Z"),
        }


def _was_trained(area: Area, slot: int) -> bool:
    return bool(0 <= slot < HOUR_SLOTS and area["hours"][slot] > 0.0)


def _doubted(notice: Notice) -> Notice:
    """What is due at an hour that training never saw is a guess, so it takes twice the evidence to call the watch."""
    is_weak = notice.evidence is not None and notice.evidence.statistic < 2.0 * notice.evidence.threshold
    return replace(notice, severity=Severity.INFO) if is_weak else notice
