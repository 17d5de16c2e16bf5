"""Turns staged in many styles on thinned tracks, so that the route detector's weights fit no single one of them."""

from dataclasses import dataclass

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows
from schemas.units import KNOT_MPS

WATCHED_S = 900
MAX_GAP_S = 400.0


@dataclass(frozen=True)
class Style:
    name: str
    degrees: tuple[float, float] = (35.0, 90.0)
    degrees_per_s: tuple[float, float] = (0.3, 1.5)
    helm_deg: float = 1.0
    real_speed: bool = False
    knots: tuple[float, float] = (4.0, 60.0)
    lead_in_s: float = 600.0
    history_s: float = 4 * 3600.0
    off_track_m: float = 500.0


STYLES = (
    Style("0.3 to 1.5°/s"),
    Style("instant, free of noise", degrees_per_s=(90.0, 90.0), helm_deg=0.0),
    Style("0.15°/s", degrees_per_s=(0.15, 0.15)),
    Style("rough helm, real speed", helm_deg=2.5, real_speed=True),
    Style("at 2.5 to 4 kn", knots=(2.5, 4.0)),
    Style("first heard 5 min before", lead_in_s=300.0, history_s=300.0),
    Style("straight on at a bend", degrees=(0.0, 0.0), off_track_m=1000.0),
)


def onsets(track: Rows, style: Style) -> Rows:
    """The rows with an unbroken passage before and after them."""
    time, knots = track["time"], track["speed_mps"] / KNOT_MPS
    broken = ~(track["speed_mps"] >= UNDER_WAY_MPS) | (np.diff(time, prepend=time[0]) > MAX_GAP_S) | track["restart"]
    breaks = np.r_[0, np.cumsum(broken)]
    after_s = 300.0 if style.degrees[1] else WATCHED_S
    first, last = np.searchsorted(time, time - style.lead_in_s) - 1, np.searchsorted(time, time + after_s)
    whole = (first >= 0) & (last < len(time)) & (breaks[np.minimum(last + 1, len(time))] == breaks[first])
    return np.flatnonzero(whole & (knots >= style.knots[0]) & (knots < style.knots[1]) & (track["course_rad"] >= 0.0))


def stage(track: Rows, onset: int, style: Style, random: np.random.Generator) -> Rows | None:
    """The track with the turn, unless the ship really went that way."""
    fix, seconds = track[onset], np.arange(WATCHED_S + 1)

    def wander(size: float) -> Rows:
        return np.interp(seconds, np.arange(0, 1080, 120), np.r_[0.0, random.normal(0.0, size, 8)])

    turned = np.minimum(random.uniform(*style.degrees), seconds * np.exp(random.uniform(*np.log(style.degrees_per_s))))
    course = fix["course_rad"] + np.radians(random.choice([-1, 1]) * turned + wander(style.helm_deg))
    speed = fix["speed_mps"] * (1.0 + wander(0.015 * style.helm_deg))
    if style.real_speed:
        real_speed = np.interp(fix["time"] + seconds, track["time"], np.nan_to_num(track["speed_mps"]))
        speed = np.maximum(real_speed, 0.6 * fix["speed_mps"])
    lead_in = track["time"][np.searchsorted(track["time"], fix["time"] - style.lead_in_s) - 1 : onset + 1]
    intervals = np.diff(lead_in) if style.helm_deg else [np.median(np.diff(lead_in))]
    at = np.cumsum(random.choice(intervals, 60)).astype(int)
    at = at[at <= WATCHED_S]
    east, north = np.cumsum(speed * np.sin(course))[at], np.cumsum(speed * np.cos(course))[at]

    staged = join_rows([track[onset : onset + 1]] * len(at)).copy()
    staged["time"] += at
    staged["east_m"] += east
    staged["north_m"] += north
    staged["lat"] += north / METRES_PER_DEGREE
    staged["lon"] += east / METRES_PER_DEGREE / np.cos(np.radians(fix["lat"]))
    staged["speed_mps"], staged["course_rad"], staged["jumped"] = speed[at], course[at] % (2 * np.pi), False
    if not fix["velocity_reported"]:
        east, north, elapsed = (np.diff(series, prepend=0) for series in (east, north, at))
        staged["speed_mps"] = np.hypot(east, north) / elapsed
        staged["course_rad"] = np.arctan2(east, north) % (2 * np.pi)
    real = track[onset : np.searchsorted(track["time"], fix["time"] + 2400.0)]
    if np.hypot(*(real[axis] - staged[axis][-1] for axis in ("east_m", "north_m"))).min() < style.off_track_m:
        return None
    return join_rows([track[np.searchsorted(track["time"], fix["time"] - style.history_s) : onset + 1], staged])
