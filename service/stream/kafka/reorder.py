"""Puts a feed that is spread over several raw partitions back in order of time, for one vessel partition.

Each origin's rows keep their own order, so that repeats can still be told by their sequence. Nothing here is stored:
the committed offset never passes a row that is held, and rows that are read a second time are repeats.
"""

import math
from collections.abc import Sequence

import numpy as np

from schemas.reports import RECEIVER_TICK, Rows
from service.ingest.messages import feed_id
from service.stream.wire.reports import read_reports

MAX_HELD_ROWS = 500_000
PATIENCE = 4
"""An origin that is still sending is awaited for this many windows."""
_SCATTERED_FOR_S = 600.0
_MAX_FEEDS = 65_536
_UNKEYED = feed_id(b"")
_HELD = np.dtype([("offset", "i8"), ("origin", "i4"), ("time", "f8"), ("arrival", "f8"), ("value", "O")])


class Reorder:
    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._held = np.zeros(0, _HELD)
        """A time of NaN is a row that need not wait for another origin."""
        self._next_offset = 0
        self._fronts: dict[int, tuple[float, float]] = {}
        """For each origin, the time of its latest row and when that arrived."""
        self._feeds: dict[int, tuple[int, float]] = {}
        """For each feed, its latest origin and when that last changed."""
        self._released_time = -math.inf

    def __len__(self) -> int:
        return len(self._held)

    def add(self, values: Sequence[bytes], offsets: Sequence[int], now_s: float) -> int:
        """Gives the number of rows that come too late to be put in order."""
        rows, sound = read_reports(values)
        timed = sound & (rows["kind"] < RECEIVER_TICK)
        timed[timed] = self._are_scattered(rows["feed"][timed], rows["origin"][timed], now_s)
        held = np.zeros(len(rows), _HELD)
        held["offset"], held["arrival"], held["value"] = offsets, now_s, np.array(values, object)
        held["origin"] = np.where(sound, rows["origin"].astype(int), -1)
        held["time"] = np.where(timed, rows["time"], np.nan)
        for origin, time in dict(
            zip(rows["origin"][timed].tolist(), rows["time"][timed].tolist(), strict=True)
        ).items():
            self._fronts[origin] = time, now_s
        self._held, self._next_offset = np.concatenate((self._held, held)), offsets[-1] + 1
        return int(np.count_nonzero(held["time"] < self._released_time))

    def take(self, origins: int, now_s: float, *, caught_up: bool) -> tuple[list[bytes], list[int]]:
        """The rows that are due; and for each, the offset through which all is done once it and those before it are.

        Unless `caught_up`, what the rows wait for may only be unread, so no wait runs out.
        """
        held, keys = self._held, self._keys()
        fronts = [self._fronts.get(origin, (-math.inf, -math.inf)) for origin in range(origins)]
        due = keys <= min(time for time, _ in fronts)
        if caught_up:
            waited_s = now_s - held["arrival"]
            sending = min((time for time, arrival in fronts if now_s - arrival < self._window_s), default=math.inf)
            due |= ((waited_s >= self._window_s) & (keys <= sending)) | (waited_s >= PATIENCE * self._window_s)
        due[: max(0, len(held) - MAX_HELD_ROWS)] = True
        if not due.any():
            return [], []
        last = float(keys[due].max())
        due = keys <= last
        taken, self._held = held[due][np.argsort(keys[due], kind="stable")], held[~due]
        if last > -math.inf:
            self._released_time = last
        still_to_do = np.append(taken["offset"][1:], self._held["offset"].min(initial=self._next_offset))
        return taken["value"].tolist(), (np.minimum.accumulate(still_to_do[::-1])[::-1] - 1).tolist()

    def _are_scattered(self, feeds: Rows, origins: Rows, now_s: float) -> Rows:
        if len(self._feeds) > _MAX_FEEDS:
            self._feeds.clear()
        scattered = [_UNKEYED]
        for feed, origin in dict.fromkeys(zip(feeds.tolist(), origins.tolist(), strict=True)):
            before, moved_at = self._feeds.get(feed, (origin, -math.inf))
            self._feeds[feed] = origin, (moved_at := moved_at if origin == before else now_s)
            if now_s - moved_at < _SCATTERED_FOR_S:
                scattered.append(feed)
        return np.isin(feeds, scattered)

    def _keys(self) -> Rows:
        """They rise within an origin. The earliest time still to come is used, so a row dated ahead holds none up."""
        keys = np.empty(len(self._held))
        for origin in np.unique(self._held["origin"]).tolist():
            own = self._held["origin"] == origin
            earliest = np.fmin.accumulate(self._held["time"][own][::-1])[::-1]
            keys[own] = np.maximum.accumulate(np.where(np.isnan(earliest), -np.inf, earliest))
        return keys
