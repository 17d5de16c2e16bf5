"""The incident report's map, as SVG."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from schemas.boxes import Box
from schemas.reports import Rows
from schemas.units import NAUTICAL_MILE_M
from service.land.waterways import along
from service.store.alerts import Event

WIDTH, HEIGHT = 800, 520
LEAST_REACH_M, MOST_REACH_M = 1500.0, 200_000.0
"""From the middle to the top."""
MOST_NAMED = 12

_WATER, _LAND, _SHALLOW, _MAGENTA = "#d7e8f2", "#f1ecdd", "#aed0e8", "#a8389b"
_SHALLOW_M = 5.0
_FILLS = {"coverage": _WATER, "land": _LAND, "structure": "#8d8672", "bridge": "#b9b29a"}
_INKS = {
    "subject": "#15212b",
    "other": "#8a3fc7",
    "affected": "#8a3fc7",
    "neighbour": "#7d8c99",
    "corrected": "#0a8a55",
}
_RED = "#c4161c"


def node(tag: str, *children: Any, **attributes: Any) -> Element:
    """A child is an element, or the only text. An underscore in an attribute's name is a hyphen, unless it is last."""
    element = Element(tag, {name.rstrip("_").replace("_", "-"): str(value) for name, value in attributes.items()})
    for child in children:
        if isinstance(child, str):
            element.text = child
        else:
            element.append(child)
    return element


class Sketch:
    """It is centred where the alert was raised, and wide enough for most of the vessel's track and for the danger."""

    def __init__(self, raised: Event, latest: Event, tracks: list[Any]) -> None:
        self._raised, self._tracks = raised, tracks
        self._forecasts = [
            *_forecasts(raised),
            *([] if latest["revision"] == raised["revision"] else _forecasts(latest)),
        ]
        self._radius_m = max((each["details"].get("radius_m") or 0.0 for each in raised["evidence"]), default=0.0)
        self._centre = np.array([raised["lon"], raised["lat"]])
        self._metres = METRES_PER_DEGREE * np.array([max(0.02, math.cos(math.radians(raised["lat"]))), -1.0])
        own = [self._offsets_m(_positions(each)) for each in tracks if each["properties"]["role"] != "neighbour"]
        ahead = [self._offsets_m(each) for each in self._forecasts]
        reach_m = max(np.quantile(_reaches_m(own), 0.9), _reaches_m(ahead).max(), self._radius_m)
        self._pixel_m = float(np.clip(1.15 * reach_m, LEAST_REACH_M, MOST_REACH_M)) / (HEIGHT / 2)
        half = np.abs(self._pixel_m * np.array([WIDTH, HEIGHT]) / 2 / self._metres)
        self.box = Box(*(self._centre - half).tolist(), *(self._centre + half).tolist()).widened(0.01)
        self.sailed = np.concatenate([np.zeros((0, 2)), *(along(*_positions(each).T[::-1]) for each in tracks)])

    def draw(self, background: list[Any], zones: list[Any]) -> Element:
        shapes = [node("rect", width=WIDTH, height=HEIGHT, fill=_WATER)]
        shapes += [shape for feature in background if (shape := self._charted(feature)) is not None]
        for zone in zones:
            if self.box.widened(2.0).holds(*np.concatenate(list(_lines(zone["geometry"]))).T[::-1]).any():
                shapes.append(self._path(zone, fill="none", stroke=_MAGENTA, stroke_dasharray="6 4"))
        for track in reversed(self._tracks):
            about = track["properties"]
            ink = _INKS["corrected" if about["track"] == "corrected" else about["role"]]
            points = np.delete(self._pixels(_positions(track)), about.get("outliers", []), axis=0)
            width = 1 if about["role"] == "neighbour" else 2
            shapes.append(node("path", d=_trace(points), fill="none", stroke=ink, stroke_width=width))
        for points in map(self._pixels, self._forecasts):
            shapes.append(node("path", d=_trace(points), fill="none", stroke=_RED, stroke_dasharray="5 4"))
            shapes.append(
                node("circle", cx=round(points[-1, 0], 1), cy=round(points[-1, 1], 1), r=4, fill=_RED, class_="hazard")
            )
        middle = {"cx": WIDTH / 2, "cy": HEIGHT / 2, "stroke": _RED}
        if self._radius_m:
            radius = round(self._radius_m / self._pixel_m, 1)
            shapes.append(node("circle", r=radius, fill=_RED, fill_opacity=0.06, class_="area", **middle))
        ring = node("circle", r=11, fill="none", stroke_width=2.5, **middle)
        return node("svg", *shapes, ring, *self._marks(), *self._scale(), viewBox=f"0 0 {WIDTH} {HEIGHT}", font_size=11)

    def _charted(self, feature: Any) -> Element | None:
        layer, depth_m = feature["properties"]["layer"], feature["properties"].get("depth_m")
        is_area = "Polygon" in feature["geometry"]["type"]
        if layer == "depth":
            is_shallow = depth_m is not None and depth_m < _SHALLOW_M
            return self._path(feature, fill=_SHALLOW if is_shallow else _WATER) if is_area else None
        if layer in _FILLS and is_area:
            return self._path(feature, fill=_FILLS[layer])
        return self._path(feature, fill="none", stroke=_FILLS.get(layer, _MAGENTA), stroke_opacity=0.6)

    def _marks(self) -> Iterator[Element]:
        then, taken = datetime.fromisoformat(self._raised["time"]).timestamp(), list[tuple[float, float]]()
        for track in self._tracks:
            about, points = track["properties"], self._pixels(_positions(track))
            times = [time.timestamp() for time in about["times"]]
            if about["track"] != "reported" or not (
                about["role"] != "neighbour" or times[0] - 300 <= then <= times[-1] + 300
            ):
                continue
            x, y = (round(float(np.interp(then, times, axis)), 1) for axis in points.T)
            yield node("circle", cx=x, cy=y, r=3.5, fill=_INKS[about["role"]])
            if len(taken) < MOST_NAMED and all(abs(x - left) > 110 or abs(y - top) > 13 for left, top in taken):
                taken.append((x, y))
                yield node(
                    "text", about.get("name") or str(about["mmsi"]), x=x + 14, y=y + 4, fill=_INKS[about["role"]]
                )

    def _scale(self) -> list[Element]:
        miles = float(f"{0.2 * WIDTH * self._pixel_m / NAUTICAL_MILE_M:.1g}")
        bar = f"M15 {HEIGHT - 20}v6h{miles * NAUTICAL_MILE_M / self._pixel_m:.1f}v-6"
        return [
            node("path", d=bar, fill="none", stroke=_INKS["subject"]),
            node("text", f"{miles:g} nm; north is up", x=20, y=HEIGHT - 19),
        ]

    def _path(self, feature: Any, **look: Any) -> Element:
        traces = (_trace(self._pixels(line)) for line in _lines(feature["geometry"]))
        return node("path", d="".join(traces), fill_rule="evenodd", **look)

    def _offsets_m(self, positions: Rows) -> Rows:
        return ((positions - self._centre + 180.0) % 360.0 - 180.0) * self._metres  # type: ignore[no-any-return]

    def _pixels(self, positions: Rows) -> Rows:
        return self._offsets_m(positions) / self._pixel_m + (WIDTH / 2, HEIGHT / 2)


def _forecasts(event: Event) -> list[Rows]:
    texts = (each["details"].get("forecast") for each in event["evidence"])
    return [
        np.array([pair.split(",")[::-1] for pair in text.split()], float)
        for text in texts
        if isinstance(text, str) and text
    ]


def _reaches_m(offsets: list[Rows]) -> Rows:
    """How far the top must be from the middle for each point to show."""
    return np.abs(np.concatenate([np.zeros((1, 2)), *offsets]) * (HEIGHT / WIDTH, 1.0)).max(axis=1)  # type: ignore[no-any-return]


def _lines(geometry: Any) -> Iterator[Rows]:
    def within(coordinates: Any) -> Iterator[Rows]:
        if len(coordinates) and np.isscalar(coordinates[0]):
            yield np.array([coordinates[:2]])
        elif len(coordinates) and np.isscalar(coordinates[0][0]):
            yield np.array(coordinates)[:, :2]
        else:
            yield from (line for part in coordinates for line in within(part))

    for part in geometry.get("geometries", [geometry]):
        yield from within(part.get("coordinates", []))


def _positions(track: Any) -> Rows:
    return np.concatenate(list(_lines(track["geometry"])))


def _trace(points: Rows) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist()) if len(points) else ""
