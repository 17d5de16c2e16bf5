"""Collision courses that came to nothing. In some channels ships meet on one line all day, and part at the end."""

import numpy as np

from detectors.core.knowledge import Knowledge
from detectors.core.records import F8, U1, Record
from detectors.dangers.interference_places import distances_m
from detectors.encounters.approach import AT_REST
from schemas.layout import conform
from schemas.reports import Rows

FITTED = "close_approach.precedents"
MEMORY_S = 7 * 86_400.0
REACH_M = 20_000.0
"""A custom holds for a stretch of channel."""
AT_REST_REACH_M = 1000.0
"""But only for one berth."""


class Precedent(Record):
    time: F8
    lat: F8
    lon: F8
    chance: F8  # the highest that the meeting reached
    setting: U1


def fitted_in(knowledge: Knowledge) -> Rows:
    return conform(knowledge.fitted.get(FITTED, np.zeros(0, Precedent.dtype)), Precedent.dtype)


def with_another(precedents: Rows, time: float, lat: float, lon: float, chance: float, setting: int) -> Rows:
    """Drops what is too old to count, so that the table stays as small as a week's meetings."""
    kept = precedents[np.abs(precedents["time"] - time) < MEMORY_S]
    return np.append(kept, np.array([(time, lat, lon, chance, setting)], Precedent.dtype))


def highest_near(precedents: Rows, lat: float, lon: float, setting: int, time: float | None = None) -> float:
    """The highest chance that came to nothing here; with a time, in the week before it."""
    distance_m = distances_m(precedents, lat, lon)
    near = (precedents["setting"] == setting) & (distance_m < (AT_REST_REACH_M if setting == AT_REST else REACH_M))
    if time is not None:
        near &= np.abs(precedents["time"] - time) < MEMORY_S
    return float(precedents["chance"][near].max(initial=0.0))
