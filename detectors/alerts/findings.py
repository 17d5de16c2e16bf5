"""Follows a detector's scores, and picks out the few rows at which a finding starts, grows or ends."""

import math
from typing import NamedTuple

from detectors.core.compiled import kernel
from detectors.core.detector import NO_OPINION, RELEASE_SCORE, WARNING, Batch, Reading
from detectors.core.records import F4, F8, I4, U1, U2, Flag, Record, Table
from detectors.tracking.fixes import LOST, NO_FIX, SILENCE, Fix
from detectors.tracking.ships import WORKBOAT
from schemas.alerts import Kind

UNHEARD_END_S = 1800.0
"""A finding about a vessel that gives no position ends after this long, unless its detector keeps it up."""
OUTLASTS_LOSS = Kind.AGROUND.bit
"""A ship aground is still there when she is no longer heard, so her detector may keep even that up."""


class Standing(Record):
    """Where one detector stands on one vessel."""

    ended: F8  # when the score fell; 0 while it is up
    score: F4
    subject: U2
    severity: U1  # 0 with no finding
    scored: Flag


class Change(Record):
    row: I4
    ends: Flag
    subject: U2
    reading: Reading


class Outcome(NamedTuple):
    scores: Table[float]
    statistics: Table[float]
    """Those that calibration ranks, and otherwise 0."""
    changes: Table[Change]
    kinds_found: Table[int]


@kernel
def follow(batch: Batch, standings: Table[Standing], kind_bit: int, linger_s: float, outcome: Outcome) -> int:
    """Gives the number of changes. It leaves the readings blank for the next detector."""
    fixes, readings, count = batch.fixes, batch.readings, 0
    scores, statistics, changes, kinds_found = outcome
    for row in range(len(fixes)):
        fix, reading = fixes[row], readings[row]
        if fix.slot < 0:
            scores[row] = math.nan
        else:
            standing, muted = standings[fix.slot], (fix.muted & kind_bit) != 0
            if (reading.severity >= WARNING or fix.ship_class == WORKBOAT) and not muted:
                statistics[row] = reading.statistic
            if standing.severity or reading.score >= 1.0:
                found = reading.score >= 1.0 and reading.severity > 0 and not muted and fix.event != LOST
                is_lost = fix.event == LOST and not (kind_bit == OUTLASTS_LOSS and reading.score >= 1.0)
                if standing.severity and (_is_over(standing, fix, reading, found, muted, linger_s) or is_lost):
                    changes[count].row, changes[count].ends, changes[count].subject = row, True, standing.subject
                    standing.severity, standing.ended = 0, 0.0
                    count += 1
                if found and reading.severity + reading.restated > standing.severity:
                    standing.severity, standing.subject = reading.severity, reading.subject
                    changes[count].row, changes[count].ends, changes[count].subject = row, False, reading.subject
                    changes[count].reading = reading
                    count += 1
                fix.in_alert = fix.in_alert or standing.severity >= WARNING
                kinds_found[row] |= kind_bit if standing.severity and not standing.ended else 0
            if fix.event == LOST:
                standing.scored = False
            elif reading.score != NO_OPINION:
                standing.score, standing.scored = reading.score, not math.isnan(reading.score)
            scores[row] = standing.score if standing.scored else math.nan
        _blank(reading)
    return count


@kernel
def _is_over(standing: Standing, fix: Fix, reading: Reading, found: bool, muted: bool, linger_s: float) -> bool:
    unheard = (fix.event == SILENCE or fix.event == NO_FIX) and fix.elapsed_s > UNHEARD_END_S
    if muted or (not reading.score >= RELEASE_SCORE and (reading.score != NO_OPINION or unheard)):
        standing.ended = standing.ended or fix.time
    elif found:
        standing.ended = 0.0
    lingered = standing.ended > 0.0 and abs(fix.time - standing.ended) >= linger_s
    return lingered or (found and reading.subject != standing.subject)


@kernel
def _blank(reading: Reading) -> None:
    reading.score = NO_OPINION
    reading.severity, reading.subject, reading.restated = 0, 0, False
    reading.started = reading.statistic = reading.threshold = reading.expected = reading.observed = 0.0
