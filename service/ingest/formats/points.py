"""Reads a position that is written as one value: WKT, WKB or GeoJSON's coordinates."""

import re
import struct
from math import nan
from typing import Any

from service.ingest.formats import cells

_NUMBER = r"([-+]?[\d.]{1,32}(?:e[-+]?\d{1,3})?)"
_WKT = re.compile(rf"(?:SRID=\d+;)?POINT ?Z?M? ?\( ?{_NUMBER} +{_NUMBER}[^(),]*\)", re.IGNORECASE)
_GEOJSON = re.compile(rf'\{{.*"coordinates" ?: ?\[ ?{_NUMBER} ?, ?{_NUMBER}[^\[\]]*\].*\}}', re.IGNORECASE)
_HEX_WKB = re.compile(r"0[01](?:[0-9A-Fa-f]{2}){20,40}")
_WKB_POINTS = (1, 1001, 2001, 3001)
_HAS_SRID, _TYPE_BITS = 0x2000_0000, 0x0FFF_FFFF  # of PostGIS's extension
_LONGEST = 256


def lat_lon(value: Any) -> tuple[float, float]:
    """NaN for anything but a point. All these forms give the longitude first."""
    if type(value) is list:
        return (cells.measure(value[1]), cells.measure(value[0])) if len(value) >= 2 else (nan, nan)
    if type(value) is bytes and value[:1] in (b"\0", b"\1"):
        return _from_wkb(value)
    cell = cells.trimmed(cells.text(value)[:_LONGEST])
    if found := _WKT.fullmatch(cell) or _GEOJSON.fullmatch(cell):
        return cells.number(found[2]), cells.number(found[1])
    return _from_wkb(bytes.fromhex(cell)) if _HEX_WKB.fullmatch(cell) else (nan, nan)


def _from_wkb(data: bytes) -> tuple[float, float]:
    order = "<" if data[0] else ">"
    try:
        (kind,) = struct.unpack_from(order + "I", data, 1)
        lon, lat = struct.unpack_from(order + "2d", data, 9 if kind & _HAS_SRID else 5)
    except struct.error:
        return nan, nan
    return (lat, lon) if kind & _TYPE_BITS in _WKB_POINTS else (nan, nan)
