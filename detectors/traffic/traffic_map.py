"""The traffic map: which vessels sail where, which way and how fast, and where they stop.

It is kept at three scales, because a river is known to 150 m after a day while the open sea never is. A cell has a
layer for each class of vessel and each sector of course, and one for each class's vessels that are not under way.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.knowledge import Knowledge
from detectors.core.tally import Integers, Tally
from detectors.tracking import ships
from schemas.errors import UnusableInput
from schemas.units import KNOT_MPS

NAME = "traffic"

FINE, MEDIUM, COARSE = 0, 1, 2
CELL_SIZES_M = (150.0, 600.0, 2400.0)
SCALE_SHIFT = 56  # a key's scale lies above its grid key

SECTORS = 12
SECTOR_RAD = 2.0 * math.pi / SECTORS
STOPPED = SECTORS
CLASS_LAYERS = 16
"""A layer is the class times this, plus the sector or STOPPED."""

# Columns. The next three after SECONDS are weighted by metres: the lean off the sector's middle, and the offset from
# the cell's. The last two are sets. A vessel in alert adds only to VESSELS, so that a new route takes several to open.
METRES, SECONDS, LEAN_MRAD, EAST_M, NORTH_M, SPEEDS, VESSELS = range(7)
COLUMNS, MASKS = 7, 2


class TrafficMap(NamedTuple):
    keys: Integers
    values: Integers


def traffic_map_of(knowledge: Knowledge) -> TrafficMap:
    tally = knowledge.remembered(NAME) or Tally.empty(COLUMNS, MASKS)
    if tally.values.shape != (len(tally), COLUMNS):
        raise UnusableInput("The model's traffic map has the wrong columns; train the model again")
    return TrafficMap(tally.keys, tally.values)


@kernel
def sector_of(course_rad: float) -> int:
    return int((course_rad / (2.0 * math.pi) + 1.0) * SECTORS + 0.5) % SECTORS


@kernel
def speed_bit(speed_mps: float) -> int:
    """In SPEEDS, which has a bit for each whole knot."""
    return 1 << min(62, int(speed_mps / KNOT_MPS))


@kernel
def course_at(traffic: TrafficMap, at: int) -> float:
    """The mean course of one row's traffic."""
    lean_rad = 0.001 * traffic.values[at, LEAN_MRAD] / max(1, traffic.values[at, METRES])
    return float(traffic.keys[at] % CLASS_LAYERS * SECTOR_RAD + lean_rad)


@kernel
def class_at(traffic: TrafficMap, at: int) -> int:
    return int(traffic.keys[at] % grid.LAYERS // CLASS_LAYERS)


def from_format_1(chart: Tally) -> Tally:
    """That format knew only whether a vessel keeps to lanes, so all that do count as ships."""
    metres, seconds, ship_metres, _, lean_mrad, vessels, ship_vessels = chart.values.T
    knots = np.minimum(62, metres / np.maximum(1, seconds) / KNOT_MPS).astype(np.int64)
    # A vessel at rest sails no metres, so there the time goes to the ships if any stopped.
    ship_share = np.where(chart.keys % grid.LAYERS == STOPPED, ship_vessels != 0, ship_metres / np.maximum(1, metres))
    total = Tally.empty(COLUMNS, MASKS)
    for ship_class, share, seen in (
        (ships.SHIP, ship_share, ship_vessels),
        (ships.WORKBOAT, 1.0 - ship_share, vessels & ~ship_vessels),
    ):
        values = np.zeros((len(chart), COLUMNS), np.int64)
        values[:, [METRES, SECONDS, LEAN_MRAD]] = np.rint(np.c_[metres, seconds, lean_mrad] * share[:, None])
        values[:, SPEEDS], values[:, VESSELS] = np.where(values[:, SECONDS] > 0, 1 << knots, 0), seen
        used = values.any(axis=1)
        total += Tally(chart.keys[used] + ship_class * CLASS_LAYERS, values[used], MASKS)
    return total
