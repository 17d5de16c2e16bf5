"""The latest sighting of every vessel, found by MMSI or by place in constant time.

Both are hash tables whose chains run through the rows. Row 0 is never used, so that 0 can end a chain.
"""

import math
from typing import Annotated

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.records import F4, F8, I4, I8, U1, U2, U4, Flag, Record, Table
from detectors.faults.window import C8
from schemas.reports import Rows

CELL_M = 4000.0
MOVING, STILL = 1, 2
"""A cell's layers, so that a search for ships under way does not walk through every berth."""
FORGET_AFTER_S = 3600.0
STILL_AGE_S = 900.0
_MIN_ROWS = 256


class Entry(Record):
    time: F8
    lat: F8
    lon: F8
    steady_since: F8
    still_since: F8
    cell: I8  # with its layer; 0 if it is in none
    east_mps: F4  # as believed, like the next; smoothed while at rest
    north_mps: F4
    reported: C8  # velocities as north + i east, like the next two
    made_good: C8  # over the last leg; NaN when unknown
    steady_velocity: C8
    heading_rad: F4
    turning_per_s: F4  # how fast its course has lately changed, either way
    winding_per_s: F4  # the same, over the last several minutes
    surging_per_s: F4  # as the first, for its speed, as a share
    slowing_per_s: F4  # the same, but a gain counts against it
    mmsi: U4
    feed: U4
    muted: U4
    next_by_mmsi: I4
    next_in_cell: I4
    previous_in_cell: I4
    length_m: U2
    beam_m: U2
    to_bow_m: U2
    to_port_m: U1
    role: U1  # see `motion`
    ship_class: U1
    category: U1
    status: U1
    arrived: Flag  # it has been seen under way
    name: Annotated[bytes, "S32"]


class Heads(Record):
    by_mmsi: I4
    by_cell: I4


class SpatialIndex:
    def __init__(self, kept: Rows | None = None, size: int = _MIN_ROWS) -> None:
        kept = np.zeros(0, Entry.dtype) if kept is None else kept
        self.entries = np.zeros(max(size, len(kept) + 2), Entry.dtype)
        self.entries[1 : len(kept) + 1] = kept
        self.heads = np.zeros(2 * len(self.entries) + 1, Heads.dtype)
        self.used = len(kept) + 1
        self.found = np.empty(len(self.entries), np.int32)
        """Room for the result of any search."""
        _link_all(self.entries, self.heads, self.used)

    def vessels(self) -> Rows:
        """A copy without the chains, whose order depends on when the index was last built."""
        vessels = self.entries[1 : self.used].view(np.uint8).copy().view(Entry.dtype)
        vessels["next_by_mmsi"] = vessels["next_in_cell"] = vessels["previous_in_cell"] = 0
        return vessels

    def is_too_full_for(self, mmsi: int) -> bool:
        return self.used == len(self.entries) and not row_of_vessel(self.entries, self.heads, mmsi)

    def with_room(self, feed: int, time: float) -> "SpatialIndex":
        """Drops the vessels that this feed has not heard for long. Other feeds may run on other clocks."""
        vessels = self.vessels()
        kept = vessels[(vessels["feed"] != feed) | (np.abs(vessels["time"] - time) < FORGET_AFTER_S)]
        return SpatialIndex(kept, max(_MIN_ROWS, 2 * len(kept)))


@kernel
def _bucket(heads: Table[Heads], key: int) -> Heads:
    mixed = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    return heads[int((mixed * np.uint64(len(heads))) >> np.uint64(32))]


@kernel
def row_of_vessel(entries: Table[Entry], heads: Table[Heads], mmsi: int) -> int:
    """0 if it has none."""
    row = int(_bucket(heads, mmsi).by_mmsi)
    while row and entries[row].mmsi != mmsi:
        row = entries[row].next_by_mmsi
    return row


@kernel
def admit(entries: Table[Entry], heads: Table[Heads], row: int, mmsi: int) -> None:
    head = _bucket(heads, mmsi)
    entries[row].mmsi, entries[row].next_by_mmsi = mmsi, head.by_mmsi
    head.by_mmsi = row


@kernel
def move(entries: Table[Entry], heads: Table[Heads], row: int, cell: int) -> None:
    """Cell 0 takes the vessel out of all searches."""
    entry = entries[row]
    if entry.cell == cell:
        return
    if entry.cell:
        entries[entry.next_in_cell].previous_in_cell = entry.previous_in_cell
        if entry.previous_in_cell:
            entries[entry.previous_in_cell].next_in_cell = entry.next_in_cell
        else:
            _bucket(heads, entry.cell).by_cell = entry.next_in_cell
    entry.cell = cell
    if cell:
        head = _bucket(heads, cell)
        entry.next_in_cell, entry.previous_in_cell = head.by_cell, 0
        entries[head.by_cell].previous_in_cell = row
        head.by_cell = row


@kernel
def neighbours(
    entries: Table[Entry], heads: Table[Heads], own: Entry, layer: int, reach_m: float, age_s: float, found: Table[int]
) -> int:
    """Puts the rows of other vessels lately seen in the cells within reach into `found`, until it is full."""
    count, reach = 0, reach_m / METRES_PER_DEGREE
    for cell_row in range(grid.row_of(max(-90.0, own.lat - reach), CELL_M), grid.row_of(own.lat + reach, CELL_M) + 1):
        columns = grid.columns_in(cell_row, CELL_M)
        middle = (own.lon + 180.0) / 360.0 * columns
        west, east = math.floor(middle - reach_m / CELL_M), math.floor(middle + reach_m / CELL_M)
        for column in range(west, min(east + 1, west + columns)):
            cell = grid.key_at(cell_row, column % columns) | layer
            row = _bucket(heads, cell).by_cell
            while row:
                other = entries[row]
                if other.cell == cell and other.mmsi != own.mmsi and abs(other.time - own.time) <= age_s:
                    found[count] = row
                    count += 1
                    if count == len(found):
                        return count
                row = other.next_in_cell
    return count


@kernel
def _link_all(entries: Table[Entry], heads: Table[Heads], used: int) -> None:
    for row in range(1, used):
        cell, entries[row].cell = entries[row].cell, 0
        admit(entries, heads, row, entries[row].mmsi)
        move(entries, heads, row, cell)
