"""The shapes that a detector, an area detector and a learner take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.knowledge import Arrays, Knowledge
from detectors.core.records import F4, F8, U1, U2, Flag, Record, Table
from detectors.core.tally import Tally
from detectors.tracking.fixes import Fix
from detectors.tracking.history import History
from detectors.traffic.places import Place
from schemas.alerts import Evidence, Kind, Severity
from schemas.reports import Rows
from schemas.settings import Settings
from schemas.settings.section import DetectorSection

if TYPE_CHECKING:  # so that a change to the chart does not compile every detector again
    from detectors.charts.chart import Chart

INFO, WARNING, ALARM = 1, 2, 3
NO_OPINION = -1.0
"""The score that a reading starts with: the detector's last one stands."""
RELEASE_SCORE = 0.5


class Reading(Record):
    # The statistic over its threshold. A finding starts at 1 and lasts until the score is under RELEASE_SCORE.
    # NaN means insufficient data, and also ends a finding.
    score: F4
    severity: U1
    restated: Flag  # the finding has changed enough to be explained again
    subject: U2  # such as a zone: a finding about another subject is another alert
    started: F8
    statistic: F4
    threshold: F4
    expected: F4
    observed: F4


class Nothing(Record):
    unused: U1


class Batch(NamedTuple):
    """What a detector's kernel takes. Row i of `places` and of `readings` belongs to row i of `fixes`."""

    fixes: Table[Fix]
    places: Table[Place]
    history: History
    readings: Table[Reading]
    thresholds: Table[float]
    """For this detector's statistic, by `fix.ship_class`. Infinite while `train` only observes."""


@kernel
def grade(reading: Reading, statistic: float, threshold: float, severity: int) -> None:
    """Call it for every row that is judged, however ordinary: calibration ranks all of a detector's statistics."""
    reading.statistic, reading.threshold, reading.severity = statistic, threshold, severity
    reading.score = statistic / threshold


@dataclass(frozen=True)
class Step:
    """One batch for one detector."""

    batch: Batch
    states: Rows
    """By `fix.slot`. A new vessel's state is all zeros."""
    evidence: Rows
    """By row, like the next. It matters only where the score is 1 or more."""
    summaries: Rows
    section: Any
    """The detector's own settings."""
    settings: Settings
    knowledge: Knowledge
    caution: float
    """How many times smaller the alert budget is than the default."""
    reports: Rows
    """What the fixes came from, for the little that a fix leaves out, such as a safety text."""
    chart: "Chart"
    found: Rows
    """By row, the kinds that the detectors before this one now find, as `Kind.bit`."""


class Finding(NamedTuple):
    """The row at which a finding starts or grows."""

    reading: Reading
    evidence: Any
    fix: Fix
    section: Any


@dataclass(frozen=True)
class Explanation:
    summary: str
    unit: str = ""
    details: Mapping[str, str | float | None] = field(default_factory=dict)
    yields_to: Kind | None = None
    """An open alert of this kind says it better, and keeps its kind."""


@dataclass(frozen=True)
class Detector:
    """A per-vessel detector. Its result for a row depends only on that row, the vessel's past and the knowledge."""

    name: str
    kind: Kind
    run: Callable[[Step], None]
    explain: Callable[[Finding], Explanation]
    state: np.dtype[Any] = Nothing.dtype
    """Stored state is matched by field name, and a field that it lacks starts at zero."""
    evidence: np.dtype[Any] = Nothing.dtype
    """What `explain` needs besides the reading."""
    summary: np.dtype[Any] = Nothing.dtype
    """What it sends to the area stage with a shared fix, there under its name."""
    settings: type[DetectorSection] = DetectorSection
    section: str = ""
    """The name of its settings, if that is not its own."""
    has_work: Callable[[Any], bool] = bool
    """Told its settings. Without work it is skipped, as if it were switched off."""
    budget_share: float = 0.0
    """Its weight in the alert budget. With one, its thresholds are calibrated."""
    ship_share: float = 0.65
    """Of that, for the class of ships. The two other classes that can raise a warning share the rest."""
    turn: int = 0
    """Detectors run in this order, and then in the order of their kinds."""
    situation: str = "motion"
    """A vessel's findings in the same situation make one alert."""
    linger_s: float = 600.0
    """How long the alert stays open after the finding ends, in case it returns."""

    def section_in(self, settings: Settings) -> Any:
        return settings.section(self.section or self.name, self.settings)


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
    fades: bool = False
    """What it learned gives way to what it learns: read it with `Knowledge.remembered`."""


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
