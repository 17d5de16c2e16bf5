"""Fault removal as a detector: its entry in the registry, and its words."""

import numpy as np

from detectors.alerts import wording
from detectors.alerts.episodes import utc
from detectors.core.compiled import Record
from detectors.core.detector import Detector, Explanation, Step
from detectors.faults import fault, watch
from detectors.faults.state import STATE, WORKSPACE
from schemas.alerts import Kind
from schemas.settings import Settings


def _run(step: Step) -> None:
    settings, workspaces = step.settings.fault_removal, np.zeros(1, WORKSPACE)
    workspaces["min_size_m"], workspaces["max_duration_s"] = settings.min_size_m, 60.0 * settings.max_duration_min
    watch.watch(step.fixes, step.states, step.places, step.readings, workspaces, step.caution)


def _explain(reading: Record, fix: Record, settings: Settings) -> Explanation:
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
    enabled=lambda settings: settings.fault_removal.enabled,
    state=STATE,
    run=_run,
    explain=_explain,
    linger_s=30.0,
)
