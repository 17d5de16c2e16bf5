"""The shapes that a detector, an area detector and a learner take. `registry` lists them all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from detectors.core.compiled import Record, record_type
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.tally import Tally
from schemas.alerts import Evidence, Kind, Severity
from schemas.reports import Rows
from schemas.settings import Settings

INFO, WARNING, ALARM = 1, 2, 3
NO_OPINION = -1.0
"""The score that a reading starts with: the detector's last one stands."""
RELEASE_SCORE = 0.5

READING = record_type(
    # The statistic over its threshold. A finding starts at 1 and lasts until the score is under RELEASE_SCORE.
    # NaN means insufficient data, and also ends a finding.
    ("score", "f4"),
    # The rest matters only with a score of 1 or more.
    ("severity", "u1"),
    ("restated", "?"),  # the finding has changed enough to be explained again
    ("subject", "u2"),  # such as a zone: a finding about another subject is another alert
    ("started", "f8"),
    ("statistic", "f4"),
    ("threshold", "f4"),
    ("expected", "f4"),
    ("observed", "f4"),
    ("extra", "f8", (8,)),  # whatever else `explain` needs
)

NO_FIELDS = record_type(("unused", "u1"))


@dataclass(frozen=True)
class Step:
    """One batch for one detector. Row i of `readings` and of `summaries` belongs to row i of `fixes`."""

    fixes: Rows
    states: Rows
    """By `fix.slot`. A new vessel's state is all zeros."""
    readings: Rows
    summaries: Rows
    places: Rows
    """What the traffic map knows of each fix's surroundings: see `chart.PLACE`."""
    settings: Settings
    knowledge: Knowledge
    caution: float
    """The alert budget's factor on thresholds: over 1 asks for fewer alerts."""


@dataclass(frozen=True)
class Explanation:
    summary: str
    unit: str = ""
    details: Mapping[str, str | float | None] = field(default_factory=dict)
    yields_to: Kind | None = None
    """An open alert of this kind says it better, and keeps its kind."""


@dataclass(frozen=True)
class Detector:
    """A per-vessel detector. Its result for a row depends only on that row, its own state and the knowledge."""

    name: str
    kind: Kind
    enabled: Callable[[Settings], bool]
    state: np.dtype[Any]
    """Stored state is matched by field name, and a field that it lacks starts at zero."""
    run: Callable[[Step], None]
    explain: Callable[[Record, Record, Settings], Explanation]
    """From the reading and the fix at which a finding starts or grows."""
    summary: np.dtype[Any] = NO_FIELDS
    """What it sends to the area stage with a shared fix, there under its name."""
    situation: str = "motion"
    """A vessel's findings in the same situation make one alert."""
    linger_s: float = 600.0
    """How long the alert stays open after the finding ends, in case it returns."""


@dataclass(frozen=True)
class Notice:
    """A finding, for the episode book. Notices with one key make one alert; repeating one changes nothing."""

    key: str
    kind: Kind
    severity: Severity | None
    """None ends the alert."""
    time: float
    started: float
    lat: float | None
    lon: float | None
    summary: str = ""
    evidence: Evidence | None = None
    mmsi: int | None = None
    other_mmsi: int | None = None
    name: str | None = None


class AreaDetector(Protocol):
    """Sees the thinned positions of all vessels, and the feeds' CLOCK rows, in one order however they are cut."""

    name: str

    def process(self, sightings: Rows, knowledge: Knowledge, caution: float) -> list[tuple[int, Notice]]:
        """Notices, each with the row that caused it. Every alert that it opens, it must end."""

    def latest(self, knowledge: Knowledge) -> Arrays:
        """At the end of a period: what the vessel stage should know, as `Knowledge.latest`."""

    def status(self, knowledge: Knowledge) -> Mapping[str, Mapping[str, Any]]:
        """JSON values for the API, by the area's name."""

    def dump(self) -> Arrays:
        """The whole state, in arrays that hold no objects."""

    def load(self, state: Arrays) -> None: ...


@dataclass(frozen=True)
class Learner:
    """Learns from sightings, alike in `train` and live. Each row counts by itself, so any cut gives the same sum."""

    name: str
    tally: Callable[[Rows, Knowledge, Settings], Tally]


@dataclass(frozen=True)
class Fit:
    arrays: Arrays
    """For `Knowledge.fitted`."""
    findings: list[str]
    """Sentences for the training report: what was learned, and where the data was too thin."""


@dataclass(frozen=True)
class Fitter:
    """A step of `train` that needs many sightings at once. It must give the same result for the same seed."""

    title: str
    fit: Callable[[Rows, Knowledge, Settings, np.random.Generator], Fit]
