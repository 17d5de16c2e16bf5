"""`wrong_way`: sailing against a charted traffic lane. Crossing or joining one is lawful (COLREGs, rule 10)."""

import math

from detectors.alerts import wording
from detectors.charts import chart
from detectors.charts.chart import Chart, Feature
from detectors.charts.lookup import area_at
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, WARNING, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.records import F4, F8, Record, Table
from detectors.rules.exemptions import ShipRuleSettings, abstain, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S
from schemas.alerts import Kind
from schemas.units import NAUTICAL_MILE_M

AGAINST_COSINE = math.cos(math.radians(135.0))
"""Nearer to the lane's opposite than to square across it."""
AGAINST_M = 0.5 * NAUTICAL_MILE_M
"""Made good against the lane. It is more than a round turn takes."""


class State(Record):
    since: F8
    against_m: F4


@kernel
def _severity(fix: Fix) -> int:
    """Rule 10 lets vessels fish in a lane, and exempts those at work in it. Small craft are a danger to themselves."""
    at_work = fix.status == ships.RESTRICTED_MANOEUVRABILITY or fix.category in (ships.FISHING, ships.SERVICE)
    return INFO if at_work or fix.ship_class in (ships.WORKBOAT, ships.NIMBLE) else WARNING


@kernel
def _run(batch: Batch, states: Table[State], lanes: Table[Feature], sea: Chart, exempt_types: Table[bool]) -> None:
    for row in range(len(batch.fixes)):
        fix, mark, reading = batch.fixes[row], batch.history.marks[row], batch.readings[row]
        if not mark.sampled:
            continue
        state, reading.score = states[fix.slot], 0.0
        if fix.speed_mps >= 2.0 * UNDER_WAY_MPS and not (fix.faulted or is_exempt(fix, exempt_types)):
            lane = area_at(sea, fix.lat, fix.lon)
            along = math.cos(fix.course_rad - lane.direction_rad)
            if lane.kind == chart.LANE and along < AGAINST_COSINE:
                goes_on = state.since > 0.0 and mark.elapsed_s <= MAX_GAP_S and not (fix.restart or fix.jumped)
                state.against_m = state.against_m - along * fix.speed_mps * mark.elapsed_s if goes_on else 0.0
                state.since = state.since if goes_on else fix.time
                grade(reading, state.against_m, AGAINST_M, _severity(fix))
                reading.started, lanes[row] = state.since, lane
                reading.expected, reading.observed = (
                    math.degrees(lane.direction_rad),
                    math.degrees(fix.course_rad) % 360.0,
                )
                continue
        state.since = 0.0


def _step(step: Step) -> None:
    if len(step.chart.areas.keys):
        _run(step.batch, step.states, step.evidence, step.chart, type_table(step.section.exempt_ship_types))
    else:
        abstain(step)


def _explain(finding: Finding) -> Explanation:
    reading, name = finding.reading, wording.text(finding.evidence.name)
    lane = f"the traffic lane ({name})" if name else "a traffic lane"
    course = f"course {reading.observed:03.0f}° at {wording.speed(finding.fix.speed_mps)}"
    return Explanation(
        f"Against {lane} from {wording.clock(reading.started)}: {course}, where it runs {reading.expected:03.0f}°",
        "deg",
    )


DETECTOR = Detector(
    name="wrong_way",
    kind=Kind.WRONG_WAY,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Feature.dtype,
    settings=ShipRuleSettings,
    linger_s=300.0,
)
