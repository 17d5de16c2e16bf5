"""Cases that are odd only beside what other ships did: the wrong way, the wrong speed, and no ships at all."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from service.offline.staging.case import Staged
from service.offline.staging.earlier import LANE_VESSELS, passages_in, vessels_in
from service.offline.staging.scene import MAX_REAL_GAP_S, Scene
from service.offline.staging.ship import FULL_ASTERN, Motion, Weather, make_speed, sail

WRONG_WAY_S = 1200.0
ONE_WAY_VESSELS = 5
WRONG_SPEED_S = 1800
SPEED_MARGIN = 1.25
"""The wrong speed is beyond that of every earlier cargo ship there, by this factor."""
SPEEDS_KN = (2.5, 28.0)
PASSAGES_DUE = 12.0
"""If they come at random, none comes once in 160,000 times: rare even among all the lanes and hours of a port."""


def wrong_way(scene: Scene) -> Staged | None:
    """She comes into reception sailing her own real track backwards, so that no turn gives her away."""
    if not scene.keeps_speed(-WRONG_WAY_S, 0.0, UNDER_WAY_MPS):
        return None
    if not all(_is_one_way(scene, scene.fix_at(-share * WRONG_WAY_S)) for share in (0.0, 0.25, 0.5, 0.75)):
        return None
    return sailed_backwards(scene)


def sailed_backwards(scene: Scene) -> Staged:
    reports = scene.real(-WRONG_WAY_S, 0.0)[::-1].copy()
    reports["time"] = 2.0 * scene.onset - reports["time"]
    reports["cog_deg"] = (reports["cog_deg"] + 180.0) % 360.0
    reports["heading_deg"] = (reports["heading_deg"] + 180.0) % 360.0
    speed_kn = float(scene.fix["speed_mps"]) / KNOT_MPS
    return Staged(reports, speed_kn, 0.0, WRONG_WAY_S, replaces=(-math.inf, math.inf))


def _is_one_way(scene: Scene, fix: np.void) -> bool:
    points = scene.earlier.near(fix["lat"], fix["lon"], scene.mmsi)
    against = (np.cos(points["course_rad"] - fix["course_rad"]) < -0.5) & (points["speed_mps"] >= UNDER_WAY_MPS)
    return not against.any() and vessels_in(scene.flow(fix)) >= ONE_WAY_VESSELS


def wrong_speed(scene: Scene) -> Staged | None:
    """She keeps to her real track, and comes to the new speed as fast as her size allows."""
    usual = _cargo_speeds(scene, scene.fix)
    if not len(usual):
        return None
    factor = scene.random.uniform(0.25, 0.5) if scene.side() < 0 else scene.random.uniform(1.5, 2.0)
    held_mps = factor * float(np.median(usual))
    if not SPEEDS_KN[0] <= held_mps / KNOT_MPS <= SPEEDS_KN[1] or _is_far_from(scene.fix["speed_mps"], usual):
        return None
    ship, start = scene.afloat()[0], Motion(float(scene.fix["speed_mps"]), 0.0)
    speed = sail(ship, Weather(), start, lambda _: 0.0, make_speed(held_mps, FULL_ASTERN), WRONG_SPEED_S).north_mps
    speed = speed * (1.0 + scene.wander(WRONG_SPEED_S, 0.015))
    run_m, (way, along_m) = np.cumsum(speed), _way_ahead(scene)
    if along_m[-1] < run_m[-1]:
        return None
    for second in (WRONG_SPEED_S // 2, 3 * WRONG_SPEED_S // 4, WRONG_SPEED_S - 1):
        if not _is_far_from(speed[second], _cargo_speeds(scene, way[np.searchsorted(along_m, run_m[second])])):
            return None
    east, north = CubicSpline(along_m, np.column_stack([way["east_m"], way["north_m"]]))(run_m, 1).T
    course = np.unwrap(np.arctan2(east, north))
    reports = scene.sailed(speed * np.sin(course), speed * np.cos(course), scene.bow_rad + course - course[0])
    return Staged(reports, 100.0 * factor, 0.0, WRONG_SPEED_S)


def _cargo_speeds(scene: Scene, fix: np.void) -> Rows:
    """Of the cargo ships and tankers that went this way here; none, if they are too few to tell."""
    flow = scene.flow(fix)
    flow = flow[np.flatnonzero(flow["cargo"])]
    return flow["speed_mps"] if vessels_in(flow) >= LANE_VESSELS else flow["speed_mps"][:0]


def _is_far_from(speed_mps: float, usual: Rows) -> bool:
    return bool(len(usual)) and not usual.min() / SPEED_MARGIN < speed_mps < usual.max() * SPEED_MARGIN


def _way_ahead(scene: Scene) -> tuple[Rows, Rows]:
    """Her real fixes while she stays under way, thinned so that their noise does not steer, and how far each is."""
    way = scene.between(0.0, 4.0 * WRONG_SPEED_S)
    way = way[way["time"] >= scene.onset]
    sound = (
        ~way["restart"] & ~way["jumped"] & (way["elapsed_s"] <= MAX_REAL_GAP_S) & (way["speed_mps"] >= UNDER_WAY_MPS)
    )
    way = way[: 1 + int(np.cumprod(sound[1:]).sum())]
    along_m = np.r_[0.0, np.cumsum(np.hypot(np.diff(way["east_m"]), np.diff(way["north_m"])))]
    kept = np.unique(along_m // 200.0, return_index=True)[1]
    return way[kept], along_m[kept]


def quiet_lane(scene: Scene) -> Staged | None:
    """Every vessel that would have passed this place in the next hours is not heard in them."""
    duration_s = scene.random.uniform(2.0, 6.0) * 3600.0
    place = (scene.fix["lat"], scene.fix["lon"], scene.fix["course_rad"], 0)
    earlier = scene.earlier.flow(*place, both_ways=True)
    if vessels_in(earlier) < LANE_VESSELS:
        return None
    due = passages_in(earlier) / scene.earlier.hours * duration_s / 3600.0
    if due < PASSAGES_DUE:
        return None
    real = scene.present().flow(*place, both_ways=True)
    real = real[(real["time"] > scene.onset) & (real["time"] <= scene.onset + duration_s)]
    if passages_in(real) < 0.5 * due:
        return None  # it really was quiet
    vanished = tuple(np.unique(real["mmsi"]).tolist())
    return Staged(scene.real(0.0, 0.0), due, 0.0, duration_s, replaces=(0.0, duration_s), vanished=vanished)
