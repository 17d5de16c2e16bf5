"""Cases in which the ship sails on as she did, and the reports are wrong."""

import numpy as np

from schemas.units import KNOT_MPS
from service.offline.staging.case import AFTERMATH_S, Staged
from service.offline.staging.scene import Scene, displace

FAULT_S = 1200.0
TWIN_S = 1800
CIRCLING_S = 900


def position_offset(scene: Scene) -> Staged | None:
    return _position_error(scene, scene.random.uniform(400.0, 1500.0), 1e-3, FAULT_S)


def position_creep(scene: Scene) -> Staged | None:
    return _position_error(scene, scene.random.uniform(400.0, 1500.0), FAULT_S, FAULT_S)


def slow_creep(scene: Scene) -> Staged | None:
    duration_s = scene.random.uniform(1800.0, 7200.0)
    return _position_error(scene, scene.spread(500.0, 3000.0), duration_s, duration_s)


def _position_error(scene: Scene, size_m: float, growth_s: float, duration_s: float) -> Staged | None:
    if not scene.is_heard(0.0, duration_s):
        return None
    (east, north), reports = scene.direction(), scene.real(0.0, duration_s)
    error = size_m * np.minimum(1.0, (reports["time"] - scene.onset) / growth_s)
    displace(reports, east * error, north * error)
    return Staged(reports, size_m, 0.0, duration_s, AFTERMATH_S, replaces=(0.0, duration_s))


def spoofed_circles(scene: Scene) -> Staged | None:
    """The receiver's position, speed and course all go round. The compass still gives her real heading."""
    if not scene.is_heard(0.0, CIRCLING_S):
        return None
    radius_m, seconds = scene.spread(100.0, 1500.0), np.arange(CIRCLING_S)
    if scene.random.random() < 1 / 3:  # drawn off her track with no jump
        speed, first_course, jump_m = float(scene.fix["speed_mps"]), float(scene.fix["course_rad"]), 0.0
    else:
        speed, first_course = scene.random.uniform(5.0, 30.0) * KNOT_MPS, scene.random.uniform(0.0, 2.0 * np.pi)
        jump_m = scene.spread(200.0, 10_000.0)
    course, real = first_course + scene.side() * seconds * speed / radius_m, scene.between(0.0, CIRCLING_S)
    bows = np.where(np.isnan(real["heading_rad"]), scene.bow_rad, real["heading_rad"])
    heading = np.interp(scene.onset + seconds, real["time"], np.unwrap(bows))
    reports, (east, north) = scene.sailed(speed * np.sin(course), speed * np.cos(course), heading), scene.direction()
    displace(reports, east * jump_m, north * jump_m)
    return Staged(reports, radius_m, 0.0, CIRCLING_S)


def second_transmitter(scene: Scene) -> Staged | None:
    if not scene.is_heard(0.0, TWIN_S):
        return None
    speed = scene.random.uniform(4.0, 16.0) * KNOT_MPS * (1.0 + scene.wander(TWIN_S, 0.015))
    course = scene.random.uniform(0.0, 2.0 * np.pi) + scene.wander(TWIN_S, 0.03)
    reports = scene.sailed(speed * np.sin(course), speed * np.cos(course), course)
    distance, (east, north) = scene.spread(1000.0, 30_000.0), scene.direction()
    displace(reports, east * distance, north * distance)
    return Staged(reports, distance, 0.0, TWIN_S, AFTERMATH_S, replaces=(0.0, 0.0))


def wild_fix(scene: Scene) -> Staged | None:
    if not scene.is_heard(0.0, AFTERMATH_S):
        return None
    distance, (east, north), later = scene.spread(300.0, 100_000.0), scene.direction(), scene.real(0.0, AFTERMATH_S)
    displace(later[:1], east * distance, north * distance)
    return Staged(later, distance, 0.0, AFTERMATH_S, replaces=(0.0, AFTERMATH_S))
