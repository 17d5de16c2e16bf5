"""Cases in which a ship is silent for a time."""

import numpy as np

from detectors.tracking.fixes import UNDER_WAY_MPS
from schemas.units import NAUTICAL_MILE_M
from service.offline.staging.case import AFTERMATH_S, Staged
from service.offline.staging.scene import Scene, displace

DARK_S = 3600.0
HEARD_AGAIN_S = 3600.0
STRAIGHT_SHARE = 0.97
WELL_OFF_M = 1000.0


def dark_stop(scene: Scene) -> Staged | None:
    stop_s = round(scene.random.uniform(1800.0, 3600.0))
    if not scene.keeps_speed(0.0, DARK_S - stop_s + AFTERMATH_S, UNDER_WAY_MPS):
        return None
    return _dark(scene, DARK_S, stop_s, stop_s / 60.0)


def dark_detour(scene: Scene) -> Staged | None:
    lost_s = round(scene.random.uniform(1200.0, 2400.0))
    if not scene.keeps_speed(0.0, DARK_S - lost_s + AFTERMATH_S, UNDER_WAY_MPS):
        return None
    has_room = _straight_run_m(scene, DARK_S - lost_s) > 0.0
    aside_m = scene.random.uniform(-2.0, 2.0) * NAUTICAL_MILE_M if has_room else 0.0
    return _dark(scene, DARK_S, lost_s, lost_s / 60.0, aside_m)


def timely_detour(scene: Scene) -> Staged | None:
    """She is as far along as she should be, but well to one side. That takes at most a tenth more speed."""
    dark_s = scene.random.uniform(2400.0, 4800.0)
    if not scene.keeps_speed(0.0, dark_s + AFTERMATH_S, UNDER_WAY_MPS):
        return None
    # With no lane to be missing from, only her own line shows it, and a slight angle is an ordinary alteration.
    least_share = 0.1 if scene.in_lane() and scene.in_lane(dark_s) else 0.27
    aside_m = scene.random.uniform(least_share, 0.45) * _straight_run_m(scene, dark_s)
    if aside_m < WELL_OFF_M:
        return None
    staged, back = _dark(scene, dark_s, 0.0, aside_m), scene.fix_at(dark_s)
    east, north = back["east_m"] - scene.fix["east_m"], back["north_m"] - scene.fix["north_m"]
    share = scene.side() * aside_m / np.hypot(east, north)
    displace(staged.reports, share * north, -share * east)
    return staged if scene.is_astray(staged.reports[0], WELL_OFF_M, 2.0 * dark_s) else None


def reception_gap(scene: Scene) -> Staged | None:
    return _dark(scene, DARK_S, 0.0, DARK_S / 60.0) if scene.is_heard(0.0, DARK_S + AFTERMATH_S) else None


def _straight_run_m(scene: Scene, seconds: float) -> float:
    """The distance made good, or 0 if she turned: only on a straight passage may she have room to leave her line."""
    way = scene.between(0.0, seconds)[1:]
    made_good = float(np.hypot(way["step_east_m"].sum(), way["step_north_m"].sum()))
    return made_good if made_good > STRAIGHT_SHARE * np.hypot(way["step_east_m"], way["step_north_m"]).sum() else 0.0


def _dark(scene: Scene, dark_s: float, lost_s: float, size: float, aside_m: float = 0.0) -> Staged:
    """The ship reappears where it really was `lost_s` earlier, or that far to one side, and carries on."""
    later = scene.real(dark_s - lost_s, dark_s - lost_s + HEARD_AGAIN_S)
    later["time"] += lost_s
    displace(later, aside_m * np.cos(scene.fix["course_rad"]), -aside_m * np.sin(scene.fix["course_rad"]))
    back_s = float(later["time"][0]) - scene.onset
    return Staged(later, size, back_s, back_s + AFTERMATH_S)
