"""One vessel's open alerts, and which detectors hold each of them open."""

import math
from typing import Any

from detectors.alerts import wording
from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import Detector, Finding, Notice
from detectors.tracking.fixes import Fix
from schemas.alerts import Alert, Evidence, Kind, Severity

SAME_DANGER_MINUTES = 2.0
"""A pier and the shoal that it stands on, of which the pier is told."""


class VesselAlerts:
    def __init__(self) -> None:
        self.book = EpisodeBook()
        self._holders: dict[str, dict[Kind, Severity]] = {}

    def start(self, detector: Detector, finding: Finding) -> Alert | None:
        reading, fix = finding.reading, finding.fix
        key = _key(detector, fix, reading["subject"])
        severity = list(Severity)[reading["severity"] - 1]
        holders = self._holders.setdefault(key, {})
        holders[detector.kind] = severity
        explanation = detector.explain(finding)
        evidence = Evidence(
            detector=detector.name,
            statistic=_figure(reading["statistic"]) or 0.0,
            threshold=_figure(reading["threshold"]) or 0.0,
            expected=_figure(reading["expected"]),
            observed=_figure(reading["observed"]),
            unit=explanation.unit,
            details={name: _detail(value) for name, value in explanation.details.items()},
        )
        started = float(reading["started"] if reading["started"] > 0 else fix["time"])
        notice = _notice(key, detector, fix, severity, started, explanation.summary, evidence)
        over = [kind for kind in Kind if kind not in holders]
        current, yields_to = self.book.open.get(key), explanation.yields_to
        if current and current.kind != detector.kind and current.kind in holders:
            # Of two dangers ahead, the alert tells of the nearer.
            told = (_minutes_off(each) for each in current.evidence if each.detector == current.kind)
            sooner_by = next(told, math.nan) - _minutes_off(evidence)
            if sooner_by > 0:
                over.append(current.kind)
            elif sooner_by < -SAME_DANGER_MINUTES:
                yields_to = current.kind
        return self.book.note(notice, supersedes=over, yields_to=yields_to)

    def end(self, detector: Detector, subject: int, fix: Fix) -> Alert | None:
        key = _key(detector, fix, subject)
        holders = self._holders.get(key, {})
        if holders.pop(detector.kind, None) is None:
            return None
        # A lingering note does not keep a warning on the operator's screen.
        asks_attention = self.book.open[key].severity != Severity.INFO
        if any(severity != Severity.INFO or not asks_attention for severity in holders.values()):
            return None
        del self._holders[key]
        return self.book.note(_notice(key, detector, fix, None, float(fix["time"])))

    def end_all(self, time: float) -> list[Alert]:
        notices = [Notice(key, alert.kind, None, time, time, None, None) for key, alert in self.book.open.items()]
        self._holders.clear()
        return [event for notice in notices if (event := self.book.note(notice))]

    def dump(self) -> Any:
        return {key: [alert.model_dump(mode="json"), self._holders[key]] for key, alert in self.book.open.items()}

    @classmethod
    def load(cls, dumped: Any) -> "VesselAlerts":
        loaded = cls()
        for key, (alert, holders) in dumped.items():
            loaded.book.open[key] = Alert.model_validate(alert)
            loaded._holders[key] = {Kind(kind): Severity(severity) for kind, severity in holders.items()}
        return loaded


def _minutes_off(evidence: Evidence) -> float:
    minutes = evidence.details.get("minutes") if "hazard_lat" in evidence.details else None
    return minutes if isinstance(minutes, float | int) else math.nan


def _key(detector: Detector, fix: Fix, subject: int) -> str:
    return f"{fix['mmsi']}/{detector.situation}/{subject}"


def _notice(
    key: str,
    detector: Detector,
    fix: Fix,
    severity: Severity | None,
    started: float,
    summary: str = "",
    evidence: Evidence | None = None,
) -> Notice:
    time, lat, lon = float(fix["time"]), float(fix["lat"]), float(fix["lon"])
    mmsi, name = int(fix["mmsi"]), wording.text(fix["name"])
    return Notice(key, detector.kind, severity, time, started, lat, lon, summary, evidence, mmsi, None, name)


def _figure(value: float) -> float | None:
    return float(f"{value:.5g}") if math.isfinite(value) else None


def _detail(value: str | float | None) -> str | float | None:
    if value is None or isinstance(value, str):
        return value
    return round(float(value), 6) if math.isfinite(value) else None
