"""What a provider's declaration can say."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from schemas.settings.ingest import Column, DateOrder

JsonObject: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Dialect:
    """How one provider's names and units differ from the usual. Names are in lower case without punctuation."""

    provider: str
    marks: str = ""
    """Names that must all be there. A bar separates other such sets."""
    when: Mapping[str, Callable[[Any], bool]] = field(default_factory=dict)
    """Tests that the values of these names must pass. A table is judged by its first row."""
    names: Mapping[Column, str] = field(default_factory=dict)
    """In place of the usual ones, the likeliest first."""
    scales: Mapping[Column, float] = field(default_factory=dict)
    """Factors to our units."""
    message_type: int = 0
    """Of all its reports."""
    coded_turn: bool = False
    """The rate of turn is the radio message's code."""
    date_order: DateOrder | None = None
    utc: bool = False
    """Its times are UTC though they do not say so, and other files of the same command may be in another zone."""
    in_pieces: bool = False
    """A speed or course may come apart from its position."""
    labels: str = ""
    """The name under which vessels have labels of the provider's own, instead of MMSIs."""


class Wrapper(NamedTuple):
    """A JSON object that is no report itself, but holds some or none."""

    keys: frozenset[str]
    """As they are spelled."""
    reports: Callable[[JsonObject], Iterable[JsonObject]]
