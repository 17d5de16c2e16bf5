"""A vessel inside a restricted zone.

A detector follows one finding for each vessel. So that zones which overlap each keep an alert of their own, they are
dealt into layers, with a detector for each layer.
"""

import functools
import math

from detectors.alerts import wording
from detectors.core.compiled import kernel
from detectors.core.detector import Batch, Detector, Explanation, Finding, Step
from detectors.core.geodesy import displaced, wrap_longitude
from detectors.core.records import F4, F8, U2, Flag, Record, Table
from detectors.rules.zone_map import ZoneMap, crosses, holds, in_bounds, in_force, map_of, may_cross, minutes_of
from detectors.tracking import ships
from detectors.tracking.fixes import FIX, Fix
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


class State(Record):
    entered: F8
    inside_east_m: F8
    inside_north_m: F8
    east_mps: F4  # at the previous fix
    north_mps: F4
    subject: U2  # the zone's place in the file plus one, or 0
    confirmed: Flag
    plausible: Flag  # the previous fix


class Intrusion(Record):
    passed: Flag  # right through, between two fixes


@functools.lru_cache(maxsize=4)
def _layers(zones: tuple[Zone, ...]) -> list[list[int]]:
    """Gravest and smallest first, which settles who wins where more zones overlap than there are layers."""
    import shapely  # slow to import, and most runs have no zones

    shapes = {
        number: shapely.GeometryCollection([shapely.Polygon(outline, holes) for outline, *holes in zone.polygons])
        for number, zone in enumerate(zones)
        if zone.restricted
    }
    layers: list[list[int]] = [[] for _ in range(LAYERS)]
    for number in sorted(shapes, key=lambda number: (-zones[number].severity.rank, shapes[number].area)):
        copies = [shapely.transform(shapes[number], lambda xy, by=by: xy + by) for by in ((0, 0), (360, 0), (-360, 0))]
        clashes = [
            shapely.intersects([[shapes[other]] for other in layer] or [[None]], copies).sum() for layer in layers
        ]
        layers[clashes.index(min(clashes))].append(number)
    return layers


@kernel
def _is_plausible(fix: Fix, state: State) -> bool:
    """The fix lies where the vessel's velocity led, so it is no wild one."""
    if fix.restart or fix.jumped or fix.elapsed_s > MAX_STRAIGHT_STEP_S:
        return False
    east, north = state.east_mps * fix.elapsed_s, state.north_mps * fix.elapsed_s
    miss = math.hypot(fix.step_east_m - east, fix.step_north_m - north)
    return miss <= PLAUSIBLE_MISS_M + PLAUSIBLE_MISS_SHARE * math.hypot(east, north)


@kernel
def _follow(batch: Batch, states: Table[State], intrusions: Table[Intrusion], zones: ZoneMap, minutes: Rows) -> None:
    for row in range(len(batch.fixes)):
        fix, reading = batch.fixes[row], batch.readings[row]
        if fix.event != FIX or fix.faulted or ships.is_beacon(fix.mmsi):
            continue
        state = states[fix.slot]
        plausible = _is_plausible(fix, state)
        lat, lon = displaced(fix.lat, fix.lon, -fix.step_east_m, -fix.step_north_m)
        back_lat, back_lon = lat - fix.lat, wrap_longitude(lon - fix.lon)
        subject, passed = 0, False
        for part in zones.parts:
            if not may_cross(part, fix.lat, fix.lon, back_lat, back_lon):
                continue
            if not in_force(zones, part.zone, fix, minutes, row):
                continue
            if in_bounds(part, fix.lat, fix.lon) and holds(zones, part, fix.lat, fix.lon):
                subject, passed = part.zone + 1, False
                state.inside_east_m, state.inside_north_m = fix.east_m, fix.north_m
                break
            went_straight = plausible and state.plausible and state.subject != part.zone + 1
            if went_straight and crosses(zones, part, fix.lat, fix.lon, back_lat, back_lon):
                subject, passed = part.zone + 1, True
        state.east_mps, state.north_mps, state.plausible = fix.east_mps, fix.north_mps, plausible
        if not subject and state.confirmed and state.subject <= len(zones.rules):
            moved = math.hypot(fix.east_m - state.inside_east_m, fix.north_m - state.inside_north_m)
            if moved < LEFT_BY_M and in_force(zones, state.subject - 1, fix, minutes, row):
                continue
        if subject != state.subject:
            state.subject, state.entered = subject, fix.time
            state.confirmed = plausible and subject > 0
        else:
            state.confirmed = subject > 0
        reading.score = 1.0 if state.confirmed else 0.0
        if state.confirmed:
            reading.severity, reading.subject = zones.rules[subject - 1].severity, subject
            reading.started, reading.statistic, reading.threshold = state.entered, 1.0, 1.0
            reading.expected, reading.observed, intrusions[row].passed = math.nan, math.nan, passed


def _explain(finding: Finding) -> Explanation:
    reading, fix = finding.reading, finding.fix
    name = finding.section.zones[reading["subject"] - 1].name
    verb = "Passed through" if finding.evidence.passed else "Inside"
    return Explanation(f'{verb} the restricted zone "{name}" at {wording.speed(fix["speed_mps"])}', "", {"zone": name})


def _detector(layer: int) -> Detector:
    def choose(zones: tuple[Zone, ...]) -> list[int]:
        return _layers(zones)[layer]

    def has_work(section: ZoneSettings) -> bool:
        return bool(section.zones and len(map_of(section.zones, choose).parts))

    def run(step: Step) -> None:
        _follow(step.batch, step.states, step.evidence, map_of(step.section.zones, choose), minutes_of(step))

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
