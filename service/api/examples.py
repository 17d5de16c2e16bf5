"""An example of each answer, for the OpenAPI and AsyncAPI documents. All are invented, and checked by their models."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from schemas import responses
from schemas.actions import Action, HandledAlert, Suppression, TopicEvent
from schemas.alerts import Alert
from schemas.feeds import Rejected
from schemas.vessels import ForecastPoint, VesselStatus

_TIME, _EARLIER = "2024-05-14T09:42:10Z", "2024-05-14T09:36:00Z"
_PLACE = {"lat": 54.5312, "lon": 11.3874}
_POSITION = {"time": _TIME, **_PLACE, "sog_kn": 12.1, "cog_deg": 71.0, "heading_deg": 70.0}
_SHIP = {"mmsi": 211000001, "name": "EXAMPLE"}
_SUMMARY = _SHIP | {"ship_type": 70, "length_m": 180, "position": _POSITION, "status": "alert", "score": 1.8}
_SUMMARY |= {"call_sign": "DXXX", "imo": None, "beam_m": 28, "to_bow_m": 150, "to_port_m": 14, "navigational_status": 0}
_ALERT = {
    "id": "5f0c9a7d31b2e48c6a10",
    "revision": 1,
    "state": "raised",
    "kind": "route_deviation",
    "severity": "warning",
    **_SHIP,
    "other_mmsi": None,
    "time": _TIME,
    "started": _EARLIER,
    **_PLACE,
    "summary": "Left the usual route at 09:36 UTC; 6 min later it was 0.9 nm north of it at 12 kn",
    "evidence": [
        {"detector": "route_ekf", "statistic": 25.2, "threshold": 14.0, "expected": 0, "observed": 1670, "unit": "m"}
    ],
}
_ACTION = {
    "id": "op3b1e07c95a2d48f6e1",
    "type": "acknowledge",
    "by": "Desk 2",
    "token_holder": "watch",
    "at": "2024-05-14T09:42:31Z",
    "note": "Called on VHF 12",
    "alert_id": _ALERT["id"],
    "mmsi": 211000001,
    "kind": "route_deviation",
}
_ACTION_EVENT = _ALERT | {"id": _ACTION["id"], "time": _ACTION["at"], "started": _ACTION["at"], "action": _ACTION}
_ACTION_EVENT |= {"kind": "operator_action", "severity": "info", "state": "cleared", "evidence": []}
_ACTION_EVENT |= {"summary": "Desk 2 acknowledged the route_deviation warning"}
_IDENTITY = {"draught_m": 9.4, "turn_deg_min": 0, "destination": "KIEL", "second_position": None}
_DETECTORS = {
    "route_ekf": {"status": "alert", "score": 1.8},
    "dark_gap": {"status": "insufficient_data", "score": None},
}
_LINE = {"type": "LineString", "coordinates": [[11.3551, 54.5247], [11.3874, 54.5312]]}
_TRACK = {"mmsi": 211000001, "track": "reported", "times": [_EARLIER, _TIME], "outliers": []}
_ABSENT = {"action", "acknowledged", "suppressed", "escalated", "notes", "verdict", "verdict_by"}  # left out, not null

EXAMPLES: dict[type[BaseModel], list[Any]] = {
    Alert: [_ALERT],
    TopicEvent: [_ALERT, _ACTION_EVENT],
    HandledAlert: [_ALERT | {"acknowledged": _ACTION}],
    Action: [_ACTION],
    Suppression: [_ACTION | {"type": "suppress", "alert_id": None, "until": "2024-05-14T11:42:31Z"}],
    VesselStatus: [_SUMMARY | _IDENTITY | {"detectors": _DETECTORS, "outliers": 0, "alerts": [_ALERT]}],
    ForecastPoint: [{"time": _TIME, **_PLACE, "semi_major_m": 940, "semi_minor_m": 410, "orientation_deg": 90}],
    Rejected: [{"cause": "bad_checksum", "line": "!AIVDM,1,1,,A,139>Jh@01q,0*00", "receiver": "north", "time": _TIME}],
    responses.VesselSummary: [_SUMMARY],
    responses.ScoreHistory: [{"times": [_EARLIER, _TIME], "scores": {"route_ekf": [0.2, 1.8]}}],
    responses.FeatureCollection: [
        {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": _LINE, "properties": _TRACK}]}
    ],
    responses.ServiceStatus: [{"event_time": _TIME, "silent_s": 0.2, "stale": False, "vessels": 412, "not_ready": []}],
    responses.Health: [{"status": "ready", "reasons": []}],
    responses.Problem: [{"detail": "limit: Input should be less than or equal to 1000"}],
}


def examples_of(model: type[BaseModel]) -> list[Any]:
    return [model.model_validate(each).model_dump(mode="json", exclude=_ABSENT - set(each)) for each in EXAMPLES[model]]


def add_examples(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        for model in EXAMPLES:
            if schema := document["components"]["schemas"].get(model.__name__):
                schema["examples"] = examples_of(model)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
