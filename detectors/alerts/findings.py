"""Follows a detector's scores, and picks out the few rows at which a finding starts, grows or ends."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import NO_OPINION, READING, RELEASE_SCORE, WARNING
from detectors.tracking.fixes import LOST, SILENCE
from schemas.reports import Rows

UNHEARD_END_S = 1800.0
"""A finding about a silent vessel ends after this long, unless its detector keeps it up."""

FINDING = record_type(
    ("ended", "f8"),  # when the score fell; 0 while it is up
    ("score", "f4"),
    ("subject", "u2"),
    ("severity", "u1"),  # 0 with no finding
    ("scored", "?"),
)

CHANGE = record_type(("row", "i4"), ("ends", "?"), ("subject", "u2"), ("reading", READING))


@kernel
def follow(
    fixes: Rows, findings: Rows, readings: Rows, kind_bit: int, linger_s: float, scores: Rows, changes: Rows
) -> int:
    """Fills `scores` and `changes`, and gives the number of changes. It leaves `readings` blank for the next user."""
    count = 0
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.slot < 0:
            scores[row] = math.nan
        else:
            finding = findings[fix.slot]
            if finding.severity or reading.score >= 1.0:
                count = _follow_row(fix, finding, reading, (fix.muted & kind_bit) != 0, linger_s, changes, count, row)
                fix.in_alert = fix.in_alert or finding.severity >= WARNING
            if fix.event == LOST:
                finding.scored = False
            elif reading.score != NO_OPINION:
                finding.score, finding.scored = reading.score, not math.isnan(reading.score)
            scores[row] = finding.score if finding.scored else math.nan
        _blank(reading)
    return count


@kernel
def _follow_row(
    fix: Record, finding: Record, reading: Record, muted: bool, linger_s: float, changes: Rows, count: int, row: int
) -> int:
    found = reading.score >= 1.0 and reading.severity > 0 and not muted and fix.event != LOST
    if finding.severity:
        unheard = fix.event == SILENCE and fix.elapsed_s > UNHEARD_END_S
        if muted or (not reading.score >= RELEASE_SCORE and (reading.score != NO_OPINION or unheard)):
            finding.ended = finding.ended or fix.time
        elif found:
            finding.ended = 0.0
        over = finding.ended and abs(fix.time - finding.ended) >= linger_s
        if over or fix.event == LOST or (found and reading.subject != finding.subject):
            changes[count].row, changes[count].ends, changes[count].subject = row, True, finding.subject
            finding.severity, finding.ended = 0, 0.0
            count += 1
    if found and (reading.severity > finding.severity or (reading.restated and reading.severity == finding.severity)):
        finding.severity, finding.subject = reading.severity, reading.subject
        changes[count].row, changes[count].ends, changes[count].subject = row, False, reading.subject
        changes[count].reading = reading
        count += 1
    return count


@kernel
def _blank(reading: Record) -> None:
    reading.score = NO_OPINION
    reading.severity = reading.subject = reading.restated = 0
    reading.started = reading.statistic = reading.threshold = reading.expected = reading.observed = 0.0
    for place in range(len(reading.extra)):
        reading.extra[place] = 0.0
