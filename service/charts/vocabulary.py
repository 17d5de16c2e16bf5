"""What S-57's objects and OpenStreetMap's tags mean to a ship."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from detectors.charts import chart

# The object catalogue of S-57, appendix A: each class with its code, and the `seamark:type` that stands for it.
_CLASSES = {
    "M_COVR": (302, "", chart.OPEN),
    "UNSARE": (154, "unsurveyed_area", chart.OPEN),
    "DEPARE": (42, "depth_area", chart.WATER),
    "DRGARE": (46, "dredged_area", chart.WATER),
    "LNDARE": (71, "land_area", chart.LAND),
    "COALNE": (30, "coastline", chart.LAND),
    "UWTROC": (153, "rock", chart.OBSTRUCTION),
    "WRECKS": (159, "wreck", chart.OBSTRUCTION),
    "OBSTRN": (86, "obstruction", chart.OBSTRUCTION),
    "SLCONS": (122, "shoreline_construction", chart.QUAY),
    "PONTON": (95, "pontoon", chart.QUAY),
    "HULKES": (65, "hulk", chart.QUAY),
    "FLODOC": (57, "floating_dock", chart.QUAY),
    "PYLONS": (98, "pylon", chart.BRIDGE_PIER),
    "OFSPLF": (87, "platform", chart.PLATFORM),
    "LNDMRK": (74, "landmark", chart.WIND_TURBINE),
    "CBLSUB": (22, "cable_submarine", chart.CABLE),
    "CBLARE": (20, "cable_area", chart.CABLE),
    "PIPSOL": (94, "pipeline_submarine", chart.PIPELINE),
    "PIPARE": (92, "pipeline_area", chart.PIPELINE),
    "TSSLPT": (148, "separation_lane", chart.LANE),
    "TSEZNE": (150, "separation_zone", chart.SEPARATION),
    "ACHARE": (4, "anchorage", chart.ANCHORAGE),
    "ACHBRT": (3, "anchor_berth", chart.ANCHORAGE),
    "BRIDGE": (11, "bridge", chart.BRIDGE),
}
CLASSES = frozenset(_CLASSES)
_BY_CODE = {str(code): name for name, (code, _, _) in _CLASSES.items()}
_BY_SEAMARK = {seamark: name for name, (_, seamark, _) in _CLASSES.items() if seamark}
_BY_TAG = {
    ("generator_source", "wind"): "LNDMRK",
    ("man_made", "offshore_platform"): "OFSPLF",
    ("man_made", "breakwater"): "SLCONS",
    ("man_made", "pier"): "SLCONS",
    ("bridge_support", "pier"): "PYLONS",
    ("bridge_support", "pylon"): "PYLONS",
    ("natural", "coastline"): "COALNE",
    ("place", "island"): "LNDARE",
    ("place", "islet"): "LNDARE",
}
_UNDER_WATER = {("power", "cable"): "CBLSUB", ("communication", "line"): "CBLSUB", ("man_made", "pipeline"): "PIPSOL"}
_IN_A_NAME = re.compile("|".join(_CLASSES))
_OTHER_TAG = re.compile(r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"')

_WIND_MOTOR, _DISUSED, _SUBMERGED = {"19", "windmotor"}, {"4", "disused", "not_in_use"}, {"3", "submerged"}
_SHOWS_OR_DRIES = {"1", "2", "4", "5", "part-submerged", "dry", "covers", "awash"}


@dataclass(frozen=True)
class Meaning:
    kind: int
    name: str = ""
    least_m: float = math.nan
    most_m: float = math.nan
    direction_deg: float = math.nan
    lacks_depth: bool = False


class _Attributes:
    """By name, in any case and with `_` for `:`, as a shapefile has them. It also cuts them to ten letters."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.values: dict[str, Any] = {}
        tags = given.get("tags")
        nested = tags.items() if isinstance(tags, dict) else _OTHER_TAG.findall(str(given.get("other_tags", "")))
        for key, value in (*given.items(), *nested):
            self.values[key.lower().replace(":", "_")] = value

    def text(self, *keys: str) -> str:
        for key in keys:
            value = self.values.get(key, self.values.get(key[:10]))
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            if value is not None and (text := str(value).strip()) not in ("", "nan"):
                return text
        return ""

    def words(self, *keys: str) -> set[str]:
        return set(re.findall(r"[\w-]+", re.sub(r"^\(\d+:", "", self.text(*keys))))

    def number(self, *keys: str) -> float:
        try:
            number = float(self.text(*keys).removesuffix("m").replace(",", "."))
        except ValueError:
            return math.nan
        return number if abs(number) < 12_000 else math.nan


def meaning_of(layer: str, given: Mapping[str, Any]) -> Meaning | None:
    """None for what no detector and no map needs."""
    attributes = _Attributes(given)
    if (name := _class_of(layer, attributes)) not in _CLASSES:
        return None
    _, seamark, kind = _CLASSES[name]

    def tag(s57: str, osm: str) -> set[str]:
        return attributes.words(s57, f"seamark_{seamark}_{osm}")

    def measure(s57: str, osm: str) -> float:
        # Cut to ten letters, the tags of one seamark cannot be told apart.
        return attributes.number(s57, *([key] if (key := f"seamark_{seamark}_{osm}") in attributes.values else []))

    called = " ".join(attributes.text("objnam", "seamark_name", "name", "nobjnm").split())
    called = "".join(filter(str.isprintable, called))
    is_turbine = tag("catlmk", "category") & _WIND_MOTOR or attributes.text("generator_source") == "wind"
    if (
        (name == "M_COVR" and attributes.text("catcov") == "2")
        or (kind == chart.WIND_TURBINE and not is_turbine)
        or (kind in (chart.CABLE, chart.PIPELINE) and tag("status", "status") & _DISUSED)
        or (kind == chart.QUAY and tag("watlev", "water_level") & _SUBMERGED)
    ):
        return None
    if kind == chart.WATER:
        least_m, most_m = measure("drval1", "minimum_depth"), measure("drval2", "maximum_depth")
        least_m = attributes.number("depth") if math.isnan(least_m) else least_m
        if math.isnan(least_m):
            return Meaning(chart.OPEN, lacks_depth=True)
        return Meaning(kind, called, least_m, most_m if most_m > least_m else least_m)
    if kind == chart.OBSTRUCTION:
        depth_m = measure("valsou", "depth")
        depth_m = attributes.number("depth") if math.isnan(depth_m) else depth_m
        if math.isnan(depth_m) and (name == "UWTROC" or tag("watlev", "water_level") & _SHOWS_OR_DRIES):
            depth_m = 0.0
        return None if math.isnan(depth_m) else Meaning(kind, called, depth_m, depth_m)
    return Meaning(kind, called, direction_deg=measure("orient", "orientation") if kind == chart.LANE else math.nan)


def _class_of(layer: str, attributes: _Attributes) -> str:
    if code := attributes.text("objl"):
        return _BY_CODE.get(code, code.upper())
    if (seamark := attributes.text("seamark_type")) in _BY_SEAMARK:
        return _BY_SEAMARK[seamark]
    submerged = attributes.text("location") == "underwater" or attributes.text("submarine") == "yes"
    for (key, value), name in (_BY_TAG | _UNDER_WATER if submerged else _BY_TAG).items():
        if attributes.text(key) == value:
            return name
    stated = (value for value in attributes.values.values() if isinstance(value, str) and value in _CLASSES)
    if name := next(stated, ""):
        return name
    if in_layer := _IN_A_NAME.search(layer.upper()):
        return in_layer.group()
    return "DEPARE" if attributes.text("drval1") else ""
