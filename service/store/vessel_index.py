"""The API's copy of every vessel's summary, in columns. It follows the partitions' logs.

Indexes in Redis would cost the vessel stage several sorted-set updates for every report. Here it pays for none, and
any mix of filters is one pass over an array.
"""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.stages.status import VERDICTS
from schemas.boxes import Box
from schemas.reports import STATUS_UNKNOWN, Rows
from schemas.vessels import Verdict
from service.store import particulars, summaries
from service.store.mirror import Columns, Mirror
from service.store.particulars import PARTICULARS
from service.store.summaries import FORGOTTEN, SUMMARY

_ALERT = VERDICTS.index("alert")


@dataclass(frozen=True)
class VesselFilter:
    box: Box | None = None
    text: str | None = None
    """Part of the name, MMSI, call sign or IMO number, in any case."""
    verdicts: Sequence[Verdict] = ()
    since: float | None = None


class VesselIndex:
    def __init__(self, redis: Any) -> None:
        self._redis = redis
        self._lock = asyncio.Lock()
        self._summaries = Mirror(redis, summaries.TABLE, SUMMARY, _from_summaries)
        self._particulars = Mirror(redis, particulars.TABLE, PARTICULARS, _from_particulars)

    def __len__(self) -> int:
        return len(self._summaries)

    @property
    def _columns(self) -> Columns:
        return self._summaries.columns

    async def refresh(self, partitions: Sequence[str]) -> None:
        async with self._lock:
            pipeline, mirrors = self._redis.pipeline(transaction=False), (self._summaries, self._particulars)
            for counter in (counter for mirror in mirrors for counter in mirror.counters(partitions)):
                pipeline.get(counter)
            try:
                counts = await pipeline.execute()
            except Exception:
                for mirror in mirrors:
                    mirror.distrust()
                raise
            await self._summaries.follow(partitions, counts[: len(partitions)])
            await self._particulars.follow(partitions, counts[len(partitions) :])

    def partition_of(self, mmsi: int) -> str | None:
        found = self._summaries.places_of([mmsi])
        return str(self._columns["partition"][found[0]]) if len(found) else None

    def columns_of(self, mmsis: Sequence[int], also_in_alert: Sequence[int] = ()) -> Columns:
        """Those of SUMMARY and PARTICULARS, for the vessels that are known."""
        return self._rows_at(self._summaries.places_of(mmsis), self._verdicts(also_in_alert))

    def positions(self, since: float) -> tuple[Rows, Rows, Rows, Rows]:
        """The latitude, longitude, time and MMSI of each vessel heard since then."""
        columns, heard = self._columns, self._columns["time"] >= since
        return columns["lat"][heard], columns["lon"][heard], columns["time"][heard], columns["mmsi"][heard]

    def page(
        self, wanted: VesselFilter, by_score: bool, limit: int, cursor: int | None, also_in_alert: Sequence[int]
    ) -> tuple[Columns, int | None]:
        """The columns of SUMMARY and PARTICULARS for one page, and the cursor of the next."""
        verdicts, order = self._verdicts(also_in_alert), self._columns["rank" if by_score else "mmsi"]
        chosen = self._matching(wanted, verdicts)
        if cursor is not None:
            chosen &= order > cursor
        if by_score:
            ranks = order[chosen]
            ranks = np.sort(np.partition(ranks, limit)[: limit + 1] if len(ranks) > limit else ranks)
            places = self._summaries.places_of(ranks & 0xFFFF_FFFF)
        else:
            places = np.flatnonzero(chosen)[: limit + 1]
        following = int(order[places[limit - 1]]) if len(places) > limit else None
        return self._rows_at(places[:limit], verdicts), following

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
            text = wanted.text.encode().upper()
            found = _holding(self._columns, text)
            registered = _holding(self._particulars.columns, re.sub(rb"^IMO *(?=\d)", b"", text))
            found[self._summaries.places_of(self._particulars.columns["mmsi"][registered])] = True
            chosen &= found
        return chosen

    def _verdicts(self, also_in_alert: Sequence[int]) -> Rows:
        verdicts = self._columns["verdict"].copy()
        verdicts[self._summaries.places_of(also_in_alert)] = _ALERT
        return verdicts

    def _rows_at(self, places: Rows, verdicts: Rows) -> Columns:
        page = {name: self._columns[name][places] for name in SUMMARY.names or ()} | {"verdict": verdicts[places]}
        found, is_known = self._particulars.find(page["mmsi"])
        more = np.zeros(len(places), PARTICULARS)
        more["navigational_status"] = STATUS_UNKNOWN  # until a vessel that an earlier release stored is heard again
        for name in PARTICULARS.names or ():
            more[name][is_known] = self._particulars.columns[name][found[is_known]]
            page.setdefault(name, more[name])
        return page


def _from_summaries(rows: Rows) -> Columns:
    thousandths = np.nan_to_num(np.rint(1000.0 * rows["score"].astype(float)), nan=-1.0).astype(np.int64)
    return _searchable(rows["name"], np.strings.zfill(rows["mmsi"].astype("S10"), 9) if len(rows) else b"") | {
        "forgotten": rows["verdict"] == FORGOTTEN,
        "rank": ((2**30 - thousandths) << 32) | rows["mmsi"],  # rises as the score falls, and is unique
    }


def _from_particulars(rows: Rows) -> Columns:
    return _searchable(rows["call_sign"], np.where(rows["imo"] > 0, rows["imo"].astype("S10"), b""))


def _searchable(names: Rows, numbers: Any) -> Columns:
    texts = np.strings.add(np.strings.add(names, b"\n"), numbers).astype(f"S{names.itemsize + 12}")
    letters = texts.view(np.uint8)
    letters[(letters >= ord("a")) & (letters <= ord("z"))] -= ord("a") - ord("A")
    return {"search_text": texts, "letter_pairs": _letter_pairs(texts)}


def _holding(columns: Columns, text: bytes) -> Rows:
    pairs = _letter_pairs(np.array([text]))
    holds: Rows = columns["letter_pairs"] & pairs == pairs
    places = np.flatnonzero(holds)
    holds[places] = np.strings.find(columns["search_text"][places], text) >= 0
    return holds


def _letter_pairs(texts: Rows) -> Rows:
    """A bit for each two neighbouring letters. A text that lacks one of a query's bits cannot hold the query."""
    letters = texts.view(np.uint8).reshape(len(texts), texts.itemsize)
    bits = (letters[:, :-1] * np.uint8(11) + letters[:, 1:]) % 64
    return np.bitwise_or.reduce((letters[:, 1:] > 0).astype(np.uint64) << bits, axis=1)  # type: ignore[no-any-return]
