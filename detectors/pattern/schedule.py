"""The week's schedule of regimes in local time, with the blend of eq. 2 between one period and the next."""

import functools
from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.records import F8, I4, Record, Table
from detectors.core.tally import Integers, first_at_or_after
from detectors.pattern.settings import DAYS, Period
from schemas.reports import Rows

HOUR_S = 3600
DAY_S = 86_400
WEEK_S = 7 * DAY_S
SOLAR_S_PER_DEGREE = 240.0
HOUR_SLOTS = 48
"""The hours of a weekday, and then those of a day of the weekend."""
_EPOCH_WEEKDAY = 3
_LAST_TIME = 3_200_000_000  # in 2071
_FIRST_TIME = 900_000_000  # in 1998, before AIS


class Boundary(Record):
    second: F8  # of the week, from Monday's midnight
    half_transition_s: F8
    before: I4
    after: I4


def regime_names(schedule: Sequence[Period]) -> list[str]:
    return list(dict.fromkeys(period.name for period in schedule))


def boundaries_of(schedule: Sequence[Period], transition_s: float) -> Rows:
    names = regime_names(schedule)
    starts = {
        DAYS.index(day) * DAY_S + period.start.hour * HOUR_S + period.start.minute * 60: names.index(period.name)
        for period in schedule
        for day in period.days
    }
    boundaries = np.zeros(len(starts), Boundary.dtype)
    boundaries["second"], boundaries["after"] = zip(*sorted(starts.items()), strict=True)
    boundaries["before"] = np.roll(boundaries["after"], 1)
    lengths = np.diff(boundaries["second"], append=boundaries["second"][0] + WEEK_S)
    boundaries["half_transition_s"] = 0.5 * np.minimum(transition_s, np.minimum(lengths, np.roll(lengths, 1)))
    return boundaries


@functools.cache
def clock_changes(zone: str) -> Integers:
    """Two rows: the times from which each of the zone's offsets holds, and the offsets. No zone has no offset."""
    if not zone:
        return np.zeros((2, 1), np.int64)
    rules = ZoneInfo(zone)

    def offset_at(time: int) -> int:
        offset = datetime.fromtimestamp(time, rules).utcoffset()
        return round(offset.total_seconds()) if offset else 0

    changes = [(0, offset_at(_FIRST_TIME))]
    for time in range(_FIRST_TIME, _LAST_TIME, 3 * WEEK_S):
        if offset_at(time) != changes[-1][1]:
            before, after = time - 3 * WEEK_S, time
            while after - before > 1:
                middle = (before + after) // 2
                before, after = (middle, after) if offset_at(middle) == changes[-1][1] else (before, middle)
            changes.append((after, offset_at(after)))
    return np.array(changes, np.int64).T.copy()


@kernel
def week_second(changes: Integers, solar_offset_s: float, time: float) -> float:
    offset = changes[1, max(0, first_at_or_after(changes[0], int(time) + 1) - 1)]
    return float((time + offset + solar_offset_s + _EPOCH_WEEKDAY * DAY_S) % WEEK_S)


@kernel
def hour_slot(second: float) -> int:
    return int(second % DAY_S) // HOUR_S + (24 if second >= 5 * DAY_S else 0)


@kernel
def blend_at(boundaries: Table[Boundary], second: float) -> tuple[int, int, float]:
    """The scheduled regime, the one that it is blended with, and that one's share, which is at most a half."""
    regime = boundaries[len(boundaries) - 1].after
    other, share = regime, 0.0
    for boundary in boundaries:
        since = second - boundary.second
        if since >= 0.0:
            regime = boundary.after
        if abs(since) > 0.5 * WEEK_S:
            since -= WEEK_S if since > 0.0 else -WEEK_S
        if abs(since) < boundary.half_transition_s:
            other = boundary.before if since >= 0.0 else boundary.after
            share = 0.5 - 0.5 * abs(since) / boundary.half_transition_s
    return regime, other, share
