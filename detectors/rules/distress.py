"""An active SART, man-overboard unit or EPIRB, with or without a position, and a ship's own call for help by text.

A beacon's name is the last safety text that it sent.
"""

import math
import re
from typing import Annotated

import numpy as np
from pydantic import Field

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import ALARM, WARNING, Batch, Detector, Explanation, Finding, Step
from detectors.core.records import F8, U1, Flag, Record, Table
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, LOST, NO_FIX, SILENCE, TEXT, Fix
from detectors.tracking.history import MAX_GAP_S
from schemas.alerts import Kind
from schemas.reports import STATUS_UNKNOWN, TEXT_FIELDS, Rows
from schemas.settings.section import DetectorSection

ACTIVE = 14
TEST = STATUS_UNKNOWN
TEXT_LIFE_S = 600.0
"""Some beacons give the active status in a test. Their TEST text excuses it for this long."""
_DEVICES = {970: "Search and rescue transmitter (SART)", 972: "Man-overboard beacon", 974: "EPIRB"}

_DISTRESS = re.compile(rb"MAY ?DAY|\bSOS\b|\b(MAN|PERSON) OVER ?BOARD")
_URGENCY = re.compile(rb"\bPAN[ -]?PAN\b")
_PRACTICE = re.compile(rb"(?<!NOT A )(?<!NOT AN )(?<!NO )\b(TEST|TESTING|DRILL|EXERCISE)\b")
_CANCELLED = re.compile(rb"\bCANCEL|\bSEELONCE FEENEE\b|\bFALSE (ALARM|ALERT)\b")


class DistressSettings(DetectorSection):
    silence_min: float = Field(
        30.0, ge=5, le=110, description="The alarm ends when a beacon or a ship's call is unheard for this long"
    )


class State(Record):
    test_heard: F8  # when a beacon's text last said TEST
    called_at: F8  # when a ship's last asked for help
    test_is_over: Flag  # the beacon gave the test status under that text, so its active status means what it says
    active: Flag
    located: Flag
    calling: Flag  # a ship has sent a text, and her rows need a look
    just_called: Flag  # her last row was the call
    severity: U1  # of her call


class Evidence(Record):
    text: Annotated[bytes, "S60"]


@kernel
def _rows_to_judge(batch: Batch, states: Table[State], rows: Table[int]) -> int:
    count = 0
    for row in range(len(batch.fixes)):
        fix = batch.fixes[row]
        batch.readings[row].score = 0.0
        if fix.event == TEXT:
            states[fix.slot].calling = True
        if fix.slot >= 0 and (ships.is_beacon(fix.mmsi) or states[fix.slot].calling):
            rows[count] = row
            count += 1
    return count


def _follow_beacon(fix: Fix, state: State, silence_s: float) -> None:
    text = fix["name"].upper()
    if fix["event"] in (SILENCE, LOST):
        state["active"] &= fix["elapsed_s"] < silence_s
    elif fix["event"] not in (FIX, NO_FIX, TEXT):
        return
    elif b"TEST" not in text:
        state["test_heard"], state["test_is_over"] = 0.0, False
        by_status = state["active"] if fix["event"] == TEXT else fix["status"] == ACTIVE
        state["active"] = by_status or b"ACTIVE" in text.split()
    elif fix["event"] == TEXT:
        state["test_heard"], state["active"] = fix["time"], False
    else:
        state["test_heard"] = state["test_heard"] or fix["time"]
        state["test_is_over"] |= fix["status"] == TEST
        is_stale = abs(fix["time"] - state["test_heard"]) > TEXT_LIFE_S
        state["active"] = fix["status"] == ACTIVE and (state["test_is_over"] or is_stale)


def _follow_call(fix: Fix, state: State, text: bytes, silence_s: float) -> bool:
    """Whether the row is a call for help."""
    severity = ALARM if _DISTRESS.search(text) else WARNING if _URGENCY.search(text) else 0
    cancelled = _CANCELLED.search(text) is not None
    calls = severity > 0 and not cancelled and not _PRACTICE.search(text)
    if state["just_called"] and abs(fix["time"] - state["called_at"]) >= silence_s:
        state["called_at"] = fix["time"]  # the call came through a receiver whose clock is wrong
    state["just_called"] = calls
    if calls:
        state["active"], state["called_at"], state["severity"] = True, fix["time"], severity
    elif (cancelled and severity) or abs(fix["time"] - state["called_at"]) >= silence_s:
        state["active"] = False
    state["calling"] = state["active"]
    return calls


def _text_of(fix: Fix, reports: Rows) -> bytes:
    if fix["event"] != TEXT:
        return b""
    own = (reports["sequence"] == fix["sequence"]) & (reports["origin"] == fix["origin"])
    report = reports[np.argmax(own)]
    return b"".join(report[field] for field in TEXT_FIELDS).upper()


def _run(step: Step) -> None:
    rows, silence_s = np.empty(len(step.batch.fixes), np.int64), 60.0 * step.section.silence_min
    for row in rows[: _rows_to_judge(step.batch, step.states, rows)]:  # these are rare, so Python will do
        fix, reading = step.batch.fixes[row], step.batch.readings[row]
        state = step.states[fix["slot"]]
        if ships.is_beacon(fix["mmsi"]):
            _follow_beacon(fix, state, silence_s)
            reading["severity"], reading["restated"] = ALARM, fix["event"] == FIX and not state["located"]
            state["located"] = state["active"] and (state["located"] or fix["event"] == FIX)
            step.evidence["text"][row] = fix["name"]
        else:
            step.evidence["text"][row] = text = _text_of(fix, step.reports)
            reading["restated"] = _follow_call(fix, state, text, silence_s)
            reading["severity"] = state["severity"]
        reading["score"] = float(state["active"])
        reading["statistic"], reading["threshold"], reading["expected"], reading["observed"] = 1.0, 1.0, np.nan, np.nan


def _explain(finding: Finding) -> Explanation:
    fix, text = finding.fix, wording.text(finding.evidence.text)
    if device := _DEVICES.get(int(fix.mmsi) // 1_000_000):
        summary = f"{device} is active"
    else:
        summary = "Distress call" if finding.reading.severity == ALARM else "Urgency call"
        summary += f' by AIS text: "{text}"' if text else " by AIS text"
    if math.isnan(fix.lat):
        summary += "; it gave no position"
    elif fix.event != FIX and fix.elapsed_s > MAX_GAP_S:
        summary += f"; its last position was from {wording.clock(fix.time - fix.elapsed_s)}"
    return Explanation(summary, "", {"text": text})


DETECTOR = Detector(
    name="distress",
    kind=Kind.DISTRESS,
    settings=DistressSettings,
    state=State.dtype,
    evidence=Evidence.dtype,
    run=_run,
    explain=_explain,
    situation="distress",
    linger_s=60.0,
)
