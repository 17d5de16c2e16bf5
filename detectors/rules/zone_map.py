"""The zones as arrays, and the compiled tests of whether one is in force for a fix and holds it."""

import functools
import itertools
from collections.abc import Callable
from datetime import datetime
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from detectors.core.compiled import kernel
from detectors.core.detector import Step
from detectors.core.records import F4, F8, I4, I8, U1, U2, U4, Record, Table
from detectors.core.tally import find
from detectors.tracking.fixes import Fix
from schemas.reports import Rows
from schemas.units import KNOT_MPS
from schemas.zones import DAY_MINUTES, WEEK_MINUTES, Polygon, Zone

EDGES_PER_BAND = 8
MAX_BANDS = 64
_CLOCK_STEP_S = 900  # clocks change only on a quarter of an hour
_EPOCH_MINUTE_OF_WEEK = 3 * DAY_MINUTES  # 1970 began on a Thursday


class Part(Record):
    """One polygon. Its edges are listed by band of latitude, so that a test reads few of them."""

    west: F8
    east: F8
    south: F8
    north: F8
    first_band: I8
    bands: I8
    zone: I8  # its place among the zones


class Edge(Record):
    lon: F8
    lat: F8
    to_lon: F8
    to_lat: F8


class Rule(Record):
    drawn_at: F8  # by the feed's clock; 0 for a zone from the file
    limit_mps: F4
    muted: U4
    clock: I4  # its row of `local_minutes`; -1 if always in force
    number: U2
    severity: U1
    ship_types: Annotated[Table[U1], 256]
    minutes: Annotated[Table[U1], WEEK_MINUTES // 8]  # a bit for each minute of the week


class ZoneMap(NamedTuple):
    parts: Table[Part]
    band_starts: Table[int]
    edges: Table[Edge]
    rules: Table[Rule]
    exemptions: Rows
    """Sorted keys of zone and MMSI."""


@functools.lru_cache(maxsize=32)
def map_of(zones: tuple[Zone, ...], choose: Callable[[tuple[Zone, ...]], list[int]]) -> ZoneMap:
    """The map of the zones that `choose` picks, in its order."""
    chosen = choose(zones)
    polygons = [(place, polygon) for place in chosen for polygon in zones[place].polygons]
    parts, bands = np.zeros(len(polygons), Part.dtype), [np.zeros((0, 4))]
    for row, (place, polygon) in enumerate(polygons):
        (west, south), (east, north) = np.min(polygon[0], axis=0), np.max(polygon[0], axis=0)
        its_bands = _bands(polygon, south, north)
        parts[row] = (west, east, south, north, len(bands) - 1, len(its_bands), place)
        bands += its_bands
    exemptions = sorted((place << 32) | mmsi for place in chosen for mmsi in zones[place].exempt_mmsi)
    band_starts, edges = np.cumsum([len(band) for band in bands]), np.concatenate(bands).view(Edge.dtype).ravel()
    return ZoneMap(parts, band_starts, edges, _rules(zones), np.array(exemptions, np.int64))


def _bands(polygon: Polygon, south: float, north: float) -> list[Rows]:
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in polygon])
    low, high = edges[:, 1::2].min(axis=1), edges[:, 1::2].max(axis=1)
    limits = np.linspace(south, north, min(MAX_BANDS, 1 + len(edges) // EDGES_PER_BAND) + 1)
    return [edges[(high >= start - 1e-9) & (low <= end + 1e-9)] for start, end in itertools.pairwise(limits)]


@functools.lru_cache(maxsize=4)
def _clocks(zones: tuple[Zone, ...]) -> list[str | None]:
    return list(dict.fromkeys(zone.timezone for zone in zones if zone.periods))


@functools.lru_cache(maxsize=4)
def _rules(zones: tuple[Zone, ...]) -> Rows:
    rules = np.zeros(len(zones), Rule.dtype)
    for rule, zone in zip(rules, zones, strict=True):
        rule["limit_mps"] = (zone.max_speed_kn or np.inf) * KNOT_MPS
        rule["muted"], rule["severity"] = sum(kind.bit for kind in zone.mute), zone.severity.rank + 1
        rule["number"], rule["drawn_at"] = zone.number, zone.drawing.event_time if zone.drawing else 0.0
        rule["clock"] = _clocks(zones).index(zone.timezone) if zone.periods else -1
        rule["ship_types"][list(zone.ship_types)] = True
        minutes = np.zeros(WEEK_MINUTES, bool)
        for start, length in zone.periods:
            minutes[np.arange(start, start + length) % WEEK_MINUTES] = True
        rule["minutes"] = np.packbits(minutes, bitorder="little")
    return rules


def minutes_of(step: Step) -> Rows:
    """`local_minutes` for the rows of a batch."""
    return local_minutes(step.section.zones, step.settings.timezone, np.asarray(step.batch.fixes)["time"])


def local_minutes(zones: tuple[Zone, ...], default_timezone: str, times: Rows) -> Rows:
    """The minute of the local week at each time, with a row for each time zone in use."""
    clocks = _clocks(zones)
    minutes = np.zeros((len(clocks), len(times)), np.int64)
    if clocks:
        steps, places = np.unique(times // _CLOCK_STEP_S, return_inverse=True)
        for row, name in enumerate(clocks):
            offsets = np.array([_utc_offset_s(name or default_timezone, step) for step in steps.tolist()])
            minutes[row] = ((times + offsets[places]) // 60 + _EPOCH_MINUTE_OF_WEEK) % WEEK_MINUTES
    return minutes


@functools.lru_cache(maxsize=1024)
def _utc_offset_s(timezone: str, step: float) -> float:
    offset = datetime.fromtimestamp(step * _CLOCK_STEP_S, ZoneInfo(timezone)).utcoffset()
    return offset.total_seconds() if offset else 0.0


@kernel
def in_force(zones: ZoneMap, place: int, fix: Fix, minutes: Rows, row: int) -> bool:
    rule = zones.rules[place]
    if rule.clock >= 0:
        minute = minutes[rule.clock, row]
        if not (rule.minutes[minute >> 3] >> (minute & 7)) & 1:
            return False
    return rule.ship_types[fix.ship_type] > 0 and find(zones.exemptions, (place << 32) | int(fix.mmsi)) < 0


@kernel
def _band_at(part: Part, lat: float) -> int:
    band = int((lat - part.south) / (part.north - part.south) * part.bands)
    return int(part.first_band + max(0, min(part.bands - 1, band)))


@kernel
def _near(part: Part, lon: float) -> float:
    """The same meridian, numbered as the part numbers it."""
    turns = (0.5 * (part.west + part.east) - lon) / 360.0
    return lon + 360.0 if turns > 0.5 else lon - 360.0 if turns < -0.5 else lon


@kernel
def in_bounds(part: Part, lat: float, lon: float) -> bool:
    return part.south <= lat <= part.north and part.west <= _near(part, lon) <= part.east


@kernel
def holds(zones: ZoneMap, part: Part, lat: float, lon: float) -> bool:
    """By the even-odd rule, which takes care of holes. Ask `in_bounds` first: it is far quicker."""
    lon, band, inside = _near(part, lon), _band_at(part, lat), False
    for at in range(zones.band_starts[band], zones.band_starts[band + 1]):
        edge = zones.edges[at]
        if (edge.lat > lat) != (edge.to_lat > lat):
            inside ^= lon < edge.lon + (lat - edge.lat) / (edge.to_lat - edge.lat) * (edge.to_lon - edge.lon)
    return inside


@kernel
def may_cross(part: Part, lat: float, lon: float, lat_step: float, lon_step: float) -> bool:
    if min(lat, lat + lat_step) > part.north or max(lat, lat + lat_step) < part.south:
        return False
    lon = _near(part, lon)
    return min(lon, lon + lon_step) <= part.east and max(lon, lon + lon_step) >= part.west


@kernel
def crosses(zones: ZoneMap, part: Part, lat: float, lon: float, lat_step: float, lon_step: float) -> bool:
    """Whether a straight step from a position cuts an edge."""
    lon = _near(part, lon)
    first, last = _band_at(part, min(lat, lat + lat_step)), _band_at(part, max(lat, lat + lat_step))
    for at in range(zones.band_starts[first], zones.band_starts[last + 1]):
        edge = zones.edges[at]
        edge_lon, edge_lat = edge.to_lon - edge.lon, edge.to_lat - edge.lat
        determinant = lon_step * edge_lat - lat_step * edge_lon
        along_step = ((edge.lon - lon) * edge_lat - (edge.lat - lat) * edge_lon) / determinant
        along_edge = ((edge.lon - lon) * lat_step - (edge.lat - lat) * lon_step) / determinant
        if 0.0 < along_step < 1.0 and 0.0 <= along_edge <= 1.0:
            return True
    return False
