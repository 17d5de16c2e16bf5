"""An active SART, man-overboard unit or EPIRB. A beacon's name is the last safety text that it sent."""

import numpy as np
from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import ALARM, Batch, Detector, Explanation, Finding, Step
from detectors.core.records import F8, Flag, Record, Table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, LOST, SILENCE, Fix
from schemas.alerts import Kind
from schemas.reports import STATUS_UNKNOWN
from schemas.settings.section import DetectorSection

ACTIVE = 14
TEST = STATUS_UNKNOWN
TEXT_LIFE_S = 600.0
_DEVICES = {970: "Search and rescue transmitter (SART)", 972: "Man-overboard beacon", 974: "EPIRB"}


class DistressSettings(DetectorSection):
    silence_min: float = Field(30.0, ge=5, le=110, description="The alarm ends when a beacon is unheard for this long")


class State(Record):
    test_heard: F8  # the last position under a text that says TEST
    test_is_over: Flag  # that text is left from an earlier test, and must not hide a real activation
    active: Flag


@kernel
def _beacon_rows(batch: Batch, rows: Table[int]) -> int:
    fixes, readings, count = batch.fixes, batch.readings, 0
    for row in range(len(fixes)):
        if ships.is_beacon(fixes[row].mmsi):
            rows[count] = row
            count += 1
        else:
            readings[row].score = 0.0
    return count


def _is_active(fix: Fix, state: State) -> bool:
    text = fix["name"].upper()
    if b"TEST" not in text:
        state["test_heard"], state["test_is_over"] = 0.0, False
        return bool(fix["status"] == ACTIVE or b"ACTIVE" in text.split())
    if fix["status"] == TEST or (state["test_heard"] and fix["time"] - state["test_heard"] > TEXT_LIFE_S):
        state["test_is_over"] = True
    state["test_heard"] = fix["time"]
    return bool(fix["status"] == ACTIVE and state["test_is_over"])


def _run(step: Step) -> None:
    rows = np.empty(len(step.batch.fixes), np.int64)
    for row in rows[: _beacon_rows(step.batch, rows)]:  # beacons are rare, so Python will do
        fix, reading = step.batch.fixes[row], step.batch.readings[row]
        state = step.states[fix["slot"]]
        if fix["event"] == FIX:
            state["active"] = _is_active(fix, state)
        elif fix["event"] in (SILENCE, LOST) and fix["elapsed_s"] >= 60.0 * step.section.silence_min:
            state["active"] = False
        reading["score"], reading["severity"] = float(state["active"]), ALARM
        reading["statistic"], reading["threshold"], reading["expected"], reading["observed"] = 1.0, 1.0, np.nan, np.nan


def _explain(finding: Finding) -> Explanation:
    fix = finding.fix
    device = _DEVICES[int(fix["mmsi"]) // 1_000_000]
    return Explanation(f"{device} is active", "", {"text": wording.text(fix["name"])})


DETECTOR = Detector(
    name="distress",
    kind=Kind.DISTRESS,
    settings=DistressSettings,
    state=State.dtype,
    run=_run,
    explain=_explain,
    situation="distress",
    linger_s=60.0,
)
