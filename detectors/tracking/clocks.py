"""Each receiver's and each feed's own clock, in a small hash table. A wrong clock then affects only its own vessels."""

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, U4, Record, Table
from detectors.tracking.reports import Report
from schemas.reports import FEED_TICK

MAX_CLOCKS = 8192
_MAX_PROBES = 32
OUTAGE_S = 300.0
"""A receiver with several stations in range that hears nothing for this long was not working."""
MIN_STATIONS_FOR_OUTAGE = 4
MIN_HEARD_SHARE = 0.6
SKEW_S = 1200.0
"""Times further apart than this are not the same clock's, unless a silence lies between them."""
PROBATION_S = 90.0
"""How long times must run on after a leap, before the leap is believed."""


class Clock(Record):
    key: I8  # 0 for an unused row
    time: F8
    highest: F8  # it stays when times that it has already covered are replayed
    lowest: F8
    skipped_from: F8  # with the next, the times that its last leap forward passed over
    skipped_to: F8
    impaired_until: F8  # the last time that it was out, or heard far fewer stations than usual
    stations_usual: U4


@kernel
def clock_key(identifier: int, is_feed: bool) -> int:
    return 2 * int(identifier) + (2 if is_feed else 1)


@kernel
def place_of(clocks: Table[Clock], key: int) -> int:
    """The clock's row, or else an unused one. In a crowded table, the stalest nearby gives way."""
    stalest = place = (key >> 1) % MAX_CLOCKS
    for _ in range(_MAX_PROBES):
        if clocks[place].key == key or clocks[place].key == 0:
            return place
        if clocks[place].time < clocks[stalest].time:
            stalest = place
        place = (place + 1) % MAX_CLOCKS
    return stalest


@kernel
def clock_of(clocks: Table[Clock], identifier: int, is_feed: bool) -> Clock:
    """A clock that has not ticked yet reads zero."""
    return clocks[place_of(clocks, clock_key(identifier, is_feed))]


@kernel
def advance(clocks: Table[Clock], tick: Report) -> Clock:
    is_feed = tick.kind == FEED_TICK
    key = clock_key(tick.feed if is_feed else tick.receiver, is_feed)
    clock = clocks[place_of(clocks, key)]
    if clock.key != key:
        clock.key = key
        clock.lowest = clock.impaired_until = clock.stations_usual = 0
    _cover(clock, tick.time)
    was_out = tick.time - clock.time > OUTAGE_S and clock.stations_usual >= MIN_STATIONS_FOR_OUTAGE
    is_deaf = (
        tick.stations_usual >= MIN_STATIONS_FOR_OUTAGE and tick.stations_heard < MIN_HEARD_SHARE * tick.stations_usual
    )
    if was_out or is_deaf:
        clock.impaired_until = tick.time
    clock.time = tick.time
    clock.stations_usual = tick.stations_usual
    return clock


@kernel
def _cover(clock: Clock, time: float) -> None:
    """A clock that goes back to times it never showed is not replaying them: it has been put right."""
    if not clock.lowest or time < clock.lowest - SKEW_S:
        clock.lowest = clock.highest = time
        clock.skipped_from = clock.skipped_to = 0.0
    elif clock.skipped_from <= time < min(clock.time, clock.skipped_to - PROBATION_S):
        clock.highest, clock.skipped_from, clock.skipped_to = time, 0.0, 0.0
    elif time > clock.highest + OUTAGE_S:
        if clock.highest > clock.skipped_to + SKEW_S:  # or else it leaps on from a leap
            clock.skipped_from = clock.highest
        clock.skipped_to = time
    clock.highest = max(clock.highest, time)
    clock.impaired_until = min(clock.impaired_until, clock.highest)


@kernel
def was_working(clock: Clock, since: float, now: float) -> bool:
    # The clock lags the first reports after an outage, so an outage may not be on record yet.
    still_out = now - clock.time > OUTAGE_S and clock.stations_usual >= MIN_STATIONS_FOR_OUTAGE
    return clock.impaired_until <= since and not still_out
