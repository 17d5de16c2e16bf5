"""Two ships on one MMSI. The tracker keeps them apart; this rule says so."""

import math

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import WARNING, Batch, Detector, Explanation, Finding
from detectors.core.records import F8, Record, Table
from detectors.tracking.fixes import FIX, TWIN
from schemas.alerts import Kind

MIN_SEPARATION_M = 300.0
RESOLVED_AFTER_S = 600.0


class State(Record):
    twin_heard: F8


@kernel
def _run(batch: Batch, states: Table[State]) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event == TWIN:
            separation = math.hypot(fix.step_east_m, fix.step_north_m)
            states[fix.slot].twin_heard = fix.time
            reading.score = separation / MIN_SEPARATION_M if separation < MIN_SEPARATION_M else 2.0
            reading.severity, reading.started = WARNING, fix.time - fix.elapsed_s
            reading.statistic, reading.threshold = separation, MIN_SEPARATION_M
            reading.expected, reading.observed = 0.0, separation
        elif fix.event == FIX and abs(fix.time - states[fix.slot].twin_heard) > RESOLVED_AFTER_S:
            reading.score = 0.0


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    side = wording.direction(fix["step_east_m"], fix["step_north_m"])
    apart = wording.distance(reading["observed"])
    return Explanation(f"Two ships are using this MMSI; the second was {apart} {side} of the first", "m")


DETECTOR = Detector(
    name="identity_conflict",
    kind=Kind.IDENTITY_CONFLICT,
    state=State.dtype,
    run=lambda step: _run(step.batch, step.states),
    explain=_explain,
    linger_s=300.0,
)
