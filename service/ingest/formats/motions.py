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
    place: int
    """In the batch."""
    motion: Motion

    def take(self, motion: Motion) -> bool:
        """The values that are nearer in time than those it has. Says whether there were any."""
        nearer = {
            column: (time, value)
            for column, (time, value) in motion.items()
            if column not in self.values
            and abs(time - self.time) <= SAME_FIX_S
            and (column not in self.motion or abs(time - self.time) < abs(self.motion[column][0] - self.time))
        }
        self.motion.update(nearer)
        return bool(nearer)


class Motions:
    def __init__(self, entries: Entries, *, whole_file: bool) -> None:
        """In a `whole_file`, a position can still take what follows it. Live, it has gone on."""
        self.stated: dict[str, Motion] = {}
        """By MMSI. The vessel unheard for longest comes first."""
        self._entries, self._whole_file = entries, whole_file
        self._batch = Batch()
        self._positions: dict[str, _Position] = {}
        """Each vessel's last in that batch."""

    def add(self, values: dict[Column, Any], layout: Layout, time: float, batch: Batch, counts: ReadCounts) -> None:
        if batch is not self._batch:
            self._batch, self._positions = batch, {}
        mmsi = values["mmsi"]
        if "lat" in values:
            fix = _Position(values, layout, time, len(batch.packed), {})
            fix.take(self.stated.get(mmsi, {}))
            self._write(fix, counts)
            if self._whole_file:
                self._positions[mmsi] = fix
            return
        said = {column: values.pop(column) for column in _COLUMNS if column in values}
        if motion := {column: (time, value) for column, value in said.items() if _is_plain(value)}:
            self.stated[mmsi] = self.stated.pop(mmsi, {}) | motion
            if len(self.stated) > MOST_VESSELS:
                del self.stated[next(iter(self.stated))]
            if (last := self._positions.get(mmsi)) and last.take(motion):
                self._write(last, ReadCounts())
                batch.packed[last.place] = batch.packed.pop()
        if layout.has_identity:
            self._entries.add(values, layout, time, batch, counts)
        else:
            counts.skipped += 1

    def _write(self, fix: _Position, counts: ReadCounts) -> None:
        values = fix.values | {column: value for column, (_, value) in fix.motion.items()}
        self._entries.add(values, fix.layout, fix.time, self._batch, counts)


def _is_plain(value: Any) -> bool:
    return type(value) is float or (type(value) is str and len(value) <= _LONGEST_WORDS)
