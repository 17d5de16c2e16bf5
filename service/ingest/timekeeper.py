"""Turns messages into numbered report rows, with the ticks of their clocks between them."""

from collections.abc import Mapping

import numpy as np

from schemas.alerts import Alert
from schemas.reports import FEED_TICK, IDENTITY, POSITION, RECEIVER_TICK, Rows, blank_reports
from schemas.settings import Settings
from service.ingest import clocks
from service.ingest.aids import AidWatch
from service.ingest.buoys import BuoySieve
from service.ingest.clocks import FEED_KEY, FEED_TICKED, RECEIVER_ALIVE, RECEIVER_TICKED, Clock, Event
from service.ingest.limits import MAX_CLOCKS
from service.ingest.messages import HEARD, NO_IDENTITY, POSITION_AND_IDENTITY, STATION, identities, printable, take
from service.ingest.silence import SilenceWatch

_EVENTS_AT_ONCE = 2048
_ROW_BYTES = f"V{blank_reports(0).itemsize}"


class Timekeeper:
    def __init__(self, settings: Settings, origin: int) -> None:
        self.sequence = 0
        """Of the last row."""
        self.serial = 0
        """Counts the messages."""
        self.rows_per_message: Rows = np.zeros(0, int)
        """Of the last call, ticks included."""
        self.names: dict[int, str] = {}
        """By a clock's key."""
        self.silence = SilenceWatch(settings.input.feed_silent_after_s, self.names)
        self.buoys, self.aids = BuoySieve(), AidWatch()
        self._origin = origin
        self._events = np.zeros(_EVENTS_AT_ONCE, Event.dtype)
        self.set_clocks(np.zeros(0, Clock.dtype))

    def set_clocks(self, table: Rows) -> None:
        self.clocks = table
        self._slots = np.argsort(table["key"])
        self._keys = table["key"][self._slots]

    def advance(
        self, messages: Rows, arrivals: Rows, names: Mapping[int, tuple[bytes, bytes]]
    ) -> tuple[Rows, list[Alert]]:
        """`arrivals` are NaN for a recording. Afterwards, the net buoys among the messages are of the kind STATION."""
        self.buoys.sift(messages)
        kinds = messages["kind"]
        located = (kinds == POSITION) | (kinds == POSITION_AND_IDENTITY)
        ticks, place = [self._events[:0]], 0
        while place < len(messages):
            place, count = clocks.advance(
                messages, located, arrivals, place, self.serial, self.clocks, self._keys, self._slots, self._events
            )
            events = self._events[:count]
            ticks.append(events[events["what"] != RECEIVER_ALIVE])
            self.silence.follow(events[events["what"] != RECEIVER_TICKED])
            if place < len(messages):
                self._admit(messages[place], self.serial + place, names)
        self.serial += len(messages)
        ticked = ticks[1] if len(ticks) == 2 else np.concatenate(ticks)
        return self._reports(messages, ticked), self.silence.take_alerts() + self.aids.follow(messages, ticked)

    def _admit(self, message: Rows, serial: int, names: Mapping[int, tuple[bytes, bytes]]) -> None:
        feed_key, receiver = FEED_KEY + int(message["feed"]), int(message["receiver"])
        for key, name in zip((feed_key, receiver), names.get(receiver, (b"", b"")), strict=True):
            if key in self.names:
                self.clocks["last_row"][self._slots[np.searchsorted(self._keys, key)]] = serial
                continue
            if len(self.clocks) < MAX_CLOCKS:
                table, slot = self._grown(), len(self.clocks)
            else:
                table, slot = self.clocks, int(np.argmin(self.clocks["last_row"]))
                self.silence.forget(int(table["key"][slot]))
                del self.names[int(table["key"][slot])]
            table[slot] = np.zeros((), Clock.dtype)
            clock = table[slot]
            clock["key"], clock["feed"], clock["last_row"], clock["lat"] = key, feed_key, serial, np.nan
            self.names[key] = printable(name)
            self.set_clocks(table)

    def _grown(self) -> Rows:
        room, count = self.clocks.base, len(self.clocks)
        if not isinstance(room, np.ndarray) or len(room) <= count:
            room = np.zeros(2 * count + 2, Clock.dtype)
            room[:count] = self.clocks
        return room[: count + 1]

    def _reports(self, messages: Rows, ticks: Rows) -> Rows:
        both = messages["kind"] == POSITION_AND_IDENTITY
        own = ((messages["kind"] != HEARD) & (messages["kind"] != STATION)).astype(int) + both
        copies = self.rows_per_message = own + np.bincount(ticks["row"], minlength=len(messages))
        first = np.cumsum(copies) - copies
        reports = take(messages, np.repeat(np.arange(len(messages)), copies))

        reports["kind"][first[both]], reports["positioning"][first[both]] = IDENTITY, 0
        reports["kind"][first[both] + 1] = POSITION
        identities(reports)[first[both] + 1] = NO_IDENTITY

        rows = ticks["row"]
        of_feed = ticks["what"] == FEED_TICKED
        marks = blank_reports(len(ticks))
        marks["kind"] = np.where(of_feed, FEED_TICK, RECEIVER_TICK)
        marks["time"], marks["stations_heard"], marks["stations_usual"] = ticks["time"], ticks["heard"], ticks["usual"]
        marks["feed"], marks["receiver"] = messages["feed"][rows], np.where(of_feed, 0, ticks["key"])
        places = first[rows] + own[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
        reports.view(_ROW_BYTES)[places] = marks.view(_ROW_BYTES)

        reports["origin"] = self._origin
        reports["sequence"] = np.arange(self.sequence + 1, self.sequence + 1 + len(reports))
        self.sequence += len(reports)
        return reports
