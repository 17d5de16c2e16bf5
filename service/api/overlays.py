"""Reads the user's GeoJSON overlays, so that a bad one is refused at start and not in the browser."""

import json
from pathlib import Path
from typing import Any

import shapely
from pydantic_core import to_json

from schemas.errors import UnusableInput

MAX_OVERLAY_BYTES = 20 * 2**20


def read_overlay(path: Path) -> bytes:
    """As a FeatureCollection in UTF-8."""
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_OVERLAY_BYTES + 1)
        if len(content) > MAX_OVERLAY_BYTES:
            raise ValueError(f"it is over {MAX_OVERLAY_BYTES // 2**20} MB; simplify it")
        features = _features(json.loads(content))
        for number, feature in enumerate(features, 1):
            _check(feature, number)
        return to_json({"type": "FeatureCollection", "features": features}, inf_nan_mode="null")
    except OSError as error:
        raise UnusableInput(f"cannot read the overlay {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UnusableInput(f"cannot use the overlay {path}: it is not UTF-8, which GeoJSON requires") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise UnusableInput(f"cannot use the overlay {path}: it is not JSON ({error})") from None
    except ValueError as error:
        raise UnusableInput(f"cannot use the overlay {path}: {error}") from None


def _features(document: Any) -> list[Any]:
    match document:
        case {"type": "FeatureCollection", "features": list(features)}:
            return features
        case {"type": "Feature"}:
            return [document]
        case {"type": str()} if "coordinates" in document or "geometries" in document:
            return [{"type": "Feature", "geometry": document, "properties": {}}]
    raise ValueError("it is not a GeoJSON FeatureCollection, Feature or geometry")


def _check(feature: Any, number: int) -> None:
    if not isinstance(feature, dict) or feature.get("type") != "Feature":
        raise ValueError(f"item {number} is not a Feature")
    if feature.get("geometry") is None:
        return
    try:
        west, south, east, north = shapely.from_geojson(json.dumps(feature["geometry"])).bounds
    except shapely.errors.ShapelyError as error:
        raise ValueError(f"feature {number} has a bad geometry ({error})") from None
    if west < -360 or east > 360 or south < -90 or north > 90:
        raise ValueError(f"feature {number} is not in degrees of longitude and latitude")
