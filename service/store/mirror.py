"""A copy in columns of a table that the vessel partitions keep by MMSI. It follows their logs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from schemas.reports import Rows
from service.store.summaries import LOG_LENGTH, summary_keys

_OFF_THE_LOG = -LOG_LENGTH - 1
_SCANNED_PER_CALL = 5000

# KEYS: log, count. Gives the count, and the entries after ARGV[1] if the log still holds them all.
_CATCH_UP = """
local count = tonumber(redis.call('GET', KEYS[2]) or 0)
local behind = count - tonumber(ARGV[1])
if behind <= 0 or behind > redis.call('LLEN', KEYS[1]) then return {count, {}} end
return {count, redis.call('LRANGE', KEYS[1], 0, behind - 1)}
"""

Columns = dict[str, Rows]


class Mirror:
    """`derive` gives further columns for some rows, among them `forgotten`. The rows are in order of MMSI."""

    def __init__(self, redis: Any, table: str, layout: np.dtype[Any], derive: Callable[[Rows], Columns]) -> None:
        self._redis, self._table, self._layout, self._derive = redis, table, layout, derive
        self._counts: dict[str, int] = {}
        self.columns = self._columns_of(np.zeros(0, layout), "")

    def __len__(self) -> int:
        return len(self.columns["mmsi"])

    def counters(self, partitions: Sequence[str]) -> list[str]:
        return [summary_keys(prefix, self._table)[2] for prefix in partitions]

    def distrust(self) -> None:
        """Redis may come back without its last commits, and count the same numbers again."""
        self._counts = dict.fromkeys(self._counts, _OFF_THE_LOG)

    async def follow(self, partitions: Sequence[str], counts: Sequence[bytes | None]) -> None:
        """`counts` are the values of the `counters`."""
        for prefix, count in zip(partitions, counts, strict=True):
            if int(count or 0) != self._counts.get(prefix, 0):
                await self._catch_up(prefix)
        for prefix in set(self._counts) - set(partitions):
            self._keep(self.columns["partition"] != prefix)
            del self._counts[prefix]

    def find(self, mmsis: Any) -> tuple[Rows, Rows]:
        """Where each is or would be, and whether it is."""
        known, mmsis = self.columns["mmsi"], np.asarray(mmsis, np.uint32)
        places = np.searchsorted(known, mmsis)
        return places, known[places.clip(max=len(known) - 1)] == mmsis if len(known) else np.zeros(len(mmsis), bool)

    def places_of(self, mmsis: Any) -> Rows:
        """Of those that are known."""
        places, is_known = self.find(mmsis)
        return places[is_known]

    async def _catch_up(self, prefix: str) -> None:
        table, log, counter = summary_keys(prefix, self._table)
        count, entries = await self._redis.eval(_CATCH_UP, 2, log, counter, self._counts.get(prefix, 0))
        if not entries:
            # Whatever changes during the scan is in the log after `count`, and is applied again next time.
            entries = [row async for _, row in self._redis.hscan_iter(table, count=_SCANNED_PER_CALL)]
            self._keep(self.columns["partition"] != prefix)
        self._apply(np.frombuffer(b"".join(reversed(entries)), self._layout), prefix)
        self._counts[prefix] = count

    def _apply(self, rows: Rows, prefix: str) -> None:
        _, last = np.unique(rows["mmsi"][::-1], return_index=True)
        changed = self._columns_of(rows[::-1][last], prefix)
        places, is_known = self.find(changed["mmsi"])
        for name, column in self.columns.items():
            column[places[is_known]] = changed[name][is_known]
            if not is_known.all():
                self.columns[name] = np.insert(column, places[~is_known], changed[name][~is_known])
        if changed["forgotten"].any():
            self._keep(~self.columns["forgotten"])

    def _keep(self, kept: Rows) -> None:
        self.columns = {name: column[kept] for name, column in self.columns.items()}

    def _columns_of(self, rows: Rows, prefix: str) -> Columns:
        columns = {name: rows[name].copy() for name in self._layout.names or ()}
        return columns | {"partition": np.array([prefix] * len(rows), object)} | self._derive(rows)
