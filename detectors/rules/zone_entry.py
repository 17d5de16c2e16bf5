"""A vessel inside a restricted zone.

A detector follows one finding for each vessel. So that zones which overlap each keep an alert of their own, they are
dealt into layers, with a detector for each layer. A vessel that lay in a zone before it was made has not entered it,
and is let be until it moves off.
"""

import functools
import math
import zlib
from collections.abc import Sequence
from typing import Any

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import Batch, Detector, Explanation, Finding, Step
from detectors.core.geodesy import displaced, wrap_longitude
from detectors.core.records import F4, F8, U2, U4, Flag, Record, Table
from detectors.rules.zone_map import Part, ZoneMap, crosses, holds, in_bounds, in_force, map_of, may_cross, minutes_of
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, STOPPED_MPS, UNDER_WAY_MPS, Fix
from schemas.alerts import Kind
from schemas.reports import Rows
from schemas.settings.zones import ZoneSettings
from schemas.zones import Zone

LAYERS = 3
PLAUSIBLE_MISS_M = 40.0
PLAUSIBLE_MISS_SHARE = 0.1
MAX_STRAIGHT_STEP_S = 200.0
LEFT_BY_M = 30.0
"""A vessel lying on the boundary has not left until it has moved this far."""
SWINGING_ROOM_M = 500.0
"""A vessel at anchor moves this far without leaving its berth."""
ALL_HEARD_S = 900.0
"""A vessel at rest that is first heard this soon after a zone is drawn lay there before."""


class State(Record):
    entered: F8
    inside_east_m: F8
    inside_north_m: F8
    berth_east_m: F8
    berth_north_m: F8
    edition: U4  # of the layer's zones at the previous fix
    east_mps: F4  # at the previous fix
    north_mps: F4
    subject: U2  # the zone's number, or 0
    berth: U2  # likewise, the zone that was made around it
    confirmed: Flag
    plausible: Flag  # the previous fix


class Intrusion(Record):
    passed: Flag  # right through, between two fixes


def freest_layer(zone: Zone, others: tuple[Zone, ...], preferred: int = 0) -> int:
    """The layer in which a zone overlaps the fewest of the others."""
    clashes = _clashes(_shape(zone), [[_shape(others[place]) for place in layer] for layer in _layers(others)])
    return preferred if clashes[preferred] == min(clashes) else clashes.index(min(clashes))


@functools.lru_cache(maxsize=4)
def _layers(zones: tuple[Zone, ...]) -> list[list[int]]:
    """Gravest and smallest first, which settles who wins where more zones overlap than there are layers."""
    shapes = {place: _shape(zone) for place, zone in enumerate(zones) if zone.restricted}
    layers: list[list[int]] = [[] for _ in range(LAYERS)]
    from_the_file: list[list[Any]] = [[] for _ in range(LAYERS)]
    for place in sorted(shapes, key=lambda place: (-zones[place].severity.rank, shapes[place].area)):
        if drawing := zones[place].drawing:
            layer = drawing.layer
        else:
            clashes = _clashes(shapes[place], from_the_file)
            from_the_file[layer := clashes.index(min(clashes))].append(shapes[place])
        layers[layer].append(place)
    return layers


def _shape(zone: Zone) -> Any:
    import shapely  # slow to import, and most runs have no zones

    return shapely.GeometryCollection([shapely.Polygon(outline, holes) for outline, *holes in zone.polygons])


def _clashes(shape: Any, layers: Sequence[Sequence[Any]]) -> list[int]:
    import shapely

    copies = [shapely.transform(shape, lambda xy, by=by: xy + by) for by in ((0, 0), (360, 0), (-360, 0))]
    return [int(shapely.intersects([[other] for other in layer] or [[None]], copies).sum()) for layer in layers]


@functools.lru_cache(maxsize=4 * LAYERS)
def _edition(zones: tuple[Zone, ...], layer: int) -> int:
    """Changes with the outline of any zone of the layer."""
    return zlib.crc32(repr([(zones[place].number, zones[place].polygons) for place in _layers(zones)[layer]]).encode())


@kernel
def _is_plausible(fix: Fix, state: State) -> bool:
    """The fix lies where the vessel's velocity led, so it is no wild one."""
    if fix.restart or fix.jumped or fix.elapsed_s > MAX_STRAIGHT_STEP_S:
        return False
    east, north = state.east_mps * fix.elapsed_s, state.north_mps * fix.elapsed_s
    miss = math.hypot(fix.step_east_m - east, fix.step_north_m - north)
    return miss <= PLAUSIBLE_MISS_M + PLAUSIBLE_MISS_SHARE * math.hypot(east, north)


@kernel
def _lay_there_before(zones: ZoneMap, part: Part, fix: Fix, lat: float, lon: float) -> bool:
    """Whether a vessel in a part that is new to it was at rest there already. Its previous fix was at `lat`, `lon`."""
    if fix.speed_mps >= STOPPED_MPS:
        return False
    if fix.restart:
        return fix.time < zones.rules[part.zone].drawn_at + ALL_HEARD_S
    return math.hypot(fix.step_east_m, fix.step_north_m) < LEFT_BY_M or (
        in_bounds(part, lat, lon) and holds(zones, part, lat, lon)
    )


@kernel
def _is_on_the_boundary(zones: ZoneMap, state: State, fix: Fix, minutes: Rows, row: int) -> bool:
    if math.hypot(fix.east_m - state.inside_east_m, fix.north_m - state.inside_north_m) >= LEFT_BY_M:
        return False
    for part in zones.parts:
        if zones.rules[part.zone].number == state.subject:
            return in_force(zones, part.zone, fix, minutes, row)
    return False


@kernel
def _follow(
    batch: Batch, states: Table[State], intrusions: Table[Intrusion], zones: ZoneMap, minutes: Rows, edition: int
) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event != FIX or fix.faulted or ships.is_beacon(fix.mmsi):
            continue
        state = states[fix.slot]
        plausible, redrawn = _is_plausible(fix, state), state.edition != edition
        from_berth_m = math.hypot(fix.east_m - state.berth_east_m, fix.north_m - state.berth_north_m)
        if (plausible and fix.speed_mps >= UNDER_WAY_MPS) or from_berth_m > SWINGING_ROOM_M:
            state.berth = 0
        lat, lon = displaced(fix.lat, fix.lon, -fix.step_east_m, -fix.step_north_m)
        back_lat, back_lon = lat - fix.lat, wrap_longitude(lon - fix.lon)
        subject, severity, passed = 0, 0, False
        for part in zones.parts:
            if not may_cross(part, fix.lat, fix.lon, back_lat, back_lon):
                continue
            rule = zones.rules[part.zone]
            if rule.number == state.berth or not in_force(zones, part.zone, fix, minutes, row):
                continue
            if in_bounds(part, fix.lat, fix.lon) and holds(zones, part, fix.lat, fix.lon):
                if redrawn and rule.number != state.subject and _lay_there_before(zones, part, fix, lat, lon):
                    state.berth, state.berth_east_m, state.berth_north_m = rule.number, fix.east_m, fix.north_m
                    continue
                subject, severity, passed = int(rule.number), int(rule.severity), False
                state.inside_east_m, state.inside_north_m = fix.east_m, fix.north_m
                break
            went_straight = plausible and state.plausible and state.subject != rule.number
            if went_straight and crosses(zones, part, fix.lat, fix.lon, back_lat, back_lon):
                subject, severity, passed = int(rule.number), int(rule.severity), True
        state.east_mps, state.north_mps, state.plausible = fix.east_mps, fix.north_mps, plausible
        state.edition = edition
        if not (subject or redrawn) and state.confirmed and _is_on_the_boundary(zones, state, fix, minutes, row):
            continue
        if subject != state.subject:
            state.subject, state.entered = subject, fix.time
            state.confirmed = plausible and subject > 0
        else:
            state.confirmed = subject > 0
        reading.score = 1.0 if state.confirmed else 0.0
        if state.confirmed:
            reading.severity, reading.subject = severity, subject
            reading.started, reading.statistic, reading.threshold = state.entered, 1.0, 1.0
            reading.expected, reading.observed, intrusions[row].passed = math.nan, math.nan, passed


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    name = finding.section.numbered(reading["subject"]).name
    verb = "Passed through" if finding.evidence.passed else "Was inside"
    return Explanation(f'{verb} the restricted zone "{name}" at {wording.speed(fix["speed_mps"])}', "", {"zone": name})


def _detector(layer: int) -> Detector:
    def choose(zones: tuple[Zone, ...]) -> list[int]:
        return _layers(zones)[layer]

    def has_work(section: ZoneSettings) -> bool:
        return bool(section.zones and len(map_of(section.zones, choose).parts))

    def run(step: Step) -> None:
        zones = step.section.zones
        _follow(step.batch, step.states, step.evidence, map_of(zones, choose), minutes_of(step), _edition(zones, layer))

    name = f"zone_entry_{layer + 1}" if layer else "zone_entry"
    return Detector(
        name,
        Kind.ZONE_ENTRY,
        run,
        _explain,
        State.dtype,
        Intrusion.dtype,
        settings=ZoneSettings,
        section="zones",
        has_work=has_work,
        situation="zone_entry",
        linger_s=60.0,
    )


DETECTORS = tuple(_detector(layer) for layer in range(LAYERS))
