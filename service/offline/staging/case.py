"""What a case is, and what staging one gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from detectors.stages.sightings import join_rows, take_rows
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from service.offline.staging.scene import Scene

MIN_SPEED_MPS = 4.0 * KNOT_MPS
AFTERMATH_S = 600.0
"""How long after a dark hour or a wild fix an alert is still put down to it."""


@dataclass(frozen=True)
class Staged:
    reports: Rows
    """What the ship reports in place of the real reports of the span `replaces`."""
    size: float
    watch_from_s: float
    watch_until_s: float
    """An alert counts between these two times after the onset."""
    aftermath_s: float = 0.0
    """How much longer the ship goes on as it really did, so that a second alert would be the incident's fault."""
    replaces: tuple[float, float] = (0.0, math.inf)
    """After the first of these times from the onset, and up to the second."""
    vanished: tuple[int, ...] = ()
    """In an area case, the vessels whose reports of that span are taken out, for `reports` to replace."""
    contact_s: float | None = None
    """When she strikes, after the onset. With it, the notice given is reported."""
    set_in_train_s: float = 0.0
    """From when, after the onset, contact follows unless someone acts: for example, the end of her turn."""
    partner: Rows | None = None
    """All that an invented second ship reports. She gets her MMSI from `partner_of`."""


def partner_of(mmsi: int) -> int:
    """Ten digits, so that it is no real vessel's."""
    return mmsi + 1_000_000_000


def moments_at_speed(track: Rows, speed_mps: float = MIN_SPEED_MPS) -> Rows:
    """Moments at a fair speed, one a minute at most, so that a high reporting rate in turns gives them no weight."""
    fast = np.flatnonzero((track["speed_mps"] >= speed_mps) & ~np.isnan(track["course_rad"]))
    return fast[np.unique(track["time"][fast] // 60.0, return_index=True)[1]]


@dataclass(frozen=True)
class Case:
    name: str
    unit: str
    stage: Callable[[Scene], Staged | None]
    """Gives None where the ship's real voyage does not suit the case."""
    harmless: bool = False
    cargo_only: bool = False
    of_area: bool = False
    """The scene's ship only marks a place and a time."""
    moments: Callable[[Rows], Rows] = moments_at_speed
    """The fixes of a track at which it is worth trying."""
    kinds: tuple[Kind, ...] = ()
    """If any are given, only warnings of these kinds are detections."""


@dataclass(frozen=True)
class Incident:
    case: Case
    mmsi: int
    """0 in an area case."""
    onset: float
    staged: Staged
    real: Rows
    """The ship's untouched position reports, shared by all her incidents."""
    plain_delay_s: float | None = None
    """When the plain rules warn. No detector has a part in that, so it is settled with the plan."""

    @property
    def end(self) -> float:
        """No later alert is put down to it."""
        return self.onset + self.staged.watch_until_s + self.staged.aftermath_s

    def is_replaced(self, times: Rows) -> Rows:
        return (times - self.onset > self.staged.replaces[0]) & (times - self.onset <= self.staged.replaces[1])

    def reports(self) -> Rows:
        """All that the ship now reports, in order of time."""
        kept = take_rows(self.real, np.flatnonzero(~self.is_replaced(self.real["time"])))
        reports = join_rows([kept, self.staged.reports])
        return take_rows(reports, np.argsort(reports["time"], kind="stable"))

    def partner_reports(self, mmsi: int) -> Rows:
        """Those of the invented second ship, if there is one, when the staged ship goes by this MMSI."""
        reports = (self.real[:0] if self.staged.partner is None else self.staged.partner).copy()
        reports["mmsi"] = partner_of(mmsi)
        return reports
