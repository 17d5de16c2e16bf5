"""Vessels' stored points as GeoJSON."""

from typing import Any

import numpy as np

from detectors.alerts.episodes import utc
from detectors.core.registry import PUBLIC_NAMES
from detectors.faults.correction import corrected_track
from detectors.tracking.fixes import FIX, OUTLIER, TWIN
from schemas.alerts import Alert, Kind, State
from schemas.reports import Rows
from service.api.answers import feature
from service.store.alerts import Event
from service.store.replays import Replay, affected_by
from service.store.tracks import unpack_track

_ONSET_DOUBT_S = 900.0


def track_features(mmsi: int, points: Rows, alerts: list[Event], since: float, until: float) -> list[dict[str, Any]]:
    """`points` is the whole track, since correcting a part of it needs what came before."""
    shown = (points["time"] >= since) & (points["time"] <= until)
    own = np.isin(points["event"], (FIX, OUTLIER))
    features = []
    if len(part := points[own & shown]):
        outliers = np.flatnonzero(part["event"] == OUTLIER).tolist()
        features.append(_line(part, part["lat"], part["lon"], mmsi=mmsi, track="reported", outliers=outliers))
        bearing_on_it = (alert for alert in map(Alert.model_validate, alerts) if _overlaps(alert, since, until))
        lats, lons, radii = (column[shown[own]] for column in corrected_track(points[own], bearing_on_it))
        features.append(_line(part, lats, lons, mmsi=mmsi, track="corrected", radius_95_m=radii.round(1).tolist()))
    if len(second := points[(points["event"] == TWIN) & shown]):
        features.append(_line(second, second["lat"], second["lon"], mmsi=mmsi, track="second"))
    return features


def score_history(points: Rows) -> dict[str, Any]:
    scores = dict(zip(PUBLIC_NAMES.values(), points["scores"].T.round(2).tolist(), strict=True))
    return {"times": [utc(time) for time in points["time"].tolist()], "scores": scores}


def replay_features(alert: Event, replay: Replay) -> list[dict[str, Any]]:
    """The alert's own vessel first. Only a position fault has a corrected track."""
    roles = dict.fromkeys(affected_by(alert), "affected") | {alert["mmsi"]: "subject", alert["other_mmsi"]: "other"}
    features = []
    has_fault = any(evidence["detector"] == PUBLIC_NAMES[Kind.POSITION_FAULT] for evidence in alert["evidence"])
    for mmsi in sorted(replay.tracks, key=lambda mmsi: (mmsi != alert["mmsi"], mmsi not in roles)):
        points, role = unpack_track(replay.tracks[mmsi]), roles.get(mmsi, "neighbour")
        if role in ("neighbour", "affected"):
            lines = [_line(points, points["lat"], points["lon"], mmsi=mmsi, track="reported")]
        else:
            lines = track_features(mmsi, points, [alert], -np.inf, np.inf)
            lines = [line for line in lines if has_fault or line["properties"]["track"] != "corrected"]
        if role == "subject" and lines:
            lines[0]["properties"]["score_history"] = score_history(points)
        for line in lines:
            line["properties"] |= {"role": role, **replay.vessels.get(mmsi, {})}
        features += lines
    return features


def _overlaps(alert: Alert, since: float, until: float) -> bool:
    is_over = alert.state == State.CLEARED and alert.time.timestamp() < since
    return not is_over and alert.started.timestamp() - _ONSET_DOUBT_S <= until


def _line(points: Rows, lats: Rows, lons: Rows, **properties: Any) -> dict[str, Any]:
    """Cut at the antimeridian, as RFC 7946 asks. The lists among its properties run through all the parts."""
    properties["times"] = [utc(time) for time in points["time"].tolist()]
    positions = np.column_stack([lons, lats]).round(6)
    parts = np.split(positions, np.flatnonzero(np.abs(np.diff(lons)) > 180.0) + 1)
    if min(map(len, parts)) > 1:
        lines = [part.tolist() for part in parts]
        return feature(*(("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)), **properties)
    return feature("MultiPoint", positions.tolist(), **properties)  # a line needs two positions
