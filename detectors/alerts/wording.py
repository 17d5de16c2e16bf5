"""Figures as a watch officer would say them, for the summaries of alerts."""

import math

from detectors.alerts.episodes import utc
from schemas.units import KNOT_MPS, NAUTICAL_MILE_M

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def distance(metres: float) -> str:
    if metres < 0.5 * NAUTICAL_MILE_M:
        return f"{round(float(metres), -1):.0f} m"
    return f"{metres / NAUTICAL_MILE_M:.1f} nm"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h".replace(".0 ", " ")
    return f"{seconds / 86400:.1f} days".replace(".0 ", " ")


def clock(time: float) -> str:
    """A summary stays on the screen for as long as its alert, so "5 min ago" would soon be false."""
    return f"{utc(time):%H:%M} UTC"


def speed(metres_per_second: float) -> str:
    if math.isnan(metres_per_second):
        return "an unknown speed"
    knots = metres_per_second / KNOT_MPS
    return f"{knots:.0f} kn" if knots >= 5 else f"{knots:.1f} kn"


def direction(east: float, north: float) -> str:
    return _POINTS[round(math.atan2(east, north) / (math.pi / 4)) % len(_POINTS)]


def side(turn: float) -> str:
    return "starboard" if turn > 0 else "port"


def text(field: bytes) -> str | None:
    """A fixed-width text field, which may have been cut in the middle of a character."""
    return field.decode(errors="ignore") or None
