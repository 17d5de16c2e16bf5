"""What is known of an area's normal traffic: a trained model plus the lessons learned since."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

from detectors.core.tally import Tally

Arrays = Mapping[str, NDArray[Any]]
Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Lesson:
    """What the area stage learned in one period."""

    tallies: Mapping[str, Tally] = field(default_factory=dict)
    """Added to what is known."""
    latest: Arrays = field(default_factory=dict)
    """Small values that replace earlier ones, such as the active regime."""
    origin: int = 0
    sequence: int = 0
    """With `origin`, the clock row that closed the period."""

    def __add__(self, later: "Lesson") -> "Lesson":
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

    def after(self, lesson: Lesson) -> "Knowledge":
        if not lesson.tallies and not lesson.latest:
            return self
        return replace(self, tallies=_sum(self.tallies, lesson.tallies), latest={**self.latest, **lesson.latest})

    def derived(self, make: Callable[["Knowledge"], Derived]) -> Derived:
        """`make(self)`, computed once."""
        if make not in self._derived:
            self._derived[make] = make(self)
        return cast(Derived, self._derived[make])


def _sum(known: Mapping[str, Tally], more: Mapping[str, Tally]) -> dict[str, Tally]:
    return {**known, **{name: known[name] + tally if name in known else tally for name, tally in more.items()}}
