"""The paper's seven steps for switching between regimes by how well each fits a window of traffic."""

import math
from enum import Enum
from typing import Annotated

import numpy as np

from detectors.core.records import F8, I4, U1, Record, Table
from detectors.pattern.gaussians import Floats
from detectors.pattern.settings import MAX_REGIMES
from schemas.reports import Rows

MIN_VESSELS = 4
"""A window is full with this many, at the end of an hour."""
MAX_WINDOW_S = 3 * 3600.0
POOR_FIT_NATS = 0.6
FIT_SPREAD_NATS = 1.5
"""How much one vessel's mean fit varies."""
SCHEDULE_BONUS_NATS = 0.5
"""The schedule is fairly reliable: it is taken back unless it fits worse by more than this."""
RECENT_CHANGE_S = 6 * 3600.0


class Regimes(Record):
    active: I4
    previous: I4
    changed_at: F8
    successors: Annotated[
        Table[Annotated[Table[U1], MAX_REGIMES]], MAX_REGIMES
    ]  # found in step 4, beside the schedule's


class Step(Enum):
    """The step that chose the active regime."""

    ACTIVE_FITS = 2
    SCHEDULED = 3
    SUCCESSOR = 4
    PREVIOUS = 5
    LEAST_BAD = 6


def fit_threshold(vessels: int, caution: float) -> float:
    """On the mean log-likelihood of a window's segments, less that of the all-day model."""
    return -caution * (POOR_FIT_NATS + FIT_SPREAD_NATS / math.sqrt(vessels))


def switch(state: Regimes, fits: Floats, threshold: float, scheduled: int, boundaries: Rows, time: float) -> Step:
    """Steps 2 to 6, on one full window. A regime that may not be chosen has a fit of minus infinity."""
    step, chosen = _choose(state, fits, threshold, scheduled, boundaries, time)
    activate(state, chosen, time)
    return step


def activate(state: Regimes, regime: int, time: float) -> None:
    if regime != state["active"]:
        state["previous"], state["active"], state["changed_at"] = state["active"], regime, time


def _choose(
    state: Regimes, fits: Floats, threshold: float, scheduled: int, boundaries: Rows, time: float
) -> tuple[Step, int]:
    active, good = int(state["active"]), fits >= threshold
    if good[active] and not (good[scheduled] and fits[scheduled] + SCHEDULE_BONUS_NATS >= fits[active]):
        return Step.ACTIVE_FITS, active
    if good[scheduled]:
        return Step.ACTIVE_FITS if scheduled == active else Step.SCHEDULED, scheduled
    successors = state["successors"][active] > 0
    successors[boundaries["after"][boundaries["before"] == active]] = True
    if (successors := successors & good).any():
        best = int(np.argmax(np.where(successors, fits, -np.inf)))
        state["successors"][best] |= successors
        return Step.SUCCESSOR, best
    if time - state["changed_at"] < RECENT_CHANGE_S and good[state["previous"]]:
        return Step.PREVIOUS, int(state["previous"])
    return Step.LEAST_BAD, int(np.argmax(fits))
