"""The staged incidents and harmless cases. Each gives None where the ship's real voyage does not suit it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from detectors.core.geodesy import displacement_m
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows
from schemas.units import KNOT_MPS, NAUTICAL_MILE_M
from service.offline.staging.scene import Floats, Scene, displace

TURN_HELD_S = 1200
OFF_TRACK_M = 500.0
ADRIFT_S = 1800
FAULT_S = 1200.0
TWIN_S = 1800
DARK_S = 3600.0
AFTERMATH_S = 600.0
"""How long after a dark hour or a wild fix an alert is still put down to it."""
STRAIGHT_SHARE = 0.97


@dataclass(frozen=True)
class Staged:
    reports: Rows
    """All that the ship now reports."""
    size: float
    watch_from_s: float
    watch_until_s: float
    """An alert counts between these two times after the onset."""
    aftermath_s: float = AFTERMATH_S
    """How much longer the ship goes on as it really did, so that a second alert would be the incident's fault."""


@dataclass(frozen=True)
class Case:
    name: str
    unit: str
    stage: Callable[[Scene], Staged | None]
    harmless: bool = False


def _wander(scene: Scene, seconds: int, size: float) -> Floats:
    """A slow random swell from zero, as wind and helm give."""
    knots = np.arange(0, seconds + 120, 120)
    return np.interp(np.arange(seconds), knots, np.r_[0.0, scene.random.normal(0.0, size, len(knots) - 1)])


def _bow(scene: Scene) -> float:
    return float(np.nan_to_num(scene.fix["heading_rad"], nan=scene.fix["course_rad"]))


def _turn(scene: Scene) -> Staged | None:
    degrees, side = scene.random.uniform(35.0, 90.0), scene.random.choice([-1, 1])
    turned_deg = np.minimum(degrees, np.arange(TURN_HELD_S) * scene.spread(0.3, 1.5))
    swing = np.radians(side * turned_deg + _wander(scene, TURN_HELD_S, 1.0))
    speed = scene.fix["speed_mps"] * (1.0 + _wander(scene, TURN_HELD_S, 0.015))
    course = scene.fix["course_rad"] + swing
    reports = scene.sailed(speed * np.sin(course), speed * np.cos(course), _bow(scene) + swing)
    end, real = reports[-1], scene.between(0.0, 2.0 * TURN_HELD_S)
    nearest = min(np.hypot(*displacement_m(end["lat"], end["lon"], fix["lat"], fix["lon"])) for fix in real)
    if nearest < OFF_TRACK_M or not scene.keeps_speed(0.0, 300.0, UNDER_WAY_MPS):
        return None  # the ship really went that way, or was about to stop
    return Staged(join_rows([scene.real(until_s=0.0), reports]), degrees, 0.0, TURN_HELD_S, 0.0)


def _propulsion_loss(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, 600.0, UNDER_WAY_MPS):
        return None  # it was stopping anyway
    seconds = np.arange(ADRIFT_S)
    way = np.exp(-seconds / scene.spread(60.0, 300.0))
    drift_kn = scene.random.uniform(0.0, 2.0)
    drift = drift_kn * KNOT_MPS * (1.0 - way) * (1.0 + _wander(scene, ADRIFT_S, 0.1))
    east, north = scene.direction()
    heading = _bow(scene) + scene.random.uniform(-1.5, 1.5) * (1.0 - np.exp(-seconds / 600.0)) * (1.0 - way)
    reports = scene.sailed(
        scene.fix["east_mps"] * way + east * drift, scene.fix["north_mps"] * way + north * drift, heading
    )
    return Staged(join_rows([scene.real(until_s=0.0), reports]), drift_kn, 0.0, ADRIFT_S, 0.0)


def _position_error(scene: Scene, growth_s: float) -> Staged | None:
    if not scene.is_heard(0.0, FAULT_S):
        return None
    size, (east, north), reports = scene.random.uniform(400.0, 1500.0), scene.direction(), scene.real(0.0, FAULT_S)
    error = size * np.minimum(1.0, (reports["time"] - scene.onset) / growth_s)
    displace(reports, east * error, north * error)
    return Staged(join_rows([scene.real(until_s=0.0), reports, scene.real(FAULT_S)]), size, 0.0, FAULT_S)


def _second_transmitter(scene: Scene) -> Staged | None:
    if not scene.is_heard(0.0, TWIN_S):
        return None
    speed = scene.random.uniform(4.0, 16.0) * KNOT_MPS * (1.0 + _wander(scene, TWIN_S, 0.015))
    course = scene.random.uniform(0.0, 2.0 * np.pi) + _wander(scene, TWIN_S, 0.03)
    reports = scene.sailed(speed * np.sin(course), speed * np.cos(course), course)
    distance, (east, north) = scene.spread(1000.0, 30_000.0), scene.direction()
    displace(reports, east * distance, north * distance)
    return Staged(join_rows([scene.reports, reports]), distance, 0.0, TWIN_S)


def _dark_hour(scene: Scene, lost_s: float, size: float, aside_m: float = 0.0) -> Staged:
    """The ship reappears where it really was `lost_s` earlier, or that far to one side, and carries on."""
    later = scene.real(DARK_S - lost_s)
    later["time"] += lost_s
    displace(later, aside_m * np.cos(scene.fix["course_rad"]), -aside_m * np.sin(scene.fix["course_rad"]))
    back_s = float(later["time"][0]) - scene.onset
    return Staged(join_rows([scene.real(until_s=0.0), later]), size, back_s, back_s + AFTERMATH_S, 0.0)


def _dark_stop(scene: Scene) -> Staged | None:
    stop_s = round(scene.random.uniform(1800.0, 3600.0))
    if not scene.keeps_speed(0.0, DARK_S - stop_s + AFTERMATH_S, UNDER_WAY_MPS):
        return None
    return _dark_hour(scene, stop_s, stop_s / 60.0)


def _dark_detour(scene: Scene) -> Staged | None:
    lost_s = round(scene.random.uniform(1200.0, 2400.0))
    if not scene.keeps_speed(0.0, DARK_S - lost_s + AFTERMATH_S, UNDER_WAY_MPS):
        return None
    way = scene.between(0.0, DARK_S - lost_s)[1:]
    made_good = np.hypot(way["step_east_m"].sum(), way["step_north_m"].sum())
    # Only a ship on a straight passage may have the sea room to come back off its line.
    has_room = made_good > STRAIGHT_SHARE * np.hypot(way["step_east_m"], way["step_north_m"]).sum()
    aside_m = scene.random.uniform(-2.0, 2.0) * NAUTICAL_MILE_M if has_room else 0.0
    return _dark_hour(scene, lost_s, lost_s / 60.0, aside_m)


def _reception_gap(scene: Scene) -> Staged | None:
    return _dark_hour(scene, 0.0, DARK_S / 60.0) if scene.is_heard(0.0, DARK_S + AFTERMATH_S) else None


def _wild_fix(scene: Scene) -> Staged | None:
    if not scene.is_heard(0.0, AFTERMATH_S):
        return None
    distance, (east, north), later = scene.spread(300.0, 100_000.0), scene.direction(), scene.real(0.0)
    displace(later[:1], east * distance, north * distance)
    return Staged(join_rows([scene.real(until_s=0.0), later]), distance, 0.0, AFTERMATH_S, 0.0)


CASES = (
    Case("turn", "degrees", _turn),
    Case("propulsion_loss", "kn of drift", _propulsion_loss),
    Case("position_offset", "m", lambda scene: _position_error(scene, 1e-3)),
    Case("position_creep", "m", lambda scene: _position_error(scene, FAULT_S)),
    Case("second_transmitter", "m apart", _second_transmitter),
    Case("dark_stop", "min stopped", _dark_stop),
    Case("dark_detour", "min lost", _dark_detour),
    Case("wild_fix", "m", _wild_fix, harmless=True),
    Case("reception_gap", "min", _reception_gap, harmless=True),
)
