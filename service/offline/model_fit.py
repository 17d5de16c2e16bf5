"""Notices a model that was trained on other waters than the traffic is in."""

import logging

import numpy as np

from detectors.core import grid
from detectors.core.geodesy import EARTH_RADIUS_M
from detectors.core.knowledge import Knowledge
from detectors.traffic.traffic_map import CELL_SIZES_M, COARSE, SCALE_SHIFT, traffic_map_of
from schemas.reports import POSITION, Rows
from schemas.units import NAUTICAL_MILE_M

NEAR_M = 10_000.0
"""Wider than the gaps between the lanes of one water."""
LEAST_SHARE = 0.1
ENOUGH_POSITIONS = 200
_MOST_CELLS = 20_000

_log = logging.getLogger("wakewatch")


def foreign_waters(knowledge: Knowledge, lats: Rows, lons: Rows) -> str | None:
    """A sentence for the user, if hardly any of these positions lie near water that the model knows."""
    keys = traffic_map_of(knowledge).keys
    cells = np.unique(keys[keys >> SCALE_SHIFT == COARSE] % (1 << SCALE_SHIFT) // grid.LAYERS * grid.LAYERS)
    if not len(cells) or not len(lats):
        return None
    known = np.array([grid.cell_centre(int(key), CELL_SIZES_M[COARSE]) for key in _thinned(cells, _MOST_CELLS)])
    heard = _thinned(np.column_stack((lats, lons)), ENOUGH_POSITIONS)
    cosines = (_directions(heard) @ _directions(known).T).max(axis=1)
    distances_m = np.arccos(cosines.clip(-1, 1)) * EARTH_RADIUS_M
    if np.mean(distances_m <= NEAR_M) >= LEAST_SHARE:
        return None
    return (
        f"The model was trained on other waters, around {_place(known)}. This traffic is around {_place(heard)}, "
        f"{np.median(distances_m) / NAUTICAL_MILE_M:,.0f} nm from any that it knows, so its lanes and thresholds "
        "do not apply. Train one here with `wakewatch train`, or leave out --model."
    )


class FitWatch:
    """Judges each model once, by the first reports that meet it."""

    def __init__(self) -> None:
        self._about: object = None
        self._positions: Rows | None = None
        """None once it has judged."""

    def note(self, knowledge: Knowledge, reports: Rows, *, enough: int = ENOUGH_POSITIONS) -> None:
        if knowledge.about is not self._about:  # which only another model replaces
            self._about, self._positions = knowledge.about, np.zeros((0, 2)) if knowledge.about else None
        if self._positions is None:
            return
        heard = reports[["lat", "lon"]][reports["kind"] == POSITION]
        self._positions = np.concatenate((self._positions, np.column_stack((heard["lat"], heard["lon"]))))
        if len(self._positions) >= enough:
            if news := foreign_waters(knowledge, self._positions[:, 0], self._positions[:, 1]):
                _log.warning("%s", news)
            self._positions = None


def _thinned(rows: Rows, most: int) -> Rows:
    return rows[:: -(-len(rows) // most)]


def _directions(positions: Rows) -> Rows:
    lat, lon = np.radians(positions).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))


def _place(positions: Rows) -> str:
    lat, lon = positions[np.argmax(_directions(positions) @ _directions(positions).mean(axis=0))]
    return f"{abs(lat):.1f}°{'NS'[int(lat < 0)]} {abs(lon):.1f}°{'EW'[int(lon < 0)]}"
