"""The step of `train` that fits each area's mixture, rhythms, lanes and CFAR seed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detectors.core.detector import Fit, Fitter
from detectors.core.knowledge import Knowledge
from detectors.pattern import rhythms
from detectors.pattern.blocks import fit_components
from detectors.pattern.bulk import MIN_TRAINED_PASSAGES, WINDOWS_S
from detectors.pattern.lanes import group_into_lanes
from detectors.pattern.mixture import Mixture
from detectors.pattern.model import Area, Trained, areas_of
from detectors.pattern.schedule import HOUR_S, SOLAR_S_PER_DEGREE, boundaries_of, clock_changes, regime_names
from detectors.pattern.settings import PatternSettings
from detectors.pattern.summary import NAME
from detectors.tracking.fixes import FIX
from detectors.tracking.ships import SHIP
from schemas.reports import Rows
from schemas.settings import Settings

MIN_AREA_SEGMENTS = 100
MISSED_PASSAGES = 15.0
"""About the fewest whose absence can pass the bulk test."""
FITTED_STRIDE = 2
"""EM takes every second segment: the ones between add little but time."""


def _fit(sightings: Rows, knowledge: Knowledge, settings: Settings, random: np.random.Generator) -> Fit:
    own = settings.section(NAME, PatternSettings)
    if not own.enabled:
        return Fit({}, [])
    zone = own.timezone or ("" if settings.timezone == "UTC" else settings.timezone)
    names, boundaries = regime_names(own.schedule), boundaries_of(own.schedule, 60.0 * own.transition_minutes)
    areas = _boxes(knowledge.about["areas"], solar=not zone)
    area_of = np.where(sightings["event"] == FIX, areas_of(areas, sightings["lat"].copy(), sightings["lon"].copy()), -1)
    lanes: list[Rows] = []
    kept: list[Rows] = []
    components, findings = [], []
    for index, area in enumerate(areas):
        rows = np.flatnonzero(area_of == index)
        tracks, label = _tracks(sightings, rows), f"Pattern of life at {area['name'].decode()}"
        fitted = tracks[::FITTED_STRIDE]
        found = fit_components(fitted["segment"], random, fitted["ship_class"] == SHIP)
        if len(tracks) < MIN_AREA_SEGMENTS or not len(found):
            findings.append(f"{label}: thin, with {len(tracks)} track segments. It will be learned from the stream.")
            continue
        clock = rhythms.Clock(clock_changes(zone), float(area["solar_offset_s"]), boundaries)
        its_lanes = _fit_area(
            area, found, tracks, clock, rhythms.Coverage.of(sightings["time"][rows], sightings["mmsi"][rows], clock)
        )
        its_lanes["hourly"] /= knowledge.about.get("sampled_share", 1.0)
        area["first_lane"] = first = sum(map(len, lanes))
        area["total_lane"] = first + len(its_lanes) - 1
        found["area"] = len(kept)
        found["lane"] += first
        its_lanes["both_ways"] += first
        findings += _findings(label, area, len(found), its_lanes, names, zone)
        kept.append(areas[index : index + 1])
        components.append(found)
        lanes.append(its_lanes)
    if not kept:
        return Fit({}, findings)
    return Fit(
        Trained(0, zone, names, _joined(kept), _joined(lanes), _joined(components), boundaries).arrays(), findings
    )


def _boxes(described: Sequence[dict[str, Any]], solar: bool) -> Rows:
    areas = np.zeros(len(described), Area.dtype)
    for field in ("name", "west", "south", "east", "north"):
        areas[field] = [area[field] for area in described]
    middle = (areas["west"] + (areas["east"] - areas["west"]) % 360.0 / 2 + 180.0) % 360.0 - 180.0
    areas["solar_offset_s"] = middle * SOLAR_S_PER_DEGREE if solar else 0.0
    return areas


def _tracks(sightings: Rows, rows: Rows) -> Rows:
    rows = rows[sightings[NAME]["cut"][rows]]
    rows = rows[np.lexsort((sightings["time"][rows], sightings["mmsi"][rows]))]
    tracks = np.zeros(len(rows), rhythms.TimedSegment.dtype)
    tracks["segment"] = sightings[NAME]["segment"][rows]
    for field in ("time", "mmsi", "category", "ship_class"):
        tracks[field] = sightings[field][rows]
    return tracks


def _fit_area(area: Area, components: Rows, tracks: Rows, clock: rhythms.Clock, coverage: rhythms.Coverage) -> Rows:
    """Completes the area's record and its components, and gives its lanes."""
    lanes, mixture = group_into_lanes(components), Mixture.of(components)
    use = rhythms.Use.of(mixture, lanes, tracks, clock)
    components["weights"] = rhythms.regime_weights(components, lanes, use, coverage)
    lanes["hourly"], lanes["passages"] = rhythms.hourly_passages(use, coverage), use.lane_hours.sum(axis=1)
    lanes["hourly_variance"] = rhythms.hourly_variance(use, coverage)
    busiest = np.argmax(lanes["passages"][:-1])
    lanes["lat"][-1], lanes["lon"][-1] = lanes["lat"][busiest], lanes["lon"][busiest]
    area["segments"], area["hours"] = len(tracks), coverage.slot_hours
    area["has_rhythm"] = rhythms.regimes_with_rhythm(use, coverage)
    return lanes


def _joined(parts: Sequence[Rows]) -> Rows:
    return np.frombuffer(bytearray().join(part.data for part in parts), parts[0].dtype)


def _findings(label: str, area: Area, components: int, lanes: Rows, names: list[str], zone: str) -> list[str]:
    stretches = lanes[:-1][np.isnan(lanes["course_rad"][:-1])]
    most = stretches["hourly"].mean(axis=1) * WINDOWS_S[-1] / HOUR_S
    busy = np.count_nonzero((most >= MISSED_PASSAGES) & (stretches["passages"] >= MIN_TRAINED_PASSAGES))
    findings = [
        f"{label}: {components:,} components from {area['segments']:,.0f} track segments in "
        f"{area['hours'].sum():,.0f} h, by {zone or 'local solar'} time. {busy:,} of {len(stretches):,} stretches of "
        "lane are busy enough for their traffic to be missed."
    ]
    if thin := [name for name, fitted in zip(names, area["has_rhythm"], strict=False) if not fitted]:
        findings.append(f"{label}: too little data for {', '.join(thin)}, where the all-day model stands in.")
    return findings


FITTER = Fitter("Fitting the pattern of life", _fit)
