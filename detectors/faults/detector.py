"""Fault removal as a detector: its entry in the registry, and its words."""

import numpy as np

from detectors.alerts import wording
from detectors.alerts.episodes import utc
from detectors.core.detector import Detector, Explanation, Finding, Step
from detectors.faults import fault, watch
from detectors.faults.settings import FaultSettings
from detectors.faults.state import STATE, WORKSPACE
from schemas.alerts import Kind


def _run(step: Step) -> None:
    settings, workspaces = step.section, np.zeros(1, WORKSPACE)
    workspaces["min_size_m"], workspaces["max_duration_s"] = settings.min_size_m, 60.0 * settings.max_duration_min
    watch.watch(step.batch.fixes, step.states, step.batch.places, step.batch.readings, workspaces, step.caution)


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    extra, started, size_m = reading["extra"], float(reading["started"]), round(float(reading["observed"]))
    fault_type, ended = int(extra[watch.TYPE]), float(extra[watch.ENDED])
    east_m, north_m = float(extra[watch.EAST_M]), float(extra[watch.NORTH_M])
    error = f"{round(size_m, -1)} m {wording.direction(east_m, north_m)}"
    since = wording.clock(started)
    summary = {
        fault.BIAS: f"Position offset: jumped {error} at {since}",
        fault.DRIFT: f"Position drift: crept {error}, starting at {since}",
        fault.DRIFT_THEN_BIAS: f"Position drift, then offset: crept {error} and stayed, starting at {since}",
    }[fault_type]
    if ended:
        summary += f"; back in place after {wording.duration(ended - started)}"
    elif fix["velocity_reported"]:
        summary += "; reported speed and course show no such move"
    details: dict[str, str | float | None] = {
        "type": fault.TYPE_NAMES[fault_type],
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
    state=STATE,
    run=_run,
    explain=_explain,
    turn=-1,  # it marks wrong positions for the rest
    linger_s=30.0,
)
