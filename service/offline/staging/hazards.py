"""Cases in which a ship meets something on the chart. Each ends at the contact, so that the notice can be measured."""

import math

import numpy as np

from detectors.charts import chart
from detectors.charts.chart import Chart
from detectors.charts.lookup import area_at, first_on_way, ground_at, grounds_at
from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced, displacement_m
from detectors.stages.sightings import join_rows
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.tracking.ships import AT_ANCHOR
from schemas.reports import IDENTITY, Rows, blank_reports
from schemas.units import KNOT_MPS
from service.offline.staging import customs
from service.offline.staging.case import Staged
from service.offline.staging.scene import LEAD_IN_S, Scene, displace
from service.offline.staging.ship import HARD_OVER_RAD, Floats, Run, Ship, make_speed, sail, steer

STEERED_S, ADRIFT_S = 900, 2700
LEAST_NOTICE_S = 30.0
SLOWING_S, AT_ANCHOR_S, DRAGGING_S = 900, 1800, 2400
NOTHING, GROUND, STRUCTURE, CABLE = range(4)
_PLACE = np.dtype([("lat", "f8"), ("lon", "f8")])


def shoal_ahead(scene: Scene) -> Staged | None:
    """She is put on a new course, or keeps her old one where she really turned, and runs aground."""
    if not _is_near_shoals(scene):
        return None
    ship, weather, start = scene.afloat()
    degrees = scene.random.uniform(0.0, 90.0)
    rudder_rad = scene.spread(math.radians(5.0), HARD_OVER_RAD)
    helm = steer(ship, start.heading_rad + scene.side() * math.radians(degrees), rudder_rad)
    return _until(
        scene, ship, sail(ship, weather, start, helm, make_speed(start.speed_mps), STEERED_S), degrees, GROUND
    )


def structure_ahead(scene: Scene) -> Staged | None:
    """She is steered for a bridge pier, a platform or a wind turbine that lies before her beam."""
    fix, rows = scene.fix, scene.chart.structures.rows
    rows = rows[(np.abs(rows["lat"] - fix["lat"]) < 0.05) & (np.abs(rows["lon"] - fix["lon"]) < 0.1)]
    if not len(rows):
        return None
    target = rows[scene.random.integers(len(rows))]
    aim = complex(*displacement_m(fix["lat"], fix["lon"], target["lat"], target["lon"])[::-1])
    turn_rad = math.remainder(np.angle(aim) - fix["course_rad"], math.tau)
    if abs(turn_rad) > math.radians(70.0) or abs(aim) > STEERED_S * fix["speed_mps"]:
        return None
    ship, weather, start = scene.afloat()
    for _ in range(4):  # the turn itself carries her off the first bearing
        run = sail(
            ship, weather, start, steer(ship, start.heading_rad + turn_rad), make_speed(start.speed_mps), STEERED_S
        )
        track = np.cumsum(run.north_mps + 1j * run.east_mps)
        turn_rad += np.angle(aim / track[np.argmin(np.abs(np.abs(track) - abs(aim)))])
    return _until(scene, ship, run, abs(math.degrees(turn_rad)), STRUCTURE)


def drift_ashore(scene: Scene) -> Staged | None:
    return _blackout(scene, GROUND, STRUCTURE) if _is_near_shoals(scene) else None


def drift_to_cable(scene: Scene) -> Staged | None:
    """She has lost her way by the time that she reaches it, which is when an anchor would be let go."""
    staged = _blackout(scene, CABLE) if _cable_near(scene, 5000.0) else None
    return staged if staged and staged.reports["sog_kn"][-1] < 3.0 else None


def trailed_anchor(scene: Scene) -> Staged | None:
    """She loses some of her speed, her course roughens, or both, and she holds on to a cable."""
    if not _cable_near(scene, ADRIFT_S * scene.fix["speed_mps"]) or scene.fix["speed_mps"] < 7.0 * KNOT_MPS:
        return None
    seconds, severity, mix = (
        np.arange(ADRIFT_S),
        scene.random.uniform(0.5, 1.0),
        scene.random.uniform(0.0, 0.5 * math.pi),
    )
    loss, swing_deg = 0.45 * severity * math.cos(mix), 7.0 * severity * math.sin(mix)
    jerks = np.interp(seconds, seconds[::30], scene.random.normal(0.0, 1.0, len(seconds[::30])))
    speed = scene.fix["speed_mps"] * (1.0 + loss * np.expm1(-seconds / 150.0) + scene.wander(ADRIFT_S, 0.02))
    yaw = math.radians(swing_deg) * jerks
    course = scene.fix["course_rad"] + yaw
    run = Run(speed * np.sin(course), speed * np.cos(course), scene.bow_rad + yaw)
    return _until(scene, scene.afloat()[0], run, 100.0 * loss, CABLE)


def dragged_anchor(scene: Scene) -> Staged | None:
    """She comes to anchor, with or without saying so, holds for half an hour, and then drags onto a danger."""
    if not (_is_near_shoals(scene) or _cable_near(scene, 5000.0)):
        return None
    held_s, ship = SLOWING_S + AT_ANCHOR_S, scene.afloat()[0]
    seconds, drag_kn = np.arange(held_s + DRAGGING_S), scene.random.uniform(0.5, 2.0)
    ahead = scene.fix["speed_mps"] * np.maximum(0.0, 1.0 - seconds / SLOWING_S) ** 2
    astern = drag_kn * KNOT_MPS * np.clip((seconds - held_s) / 180.0, 0.0, 1.0)
    # She swings to a wind from anywhere, and sheers about it.
    swing = scene.random.uniform(-math.pi, math.pi) * np.clip((seconds - SLOWING_S) / 600.0, 0.0, 1.0)
    heading, course = scene.bow_rad + swing + scene.wander(len(seconds), math.radians(6.0)), scene.fix["course_rad"]
    east, north = (ahead * part(course) - astern * part(scene.bow_rad + swing) for part in (np.sin, np.cos))
    staged = _until(scene, ship, Run(east, north, heading), drag_kn, GROUND, STRUCTURE, CABLE, from_s=held_s)
    if staged and scene.side() > 0:
        staged.reports["status"][staged.reports["time"] > scene.onset + SLOWING_S] = AT_ANCHOR
    return staged


def against_lane(scene: Scene) -> Staged | None:
    lanes = (area_at(scene.chart, fix["lat"], fix["lon"]) for fix in (scene.fix, scene.fix_at(-LEAD_IN_S)))
    if not all(
        lane["kind"] == chart.LANE and math.cos(lane["direction_rad"] - scene.fix["course_rad"]) > 0.9 for lane in lanes
    ):
        return None
    return customs.sailed_backwards(scene) if scene.keeps_speed(-customs.WRONG_WAY_S, 0.0, UNDER_WAY_MPS) else None


def _is_near_shoals(scene: Scene) -> bool:
    around = np.zeros(64, _PLACE)
    around["lat"], around["lon"] = scene.fix["lat"], scene.fix["lon"]
    displace(around[1:], *scene.random.uniform(-4000.0, 4000.0, (2, len(around) - 1)))
    grounds = grounds_at(scene.chart, around["lat"], around["lon"])
    return bool(
        grounds["kind"][0] == chart.WATER and ((grounds["kind"] == chart.LAND) | (grounds["most_m"] < 15.0)).any()
    )


def _cable_near(scene: Scene, reach_m: float) -> bool:
    lat, lon, course = (float(scene.fix[field]) for field in ("lat", "lon", "course_rad"))
    return bool(
        first_on_way(scene.chart, scene.chart.cables, lat, lon, course, float(reach_m), 0.1 * float(reach_m))[1]
    )


def _blackout(scene: Scene, *onto: int) -> Staged | None:
    ship, weather, start = scene.afloat()
    sheer_deg = scene.spread(0.5, 10.0)
    rudder = scene.side() * math.radians(sheer_deg)
    return _until(scene, ship, sail(ship, weather, start, lambda _: rudder, lambda _: 0.0, ADRIFT_S), sheer_deg, *onto)


def _until(scene: Scene, ship: Ship, run: Run, size: float, *onto: int, from_s: int = 0) -> Staged | None:
    """None unless the first thing that she meets is one of `onto`."""
    draught_m = 0.1 * scene.fix["draught_dm"] or _draw_draught_m(scene, ship)
    heading, track = scene.bow_rad + run.heading_rad - run.heading_rad[0], np.zeros(len(run.east_mps), _PLACE)
    track["lat"], track["lon"] = scene.fix["lat"], scene.fix["lon"]
    displace(track, np.cumsum(run.east_mps), np.cumsum(run.north_mps))
    hull = float(scene.fix["to_bow_m"]) or 0.5 * ship.length_m, ship.length_m, float(draught_m)
    way = np.column_stack([track["lat"], track["lon"], heading])
    contact_s, what = first_contact(scene.chart, way, *hull, from_s if CABLE in onto else len(way))
    if what not in onto or contact_s < from_s + LEAST_NOTICE_S:
        return None
    reports = scene.sailed(run.east_mps, run.north_mps, heading)
    reports = join_rows([_identity(scene, ship, draught_m), reports[reports["time"] <= scene.onset + contact_s]])
    return Staged(reports, size, from_s, contact_s, contact_s=contact_s, set_in_train_s=from_s)


def _draw_draught_m(scene: Scene, ship: Ship) -> float:
    """One that suits her length, and with which she could have sailed her real track."""
    real = scene.between(-LEAD_IN_S, LEAD_IN_S)
    grounds = grounds_at(scene.chart, real["lat"], real["lon"])
    least_m = grounds["most_m"][grounds["kind"] == chart.WATER].min(initial=math.inf)
    return round(max(2.0, min(ship.length_m / scene.random.uniform(16.0, 28.0), float(least_m) - 1.0)), 1)


def _identity(scene: Scene, ship: Ship, draught_m: float) -> Rows:
    """Ships state their size and draught, though some tables leave them out."""
    identity = blank_reports(1)
    for field in ("mmsi", "feed", "origin"):
        identity[field] = scene.fix[field]
    identity["kind"], identity["time"], identity["draught_dm"] = IDENTITY, scene.onset + 0.001, round(10.0 * draught_m)
    identity["length_m"] = round(ship.length_m)
    return identity


@kernel
def first_contact(
    sea: Chart, track: Floats, bow_m: float, length_m: float, draught_m: float, cables_from_s: int
) -> tuple[int, int]:
    """When, and with what. `track` has a latitude, a longitude and a heading for each second.

    She grounds once her bow is where even the deepest of the charted range is no more than her draught.
    """
    for second in range(len(track)):
        lat, lon, heading = track[second, 0], track[second, 1], track[second, 2]
        if first_on_way(sea, sea.structures, lat, lon, heading, bow_m, length_m / 13.0)[1]:
            return second, STRUCTURE
        if second >= cables_from_s and first_on_way(sea, sea.cables, lat, lon, heading, 20.0, 20.0)[1]:
            return second, CABLE
        for ahead_m in (0.0, bow_m):
            there_lat, there_lon = displaced(lat, lon, ahead_m * math.sin(heading), ahead_m * math.cos(heading))
            ground = ground_at(sea, there_lat, there_lon)
            if ground.kind in (chart.LAND, chart.QUAY) or ground.most_m <= draught_m:
                return second, GROUND
    return 0, NOTHING
