"""A vessel over a zone's speed limit. Where zones overlap, the lowest limit governs."""

import math

from detectors.core.compiled import kernel
from detectors.core.detector import RELEASE_SCORE, Batch, Detector, Explanation, Finding, Step
from detectors.core.records import F8, U2, U4, Record, Table
from detectors.rules.zone_map import ZoneMap, holds, in_bounds, in_force, map_of, minutes_of
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, Fix
from detectors.tracking.history import MAX_GAP_S
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.settings.zones import ZoneSettings
from schemas.units import KNOT_MPS
from schemas.zones import Zone

MIN_FIXES = 2
MIN_FIXES_FROM_POSITIONS = 4
"""One wild position spoils two speeds that are taken from positions."""
DERIVED_SPEED_SPAN_S = 45.0


class State(Record):
    since: F8
    fixes: U4
    subject: U2


def _by_limit(zones: tuple[Zone, ...]) -> list[int]:
    return [place for _, place in sorted((z.max_speed_kn, n) for n, z in enumerate(zones) if z.max_speed_kn)]


@kernel
def _governing(zones: ZoneMap, fix: Fix, minutes: Rows, row: int) -> int:
    for part in zones.parts:
        nearby = in_bounds(part, fix.lat, fix.lon)
        if nearby and in_force(zones, part.zone, fix, minutes, row) and holds(zones, part, fix.lat, fix.lon):
            return int(part.zone)
    return -1


@kernel
def _follow(batch: Batch, states: Table[State], zones: ZoneMap, minutes: Rows, margin_mps: float, for_s: float) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event != FIX or fix.faulted or ships.is_beacon(fix.mmsi):
            continue
        state, place = states[fix.slot], _governing(zones, fix, minutes, row)
        subject = zones.rules[place].number if place >= 0 else 0
        if subject != state.subject or fix.restart or fix.elapsed_s > MAX_GAP_S:
            state.subject, state.fixes = subject, 0
        if place < 0 or math.isnan(fix.speed_mps):
            reading.score = 0.0 if place < 0 else math.nan
            continue
        rule = zones.rules[place]
        threshold = rule.limit_mps + margin_mps
        if fix.speed_mps <= threshold * (1.0 + 1e-6):
            state.fixes, reading.score = 0, RELEASE_SCORE if fix.speed_mps > rule.limit_mps else 0.0
            continue
        if not state.fixes:
            state.since = fix.time
        state.fixes += 1
        needed_s = max(for_s, 0.0 if fix.velocity_reported else DERIVED_SPEED_SPAN_S)
        enough = state.fixes >= (MIN_FIXES if fix.velocity_reported else MIN_FIXES_FROM_POSITIONS)
        reading.score = fix.speed_mps / threshold if enough and fix.time - state.since >= needed_s else RELEASE_SCORE
        reading.severity, reading.subject, reading.started = rule.severity, state.subject, state.since
        reading.statistic = reading.observed = fix.speed_mps / KNOT_MPS
        reading.threshold, reading.expected = threshold / KNOT_MPS, rule.limit_mps / KNOT_MPS


def _run(step: Step) -> None:
    section = step.settings.zones
    zones, margin_mps = map_of(section.zones, _by_limit), section.speed_margin_kn * KNOT_MPS
    _follow(step.batch, step.states, zones, minutes_of(step), margin_mps, float(section.speeding_for_s))


def _explain(finding: Finding) -> Explanation:
    reading = finding.reading
    name = finding.section.numbered(reading["subject"]).name
    summary = f'Made {reading["observed"]:.1f} kn in "{name}", where the limit is {reading["expected"]:.3g} kn'
    return Explanation(summary, "kn", {"zone": name})


DETECTOR = Detector(
    name="speeding",
    kind=Kind.SPEEDING,
    settings=ZoneSettings,
    section="zones",
    has_work=lambda section: bool(section.zones and len(map_of(section.zones, _by_limit).parts)),
    state=State.dtype,
    run=_run,
    explain=_explain,
    situation="speeding",
    linger_s=120.0,
)
