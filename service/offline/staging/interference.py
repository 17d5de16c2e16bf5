"""A case in which the satellite positions of many real vessels go wrong at once."""

import math

import numpy as np

from detectors.dangers.interference_places import distances_m
from detectors.stages.sightings import take_rows
from schemas.reports import IDENTITY, NO_POSITION, POSITION, Rows
from schemas.units import KNOT_MPS
from service.offline.staging.case import AFTERMATH_S, Staged
from service.offline.staging.scene import Scene, displace

LEAST_VESSELS = 5
SPREAD_S = 120.0
"""Receivers do not all give in at the same moment."""
HEARD_BEFORE_S = 600.0


def gnss_interference(scene: Scene) -> Staged | None:
    """Around the ship, half or more of the vessels jump together, go round one ring, or lose their fix."""
    random, traffic = scene.random, scene.traffic
    duration_s, radius_m = random.uniform(900.0, 2400.0), scene.spread(3000.0, 20_000.0)
    since_s, is_position = traffic["time"] - scene.onset, traffic["kind"] == POSITION
    before = take_rows(traffic, np.flatnonzero(is_position & (since_s > -HEARD_BEFORE_S) & (since_s <= 0.0)))
    near = np.unique(before["mmsi"][distances_m(before, scene.fix["lat"], scene.fix["lon"]) < radius_m])
    hit = near[random.random(len(near)) < random.uniform(0.5, 1.0)]
    during = is_position & (since_s > 0.0) & (since_s <= duration_s) & np.isin(traffic["mmsi"], hit)
    reports = take_rows(traffic, np.flatnonzero(during))
    mmsis, vessel = np.unique(reports["mmsi"], return_inverse=True)
    if len(mmsis) < LEAST_VESSELS:
        return None
    is_wrong = reports["time"] > scene.onset + random.uniform(0.0, SPREAD_S, len(mmsis))[vessel]
    wrong = reports[is_wrong]
    (_jump, _circle, _lose_fix)[random.integers(3)](scene, wrong)
    reports[is_wrong] = wrong
    return Staged(reports, len(mmsis), 0.0, duration_s, AFTERMATH_S, (0.0, duration_s), tuple(mmsis.tolist()))


def _jump(scene: Scene, reports: Rows) -> None:
    distance_m, (east, north) = scene.spread(1000.0, 50_000.0), scene.direction()
    displace(reports, east * distance_m, north * distance_m)


def _circle(scene: Scene, reports: Rows) -> None:
    radius_m, knots = scene.spread(100.0, 1500.0), scene.random.uniform(5.0, 30.0)
    bearing = (reports["time"] - scene.onset) * knots * KNOT_MPS / radius_m
    reports["lat"], reports["lon"] = scene.fix["lat"], scene.fix["lon"]
    displace(reports, radius_m * np.sin(bearing), radius_m * np.cos(bearing))
    _jump(scene, reports)
    for field, value in (
        ("sog_kn", round(knots, 1)),
        ("cog_deg", np.degrees(bearing + 0.5 * math.pi).round(1) % 360.0),
    ):
        reports[field] = np.where(np.isnan(reports[field]), np.nan, value)


def _lose_fix(scene: Scene, reports: Rows) -> None:
    reports["kind"], reports["positioning"] = IDENTITY, NO_POSITION
