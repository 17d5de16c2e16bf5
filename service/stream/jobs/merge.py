"""Merges the vessel partitions' sightings into the order that one partition would have given."""

import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking.fixes import CLOCK
from schemas.errors import UnusableInput
from schemas.reports import Rows
from service.stream.wire.sightings import (
    EVERY_VESSEL,
    Page,
    Place,
    count_through,
    in_order,
    pack_page,
    place_of,
    unpack_page,
)

_NOWHERE: Place = (-1, 0)
_PROGRESS, _HELD = b"merge", b"held:"


class Merge:
    """Holds an origin's rows until every partition has got past them."""

    def __init__(self, partitions: int) -> None:
        self.reached: dict[int, int] = {}
        """For each origin, the last sequence whose clock row, if it has one, has been released."""
        self._partitions = partitions
        self._through: dict[tuple[int, int], Place] = {}
        """By origin and partition, like the next."""
        self._skipped: set[tuple[int, int]] = set()
        self._last_clock: dict[int, int] = {}
        self._held: dict[int, Page] = {}
        self._next_page = 0
        self._changed: set[int] = set()
        self._stored: set[int] = set()

    def __len__(self) -> int:
        return sum(len(page.rows) for page in self._held.values())

    def add(self, page: Page) -> bool:
        """Drops repeats, and the clock rows that another partition has sent. False if the whole page is a repeat."""
        sender = page.origin, page.partition
        known = self._through.get(sender, _NOWHERE)
        if page.through <= known:
            return False
        self._through[sender] = page.through
        self._skipped.discard(sender)
        rows = page.rows[count_through(page.rows, known) :]
        is_clock, last_clock = rows["event"] == CLOCK, self._last_clock.get(page.origin, -1)
        if is_clock.any():
            self._last_clock[page.origin] = max(last_clock, int(rows["sequence"][is_clock][-1]))
            rows = take_rows(rows, ~is_clock | (rows["sequence"] > last_clock))
        if len(rows):
            self._held[self._next_page] = replace(page, rows=rows)
            self._changed.add(self._next_page)
            self._next_page += 1
        return True

    def highest(self) -> dict[int, int]:
        """For each origin, the sequence that the furthest partition has reached."""
        return {origin: place[0] for (origin, _), place in sorted(self._through.items(), key=lambda item: item[1])}

    def limits(self) -> dict[int, Place]:
        """For each origin with rows held, the place that every partition has reached."""
        return {origin: self._limit(origin) for origin in sorted({page.origin for page in self._held.values()})}

    def ready(self) -> Rows | None:
        """Rows of one origin, in order. They stay held until they are released."""
        for origin, limit in self.limits().items():
            if pages := self._pages_through(origin, limit):
                return in_order(join_rows([page.rows[: count_through(page.rows, limit)] for page in pages.values()]))
        return None

    def has_ready(self) -> bool:
        return any(self._pages_through(origin, limit) for origin, limit in self.limits().items())

    def release(self, rows: Rows) -> None:
        """`rows` are the first few of those that were ready."""
        origin, last = int(rows[-1]["origin"]), place_of(rows[-1])
        self.reached[origin] = max(self.reached.get(origin, -1), last[0])
        for number, page in self._pages_through(origin, last).items():
            self._changed.add(number)
            if len(rest := page.rows[count_through(page.rows, last) :]):
                self._held[number] = replace(page, rows=rest)
            else:
                del self._held[number]

    def skip_slowest(self, origin: int) -> list[int]:
        """Stops waiting for the partitions that are furthest behind, until they are heard again."""
        limit = self._limit(origin)
        slowest = [number for number, place in self._awaited(origin).items() if place == limit]
        self._skipped.update((origin, number) for number in slowest)
        return slowest

    def changes(self) -> dict[bytes, bytes | None]:
        progress = {
            "reached": sorted(self.reached.items()),
            "through": sorted(self._through.items()),
            "last_clock": sorted(self._last_clock.items()),
        }
        entries: dict[bytes, bytes | None] = {_PROGRESS: json.dumps(progress).encode()}
        for number in self._changed:
            if number in self._held:
                entries[b"%b%d" % (_HELD, number)] = pack_page(self._held[number])
            elif number in self._stored:
                entries[b"%b%d" % (_HELD, number)] = None
        self._changed, self._stored = set(), set(self._held)
        return entries

    def restore(self, entries: Mapping[bytes, bytes]) -> None:
        if _PROGRESS in entries:
            progress = json.loads(entries[_PROGRESS])
            self.reached, self._last_clock = dict(progress["reached"]), dict(progress["last_clock"])
            self._through = {tuple(sender): tuple(place) for sender, place in progress["through"]}
        for number in sorted(int(name.removeprefix(_HELD)) for name in entries if name.startswith(_HELD)):
            if (page := unpack_page(entries[b"%b%d" % (_HELD, number)])) is None:
                raise UnusableInput("the area stage's stored sightings are damaged")
            self._held[number], self._next_page = page, number + 1
        self._stored = set(self._held)

    def _awaited(self, origin: int) -> dict[int, Place]:
        numbers = (number for number in range(self._partitions) if (origin, number) not in self._skipped)
        return {number: self._through.get((origin, number), _NOWHERE) for number in numbers}

    def _limit(self, origin: int) -> Place:
        return min(self._awaited(origin).values(), default=(np.iinfo(np.int64).max, EVERY_VESSEL))

    def _pages_through(self, origin: int, place: Place) -> dict[int, Page]:
        held = self._held.items()
        return {number: page for number, page in held if page.origin == origin and place_of(page.rows[0]) <= place}
