"""What is known of an area's normal traffic: a trained model plus the updates learned since.

A tally that fades is kept by generation, a fortnight each, under the name "<learner>@<generation>". A trained model's
own is the oldest. Only the newest generations are kept, which gives the same sum however the updates are grouped.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from detectors.core.tally import Tally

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
            aged = zip(_generations(self.tallies, learner), GENERATION_WEIGHTS, strict=False)
            parts = [self.tallies[name].scaled(weight) for name, weight in aged]
            self._derived[learner] = sum(parts[1:], parts[0]) if parts else None
        return cast(Tally | None, self._derived[learner])

    def derived(self, make: Callable[["Knowledge"], Derived]) -> Derived:
        """`make(self)`, computed once."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return cast(Derived, self._derived[make])


def _sum(known: Mapping[str, Tally], more: Mapping[str, Tally]) -> dict[str, Tally]:
    total = {**known, **{name: known[name] + tally if name in known else tally for name, tally in more.items()}}
    kept = len(GENERATION_WEIGHTS)
    return {name: total[name] for name in total if name in _generations(total, name.partition("@")[0])[:kept]}


def _generations(tallies: Mapping[str, Tally], learner: str) -> list[str]:
    """Newest first."""
    return sorted((name for name in tallies if name.partition("@")[0] == learner), reverse=True)
