"""One real ship at one moment, and the means to rewrite what it reports from then on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import Record
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.stages.sightings import join_rows, take_rows
from schemas.reports import Rows
from schemas.units import KNOT_MPS

Floats = NDArray[np.float64]

LEAD_IN_S = 600.0
MAX_REAL_GAP_S = 400.0
POSITION_NOISE_M = 2.0
VELOCITY_NOISE_MPS = 0.06
HEADING_NOISE_DEG = 0.7


@dataclass(frozen=True)
class Scene:
    reports: Rows
    """All of the ship's position reports, in order of time."""
    fixes: Rows
    """Its clean track."""
    now: int
    """The last of the fixes before the incident."""
    random: np.random.Generator

    @property
    def onset(self) -> float:
        return float(self.fixes["time"][self.now])

    @property
    def fix(self) -> Record:
        return self.fixes[self.now]

    def between(self, start_s: float, end_s: float) -> Rows:
        """The fixes that span these times after the onset."""
        first, last = np.searchsorted(self.fixes["time"], [self.onset + start_s, self.onset + end_s])
        return self.fixes[max(0, first - 1) : last + 1]

    def is_heard(self, start_s: float, end_s: float) -> bool:
        fixes = self.between(start_s, end_s)
        spans = fixes["time"][0] <= self.onset + start_s and fixes["time"][-1] >= self.onset + end_s
        broken = fixes["restart"] | fixes["jumped"] | (fixes["elapsed_s"] > MAX_REAL_GAP_S)
        return bool(spans and not broken[1:].any())

    def keeps_speed(self, start_s: float, end_s: float, speed_mps: float) -> bool:
        return self.is_heard(start_s, end_s) and bool((self.between(start_s, end_s)["speed_mps"] >= speed_mps).all())

    def real(self, after_s: float = -np.inf, until_s: float = np.inf) -> Rows:
        """A copy of the real reports in a span of time after the onset."""
        since_onset = self.reports["time"] - self.onset
        return take_rows(self.reports, np.flatnonzero((since_onset > after_s) & (since_onset <= until_s)))

    def sailed(self, east_mps: Floats, north_mps: Floats, heading_rad: Floats) -> Rows:
        """Reports of a motion given for each second from the onset, with the ship's own rhythm and missing fields."""
        lead_in = self.between(-LEAD_IN_S, 0.0)
        intervals = np.diff(lead_in["time"])
        times = np.cumsum(self.random.choice(intervals, int(2 * len(east_mps) / intervals.mean()) + 2))
        times = times[times < len(east_mps) - 1]
        reports = join_rows([self.real(-LEAD_IN_S, 0.0)[-1:]] * len(times))
        reports["time"], reports["lat"], reports["lon"] = self.onset + times, self.fix["lat"], self.fix["lon"]

        def sample(series: Floats, noise: float) -> Floats:
            return self.random.normal(np.interp(times, np.arange(len(series)), series), noise, len(times))

        east_m, north_m = (np.cumsum(velocity) - velocity[0] for velocity in (east_mps, north_mps))
        displace(reports, sample(east_m, POSITION_NOISE_M), sample(north_m, POSITION_NOISE_M))
        east, north = sample(east_mps, VELOCITY_NOISE_MPS), sample(north_mps, VELOCITY_NOISE_MPS)
        for field, values in (
            ("sog_kn", (np.hypot(east, north) / KNOT_MPS).round(1)),
            ("cog_deg", np.degrees(np.arctan2(east, north)).round(1) % 360.0),
            ("heading_deg", sample(np.degrees(heading_rad), HEADING_NOISE_DEG).round() % 360.0),
        ):
            reports[field] = np.where(np.isnan(reports[field]), np.nan, values)
        return reports

    def direction(self) -> tuple[float, float]:
        """A random unit vector, east and north."""
        angle = self.random.uniform(0.0, 2.0 * np.pi)
        return float(np.sin(angle)), float(np.cos(angle))

    def spread(self, low: float, high: float) -> float:
        """A size from a range, with each doubling equally likely."""
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))


def displace(reports: Rows, east_m: Floats | float, north_m: Floats | float) -> None:
    lat = np.clip(reports["lat"] + north_m / METRES_PER_DEGREE, -89.99, 89.99)
    lon = reports["lon"] + east_m / (METRES_PER_DEGREE * np.cos(np.radians(0.5 * (lat + reports["lat"]))))
    reports["lat"], reports["lon"] = lat.round(6), ((lon + 180.0) % 360.0 - 180.0).round(6)
