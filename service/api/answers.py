"""Answers built from plain values, which is several times quicker than through a model for a long list."""

from typing import Any

from fastapi.responses import JSONResponse
from pydantic_core import to_json


class Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        return to_json(content, inf_nan_mode="null")


class GeoJson(Json):
    media_type = "application/geo+json"


def page(items: Any, following: object = None) -> Json:
    return Json({"items": items, "next": None if following is None else str(following)})


def feature(geometry_type: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": geometry_type, "coordinates": coordinates},
        "properties": properties,
    }


def collection(features: list[Any]) -> GeoJson:
    return GeoJson({"type": "FeatureCollection", "features": features})
