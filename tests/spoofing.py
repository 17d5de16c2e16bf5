"""Fleets whose satellite positions go wrong together."""

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.reports import IDENTITY, NO_POSITION, POSITION
from tests.voyages import START, voyage

ONSET, OVER = START + 1800, START + 3000


def fleet(count, *, spacing_deg=0.01, first=211000001, lon=5.0, knots=12):
    """On parallel courses for two hours."""
    ships = (
        {"mmsi": first + n, "lat": 55 + spacing_deg * n, "lon": lon, "start": START + n % 30, "interval_s": 30}
        for n in range(count)
    )
    return [voyage([(7200, knots, 90)], **ship) for ship in ships]


def _during(ship, onset, over):
    return (ship["kind"] == POSITION) & (ship["time"] > onset) & (ship["time"] <= over)


def jump(ship, onset=ONSET, over=OVER):
    ship["lat"][_during(ship, onset, over)] += 0.2
    return ship


def circle(ship, onset=ONSET, over=OVER):
    wrong = _during(ship, onset, over)
    bearing = (ship["time"][wrong] - onset) * 10.3 / 300
    ship["lat"][wrong] = 56 + 300 * np.cos(bearing) / METRES_PER_DEGREE
    ship["lon"][wrong] = 5 + 300 * np.sin(bearing) / METRES_PER_DEGREE / np.cos(np.radians(56))
    ship["sog_kn"][wrong], ship["cog_deg"][wrong] = 20, (np.degrees(bearing) + 90) % 360
    return ship


def lose_fix(ship, onset=ONSET, over=OVER):
    wrong = _during(ship, onset, over)
    ship["kind"][wrong], ship["positioning"][wrong] = IDENTITY, NO_POSITION
    return ship


def freeze(ship, onset=ONSET, over=OVER):
    wrong = _during(ship, onset, over)
    for field in ("lat", "lon"):
        ship[field][wrong] = ship[field][wrong][0]
    return ship
