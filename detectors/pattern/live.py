"""Components learned from the stream: one for each cell and course, from sums that add up across workers.

With a trained model, only what that model cannot explain is learned, so that its rhythms are not blurred.
"""

import math

import numpy as np

from detectors.core import grid
from detectors.core.compiled import kernel
from detectors.core.detector import Learner
from detectors.core.geodesy import METRES_PER_DEGREE, wrap_longitude
from detectors.core.knowledge import Knowledge
from detectors.core.records import Table
from detectors.core.tally import Integers, Tally, vessel_bit, vessel_count
from detectors.pattern import gaussians
from detectors.pattern.gaussians import FEATURES, MOMENTS, add_moments, set_from_moments
from detectors.pattern.mixture import MODELS, Component
from detectors.pattern.segments import SEGMENT_S, run_of
from detectors.pattern.summary import NAME, Sighting
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.tracking.ships import SHIP
from schemas.reports import Rows
from schemas.settings import Settings

CELL_M = 1500.0
SECTORS = 8
MIN_VOYAGES = 3
"""Fewer make no component, so that an odd vessel cannot teach that it is normal."""
VOYAGE_S = 7200.0
MAX_RUN_M = 20_000.0
_SLOW = SECTORS
_BESIDE_MODEL = 16
"""Marks the layers learned beside a trained model. It supersedes the others, having been fitted to the same tracks."""
_OF_SHIPS = 32
_VOYAGES = MOMENTS


def learned_components(knowledge: Knowledge, beside_model: bool) -> Rows:
    """Their weights are counts of segments."""
    tally = knowledge.tallies.get(LEARNER.name)
    if not tally or tally.values.shape[1] != MOMENTS + 1:
        return np.zeros(0, Component.dtype)
    rows = np.flatnonzero((tally.keys & _BESIDE_MODEL > 0) == beside_model)
    components = np.zeros(len(rows), Component.dtype)
    return components[: _build(tally.keys, tally.values, rows, components)]


@kernel
def _plane(key: int) -> tuple[float, float, float]:
    lat, lon = grid.cell_centre(key, CELL_M)
    return lat, lon, METRES_PER_DEGREE * max(1e-6, math.cos(math.radians(lat)))


@kernel
def _build(keys: Integers, values: Integers, rows: Integers, components: Table[Component]) -> int:
    moments, work, count = np.zeros(MOMENTS), np.zeros((FEATURES, FEATURES)), 0
    for row in rows:
        if vessel_count(values[row, _VOYAGES]) < MIN_VOYAGES or values[row, 0] <= 0:
            continue
        for column in range(MOMENTS):
            moments[column] = values[row, column]
        component = components[count]
        set_from_moments(component.gaussian, moments, work)
        component.lat, component.lon, component.metres_per_degree_east = _plane(keys[row])
        component.lane, component.of_ships = -1, keys[row] & _OF_SHIPS > 0
        component.vessels = values[row, _VOYAGES]
        for model in range(MODELS):
            component.weights[model] = moments[0]
        count += 1
    return count


@kernel
def _sums(sightings: Table[Sighting]) -> tuple[Integers, Integers]:
    keys, values = np.empty(len(sightings), np.int64), np.empty((len(sightings), MOMENTS + 1), np.int64)
    features, moments, count = np.zeros(FEATURES), np.zeros(MOMENTS), 0
    for sighting in sightings:
        summary = sighting.pattern_of_life
        segment = summary.segment
        if not (summary.cut and (summary.lane < 0 or summary.novel) and run_of(segment) < MAX_RUN_M):
            continue
        turns = math.atan2(segment.run_east_m, segment.run_north_m) / (2.0 * math.pi)
        layer = int((turns + 1.0) * SECTORS + 0.5) % SECTORS if run_of(segment) >= UNDER_WAY_MPS * SEGMENT_S else _SLOW
        layer |= (_BESIDE_MODEL if summary.edition else 0) | (_OF_SHIPS if sighting.ship_class == SHIP else 0)
        keys[count] = grid.cell_key(segment.lat, segment.lon, CELL_M) | layer
        lat, lon, metres_per_degree_east = _plane(keys[count])
        # Whole metres keep the sums exact.
        features[gaussians.EAST] = round(wrap_longitude(segment.lon - lon) * metres_per_degree_east)
        features[gaussians.NORTH] = round((segment.lat - lat) * METRES_PER_DEGREE)
        features[gaussians.RUN_EAST] = round(segment.run_east_m)
        features[gaussians.RUN_NORTH] = round(segment.run_north_m)
        features[gaussians.BEND_EAST] = round(segment.bend_east_m)
        features[gaussians.BEND_NORTH] = round(segment.bend_north_m)
        add_moments(moments, features, 1.0)
        for column in range(MOMENTS):
            values[count, column], moments[column] = moments[column], 0.0
        values[count, _VOYAGES] = vessel_bit(sighting.mmsi + 7919 * int(sighting.time / VOYAGE_S))
        count += 1
    return keys[:count], values[:count]


def _tally(sightings: Rows, knowledge: Knowledge, settings: Settings) -> Tally:
    return Tally.of(*_sums(sightings), 1)


LEARNER = Learner(f"{NAME}_segments", _tally)
