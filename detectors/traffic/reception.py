"""The map of reception: how far vessels under way were heard in each place, and how many tracks broke there.

A track that never resumes sends no word of its end. So each sighting counts as an end, and the leg that follows it
takes that back. What remains is where vessels vanished, and it adds up in any order.
"""

import math
from typing import NamedTuple

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.detector import Fit, Fitter, Learner
from detectors.core.geodesy import METRES_PER_DEGREE, displaced
from detectors.core.knowledge import Knowledge
from detectors.core.records import Table
from detectors.core.tally import Integers, Tally, find, vessel_bit, vessel_count
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, UNDER_WAY_MPS
from detectors.tracking.legs import Sighting
from schemas.errors import UnusableInput
from schemas.reports import Rows
from schemas.settings import Settings

NEAR, WIDE = 0, 1  # a cell's scale is its layer
CELL_SIZES_M = (800.0, 3200.0)
MAX_UNBROKEN_S = 480.0
MIN_VESSELS = 3
MIN_PASSAGES = 2.5
MAX_BREAK_SHARE = 0.05
"""Reception is good where no more tracks than this break."""

METRES, ENDS, STARTS, VESSELS = range(4)
_COLUMNS, _MASKS = 4, 1


class Reception(NamedTuple):
    passages: float
    """0 where too few vessels have been heard to tell."""
    break_share: float


class ReceptionMap(NamedTuple):
    keys: Integers
    values: Integers


def reception_of(knowledge: Knowledge) -> ReceptionMap:
    reception = knowledge.tallies.get(LEARNER.name) or Tally.empty(_COLUMNS, _MASKS)
    if reception.values.shape[1] != _COLUMNS:
        raise UnusableInput("The model's map of reception has the wrong columns; train the model again")
    return ReceptionMap(reception.keys, reception.values)


@kernel
def reception_at(heard: ReceptionMap, lat: float, lon: float) -> Reception:
    """At the finest scale that knows the place."""
    near = reception_around(heard, lat, lon, NEAR)
    return near if near.passages else reception_around(heard, lat, lon, WIDE)


@kernel
def reception_around(heard: ReceptionMap, lat: float, lon: float, scale: int) -> Reception:
    """In the four nearest cells of one scale."""
    (keys, values), size = heard, CELL_SIZES_M[scale]
    metres = ends = starts = vessels = 0
    south = grid.row_of(max(-90.0, lat - 0.5 * size / METRES_PER_DEGREE), size)
    for row in range(south, south + 2):
        columns = grid.columns_in(row, size)
        west = math.floor((lon + 180.0) / 360.0 * columns - 0.5)
        for column in range(west, west + 2):
            at = find(keys, grid.key_at(row, column % columns) | scale)
            if at >= 0:
                metres += values[at, METRES]
                ends += values[at, ENDS]
                starts += values[at, STARTS]
                vessels |= values[at, VESSELS]
    passages = metres / (2.0 * size)
    if vessel_count(vessels) < MIN_VESSELS or passages < MIN_PASSAGES:
        return Reception(0.0, math.nan)
    # One is forgiven: a vessel that was here when the model update was cut looks like a track's end.
    return Reception(passages, min(1.0, max(0, max(ends, starts) - 1) / passages))


@kernel
def _entries(sightings: Table[Sighting]) -> tuple[Integers, Integers]:
    most = 2 * len(CELL_SIZES_M) * len(sightings)
    keys, values = np.empty(most, np.int64), np.zeros((most, _COLUMNS), np.int64)
    at = 0
    for sighting in sightings:
        if not _counts(sighting):
            continue
        leg = sighting.leg
        unbroken = 0.0 < leg.duration_s <= MAX_UNBROKEN_S
        lat, lon = displaced(sighting.lat, sighting.lon, -leg.east_m, -leg.north_m)
        for scale in range(len(CELL_SIZES_M)):
            if sighting.speed_mps >= UNDER_WAY_MPS:
                keys[at] = grid.cell_key(sighting.lat, sighting.lon, CELL_SIZES_M[scale]) | scale
                values[at, ENDS], values[at, STARTS] = 1, not unbroken
                if unbroken and leg.sound:
                    values[at, METRES] = round(math.hypot(leg.east_m, leg.north_m))
                    values[at, VESSELS] = vessel_bit(sighting.mmsi)
                at += 1
            if unbroken and leg.start_speed_mps >= UNDER_WAY_MPS:
                keys[at] = grid.cell_key(lat, lon, CELL_SIZES_M[scale]) | scale
                values[at, ENDS] = -1
                at += 1
    return keys[:at], values[:at]


@kernel
def _counts(sighting: Sighting) -> bool:
    """Yachts have weak transmitters and switch them off at will, so they say little about a receiver."""
    ends_a_leg = sighting.restart or sighting.leg.duration_s > 0.0
    return sighting.event == FIX and ends_a_leg and sighting.category != ships.LEISURE


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    return Tally.of(*_entries(sightings), _MASKS)


@kernel
def _metres_by_quality(heard: ReceptionMap) -> tuple[int, int, int]:
    keys, values = heard
    good = poor = unknown = 0
    for at in range(len(keys)):
        if keys[at] % grid.LAYERS == NEAR:
            lat, lon = grid.cell_centre(keys[at], CELL_SIZES_M[NEAR])
            share, metres = reception_at(heard, lat, lon).break_share, values[at, METRES]
            good += metres if share <= MAX_BREAK_SHARE else 0
            poor += metres if share > MAX_BREAK_SHARE else 0
            unknown += metres if math.isnan(share) else 0
    return good, poor, unknown


def _report(sightings: Rows, knowledge: Knowledge, settings: Settings, random: np.random.Generator) -> Fit:
    good, poor, unknown = _metres_by_quality(reception_of(knowledge))
    if not (total := good + poor + unknown):
        return Fit({}, ["No vessel was heard under way, so reception is unknown everywhere."])
    return Fit(
        {},
        [
            f"Reception is good for {good / total:.0%} of the distance sailed and poor for {poor / total:.0%},"
            f" and {unknown / total:.0%} has too little traffic to tell. Silence counts only where it is good."
        ],
    )


LEARNER = Learner("reception", _tally)
FITTER = Fitter("Reception", _report)
