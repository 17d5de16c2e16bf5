"""Conversions between SI, used inside, and the mariner's units used at the edges."""

NAUTICAL_MILE_M = 1852.0
KNOT_MPS = NAUTICAL_MILE_M / 3600.0
