"""The API's copy of every vessel's summary, in columns. It follows the partitions' logs.

Indexes in Redis would cost the vessel stage several sorted-set updates for every report. Here it pays for none, and
any mix of filters is one pass over an array.
"""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.stages.status import VERDICTS
from schemas.boxes import Box
from schemas.reports import Rows
from schemas.vessels import Verdict
from service.store.summaries import FORGOTTEN, LOG_LENGTH, SUMMARY, summary_keys

_ALERT = VERDICTS.index("alert")
_OFF_THE_LOG = -LOG_LENGTH - 1
_SCANNED_PER_CALL = 5000
_SEARCH_TEXT = np.dtype("S44")  # the name, a separator and the MMSI

# KEYS: log, count. Gives the count, and the entries after ARGV[1] if the log still holds them all.
_CATCH_UP = """
local count = tonumber(redis.call('GET', KEYS[2]) or 0)
local behind = count - tonumber(ARGV[1])
if behind <= 0 or behind > redis.call('LLEN', KEYS[1]) then return {count, {}} end
return {count, redis.call('LRANGE', KEYS[1], 0, behind - 1)}
"""


@dataclass(frozen=True)
class VesselFilter:
    box: Box | None = None
    text: str | None = None
    """Part of the name or of the MMSI, in any case."""
    verdicts: Sequence[Verdict] = ()
    since: float | None = None


class VesselIndex:
    def __init__(self, redis: Any) -> None:
        self._redis = redis
        self._lock = asyncio.Lock()
        self._counts: dict[str, int] = {}
        self._columns = _columns_of(np.zeros(0, SUMMARY), "")

    def __len__(self) -> int:
        return len(self._columns["mmsi"])

    async def refresh(self, partitions: Sequence[str]) -> None:
        async with self._lock:
            pipeline = self._redis.pipeline(transaction=False)
            for prefix in partitions:
                pipeline.get(summary_keys(prefix)[2])
            try:
                counts = await pipeline.execute()
            except Exception:
                # Redis may come back without its last commits, and count the same numbers again.
                self._counts = dict.fromkeys(self._counts, _OFF_THE_LOG)
                raise
            for prefix, count in zip(partitions, counts, strict=True):
                if int(count or 0) != self._counts.get(prefix, 0):
                    await self._catch_up(prefix)
            for prefix in set(self._counts) - set(partitions):
                self._keep(self._columns["partition"] != prefix)
                del self._counts[prefix]

    def partition_of(self, mmsi: int) -> str | None:
        found = self._places_of([mmsi])
        return str(self._columns["partition"][found[0]]) if len(found) else None

    def page(
        self, wanted: VesselFilter, by_score: bool, limit: int, cursor: int | None, also_in_alert: Sequence[int]
    ) -> tuple[dict[str, Rows], int | None]:
        """The columns of SUMMARY for one page, and the cursor of the next."""
        columns = self._columns
        verdicts = columns["verdict"].copy()
        verdicts[self._places_of(also_in_alert)] = _ALERT
        order = columns["rank" if by_score else "mmsi"]
        chosen = self._matching(wanted, verdicts)
        if cursor is not None:
            chosen &= order > cursor
        if by_score:
            ranks = order[chosen]
            ranks = np.sort(np.partition(ranks, limit)[: limit + 1] if len(ranks) > limit else ranks)
            places = self._places_of(ranks & 0xFFFF_FFFF)
        else:
            places = np.flatnonzero(chosen)[: limit + 1]
        following = int(order[places[limit - 1]]) if len(places) > limit else None
        page = {name: columns[name][places[:limit]] for name in SUMMARY.names or ()}
        return page | {"verdict": verdicts[places[:limit]]}, following

    def extent(self, since: float) -> Box | None:
        """Where most vessels heard since then are. A few strays do not widen it."""
        heard = self._columns["time"] >= since
        if not heard.any():
            return None
        share = 0.03 if heard.sum() > 30 else 0.0
        (south, north), (west, east) = (
            np.quantile(self._columns[name][heard], (share, 1 - share)).round(5).tolist() for name in ("lat", "lon")
        )
        return Box(west, south, east, north)

    def _matching(self, wanted: VesselFilter, verdicts: Rows) -> Rows:
        columns = self._columns
        chosen = np.full(len(self), not wanted.verdicts)
        for verdict in wanted.verdicts:
            chosen |= verdicts == VERDICTS.index(verdict)
        if wanted.box is not None:
            chosen &= wanted.box.holds(columns["lat"], columns["lon"])
        if wanted.since is not None:
            chosen &= columns["time"] >= wanted.since
        if wanted.text:
            self._index_new_names()
            text = wanted.text.encode().upper()
            pairs = _letter_pairs(np.array([text]))
            chosen &= columns["letter_pairs"] & pairs == pairs
            places = np.flatnonzero(chosen)
            chosen[places] = np.strings.find(columns["search_text"][places], text) >= 0
        return chosen

    def _index_new_names(self) -> None:
        columns = self._columns
        places = np.flatnonzero(columns["letter_pairs"] == 0)
        vessels = zip(columns["name"][places].tolist(), columns["mmsi"][places].tolist(), strict=True)
        texts = np.array([b"%b\n%09d" % (name.upper(), mmsi) for name, mmsi in vessels], _SEARCH_TEXT)
        columns["search_text"][places], columns["letter_pairs"][places] = texts, _letter_pairs(texts)

    def _places_of(self, mmsis: Any) -> Rows:
        """Of those that are known."""
        known, mmsis = self._columns["mmsi"], np.asarray(mmsis, np.uint32)
        places: Rows = np.searchsorted(known, mmsis).clip(max=len(known) - 1)
        return places.compress(known[places] == mmsis) if len(known) else places[:0]

    async def _catch_up(self, prefix: str) -> None:
        table, log, counter = summary_keys(prefix)
        count, entries = await self._redis.eval(_CATCH_UP, 2, log, counter, self._counts.get(prefix, 0))
        if not entries:
            # Whatever changes during the scan is in the log after `count`, and is applied again next time.
            entries = [summary async for _, summary in self._redis.hscan_iter(table, count=_SCANNED_PER_CALL)]
            self._keep(self._columns["partition"] != prefix)
        self._apply(np.frombuffer(b"".join(reversed(entries)), SUMMARY), prefix)
        self._counts[prefix] = count

    def _apply(self, summaries: Rows, prefix: str) -> None:
        _, last = np.unique(summaries["mmsi"][::-1], return_index=True)
        changed = _columns_of(summaries[::-1][last], prefix)
        known = self._columns["mmsi"]
        places = np.searchsorted(known, changed["mmsi"])
        is_new = known[places.clip(max=len(known) - 1)] != changed["mmsi"] if len(known) else np.ones(len(last), bool)
        updated = places[~is_new]
        self._columns["letter_pairs"][updated] *= self._columns["name"][updated] == changed["name"][~is_new]
        for name, column in self._columns.items():
            if name not in ("search_text", "letter_pairs"):
                column[updated] = changed[name][~is_new]
            if is_new.any():
                self._columns[name] = np.insert(column, places[is_new], changed[name][is_new])
        if (changed["verdict"] == FORGOTTEN).any():
            self._keep(self._columns["verdict"] != FORGOTTEN)

    def _keep(self, kept: Rows) -> None:
        self._columns = {name: column[kept] for name, column in self._columns.items()}


def _columns_of(summaries: Rows, prefix: str) -> dict[str, Rows]:
    columns = {name: summaries[name].copy() for name in SUMMARY.names or ()}
    thousandths = np.nan_to_num(np.rint(1000.0 * columns["score"].astype(float)), nan=-1.0).astype(np.int64)
    return columns | {
        "partition": np.array([prefix] * len(summaries), object),
        "search_text": np.zeros(len(summaries), _SEARCH_TEXT),
        "letter_pairs": np.zeros(len(summaries), np.uint64),  # 0 until a search needs it
        "rank": ((2**30 - thousandths) << 32) | columns["mmsi"],  # rises as the score falls, and is unique
    }


def _letter_pairs(texts: Rows) -> Rows:
    """A bit for each two neighbouring letters. A text that lacks one of a query's bits cannot hold the query."""
    letters = texts.view(np.uint8).reshape(len(texts), texts.itemsize)
    bits = (letters[:, :-1] * np.uint8(11) + letters[:, 1:]) % 64
    return np.bitwise_or.reduce((letters[:, 1:] > 0).astype(np.uint64) << bits, axis=1)  # type: ignore[no-any-return]
