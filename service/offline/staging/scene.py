"""One real ship at one moment, and the means to rewrite what it reports from then on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.charts.chart import NO_CHART, Chart
from detectors.core.geodesy import METRES_PER_DEGREE, displacement_m
from detectors.stages.sightings import join_rows, take_rows
from detectors.tracking.ships import PASSENGER
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from service.offline.staging.earlier import EarlierTracks
from service.offline.staging.ship import Floats, Motion, Run, Ship, Weather, draw_length_m, draw_weather

LEAD_IN_S = 600.0
MAX_REAL_GAP_S = 400.0
POSITION_NOISE_M = 2.0
VELOCITY_NOISE_MPS = 0.06
HEADING_NOISE_DEG = 0.7
OFF_LANE_M = 600.0
MAX_CRAB_RAD = math.radians(8.0)
"""Any more between heading and course is more likely a turn or a bad compass than a current."""


@dataclass(frozen=True)
class Scene:
    reports: Rows
    """All of the ship's position reports, in order of time."""
    fixes: Rows
    """Its clean track."""
    now: int
    """The last of the fixes before the incident."""
    random: np.random.Generator
    earlier: EarlierTracks
    present: Callable[[], EarlierTracks]
    """Gives the tracks of the traffic under test, which few cases need."""
    traffic: Rows
    """Every report under test."""
    chart: Chart = NO_CHART

    @property
    def mmsi(self) -> int:
        return int(self.fix["mmsi"])

    @property
    def bow_rad(self) -> float:
        return float(np.nan_to_num(self.fix["heading_rad"], nan=self.fix["course_rad"]))

    @property
    def onset(self) -> float:
        return float(self.fixes["time"][self.now])

    @property
    def fix(self) -> Any:
        return self.fixes[self.now]

    def fix_at(self, after_s: float) -> Any:
        """The first fix from this time after the onset."""
        return self.between(after_s, after_s)[-1]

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

    def in_lane(self, after_s: float = 0.0) -> bool:
        fix = self.fix_at(after_s)
        return self.earlier.is_lane(fix["lat"], fix["lon"], fix["course_rad"], self.mmsi)

    def flow(self, fix: Any) -> Rows:
        return self.earlier.flow(fix["lat"], fix["lon"], fix["course_rad"], self.mmsi)

    def is_astray(self, report: Any, off_track_m: float, within_s: float) -> bool:
        """Whether this is neither where big ships went earlier, nor where she really went next.

        A passenger vessel's lanes are not the cargo ships', so she must end clear of every earlier track.
        """
        lat, lon = report["lat"], report["lon"]
        if self.fix["category"] == PASSENGER and len(self.earlier.near(lat, lon, self.mmsi, OFF_LANE_M)):
            return False
        return bool(self.earlier.clear_of_cargo(lat, lon, self.mmsi, OFF_LANE_M)[0]) and all(
            math.hypot(*displacement_m(lat, lon, fix["lat"], fix["lon"])) >= off_track_m
            for fix in self.between(0.0, within_s)
        )

    def afloat(self) -> tuple[Ship, Weather, Motion]:
        """A ship and weather that fit her real motion, and that motion at the onset."""
        speed, course, ship_type = (self.fix[field].item() for field in ("speed_mps", "course_rad", "ship_type"))
        lead_in = self.between(-LEAD_IN_S, 0.0)
        lead_in = lead_in[~np.isnan(lead_in["course_rad"])]
        minutes = self.onset + np.arange(-LEAD_IN_S, 1.0, 60.0)
        turns = np.diff(np.interp(minutes, lead_in["time"], np.unwrap(lead_in["course_rad"]))) / 60.0
        length_m = float(self.fix["length_m"]) or draw_length_m(
            self.random, ship_type, float(lead_in["speed_mps"].max()), float(np.abs(turns).max())
        )
        crab = max(-MAX_CRAB_RAD, min(MAX_CRAB_RAD, math.remainder(self.bow_rad - course, math.tau)))
        weather = draw_weather(self.random, speed, course, crab)
        east = speed * math.sin(course) - weather.current_east_mps
        north = speed * math.cos(course) - weather.current_north_mps
        start = Motion(math.hypot(east, north), math.atan2(east, north), float(turns[-1]))
        return Ship.draw(self.random, length_m, full_bodied=80 <= ship_type <= 89), weather, start

    def steered(self, run: Run) -> Rows:
        """Reports of a run of the ship model, with the small yaw and surge of any real ship."""
        yaw = self.wander(len(run.east_mps), math.radians(0.7))
        velocity = (run.north_mps + 1j * run.east_mps) * np.exp(1j * yaw) * (1.0 + self.wander(len(yaw), 0.01))
        return self.sailed(velocity.imag, velocity.real, self.bow_rad + run.heading_rad - run.heading_rad[0] + yaw)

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

    def wander(self, seconds: int, size: float) -> Floats:
        """A slow random swell from zero, as wind and helm give."""
        knots = np.arange(0, seconds + 120, 120)
        return np.interp(np.arange(seconds), knots, np.r_[0.0, self.random.normal(0.0, size, len(knots) - 1)])

    def side(self) -> int:
        """Port or starboard, as -1 or 1."""
        return int(self.random.choice([-1, 1]))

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
