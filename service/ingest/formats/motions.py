"""Joins a position with the speed and course that a provider sends in messages of their own, as Signal K may."""

from typing import Any, NamedTuple, TypeAlias

from schemas.settings.ingest import Column
from service.ingest.counts import ReadCounts
from service.ingest.formats.columns import Layout
from service.ingest.formats.entries import Entries
from service.ingest.messages import Batch

Motion: TypeAlias = dict[Column, tuple[float, Any]]
"""Each value with its time."""

SAME_FIX_S = 5.0
"""An older course would contradict the track of a ship that turns."""
MOST_VESSELS = 256
_COLUMNS: tuple[Column, ...] = ("sog_kn", "cog_deg", "heading_deg", "rot_deg_min", "status")
_LONGEST_WORDS = 64


class _Position(NamedTuple):
    values: dict[Column, Any]
    layout: Layout
    time: float
    motion: Motion

    def take(self, motion: Motion) -> None:
        """The values that are nearer in time than those it has."""
        nearer = {
            column: (time, value)
            for column, (time, value) in motion.items()
            if column not in self.values
            and abs(time - self.time) <= SAME_FIX_S
            and (column not in self.motion or abs(time - self.time) < abs(self.motion[column][0] - self.time))
        }
        self.motion.update(nearer)


class Motions:
    def __init__(self, entries: Entries, *, whole_file: bool) -> None:
        """In a `whole_file`, which is sorted afterwards, a position waits for what follows it. Live, it cannot."""
        self.stated: dict[str, Motion] = {}
        """By MMSI. The vessel unheard for longest comes first."""
        self._entries, self._whole_file = entries, whole_file
        self._waiting: dict[str, _Position] = {}

    def add(self, values: dict[Column, Any], layout: Layout, time: float, batch: Batch, counts: ReadCounts) -> None:
        mmsi = values["mmsi"]
        if "lat" in values:
            fix = _Position(values, layout, time, {})
            fix.take(self.stated.get(mmsi, {}))
            if not self._whole_file or "sog_kn" in values:
                self._write(fix, batch, counts)
                return
            self._write(fix, Batch(), counts)  # so that it is counted, or refused, with its own line
            if mmsi in self._waiting or len(self._waiting) >= MOST_VESSELS:
                longest = mmsi if mmsi in self._waiting else next(iter(self._waiting))
                self._write(self._waiting.pop(longest), batch, ReadCounts())
            self._waiting[mmsi] = fix
            return
        said = {column: values.pop(column) for column in _COLUMNS if column in values}
        if motion := {column: (time, value) for column, value in said.items() if _is_plain(value)}:
            self.stated[mmsi] = self.stated.pop(mmsi, {}) | motion
            if len(self.stated) > MOST_VESSELS:
                del self.stated[next(iter(self.stated))]
            if mmsi in self._waiting:
                self._waiting[mmsi].take(motion)
        if layout.has_identity:
            self._entries.add(values, layout, time, batch, counts)
        else:
            counts.skipped += 1

    def finish(self, batch: Batch) -> None:
        while self._waiting:
            self._write(self._waiting.popitem()[1], batch, ReadCounts())

    def _write(self, fix: _Position, batch: Batch, counts: ReadCounts) -> None:
        values = fix.values | {column: value for column, (_, value) in fix.motion.items()}
        self._entries.add(values, fix.layout, fix.time, batch, counts)


def _is_plain(value: Any) -> bool:
    return type(value) is float or (type(value) is str and len(value) <= _LONGEST_WORDS)
