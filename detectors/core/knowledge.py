"""What is known of an area's normal traffic: a trained model plus the updates learned since.

A tally that fades is kept by generation, a fortnight each, under the name "<learner>@<generation>". A trained model's
own is the oldest. A row ages only as later generations learn of the same place, so water that is seldom sailed is never
forgotten. Each row's newest generations are kept, which gives the same sum
however the updates are grouped.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from detectors.core.tally import Integers, Tally

Arrays = Mapping[str, NDArray[Any]]
Derived = TypeVar("Derived")

GENERATION_S = 14 * 86_400
GENERATION_WEIGHTS = (1.0, 1.0, 1.0 / 3.0, 1.0 / 9.0)
"""Newest first. That one is still filling, so the one before it counts in full."""


def generation_name(learner: str, time: float) -> str:
    return f"{learner}@{max(0, int(time // GENERATION_S)):06d}"


@dataclass(frozen=True, eq=False)
class ModelUpdate:
    """What the area stage learned in one period."""

    tallies: Mapping[str, Tally] = field(default_factory=dict)
    """Added to what is known."""
    latest: Arrays = field(default_factory=dict)
    """Small values that replace earlier ones, such as the active regime."""
    origin: int = 0
    sequence: int = 0
    """With `origin`, the clock row that closed the period."""

    def __add__(self, later: "ModelUpdate") -> "ModelUpdate":
        return replace(later, tallies=_sum(self.tallies, later.tallies), latest={**self.latest, **later.latest})


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Immutable, so that the partitions of a process can share it. `Knowledge()` is a cold start."""

    tallies: Mapping[str, Tally] = field(default_factory=dict)
    fitted: Arrays = field(default_factory=dict)
    """What only `train` sets, named "<detector>.<what>"."""
    latest: Arrays = field(default_factory=dict)
    about: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values: the areas, the calibration and the training report."""
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def after(self, update: ModelUpdate) -> "Knowledge":
        if not update.tallies and not update.latest:
            return self
        return replace(self, tallies=_sum(self.tallies, update.tallies), latest={**self.latest, **update.latest})

    def remembered(self, learner: str) -> Tally | None:
        """All that one learner knows, with its older generations faded."""
        if learner not in self._derived:
            parts = [self.tallies[name] for name in _generations(self.tallies, learner)]
            if len(parts) > GENERATION_WEIGHTS.count(1.0):
                parts = [part.scaled(np.take(GENERATION_WEIGHTS, ages, mode="clip")) for part, ages in _aged(parts)]
            self._derived[learner] = sum(parts[1:], parts[0]) if parts else None
        return cast(Tally | None, self._derived[learner])

    def derived(self, make: Callable[["Knowledge"], Derived]) -> Derived:
        """`make(self)`, computed once."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return cast(Derived, self._derived[make])


def _sum(known: Mapping[str, Tally], more: Mapping[str, Tally]) -> dict[str, Tally]:
    total = {**known, **{name: known[name] + tally if name in known else tally for name, tally in more.items()}}
    for learner in {name.partition("@")[0] for name in more}:
        if len(names := _generations(total, learner)) > len(GENERATION_WEIGHTS):
            for name, (part, ages) in zip(names, _aged([total[name] for name in names]), strict=True):
                kept = ages < len(GENERATION_WEIGHTS)
                total[name] = part if kept.all() else Tally(part.keys[kept], part.values[kept], part.masks)
                if not kept.any():
                    del total[name]
    return total


def _aged(generations: Sequence[Tally]) -> Iterator[tuple[Tally, Integers]]:
    """Each generation, newest first, with the number of newer ones that hold each of its rows."""
    seen = Tally(np.array([np.iinfo(np.int64).max]), np.zeros((1, 1), np.int64))
    for part in generations:
        at = np.searchsorted(seen.keys, part.keys)
        yield part, np.where(seen.keys[at] == part.keys, seen.values[at, 0], 0)
        seen += Tally(part.keys, np.ones((len(part), 1), np.int64))


def _generations(tallies: Mapping[str, Tally], learner: str) -> list[str]:
    """Newest first."""
    return sorted((name for name in tallies if name.partition("@")[0] == learner), reverse=True)
