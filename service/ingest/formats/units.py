"""Checks a file's speeds and courses against its own positions, since few files state their units."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from schemas.reports import POSITION, Rows
from service.ingest.formats.columns import KNOTS_PER
from service.ingest.messages import POSITION_AND_IDENTITY, join, settle, take

SAMPLE_ROWS = 30_000
LEG_S = (10.0, 1800.0)
"""In less, whole seconds blur the speed. In more, a ship seldom holds its course."""
LEG_KN = (2.0, 60.0)
FEWEST_LEGS = 3
AGREEING_SHARE = 2 / 3
"""Of the legs, for another unit to be believed."""
SPEED_TOLERANCE = 0.15
COURSE_TOLERANCE_DEG = 15.0
FEWEST_LEGS_TO_DOUBT = 30
DOUBTED_SHARE = 0.2
"""If fewer legs than this agree, and no other unit explains it, the user is told."""

_RADIAN_DEG = math.degrees(1.0)
_MILES_PER_DEGREE = 60
_SPEED_UNITS = {
    "in tenths of a knot": KNOTS_PER["tenths"],
    "in km/h": KNOTS_PER["km/h"],
    "in m/s": KNOTS_PER["m/s"],
    "in knots, though its provider's are usually in tenths": 1 / KNOTS_PER["tenths"],
}
_COURSE_UNITS = {"in tenths of a degree": 0.1, "in radians": _RADIAN_DEG}


def in_our_units(blocks: Iterable[Rows], tell: Callable[[str], None], *, speed_is_stated: bool) -> Iterator[Rows]:
    """Settles the rows, once the first of them have shown the units."""
    blocks, held = iter(blocks), []
    for rows in blocks:
        held.append(rows)
        if sum(map(len, held)) >= SAMPLE_ROWS:
            break
    if not held:
        return
    with np.errstate(all="ignore"):
        scales = _scales(join(held), tell, speed_is_stated)
    while held:
        yield _scaled(held.pop(0), scales)
    for rows in blocks:
        yield _scaled(rows, scales)


def _scaled(rows: Rows, scales: Mapping[str, float]) -> Rows:
    with np.errstate(all="ignore"):
        for field, scale in scales.items():
            rows[field] = rows[field].astype("f8") * scale
        return settle(rows)


def _scales(rows: Rows, tell: Callable[[str], None], speed_is_stated: bool) -> dict[str, float]:
    rows = take(rows, (rows["kind"] == POSITION) | (rows["kind"] == POSITION_AND_IDENTITY))
    order = np.lexsort((rows["time"], rows["mmsi"]))
    mmsi, time, lat, lon, sog, cog = (
        rows[field][order].astype("f8") for field in ("mmsi", "time", "lat", "lon", "sog_kn", "cog_deg")
    )
    ends = _leg_ends(mmsi, time)
    east = ((lon[ends] - lon + 180) % 360 - 180) * np.cos(np.radians(lat)) * _MILES_PER_DEGREE
    north, seconds = (lat[ends] - lat) * _MILES_PER_DEGREE, time[ends] - time
    knots, bearing = np.hypot(east, north) / seconds * 3600, np.degrees(np.arctan2(east, north))
    legs = (mmsi[ends] == mmsi) & (seconds >= LEG_S[0]) & (seconds <= LEG_S[1])
    legs &= (knots >= LEG_KN[0]) & (knots <= LEG_KN[1])

    scales: dict[str, float] = {}
    ratios = ((sog + sog[ends]) / 2 / knots)[legs & (sog > 0) & (sog[ends] > 0)]
    unit = _unit(
        "speeds", _SPEED_UNITS, lambda scale: np.abs(ratios * scale - 1) <= SPEED_TOLERANCE, tell, speed_is_stated
    )
    if unit:
        scales["sog_kn"] = _SPEED_UNITS[unit]
        tell(f"its positions show that its speeds are {unit}, and so they are read; input.speed_unit overrules this")
    courses, bearings = cog[legs & (cog > 0) & (cog != 360)], bearing[legs & (cog > 0) & (cog != 360)]
    if unit := _unit("courses", _COURSE_UNITS, lambda scale: _agree(courses * scale, bearings), tell, False):
        scales["cog_deg"] = _COURSE_UNITS[unit]
        headings = rows["heading_deg"][order][legs]
        known = headings > 0
        if known.any() and _agree(headings[known] * scales["cog_deg"], bearing[legs][known]).mean() >= AGREEING_SHARE:
            scales["heading_deg"] = scales["cog_deg"]
        tell(f"its positions show that its courses are {unit}, and so they are read")
    return scales


def _leg_ends(mmsi: Rows, time: Rows) -> Rows:
    """For each row of a sorted sample, the first that is long enough after it."""
    keys = mmsi + 1j * np.nan_to_num(time)
    ends: Rows = np.searchsorted(keys, keys + 1j * LEG_S[0]).clip(max=len(keys) - 1)
    return ends


def _agree(degrees: Rows, bearings: Rows) -> Rows:
    agreeing: Rows = (degrees <= 360) & (np.abs((degrees - bearings + 180) % 360 - 180) <= COURSE_TOLERANCE_DEG)
    return agreeing


def _unit(
    what: str, units: Mapping[str, float], agrees: Callable[[float], Rows], tell: Callable[[str], None], stated: bool
) -> str | None:
    as_read = agrees(1.0)
    if len(as_read) < FEWEST_LEGS or as_read.mean() >= DOUBTED_SHARE:
        return None
    if not stated and (unit := next((unit for unit in units if agrees(units[unit]).mean() >= AGREEING_SHARE), None)):
        return unit
    if len(as_read) >= FEWEST_LEGS_TO_DOUBT:
        tell(f"its {what} disagree with its positions; check their unit, and that lat and lon are not swapped")
    return None
