"""Reads zones from GeoJSON: the user's file of them, or one feature."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from schemas.errors import UnusableInput
from schemas.zone_geometry import MAX_VERTICES, polygons_of
from schemas.zone_properties import name_in, recognised, zone_from
from schemas.zones import Zone

MAX_FILE_BYTES = 32 * 2**20
MAX_ZONES = 2000
MAX_NAME_LENGTH = 80
_JOINERS = "\u200c\u200d"  # some scripts are spelled with them


def read_zones(path: Path) -> tuple[Zone, ...]:
    zones, vertices = [], 0
    for number, feature in enumerate(_features(_document(path), path), 1):
        name = name_of(feature) or f"zone {number}"
        try:
            zone = zone_of(feature, name)
            vertices += zone.vertices
            if vertices > MAX_VERTICES:
                raise ValueError(f"it brings the file to over {MAX_VERTICES:,} vertices; simplify the zones")
        except (ValueError, RecursionError) as error:
            raise UnusableInput(f'{path}: feature {number}, "{name}": {error}') from None
        zones.append(replace(zone, number=number))
    return tuple(zones)


def name_of(feature: Any) -> str:
    """Empty if it has none."""
    properties = _properties(feature)
    return "" if properties is None else _printable(name_in(properties) or str(feature.get("id") or ""))


def zone_of(feature: Any, name: str) -> Zone:
    """A bad feature raises ValueError."""
    properties = _properties(feature)
    if properties is None:
        raise ValueError("it is not a GeoJSON Feature with an object of properties")
    given = recognised(properties)
    return zone_from(name, polygons_of(feature.get("geometry"), given), given)


def _properties(feature: Any) -> dict[str, Any] | None:
    properties = (feature.get("properties") or {}) if isinstance(feature, dict) else None
    return properties if isinstance(properties, dict) else None


def _document(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UnusableInput(f"cannot read the zones in {path}: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise UnusableInput(f"{path} is over {MAX_FILE_BYTES >> 20} MB; simplify the zones")
    try:
        return json.loads(content)  # it recognises UTF-8, -16 and -32, and their byte-order marks
    except UnicodeDecodeError:
        raise UnusableInput(f"{path} is not UTF-8, which GeoJSON requires; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise UnusableInput(f"{path} is not valid GeoJSON: {error}") from None


def _features(document: Any, path: Path) -> list[Any]:
    features = document
    if isinstance(document, dict):
        if "crs" in document and not re.search(r"CRS:?84|4326|4258|4269|^None$", str(document["crs"])):
            raise UnusableInput(f"{path} names another coordinate system; export it as WGS 84 (EPSG:4326)")
        if "coordinates" in document or "geometries" in document:
            return [{"geometry": document, "properties": document.get("properties")}]
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise UnusableInput(f"{path} is not a GeoJSON FeatureCollection, Feature or Polygon")
    if len(features) > MAX_ZONES:
        raise UnusableInput(f"{path} has {len(features):,} zones; the limit is {MAX_ZONES:,}")
    return features


def _printable(name: str) -> str:
    kept = "".join(sign if sign.isprintable() or sign in _JOINERS else " " for sign in name[: 10 * MAX_NAME_LENGTH])
    return " ".join(kept.split())[:MAX_NAME_LENGTH]
