"""A clock and a count of stations for each feed and each receiver.

A clock follows a low quantile of the recent times that are near it. Times far from it are dissent, which it follows
only when unbroken for a while, or when it clearly outnumbers the rest. A long leap would end every alert
or restart every track, so it must also last.
"""

import math
from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F8, I8, U1, Flag, Record, Table
from detectors.tracking.clocks import PROBATION_S, SKEW_S
from detectors.tracking.reports import Report
from schemas.reports import TICK_INTERVAL_S

WINDOW = 7
QUANTILE = 2  # five of the seven must have reached a time
NEAR_AHEAD_S = 300.0
NEAR_BEHIND_S = 600.0
VOTE_DECAY = 0.8
"""At each tick, so that the votes stand for about 150 s."""
RUN_PER_ASSENT = 0.03
"""A busy feed must dissent for about five seconds' worth of lines."""
RUN_PER_DISSENT = 3.0
MAJORITY = 2.0
CONTESTED_VOTES = 3.0

# Linear counting. A slot has a bit for each of the last eight intervals. Each level samples 1 in 16 of the one before.
CENSUS_SLOTS = 512
CENSUS_LEVELS = 3
CENSUS_TICKS = 8
USUAL_TICKS = 120
FEED_KEY = 1 << 32
BASE_STATION = 4


class Clock(Record):
    key: I8  # the receiver's id, or FEED_KEY plus the feed's
    feed: I8
    time: F8  # at the last tick; zero before the first
    near: Annotated[Table[F8], WINDOW]
    far: Annotated[Table[F8], WINDOW]
    near_count: I8
    far_count: I8
    assent: F8
    dissent: F8
    run: I8
    run_receiver: I8  # -1 once several take part
    last_receiver: I8
    shared_until_tick: I8  # while several receivers agree with it, one alone cannot make it jump
    ticks: I8
    feed_tick: I8  # of a receiver: its feed's count of ticks when last heard
    offset_s: F8
    messages: I8
    last_row: I8
    arrival: F8
    base_station_tick: I8
    lat: F8
    lon: F8
    heard: I8
    usual: F8
    census: Annotated[Table[U1], CENSUS_LEVELS * CENSUS_SLOTS]
    dissent_since: F8  # by the dissenting times themselves


RECEIVER_TICKED, FEED_TICKED, RECEIVER_ALIVE = 0, 1, 2


class Event(Record):
    row: I8
    what: I8
    key: I8
    feed: I8
    time: F8
    quiet_since: F8  # the last time before a jump, or else the last tick
    contested: Flag  # a jump to times that some lines had all along
    arrival: F8
    heard: I8
    usual: I8
    hears_base_station: Flag
    lat: F8
    lon: F8


EVENTS_PER_ROW = 3


@kernel
def advance(
    rows: Table[Report],
    located: Table[bool],
    arrivals: Table[float],
    start: int,
    serial: int,
    clocks: Table[Clock],
    keys: Table[int],
    slots: Table[int],
    events: Table[Event],
) -> tuple[int, int]:
    """Run until a row lacks a clock or `events` is full. Gives the row reached and the number of events."""
    count = 0
    for place in range(start, len(rows)):
        row = rows[place]
        feed_at, receiver_at = _find(keys, FEED_KEY + row.feed), _find(keys, 0 + row.receiver)
        if feed_at < 0 or receiver_at < 0 or count + EVENTS_PER_ROW > len(events):
            return place, count
        feed, receiver = clocks[slots[feed_at]], clocks[slots[receiver_at]]
        for what in range(2):
            clock = feed if what == FEED_TICKED else receiver
            _note(clock, row, located[place])
            clock.last_row, clock.arrival = serial + place, arrivals[place]
            if _observe(clock, row.time, row.receiver, events[count]):
                _tick(clock, events[count])
                _describe(events[count], place, what, clock)
                count += 1
        if receiver.feed_tick != feed.ticks:
            receiver.feed_tick, receiver.offset_s = feed.ticks, row.time - max(feed.time, _newest(feed))
            _describe(events[count], place, RECEIVER_ALIVE, receiver)
            events[count].usual = round(receiver.usual)
            count += 1
    return len(rows), count


@kernel
def _find(keys: Table[int], key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low if low < len(keys) and keys[low] == key else -1


@kernel
def _note(clock: Clock, row: Report, located: bool) -> None:
    clock.messages += 1
    if located:
        clock.lat, clock.lon = row.lat, row.lon
    if row.message_type == BASE_STATION:
        clock.base_station_tick = clock.ticks + 1
    mixed = (row.mmsi * 0x5BD1E995) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 0x2C1B3C6D) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 13)) * 0x297A2D39) & 0x7FFFFFFF
    for level in range(CENSUS_LEVELS):
        if (mixed >> 12) % (1 << 4 * level) == 0:
            clock.census[level * CENSUS_SLOTS + (mixed >> 22)] |= 1


@kernel
def _observe(clock: Clock, time: float, receiver: int, event: Event) -> bool:
    """Whether the clock ticks, and if so at `event.time`."""
    event.quiet_since, event.contested = clock.time, False
    if clock.time - NEAR_BEHIND_S <= time <= _newest(clock) + NEAR_AHEAD_S:
        clock.near[clock.near_count % WINDOW] = time
        clock.near_count += 1
        clock.assent += 1
        clock.run = 0
        if receiver != clock.last_receiver:
            clock.last_receiver, clock.shared_until_tick = receiver, clock.ticks + CENSUS_TICKS
        due = (clock.time // TICK_INTERVAL_S + 1) * TICK_INTERVAL_S
        if time < due:
            return False
        event.time = _low_quantile(clock.near)
        return event.time >= due

    last_far = clock.far[(clock.far_count + WINDOW - 1) % WINDOW]
    if time < clock.dissent_since or (clock.run == 0 and abs(time - last_far) > 2.0 * TICK_INTERVAL_S):
        clock.dissent_since = time
    clock.far[clock.far_count % WINDOW] = time
    clock.far_count += 1
    clock.run_receiver = receiver if clock.run == 0 or receiver == clock.run_receiver else -1
    clock.run += 1
    clock.dissent += 1
    earlier_dissent = clock.dissent - clock.run
    alone = clock.run_receiver >= 0 and clock.ticks < clock.shared_until_tick
    unbroken = clock.run >= WINDOW + int(RUN_PER_ASSENT * clock.assent + RUN_PER_DISSENT * earlier_dissent)
    if not ((unbroken and not alone) or clock.dissent >= WINDOW + MAJORITY * clock.assent):
        return False
    event.time = _low_quantile(clock.far)
    borne_out = abs(time - clock.arrival) <= NEAR_AHEAD_S  # by the wall clock; a recording's arrival is NaN
    if clock.ticks > 1 and abs(event.time - clock.time) > SKEW_S and not borne_out:
        if time - clock.dissent_since < PROBATION_S:
            return False
        if event.time - clock.dissent_since <= PROBATION_S:
            event.time = clock.dissent_since  # where the gap ended
    event.quiet_since, event.contested = _newest(clock), earlier_dissent >= CONTESTED_VOTES
    for place in range(WINDOW):
        clock.near[place] = event.time if abs(clock.far[place] - event.time) > NEAR_AHEAD_S else clock.far[place]
    clock.assent, clock.dissent, clock.run, clock.last_receiver = min(clock.assent, clock.dissent), 0.0, 0, receiver
    return True


@kernel
def _newest(clock: Clock) -> float:
    newest = 0.0
    for place in range(WINDOW):
        newest = max(newest, clock.near[place])
    return newest


@kernel
def _low_quantile(times: Table[float]) -> float:
    quantile = math.inf
    for candidate in range(WINDOW):
        not_later = 0
        for other in range(WINDOW):
            not_later += times[other] <= times[candidate]
        if not_later > QUANTILE:
            quantile = min(quantile, times[candidate])
    return quantile


@kernel
def _tick(clock: Clock, event: Event) -> None:
    intervals = int(event.time // TICK_INTERVAL_S - clock.time // TICK_INTERVAL_S)
    skipped = 0 if clock.ticks == 0 else intervals - 1 if 0 < intervals <= CENSUS_TICKS else CENSUS_TICKS
    clock.heard = _count_and_age(clock.census, skipped)
    if clock.ticks < CENSUS_TICKS:
        clock.usual = clock.heard
    event.usual = round(clock.usual)
    clock.usual += (clock.heard - clock.usual) / min(clock.ticks + 1, USUAL_TICKS)
    clock.time = event.time
    clock.ticks += 1
    clock.assent *= VOTE_DECAY
    clock.dissent *= VOTE_DECAY


@kernel
def _count_and_age(census: Table[int], skipped: int) -> int:
    estimate = 0.0
    for level in range(CENSUS_LEVELS):
        empty = 0
        for slot in range(level * CENSUS_SLOTS, (level + 1) * CENSUS_SLOTS):
            recent = (census[slot] << skipped) & 0xFF
            empty += recent == 0
            census[slot] = (recent << 1) & 0xFF
        if level == 0 or estimate > 2.5 * CENSUS_SLOTS * (1 << 4 * (level - 1)):  # the finer level is too full
            estimate = (1 << 4 * level) * CENSUS_SLOTS * math.log(CENSUS_SLOTS / max(empty, 1))
    return round(estimate)


@kernel
def _describe(event: Event, place: int, what: int, clock: Clock) -> None:
    event.row, event.what, event.key, event.feed = place, what, clock.key, clock.feed
    event.arrival, event.heard, event.lat, event.lon = clock.arrival, clock.heard, clock.lat, clock.lon
    event.hears_base_station = 0 < clock.base_station_tick >= clock.ticks - CENSUS_TICKS
