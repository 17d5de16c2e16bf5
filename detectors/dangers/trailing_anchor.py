"""`trailing_anchor`: a ship under way that zigzags or has lost speed, as her own past and her neighbours have not.

An anchor on the bottom bites and lets go, which throws the ship off her course again and again, and it drags her speed
down. Either may have an innocent cause, so by itself this is a note. `cable_risk` makes a warning of it.
`python -m benchmarks.danger_load` shows how often ordinary ships pass the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.alerts import wording
from detectors.charts.chart import Chart
from detectors.charts.lookup import ground_at
from detectors.core.compiled import kernel
from detectors.core.detector import INFO, WARNING, Batch, Detector, Explanation, Finding, Step, grade
from detectors.core.geodesy import wrap_angle
from detectors.core.records import F4, F8, Record, Table
from detectors.dangers import seaway
from detectors.rules.exemptions import ShipRuleSettings, is_exempt, type_table
from detectors.tracking import ships
from detectors.tracking.fixes import UNDER_WAY_MPS, Fix
from detectors.tracking.history import MAX_GAP_S, Sample, recall_unbroken, room_to_recall
from detectors.traffic.places import Place
from detectors.traffic.traffic_map import COARSE
from schemas.alerts import Kind
from schemas.units import KNOT_MPS

SPACING_S, SPARSEST_S = 55.0, 200.0
LEAST_SPEED_MPS = 2.0 * UNDER_WAY_MPS
ROUGH_MPS = 0.2
"""Sideways, in each swing: 2.3° at 10 kn."""
SWING_CAP_MPS = 3.5 * ROUGH_MPS
MANOEUVRE_RAD = math.radians(25.0)
SWINGS_AVERAGED = 20.0
HABIT_S = 12 * 3600.0
UNLIKE_OTHERS = 2.0

LOSS, MOST_LOSS = 0.25, 0.55
"""A loss over the second is taken for a new engine order, as when a pilot is to board."""
STEADY_S, SETTLING_S, BEFORE_S = 300.0, (240.0, 600.0), 900.0
"""She keeps a speed for the last, falls to another within either of the second, and keeps that for the first."""
STEADY_SHARE = 0.04
STEADY_INTERVALS = 3.2
"""On a sparse feed she keeps it for longer, since it takes four reports to show."""
LONGEST_S = 6 * 3600.0
DEEPEST_M = 330.0
"""Twelve shackles, which is all the cable that a large ship has."""


class State(Record):
    sampled: F8
    since: F8  # 0 without a finding
    course_rad: F4
    swing_rad: F4  # from the sample before
    roughness_mps: F4
    usual_mps: F4  # her roughness over the last HABIT_S under way
    cruise_mps: F4  # before she lost speed; 0 if she has not
    cruise_rad: F4


class Evidence(Record):
    swing_deg: F4  # 0 if her course is not rough
    from_mps: F4  # 0 if she has lost no speed


class Rule(NamedTuple):
    threshold: float
    exempt_types: Table[bool]


@kernel
def _follow_course(state: State, fix: Fix, seconds: float) -> None:
    """A swing is a change of course that the next one takes back. A turn is not taken back, and counts for nothing."""
    swing_rad = wrap_angle(np.float64(fix.course_rad - state.course_rad)) if seconds <= SPARSEST_S else math.nan
    if not math.isnan(swing_rad + state.swing_rad):
        reversed_ = swing_rad * state.swing_rad < 0.0 and max(abs(swing_rad), abs(state.swing_rad)) < MANOEUVRE_RAD
        sideways_mps = min(SWING_CAP_MPS, fix.speed_mps * min(abs(swing_rad), abs(state.swing_rad))) * reversed_
        state.roughness_mps += (sideways_mps - state.roughness_mps) / SWINGS_AVERAGED
        state.usual_mps += (state.roughness_mps - state.usual_mps) * seconds / HABIT_S
    state.course_rad, state.swing_rad = fix.course_rad, swing_rad


@kernel
def _steady_s(fix: Fix) -> float:
    return max(STEADY_S, STEADY_INTERVALS * min(fix.interval_s, SPARSEST_S))


@kernel
def _steady_mps(samples: Table[Sample], count: int, newest_s: float, oldest_s: float) -> float:
    """Her mean speed between these ages, or 0 unless she kept it and her present course."""
    now, total, squares, number, reached_s = samples[0], 0.0, 0.0, 0, 0.0
    for age in range(count):
        sample, age_s = samples[age], now.time - samples[age].time
        if age_s > oldest_s:
            break
        if not abs(wrap_angle(np.float64(sample.course_rad - now.course_rad))) < MANOEUVRE_RAD:
            return 0.0
        if age_s >= newest_s:
            total, squares, number, reached_s = (
                total + sample.speed_mps,
                squares + sample.speed_mps**2,
                number + 1,
                age_s,
            )
    if number < 4 or reached_s - newest_s < 0.6 * (oldest_s - newest_s):
        return 0.0
    return total / number if squares / number < (total / number) ** 2 * (1.0 + STEADY_SHARE**2) else 0.0


@kernel
def _lost_share(state: State, fix: Fix, place: Place, samples: Table[Sample], count: int) -> float:
    """Of her speed, or of what the others make here if that is less."""
    steady_s = _steady_s(fix)
    now_mps = _steady_mps(samples, count, 0.0, steady_s)
    for settling_s in SETTLING_S:
        if not state.cruise_mps and now_mps:
            before_mps = _steady_mps(samples, count, steady_s + settling_s, steady_s + settling_s + BEFORE_S)
            if (1.0 - MOST_LOSS) * before_mps < now_mps < (1.0 - 0.5 * LOSS) * before_mps:
                state.cruise_mps, state.cruise_rad = before_mps, fix.course_rad
    others_mps = place.speed_along_mps[COARSE] if place.ships_along[COARSE] > 1 else math.inf
    lost = 1.0 - (now_mps or fix.speed_mps) / min(state.cruise_mps, others_mps) if state.cruise_mps else 0.0
    turned = abs(wrap_angle(np.float64(fix.course_rad - state.cruise_rad))) > MANOEUVRE_RAD
    if lost > MOST_LOSS or (not state.since and (turned or not now_mps or lost < 0.5 * LOSS)):
        state.cruise_mps = 0.0
    return max(0.0, lost) if state.cruise_mps else 0.0


@kernel
def _run(
    batch: Batch,
    states: Table[State],
    evidence: Table[Evidence],
    summaries: Table[seaway.Summary],
    others: Table[seaway.Ship],
    sea: Chart,
    rule: Rule,
) -> None:
    samples = room_to_recall()
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if not batch.history.marks[row].sampled or 0.0 <= fix.time - states[fix.slot].sampled < SPACING_S:
            continue
        state, seconds = states[fix.slot], fix.time - states[fix.slot].sampled
        if not fix.velocity_reported and 0.0 <= seconds <= 2.0 * SPARSEST_S:
            continue  # a report that lacks her course must not end a finding
        judged = fix.ship_class == ships.SHIP and fix.velocity_reported and not is_exempt(fix, rule.exempt_types)
        state.sampled, reading.score = fix.time, 0.0 if judged else math.nan
        if not judged or not fix.speed_mps >= LEAST_SPEED_MPS or fix.faulted or seconds > 3.0 * MAX_GAP_S:
            state.roughness_mps = state.cruise_mps = state.since = 0.0
            state.course_rad = state.swing_rad = math.nan
            continue
        _follow_course(state, fix, seconds)
        summaries[row].roughness_mps = state.roughness_mps
        rough = state.roughness_mps / max(ROUGH_MPS, UNLIKE_OTHERS * state.usual_mps)
        if rough >= 0.5:
            rough = min(rough, state.roughness_mps / (UNLIKE_OTHERS * seaway.roughness_near(others, fix)))
        if state.since and fix.time - state.since > LONGEST_S:
            state.cruise_mps = 0.0
        count = recall_unbroken(batch.history, row, _steady_s(fix) + SETTLING_S[-1] + BEFORE_S, samples)
        slow = _lost_share(state, fix, batch.places[row], samples, count) / LOSS
        statistic = math.hypot(rough, slow)
        if statistic >= 0.5 and ground_at(sea, fix.lat, fix.lon).least_m > DEEPEST_M:
            statistic = 0.0
        grade(reading, statistic, rule.threshold, WARNING if min(rough, slow) >= rule.threshold else INFO)
        state.since = state.since or fix.time if reading.score >= 1.0 else state.since * (reading.score >= 0.5)
        reading.started = state.since
        reading.expected, reading.observed = state.cruise_mps / KNOT_MPS or math.nan, fix.speed_mps / KNOT_MPS
        evidence[row].swing_deg = math.degrees(state.roughness_mps / fix.speed_mps) * (rough >= 0.5)
        evidence[row].from_mps = state.cruise_mps * (slow >= 0.5)


def _step(step: Step) -> None:
    rule = Rule(step.caution**0.25, type_table(step.section.exempt_ship_types))
    others = step.knowledge.derived(seaway.rough_ships)
    _run(step.batch, step.states, step.evidence, step.summaries, others, step.chart, rule)


def _explain(finding: Finding) -> Explanation:
    evidence, signs = finding.evidence, []
    if evidence.swing_deg:
        signs.append(f"her course zigzagged by {evidence.swing_deg:.0f}° from minute to minute")
    if evidence.from_mps:
        fall = f"{wording.speed(evidence.from_mps)} to {wording.speed(finding.fix.speed_mps)}"
        signs.append(f"her speed fell from {fall} on a steady course")
    return Explanation(f"May be trailing an anchor: by {wording.clock(finding.fix.time)} {' and '.join(signs)}", "kn")


DETECTOR = Detector(
    name="trailing_anchor",
    kind=Kind.TRAILING_ANCHOR,
    run=_step,
    explain=_explain,
    state=State.dtype,
    evidence=Evidence.dtype,
    summary=seaway.Summary.dtype,
    settings=ShipRuleSettings,
)
