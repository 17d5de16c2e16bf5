"""Cases in which the ship sails on as she really did, and an invented second ship is in her way."""

import math
from dataclasses import dataclass

import numpy as np

from detectors.core.geodesy import displacement_m
from detectors.dangers.hulls import LENGTHS_PER_BEAM
from detectors.stages.sightings import join_rows
from detectors.tracking.ships import AT_ANCHOR
from schemas.reports import IDENTITY, Rows, blank_reports
from schemas.units import KNOT_MPS
from service.offline.staging.case import MIN_SPEED_MPS, Staged
from service.offline.staging.scene import Scene, displace
from service.offline.staging.ship import Floats, Motion, Run, Ship, Weather, draw_length_m, make_speed, sail, steer

MEETING_S = 600
"""From the onset, at which the second ship is first heard, to when the two would be on top of each other."""
SAILED_S = MEETING_S + 30
HELD_S = 300
"""The real ship keeps her course and speed for at least this long before."""
ON_COURSE_RAD = math.radians(3.0)
ON_SPEED_SHARE = 0.1
ANCHORED_INTERVAL_S = 180.0
CARGO_SHIP = 70


@dataclass(frozen=True)
class _Way:
    """A hull's middle for each second from the onset, as east + i north in metres from the real ship's fix then."""

    middle: Rows
    heading_rad: Floats
    length_m: float

    @property
    def bow(self) -> Rows:
        """Unit vectors."""
        return np.sin(self.heading_rad) + 1j * np.cos(self.heading_rad)

    def keel(self) -> Rows:
        """Points from stern to stem, for each second."""
        return self.middle[:, None] + self.bow[:, None] * self.length_m * np.linspace(-0.5, 0.5, 21)


def crossing(scene: Scene) -> Staged | None:
    return _under_way(scene, scene.random.uniform(25.0, 155.0))


def head_on_in_fairway(scene: Scene) -> Staged | None:
    suits = _holds_on(scene) and scene.in_lane(MEETING_S)
    return _under_way(scene, scene.random.uniform(176.0, 180.0)) if suits else None


def after_turn(scene: Scene) -> Staged | None:
    return _under_way(scene, scene.random.uniform(25.0, 180.0), scene.random.uniform(25.0, 90.0))


def with_ship_at_anchor(scene: Scene) -> Staged | None:
    if not _holds_on(scene):
        return None
    length_m, still = scene.random.uniform(90.0, 330.0), np.zeros(SAILED_S)
    heading = scene.random.uniform(0.0, math.tau) + scene.wander(SAILED_S, math.radians(3.0))
    reports = scene.sailed(still, still, heading)
    reports = reports[np.unique((reports["time"] - scene.onset) // ANCHORED_INTERVAL_S, return_index=True)[1]]
    reports["status"] = AT_ANCHOR
    return _collide(scene, reports, Run(still, still, heading), length_m, length_m, 0.0)


def _holds_on(scene: Scene) -> bool:
    if not scene.keeps_speed(0.0, SAILED_S, MIN_SPEED_MPS):
        return False
    last = scene.between(MEETING_S - HELD_S, MEETING_S)
    straight = np.ptp(np.unwrap(last["course_rad"])) <= 2.0 * ON_COURSE_RAD
    return bool(straight and np.ptp(last["speed_mps"]) <= ON_SPEED_SHARE * last["speed_mps"].mean())


def _under_way(scene: Scene, angle_deg: float, turn_deg: float = 0.0) -> Staged | None:
    """The second ship ends up at an angle to the first one's course, after a turn that she begins 3 to 7 min before."""
    if not _holds_on(scene):
        return None
    random, speed = scene.random, scene.random.uniform(6.0, 20.0) * KNOT_MPS
    ship = Ship.draw(random, draw_length_m(random, CARGO_SHIP, speed, 0.0))
    course = float(scene.fix_at(MEETING_S)["course_rad"]) + scene.side() * math.radians(angle_deg)
    start = Motion(speed, course - scene.side() * math.radians(turn_deg))
    ordered_s = MEETING_S - int(random.uniform(180.0, 420.0))
    legs = [
        sail(ship, Weather(), start, steer(ship, heading), make_speed(speed), seconds)
        for heading, seconds in ((start.heading_rad, ordered_s), (course, SAILED_S - ordered_s))
    ]
    yaw = scene.wander(SAILED_S, math.radians(0.7))
    velocity = np.concatenate([leg.north_mps + 1j * leg.east_mps for leg in legs]) * np.exp(1j * yaw)
    velocity *= 1.0 + scene.wander(SAILED_S, 0.01)
    heading = np.concatenate([leg.heading_rad for leg in legs])
    turning = np.flatnonzero(np.abs(heading - course) > ON_COURSE_RAD)
    run = Run(velocity.imag, velocity.real, heading + yaw)
    reports = scene.sailed(run.east_mps, run.north_mps, run.heading_rad)
    return _collide(scene, reports, run, ship.length_m, turn_deg or angle_deg, float(turning.max(initial=0)))


def _collide(scene: Scene, reports: Rows, run: Run, length_m: float, size: float, steady_s: float) -> Staged | None:
    """Moves the second ship so that some point of her keel meets some point of the first one's."""
    own, to_bow_m = _real_way(scene), round(scene.random.uniform(0.2, 0.85) * length_m)
    other = _Way(np.cumsum(run.east_mps + 1j * run.north_mps), run.heading_rad, length_m)
    other.middle[:] += other.bow * (to_bow_m - 0.5 * length_m)
    shift = scene.random.choice(own.keel()[MEETING_S]) - scene.random.choice(other.keel()[MEETING_S])
    other.middle[:] += shift
    displace(reports, shift.real, shift.imag)
    apart_m = np.abs(own.keel()[:, :, None] - other.keel()[:, None, :]).min(axis=(1, 2))
    contact_s = float(np.argmax(apart_m < 0.5 * (own.length_m + length_m) / LENGTHS_PER_BEAM))

    identity, beam_m = blank_reports(1), round(length_m / LENGTHS_PER_BEAM)
    for field in ("time", "feed", "receiver", "origin"):
        identity[field] = reports[field][0]
    identity["kind"], identity["ship_type"], identity["name"] = IDENTITY, CARGO_SHIP, "STAGED SHIP"
    identity["length_m"], identity["beam_m"] = round(length_m), beam_m
    identity["to_bow_m"], identity["to_port_m"] = to_bow_m, beam_m // 2
    reports["message_type"], reports["turn_known"] = 1, False
    return Staged(
        scene.real(0.0, 0.0),
        size,
        0.0,
        contact_s,
        replaces=(0.0, 0.0),
        contact_s=contact_s,
        set_in_train_s=max(steady_s, MEETING_S - HELD_S),
        partner=join_rows([identity, reports]),
    )


def _real_way(scene: Scene) -> _Way:
    """A ship that does not say where her antenna is has it amidships."""
    fixes, times, fix = scene.between(0.0, SAILED_S), scene.onset + np.arange(SAILED_S), scene.fix
    steps = np.array([displacement_m(fix["lat"], fix["lon"], each["lat"], each["lon"]) for each in fixes])
    known = fixes[~np.isnan(fixes["course_rad"])]
    heading = np.interp(times, known["time"], np.unwrap(known["course_rad"]))
    way = _Way(np.interp(times, fixes["time"], steps[:, 0] + 1j * steps[:, 1]), heading, scene.afloat()[0].length_m)
    if fix["to_bow_m"]:
        way.middle[:] += way.bow * (fix["to_bow_m"] - 0.5 * way.length_m)
    return way
