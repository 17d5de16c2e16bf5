"""Fault removal as a detector: its entry in the registry, and its words."""

from typing import Any

import numpy as np
from pydantic import Field

from detectors.alerts import wording
from detectors.alerts.episodes import utc
from detectors.core.detector import Detector, Explanation, Finding, Step
from detectors.faults import inference, watch, window
from schemas.alerts import Kind
from schemas.settings.section import DetectorSection


class FaultSettings(DetectorSection):
    min_size_m: float = Field(300.0, ge=50, le=10_000, description="The smallest position error that is reported")
    max_duration_min: float = Field(
        120.0, ge=10, le=1440, description="After this long, a position that never came back is taken as true"
    )


def _run(step: Step) -> None:
    scratch: Any = np.zeros(window.NODES + 1, inference.Sums.dtype), np.zeros(1, inference.Hypothesis.dtype)
    job = watch.Job(float(step.section.min_size_m), 60.0 * step.section.max_duration_min, *scratch)
    watch.watch(step.batch, step.states, step.evidence, job)


def _explain(finding: Finding) -> Explanation:
    reading, evidence, fix = finding.reading, finding.evidence, finding.fix
    started, ended, size_m = float(reading.started), float(evidence.ended), round(float(reading.observed))
    fault_type, east_m, north_m = int(evidence["type"]), float(evidence.east_m), float(evidence.north_m)
    error = f"{round(size_m, -1)} m {wording.direction(east_m, north_m)}"
    since = wording.clock(started)
    summary = {
        inference.BIAS: f"Position offset: jumped {error} at {since}",
        inference.DRIFT: f"Position drift: crept {error}, starting at {since}",
        inference.DRIFT_THEN_BIAS: f"Position drift, then offset: crept {error} and stayed, starting at {since}",
        inference.CIRCLING: f"Position going in circles since {since}, in a way that the ship cannot be moving",
    }[fault_type]
    if fault_type == inference.CIRCLING:
        summary += f"; stopped after {wording.duration(ended - started)}" if ended else ""
    elif ended:
        summary += f"; back in place after {wording.duration(ended - started)}"
    elif fix.velocity_reported:
        summary += "; reported speed and course show no such move"
    details: dict[str, str | float | None] = {
        "type": inference.TYPE_NAMES[fault_type],
        "start": _timestamp(started),
        "end": _timestamp(ended) if ended else None,
        "size_m": size_m,
        "east_m": round(east_m),
        "north_m": round(north_m),
    }
    return Explanation(summary, "m", details)


def _timestamp(time: float) -> str:
    return utc(time).isoformat().replace("+00:00", "Z")


DETECTOR = Detector(
    name="fault_removal",
    kind=Kind.POSITION_FAULT,
    settings=FaultSettings,
    state=watch.State.dtype,
    evidence=watch.Evidence.dtype,
    budget_share=5.0,
    run=_run,
    explain=_explain,
    turn=-1,  # it marks wrong positions for the rest
    linger_s=30.0,
)
