"""Turns the alert budget into each detector's thresholds, by the rank of its statistic in ordinary traffic.

A *peak* is the highest statistic of one vessel's spell of sailing. The threshold is the level that peaks pass as often
as the detector's share of the budget allows. No staged incident has a say in it.
"""

import functools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.core.knowledge import Knowledge
from detectors.tracking.ships import CLASS_NAMES
from schemas.errors import UnusableInput

Floats = NDArray[np.float64]

REFERENCE_FOLDER = Path(__file__).with_name("reference")
"""A file for each detector, written by `python -m benchmarks.calibration`."""

SPELL_S = 1800.0
"""Statistics closer together than this would make one alert, so they make one peak."""
PEAKS_KEPT = 48
PRIOR_PEAKS = 8.0
"""The weight of the reference against an area's own count of high peaks."""


@dataclass(frozen=True)
class Peaks:
    """One detector's highest peaks in some traffic."""

    hours: float
    """Under way, of all vessels."""
    by_class: Mapping[str, Sequence[float]]
    """Highest first."""

    @classmethod
    def of(cls, hours: float, by_class: Mapping[str, Sequence[float]]) -> "Peaks":
        highest = {name: sorted(by_class.get(name, ()), reverse=True)[:PEAKS_KEPT] for name in CLASS_NAMES}
        return cls(round(hours, 1), {name: [float(f"{peak:.4g}") for peak in each] for name, each in highest.items()})

    @classmethod
    def load(cls, dumped: Any) -> "Peaks":
        peaks = cls.of(float(dumped["hours"]), dumped["by_class"])
        levels = [peak for each in peaks.by_class.values() for peak in each]
        if not (0.0 <= peaks.hours < math.inf and all(0.0 < peak < math.inf for peak in levels)):
            raise ValueError("hours and peaks must be positive")
        return peaks

    def __add__(self, other: "Peaks") -> "Peaks":
        joined = {name: [*self.by_class[name], *other.by_class[name]] for name in CLASS_NAMES}
        return Peaks.of(self.hours + other.hours, joined)


@functools.cache
def reference_for(detector: str, trained: bool) -> Peaks:
    """From the open waters, scanned with a model of each or from a cold start. Empty for a detector that has none."""
    path = REFERENCE_FOLDER / f"{detector}.json"
    if not path.exists():
        return Peaks.of(0.0, {})
    return Peaks.load(json.loads(path.read_text(encoding="utf-8"))["trained" if trained else "cold"])


def own_peaks(detector: str, knowledge: Knowledge) -> Peaks:
    """Those that `train` saw in the model's own waters."""
    try:
        return Peaks.load(knowledge.about.get("peaks", {}).get(detector, {"hours": 0.0, "by_class": {}}))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise UnusableInput("The model's calibration is damaged; train the model again") from None


def without_own_peaks(model: Knowledge) -> Knowledge:
    """The model with the shipped calibration alone."""
    return replace(model, about={**model.about, "peaks": {}})


def thresholds(reference: Peaks, own: Peaks, alerts_per_hour: float, ship_share: float) -> Floats:
    """By class. One of which too little is known gets the highest of the others'.

    Workboats get notes only, so theirs cost nothing of the budget.
    """
    others = 0.5 * (1.0 - ship_share)
    shares = {"ship": ship_share, "shiplike": others, "nimble": others, "workboat": 1.0}
    levels = [_threshold(reference, own, name, alerts_per_hour * shares[name]) for name in CLASS_NAMES]
    highest = max(filter(math.isfinite, levels), default=math.inf)
    return np.array([level if math.isfinite(level) else highest for level in levels])


def _threshold(reference: Peaks, own: Peaks, name: str, alerts_per_hour: float) -> float:
    usual, ours = reference.by_class[name], own.by_class[name]
    if own.hours >= reference.hours or len(usual) < PRIOR_PEAKS:
        return level_at_rank((reference + own).by_class[name], alerts_per_hour * (reference.hours + own.hours))
    # A few hours say nothing of the rarest peaks, but they do say how common the high ones are here.
    seen = sum(peak >= usual[-1] for peak in ours)
    level = ours[-1] if seen == PEAKS_KEPT else usual[-1]
    expected = sum(peak >= level for peak in usual) * own.hours / reference.hours
    commonness = (seen + PRIOR_PEAKS) / (expected + PRIOR_PEAKS)
    return level_at_rank(usual, alerts_per_hour * reference.hours / commonness)


def level_at_rank(peaks: Sequence[float], rank: float) -> float:
    """The level that `rank` of the peaks are expected to pass, which may be fewer than one.

    A line through the logarithms of rank and level smooths out chance, and each peak counts by its nearness in rank.
    The highest few are the most scattered, so among them the line is drawn more widely.
    """
    if len(peaks) < PRIOR_PEAKS:
        return math.inf
    log_ranks = np.log(np.arange(len(peaks)) + 0.5)
    off_rank = log_ranks - np.clip(math.log(rank), log_ranks[0], log_ranks[-1])
    nearness = np.exp(-0.25 * np.clip(rank, 1.0, 3.0) * off_rank**2)
    slope, intercept = np.polyfit(log_ranks, np.log(peaks), 1, w=nearness)
    return math.exp(intercept + slope * math.log(rank))
