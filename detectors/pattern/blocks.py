"""Fits a mixture to any amount of traffic in linear time, by running EM on one block of water after another."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.tally import Integers
from detectors.pattern.em import fit_mixture
from detectors.pattern.gaussians import Floats
from detectors.pattern.mixture import Component
from schemas.reports import Rows

BLOCK_SEGMENTS = 800
MIN_BLOCK_M = 3000.0
"""A block this small is not split but sampled, so that more traffic in the same water adds no components."""
MAX_BLOCK_M = 30_000.0
MIN_BLOCK_SEGMENTS = 8


def fit_components(segments: Rows, random: np.random.Generator, of_ships: Rows | None = None) -> Rows:
    """Every model's weights are the same, and add up to one. Segments marked `of_ships` get components of their own."""
    parts = [np.zeros(0, Component.dtype)]
    for ships in (False, True):
        own = segments[(np.zeros(len(segments), bool) if of_ships is None else of_ships) == ships]
        for rows in _blocks(own["lat"].copy(), own["lon"].copy()):
            sample = rows if len(rows) <= BLOCK_SEGMENTS else random.choice(rows, BLOCK_SEGMENTS, replace=False)
            parts.append(_fit_block(own[sample], random))
            parts[-1]["weights"] *= len(rows)
            parts[-1]["of_ships"] = ships
    components = np.zeros(sum(map(len, parts)), Component.dtype)  # zeroed padding keeps the model file repeatable
    np.concatenate(parts, out=components)
    components["weights"] /= components["weights"].sum(axis=0)
    return components


def _on_plane(lat: Floats, lon: Floats) -> tuple[Floats, Floats, float]:
    """East and north of the first position, and the metres in a degree of longitude."""
    scale = METRES_PER_DEGREE * max(1e-6, math.cos(math.radians(lat[0])))
    return ((lon - lon[0] + 180.0) % 360.0 - 180.0) * scale, (lat - lat[0]) * METRES_PER_DEGREE, scale


def _blocks(lat: Floats, lon: Floats) -> Iterator[Integers]:
    pending = [np.arange(len(lat))]
    while pending:
        rows = pending.pop()
        if len(rows) < MIN_BLOCK_SEGMENTS:
            continue
        longer = max(_on_plane(lat[rows], lon[rows])[:2], key=np.ptp)
        if np.ptp(longer) > (MIN_BLOCK_M if len(rows) > BLOCK_SEGMENTS else MAX_BLOCK_M):
            beyond = longer > 0.5 * (longer.min() + longer.max())
            pending += [rows[beyond], rows[~beyond]]
        else:
            yield rows


def _fit_block(segments: Rows, random: np.random.Generator) -> Rows:
    east, north, scale = _on_plane(segments["lat"], segments["lon"])
    runs, bends = ([segments[f"{what}_{axis}_m"] for axis in ("east", "north")] for what in ("run", "bend"))
    fit = fit_mixture(np.column_stack([*runs, east, north, *bends]), random)
    components = np.zeros(len(fit.weights), Component.dtype)
    components["gaussian"], components["weights"], components["lane"] = fit.gaussians, fit.weights[:, None], -1
    components["lat"], components["lon"] = segments["lat"][0], segments["lon"][0]
    components["metres_per_degree_east"] = scale
    return components
