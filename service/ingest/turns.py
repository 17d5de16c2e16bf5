"""Rates of turn. AIS sends 4.733 times the square root of degrees a minute (ITU-R M.1371, message 1)."""

from math import copysign
from typing import TypeAlias

Turn: TypeAlias = tuple[float, bool]
"""Degrees a minute to starboard, and whether that is known."""

UNKNOWN_TURN: Turn = (0.0, False)
_CODE_SCALE = 4.733
_NO_INDICATOR = 127  # says only that the ship turns at over 10 degrees a minute
_NOT_AVAILABLE = 128
_FASTEST_DEG_MIN = 709.0


def from_code(code: float) -> Turn:
    if not abs(code) < _NO_INDICATOR:
        return UNKNOWN_TURN
    return round(copysign((code / _CODE_SCALE) ** 2, code), 1) + 0.0, True  # adding zero unsigns a zero


def from_rate(deg_min: float) -> Turn:
    """Decoders pass the special codes on, either as they are or squared. No true rate falls on either."""
    if not abs(deg_min) <= _FASTEST_DEG_MIN or abs(deg_min) in (_NO_INDICATOR, _NOT_AVAILABLE):
        return UNKNOWN_TURN
    return round(deg_min, 1) + 0.0, True
