"""Cases in which the ship really moves otherwise than she did."""

import math

import numpy as np

from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from service.offline.staging.case import MIN_SPEED_MPS, Staged
from service.offline.staging.scene import Scene
from service.offline.staging.ship import FULL_ASTERN, HARD_OVER_RAD, make_speed, sail, steer

TURN_HELD_S = 1200
MISSED_TURN_S = 600
ADRIFT_S = 1800
AGROUND_S = 600
OFF_TRACK_M = 500.0
BEND_RAD = math.radians(15.0)
BEND_WITHIN_S = 300.0


def turn(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, 300.0, UNDER_WAY_MPS) or not scene.in_lane():
        return None
    degrees, side = scene.random.uniform(35.0, 90.0), scene.side()
    turned_deg = np.minimum(degrees, np.arange(TURN_HELD_S) * scene.spread(0.3, 1.5))
    swing = np.radians(side * turned_deg + scene.wander(TURN_HELD_S, 1.0))
    speed = scene.fix["speed_mps"] * (1.0 + scene.wander(TURN_HELD_S, 0.015))
    course = scene.fix["course_rad"] + swing
    reports = scene.sailed(speed * np.sin(course), speed * np.cos(course), scene.bow_rad + swing)
    return _if_out_of_lane(scene, Staged(reports, degrees, 0.0, TURN_HELD_S))


def propulsion_loss(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, 600.0, UNDER_WAY_MPS):
        return None  # it was stopping anyway
    seconds = np.arange(ADRIFT_S)
    way = np.exp(-seconds / scene.spread(60.0, 300.0))
    drift_kn = scene.random.uniform(0.0, 2.0)
    drift = drift_kn * KNOT_MPS * (1.0 - way) * (1.0 + scene.wander(ADRIFT_S, 0.1))
    east, north = scene.direction()
    heading = scene.bow_rad + scene.random.uniform(-1.5, 1.5) * (1.0 - np.exp(-seconds / 600.0)) * (1.0 - way)
    reports = scene.sailed(
        scene.fix["east_mps"] * way + east * drift, scene.fix["north_mps"] * way + north * drift, heading
    )
    return Staged(reports, drift_kn, 0.0, ADRIFT_S)


def starts_of_turns(track: Rows) -> Rows:
    """The last fixes on a steady course before the ship really turns."""
    known = np.flatnonzero(~np.isnan(track["course_rad"]))
    if not len(known):
        return known
    times, courses = track["time"][known], np.unwrap(track["course_rad"][known])
    next_times = np.maximum(times + 30.0, np.r_[times[1:], times[-1]])
    before, soon, later = (
        np.interp(then, times, courses) - courses for then in (times - 120.0, next_times, times + BEND_WITHIN_S)
    )
    begins = (np.abs(before) <= math.radians(4.0)) & (soon * np.sign(later) >= math.radians(2.0))
    return known[np.flatnonzero(begins & (np.abs(later) >= BEND_RAD) & (track["speed_mps"][known] >= MIN_SPEED_MPS))]


def missed_turn(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, MISSED_TURN_S, UNDER_WAY_MPS):
        return None
    if not scene.in_lane() or not scene.in_lane(BEND_WITHIN_S):
        return None  # the turn was her own, not the lane's
    ship, weather, start = scene.afloat()
    start.turn_rad_s = 0.0
    run = sail(ship, weather, start, steer(ship, start.heading_rad), make_speed(start.speed_mps), MISSED_TURN_S)
    bend = math.remainder(scene.fix_at(BEND_WITHIN_S)["course_rad"] - scene.fix["course_rad"], math.tau)
    return _if_out_of_lane(scene, Staged(scene.steered(run), abs(math.degrees(bend)), 0.0, MISSED_TURN_S))


def lane_departure(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, 300.0, UNDER_WAY_MPS) or not scene.in_lane():
        return None
    ship, weather, start = scene.afloat()
    degrees = scene.random.uniform(15.0, 100.0)
    heading = start.heading_rad + scene.side() * math.radians(degrees)
    helm = steer(ship, heading, scene.spread(math.radians(5.0), HARD_OVER_RAD))
    share = min(1.0, scene.random.uniform(0.25, 1.25))  # so one in four keeps her speed
    engine = make_speed(share * start.speed_mps, scene.random.uniform(0.0, FULL_ASTERN))
    reports = scene.steered(sail(ship, weather, start, helm, engine, TURN_HELD_S))
    return _if_out_of_lane(scene, Staged(reports, degrees, 0.0, TURN_HELD_S))


def blackout(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, 600.0, UNDER_WAY_MPS) or not scene.in_lane():
        return None
    ship, weather, start = scene.afloat()
    # The stuck rudder, the hull's own bias and the banks, as one rudder angle.
    sheer_deg = scene.spread(0.5, 10.0)
    rudder = scene.side() * math.radians(sheer_deg)
    run = sail(ship, weather, start, lambda _: rudder, lambda _: 0.0, ADRIFT_S)
    return Staged(scene.steered(run), sheer_deg, 0.0, ADRIFT_S)


def grounding(scene: Scene) -> Staged | None:
    if not scene.keeps_speed(0.0, AGROUND_S, UNDER_WAY_MPS) or not scene.in_lane():
        return None
    ship, weather, start = scene.afloat()
    rudder = math.radians(scene.random.uniform(-15.0, 15.0))
    run = sail(ship, weather, start, lambda _: rudder, make_speed(start.speed_mps), AGROUND_S)
    # The mud takes her way, her swing and the current's hold alike, sooner or later by the slope of the bank.
    stop_s = scene.random.uniform(60.0, 180.0)
    free = 1.0 - np.minimum(1.0, np.arange(AGROUND_S) / stop_s) ** scene.spread(0.7, 2.0)
    heading = scene.bow_rad + np.cumsum(free * np.diff(run.heading_rad, prepend=start.heading_rad))
    return Staged(scene.sailed(run.east_mps * free, run.north_mps * free, heading), stop_s, 0.0, AGROUND_S)


def _if_out_of_lane(scene: Scene, staged: Staged) -> Staged | None:
    return staged if scene.is_astray(staged.reports[-1], OFF_TRACK_M, 2.0 * staged.watch_until_s) else None
