"""The vessel stage: reports in; alerts, and sightings for the area stage, out."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.alerts.budget import caution_for, thresholds_for
from detectors.alerts.calibration import Floats
from detectors.alerts.findings import Change, Outcome, follow
from detectors.alerts.vessel_alerts import VesselAlerts
from detectors.charts.chart import NO_CHART, Chart
from detectors.core.detector import NO_OPINION, Batch, Detector, Finding, Nothing, Reading, Step
from detectors.core.knowledge import Knowledge
from detectors.core.records import attributes
from detectors.core.registry import DETECTORS
from detectors.dangers import aground
from detectors.stages.fleet import Fleet
from detectors.stages.periods import Periods
from detectors.stages.referrals import enclose, is_referred
from detectors.stages.sightings import gather_sightings
from detectors.tracking.clocks import MAX_CLOCKS, Clock
from detectors.tracking.fixes import FIX, NO_FIX, OUTLIER, UNDER_WAY_MPS, Leg
from detectors.tracking.history import MAX_GAP_S, History, Mark, mark_samples, store_samples
from detectors.tracking.legs import cut_legs
from detectors.tracking.reports import Report
from detectors.tracking.ships import CLASS_NAMES
from detectors.tracking.tracker import DROP_CAUSES, track_batch
from detectors.traffic.places import Place, look_up_fixes
from detectors.traffic.traffic_map import traffic_map_of
from schemas.alerts import Alert
from schemas.layout import conform, pack_arrays, unpack_arrays
from schemas.reports import FEED_TICK, RECEIVER_TICK, Rows
from schemas.settings import Settings
from schemas.settings.zones import ZoneSettings

MAX_ROWS = 8192
"""Rows taken in one call. More would not fit the processor's cache."""
_CLOCKS_ENTRY = b"clocks"
_OUT_OF_REACH = np.full(len(CLASS_NAMES), np.inf)

Stamp = tuple[int, int]
"""A row's origin and sequence."""


@dataclass(frozen=True)
class VesselOutput:
    consumed: int
    alerts: list[Alert]
    sightings: Rows
    fixes: Rows
    scores: NDArray[np.float32]
    """A row for each of `registry.DETECTORS` and a column for each fix. NaN is insufficient data."""
    statistics: NDArray[np.float32]
    """Likewise, those that calibration ranks."""
    forgotten: list[int]
    """Vessels dropped after a long silence."""

    @property
    def direct_alerts(self) -> list[Alert]:
        """The rest are also among the sightings, for the area stage to publish."""
        return [alert for alert in self.alerts if not is_referred(alert)]


_Change = tuple[Detector, Change, Any]
"""With the detector's evidence at that row."""


class _Detected(NamedTuple):
    scores: NDArray[np.float32]
    statistics: NDArray[np.float32]
    summaries: dict[str, Rows]
    changes: list[_Change]


class VesselStage:
    """One partition of the fleet. Its results do not depend on how reports are cut into batches or partitions."""

    def __init__(self, settings: Settings, chart: Chart = NO_CHART) -> None:
        self.chart = chart
        self.fleet = Fleet(settings.tracking.max_vessels)
        self.dropped: Counter[str] = Counter()
        """Position reports kept from the detectors, by cause, since this object was made."""
        self.under_way_s = 0.0
        self.observing = False
        """Puts every calibrated threshold out of reach, so that `train` sees how high the statistics go."""
        self.updates_due: Stamp | None = None
        """`process` should be given the model updates up to the one that this row closed. They lag by a period, so that
        a live stream never waits for them."""
        self._last_period_end: Stamp | None = None
        self._settings = settings
        self._calibration: tuple[object, Mapping[str, Floats]] = (None, {})
        self._sections = [detector.section_in(settings) for detector in DETECTORS]
        self._clocks = np.zeros(MAX_CLOCKS, Clock.dtype)
        self._clocks_changed = False
        self._periods = Periods()
        self._restored_findings: set[str] = set()
        self._readings = np.zeros(0, Reading.dtype)
        self._changes = np.zeros(0, Change.dtype)

    def process(self, reports: Rows, knowledge: Knowledge) -> VesselOutput:
        """Takes rows up to the end of a learning period, at most. Call again with what was not consumed."""
        reports = reports[:MAX_ROWS]
        period_end = self._periods.advance(reports, reports["kind"] == FEED_TICK)
        if period_end is not None:
            reports = reports[: period_end + 1]
        fixes = self._track(reports)
        scores, statistics, summaries, changes = self._detect(reports, fixes, knowledge)
        summaries["leg"] = np.zeros(len(fixes), Leg.dtype)
        cut_legs(fixes, self.fleet.table["leg"], summaries["leg"])
        events = self._alerts(fixes, changes)
        if period_end is not None:
            events += [(len(fixes) - 1, event) for event in self._give_up_aground(float(reports[-1]["time"]))]
        forgotten = [] if period_end is None else self._end_period(reports[-1])
        fixes["shared"] |= (fixes["event"] == OUTLIER) | (fixes["event"] == NO_FIX)  # the first signs of interference
        referrals = [(row, alert) for row, alert in events if is_referred(alert)]
        sightings, alerts = (
            enclose(gather_sightings(fixes, summaries), fixes, referrals),
            [alert for _, alert in events],
        )
        return VesselOutput(len(reports), alerts, sightings, fixes, scores, statistics, forgotten)

    def changes(self) -> dict[bytes, bytes | None]:
        """The state entries that have changed since the last call. None deletes one."""
        changed = dict(self.fleet.changes())
        if self._clocks_changed:
            places = np.flatnonzero(self._clocks["key"])
            notes = {"periods": self._periods.dump(), "due": self.updates_due, "ended": self._last_period_end}
            changed[_CLOCKS_ENTRY] = pack_arrays({"places": places, "clocks": self._clocks[places]}, notes)
            self._clocks_changed = False
        return changed

    def restore(self, entries: Mapping[bytes, bytes]) -> None:
        self.fleet.restore(entries)
        self._note_standing_findings()
        if _CLOCKS_ENTRY in entries:
            arrays, notes = unpack_arrays(entries[_CLOCKS_ENTRY])
            self._clocks[arrays["places"]] = conform(arrays["clocks"], Clock.dtype)
            self._periods = Periods.load(notes["periods"])
            self.updates_due, self._last_period_end = (notes[name] and tuple(notes[name]) for name in ("due", "ended"))

    def use_zones(self, zones: ZoneSettings) -> None:
        """From the next report on."""
        if zones is not self._settings.zones:
            self._settings = self._settings.model_copy(update={"zones": zones})
            self._sections = [detector.section_in(self._settings) for detector in DETECTORS]
            self._note_standing_findings()

    def _note_standing_findings(self) -> None:
        """So that they end, if their detector has no work any more."""
        findings = {detector.name: self.fleet.table["findings"][detector.name] for detector in DETECTORS}
        self._restored_findings = {name for name, its in findings.items() if (its["severity"] | its["scored"]).any()}

    def _track(self, reports: Rows) -> Rows:
        is_tick = reports["kind"] >= RECEIVER_TICK
        slots = self.fleet.slots_for(np.where(is_tick, np.uint32(0), reports["mmsi"]))
        dropped = np.zeros(max(DROP_CAUSES) + 1, np.int64)
        fixes = track_batch(reports, slots, self.fleet.table["track"], self._clocks, dropped)
        self._clocks_changed |= bool(is_tick.any())
        self.fleet.mark_changed(slots)
        self.fleet.mark_changed(fixes["slot"])
        self.dropped.update({cause: int(dropped[code]) for code, cause in DROP_CAUSES.items()})
        self.dropped["outlier"] += int(np.count_nonzero(fixes["event"] == OUTLIER))
        self.dropped["too_many_vessels"] += int(np.count_nonzero((slots < 0) & ~is_tick))
        elapsed = fixes["elapsed_s"]
        sailing = (fixes["event"] == FIX) & (fixes["speed_mps"] >= 0.999 * UNDER_WAY_MPS)
        self.under_way_s += float(elapsed[sailing & (elapsed <= MAX_GAP_S)].sum())
        return fixes

    def _detect(self, reports: Rows, fixes: Rows, knowledge: Knowledge) -> _Detected:
        table, traffic = self.fleet.table, traffic_map_of(knowledge)
        places, history = (
            np.zeros(len(fixes), Place.dtype),
            History(fixes, np.zeros(len(fixes), Mark.dtype), table["past"]),
        )
        mark_samples(history)
        look_up_fixes(fixes, table["lookup"], traffic, places)
        if len(self._readings) < len(fixes):
            self._readings, self._changes = np.zeros(len(fixes), Reading.dtype), np.zeros(2 * len(fixes), Change.dtype)
            self._readings["score"] = NO_OPINION
        readings, caution = self._readings[: len(fixes)], caution_for(self._settings, knowledge)
        thresholds = {} if self.observing else self._thresholds_for(knowledge)
        shape = len(DETECTORS), len(fixes)
        detected = _Detected(np.full(shape, np.nan, np.float32), np.zeros(shape, np.float32), {}, [])
        found = np.zeros(len(fixes), np.int64)
        for number, (detector, section) in enumerate(zip(DETECTORS, self._sections, strict=True)):
            batch = Batch(fixes, places, history, readings, thresholds.get(detector.name, _OUT_OF_REACH))
            evidence, summaries = np.zeros(len(fixes), detector.evidence), np.zeros(len(fixes), detector.summary)
            if detector.summary is not Nothing.dtype:
                detected.summaries[detector.name] = summaries
            if section.enabled and detector.has_work(section):
                own = table[detector.name], evidence, summaries, section
                detector.run(Step(batch, *own, self._settings, knowledge, caution, reports, self.chart, found))
            elif detector.name in self._restored_findings:
                readings["score"] = np.nan  # ends whatever it found before it was switched off
            else:
                continue
            outcome = Outcome(detected.scores[number], detected.statistics[number], self._changes, found)
            count = follow(batch, table["findings"][detector.name], detector.kind.bit, detector.linger_s, outcome)
            detected.changes.extend((detector, each, evidence[each["row"]]) for each in self._changes[:count].copy())
        store_samples(history)
        return detected

    def _thresholds_for(self, knowledge: Knowledge) -> Mapping[str, Floats]:
        """Knowledge is replaced every hour, but its calibration only with the model."""
        if self._calibration[0] is not knowledge.about:
            self._calibration = knowledge.about, thresholds_for(self._settings, knowledge)
        return self._calibration[1]

    def _alerts(self, fixes: Rows, changes: list[_Change]) -> list[tuple[int, Alert]]:
        """Each event with its row."""

        def order(item: _Change) -> tuple[int, ...]:
            # Vessels that one tick finds silent come by slot, which depends on history. Starts come before ends,
            # so that one detector can take an alert over from another.
            row = item[1]["row"]
            fix = fixes[row]
            return int(fix["origin"]), int(fix["sequence"]), int(fix["mmsi"]), int(row), bool(item[1]["ends"])

        events = []
        for detector, change, evidence in sorted(changes, key=order):
            fix = fixes[change["row"]]
            mmsi = int(fix["mmsi"])
            alerts = self.fleet.alerts.setdefault(mmsi, VesselAlerts())
            if change["ends"]:
                event = alerts.end(detector, change["subject"], fix)
            else:
                records = (attributes(row) for row in (change["reading"], evidence, fix))
                event = alerts.start(detector, Finding._make((*records, detector.section_in(self._settings))))
            if event is not None:
                events.append((int(change["row"]), event))
            if not alerts.book.open:
                del self.fleet.alerts[mmsi]
        return events

    def _give_up_aground(self, time: float) -> list[Alert]:
        """The one finding that outlasts the loss of a vessel must end too, and before she is forgotten."""
        tracks, standings = self.fleet.table["track"], self.fleet.table["findings"][aground.DETECTOR.name]
        wait_s = min(aground.UNHEARD_S, self._settings.tracking.forget_after_days * 86_400.0)
        unheard = (tracks["heard"] == 0.0) & (tracks["heard_by_feed"] < time - wait_s)
        slots = np.flatnonzero(unheard & (standings["severity"] > 0)).astype(np.int32)
        standings["severity"][slots] = 0
        self.fleet.mark_changed(slots)
        mmsis = sorted(tracks["mmsi"][slots].tolist())
        return [event for mmsi in mmsis for event in self.fleet.alerts.pop(mmsi, VesselAlerts()).end_all(time)]

    def _end_period(self, tick: Report) -> list[int]:
        self.updates_due, self._last_period_end = self._last_period_end, (int(tick["origin"]), int(tick["sequence"]))
        tracks = self.fleet.table["track"]
        stale = tracks["heard_by_feed"] < tick["time"] - self._settings.tracking.forget_after_days * 86_400.0
        # A vessel of another feed that is still awaited may be running on that feed's clock.
        given_up = tracks["heard"] == 0.0
        return self.fleet.forget(np.flatnonzero(stale & given_up & (tracks["mmsi"] != 0)))
