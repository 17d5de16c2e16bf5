"""Sums up past alerts, and proposes what would have spared the watch its false ones."""

import asyncio
import hashlib
import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import shapely

from detectors.alerts import wording
from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.registry import DETECTORS
from schemas.alerts import Kind, Severity
from schemas.reports import Rows
from schemas.review import HiddenAlert, KindTally, PlaceTally, Proposal, Summary
from schemas.settings import Settings
from schemas.units import NAUTICAL_MILE_M
from schemas.zone_properties import ABOUT_NO_VESSEL
from schemas.zones import Zone
from service.api.context import Context
from service.store.alerts import AlertFilter, Event

MAX_ALERTS = 10_000
MAX_PLACES = 20
PLACE_M = NAUTICAL_MILE_M
FALSE_FOR_A_ZONE = 3
FALSE_FOR_A_SETTING = 5
ZONE_MARGIN_M = 300.0


@dataclass(frozen=True)
class _Case:
    alert: Event
    raised: Event
    """The first event of the kind and severity that it ended with. The last one lies where the alert cleared."""
    waited_s: float

    @property
    def verdict(self) -> Any:
        return self.alert.get("verdict")


async def summarise(context: Context, wanted: AlertFilter) -> Summary:
    cases: list[_Case] = []
    wanted = replace(wanted, severities=wanted.severities or (Severity.WARNING, Severity.ALARM))
    async for alerts in context.alerts.pages(wanted):
        await context.annotate(alerts)
        histories = await context.alerts.histories([alert["id"] for alert in alerts])
        cases += map(_case, alerts, histories, await context.casework.arrivals(alerts))
        if len(cases) > MAX_ALERTS:
            break
    zones = (await context.zones.current()).zones
    return await asyncio.to_thread(_summary, cases[:MAX_ALERTS], len(cases) > MAX_ALERTS, zones, context.settings)


def _case(alert: Event, events: list[Event], arrived: float) -> _Case:
    alike = (event for event in events if (event["kind"], event["severity"]) == (alert["kind"], alert["severity"]))
    seen = datetime.fromisoformat(alert["acknowledged"]["at"]).timestamp() if "acknowledged" in alert else math.nan
    return _Case(alert, next(alike, alert), seen - arrived)


def _summary(cases: list[_Case], truncated: bool, zones: Sequence[Zone], settings: Settings) -> Summary:
    kinds = Counter(Kind(case.alert["kind"]) for case in cases).most_common()
    of_kind = {kind: [case for case in cases if case.alert["kind"] == kind] for kind, _ in kinds}
    places = [
        PlaceTally(
            lat=lat,
            lon=lon,
            zone=next((zone.name for zone in zones if _holds(zone, lat, lon)), None),
            kinds=[kind for kind, _ in Counter(case.alert["kind"] for case in group).most_common()],
            **_tally(group),
        )
        for lat, lon, group in _gatherings(cases)
    ]
    return Summary(
        by_kind=[KindTally(kind=kind, **_tally(group)) for kind, group in of_kind.items()],
        by_place=places,
        proposals=[each for kind, group in of_kind.items() for each in _proposals(kind, group, zones, settings)],
        truncated=truncated,
        **_tally(cases),
    )


def _tally(cases: list[_Case]) -> dict[str, Any]:
    verdicts = Counter(case.verdict or "none" for case in cases)
    waits = [round(max(0.0, case.waited_s), 1) for case in cases if not math.isnan(case.waited_s)]
    return {
        "alerts": len(cases),
        "verdicts": {name: verdicts[name] for name in ("real", "false", "unsure", "none")},
        "acknowledged": sum("acknowledged" in case.alert for case in cases),
        "median_to_acknowledge_s": statistics.median(waits) if waits else None,
        "longest_to_acknowledge_s": max(waits, default=None),
    }


def _offsets_m(cases: list[_Case], lat: float, lon: float) -> Rows:
    """East and north of a spot to where each was raised, as complex numbers. NaN for one with no position."""
    lats, lons = (np.array([case.raised[name] for case in cases], float) for name in ("lat", "lon"))
    east = ((lons - lon + 180.0) % 360.0 - 180.0) * math.cos(math.radians(lat))
    return METRES_PER_DEGREE * (east + 1j * (lats - lat))  # type: ignore[no-any-return]


def _gatherings(cases: list[_Case]) -> Iterator[tuple[float, float, list[_Case]]]:
    """The densest spots first, each with the alerts within PLACE_M that no denser one has taken."""
    from scipy.spatial import KDTree  # slow to import

    placed = [case for case in cases if case.raised["lat"] is not None]
    lats, lons = (np.radians([case.raised[name] for case in placed]) for name in ("lat", "lon"))
    on_the_globe = np.column_stack([np.cos(lats) * np.cos(lons), np.cos(lats) * np.sin(lons), np.sin(lats)])
    left, reach = np.arange(len(placed)), math.radians(PLACE_M / METRES_PER_DEGREE)
    for _ in range(MAX_PLACES):
        if not len(left):
            return
        tree = KDTree(on_the_globe[left])
        densest = tree.query_ball_point(tree.data, reach, return_length=True).argmax()
        members = left[tree.query_ball_point(tree.data[densest], reach)]
        x, y, z = on_the_globe[members].mean(axis=0)
        lat, lon = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
        yield round(lat, 5), round(lon, 5), [placed[member] for member in sorted(members)]
        left = np.setdiff1d(left, members)


def _holds(zone: Zone, lat: float, lon: float) -> bool:
    return any(
        shapely.contains_xy(shapely.Polygon(outline, holes), [lon, lon + 360], lat).any()
        for outline, *holes in zone.polygons
    )


def _proposals(kind: Kind, cases: list[_Case], zones: Sequence[Zone], settings: Settings) -> Iterator[Proposal]:
    """A mute zone where false alerts gather. Where they are scattered and none was real, switching the detector off."""
    if kind == Kind.DISTRESS or kind in ABOUT_NO_VESSEL:
        return
    muting = [zone for zone in zones if kind in zone.mute]
    false = [case for case in cases if case.verdict == "false" and case.raised["lat"] is not None]
    false = [case for case in false if not any(_holds(zone, case.raised["lat"], case.raised["lon"]) for zone in muting)]
    scattered = len(false)
    for lat, lon, group in _gatherings(false):
        if len(group) >= FALSE_FOR_A_ZONE:
            scattered -= len(group)
            yield _mute_zone(kind, lat, lon, group, cases)
    section = _own_section(kind, settings)
    if section and scattered >= FALSE_FOR_A_SETTING and not any(case.verdict == "real" for case in cases):
        alone = [case for case in cases if len(case.alert["evidence"]) <= 1]
        reason = f"{scattered} false alerts in no one place, and no real one"
        yield Proposal(kind=kind, reason=reason, setting=f"{section}.enabled = false", would_hide=_listed(alone))


def _mute_zone(kind: Kind, lat: float, lon: float, false: list[_Case], cases: list[_Case]) -> Proposal:
    radius_m = round(float(np.abs(_offsets_m(false, lat, lon)).max()) + ZONE_MARGIN_M, -1)
    inside = np.abs(_offsets_m(cases, lat, lon)) <= radius_m
    zone = {
        "type": "Feature",
        "id": "mute-" + hashlib.sha256(f"{kind}{lat}{lon}".encode()).hexdigest()[:10],
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
        "properties": {"name": f"No {kind.replace('_', ' ')} alerts", "mute": [kind], "radius_m": radius_m},
    }
    reason = f"{len(false)} false alerts within {wording.distance(radius_m)} of one spot"
    hidden = [case for case, is_inside in zip(cases, inside, strict=True) if is_inside]
    return Proposal(kind=kind, reason=reason, zone=zone, would_hide=_listed(hidden))


def _own_section(kind: Kind, settings: Settings) -> str | None:
    """The settings that switch this kind off and no other, if it is still on."""
    sections = {each.section or each.name for each in DETECTORS if each.kind == kind} or {kind.value}
    shared = {each.section or each.name for each in DETECTORS if each.kind != kind}
    name = sections.pop()
    return (
        name
        if not sections and name not in shared and getattr(getattr(settings, name, None), "enabled", False)
        else None
    )


def _listed(cases: list[_Case]) -> list[HiddenAlert]:
    return [HiddenAlert.model_validate(case.raised | {"verdict": case.verdict}) for case in cases]
