"""Edits real traffic for the experiments, and runs pattern of life alone on it."""

import numpy as np

from detectors.core.geodesy import METRES_PER_DEGREE
from detectors.core.knowledge import Knowledge
from detectors.core.settings import Settings
from detectors.pattern.fitting import FITTER
from detectors.stages.sightings import join_rows, take_rows
from schemas.alerts import Alert
from schemas.reports import IDENTITY, POSITION, Rows
from schemas.settings.section import DetectorSection
from service.offline import training
from service.offline.pipeline import Pipeline


def alone(file_zone: str = "UTC", **pattern: object) -> Settings:
    others = [name for name, field in Settings.model_fields.items() if isinstance(field.default, DetectorSection)]
    return Settings.model_validate(
        {name: {"enabled": False} for name in others} | {"timezone": file_zone, "pattern_of_life": pattern}
    )


def model_of(reports: Rows, settings: Settings) -> Knowledge:
    """As `train`, without the other methods' fits or the calibration."""
    survey = training._Survey(settings)
    survey.take(reports)
    fitters, training.FITTERS = training.FITTERS, (FITTER,)
    try:
        return survey.fit(0, lambda title: None)
    finally:
        training.FITTERS = fitters


def events(reports: Rows, settings: Settings, model: Knowledge) -> list[Alert]:
    return Pipeline(settings, model).process(reports)


def raised(alerts: list[Alert], kind: str) -> list[Alert]:
    return [alert for alert in alerts if alert.state == "raised" and alert.kind == kind]


def where(reports: Rows, chosen: Rows) -> Rows:
    return take_rows(reports, np.flatnonzero(chosen))


def in_order(*parts: Rows) -> Rows:
    reports = join_rows(parts)
    reports = take_rows(reports, np.argsort(reports["time"], kind="stable"))
    reports["sequence"] = np.arange(len(reports))
    return reports


def metres_from(reports: Rows, lat: float, lon: float) -> Rows:
    return np.hypot(reports["lat"] - lat, (reports["lon"] - lon) * np.cos(np.radians(lat))) * METRES_PER_DEGREE


def users_of(reports: Rows, lat: float, lon: float, start: float, end: float, radius_m: float = 1000.0) -> Rows:
    """Marks the positions, between two times, of every vessel that sails past a point between them."""
    during = (reports["kind"] == POSITION) & (reports["time"] >= start) & (reports["time"] < end)
    passing = during & (metres_from(reports, lat, lon) < radius_m) & ~(reports["sog_kn"] < 2.0)
    return during & np.isin(reports["mmsi"], reports["mmsi"][passing])


def copy_of(reports: Rows, chosen: Rows, delay_s: float, first_mmsi: int) -> Rows:
    """The same voyages by other vessels of the same types, later."""
    named = (reports["kind"] == IDENTITY) & np.isin(reports["mmsi"], reports["mmsi"][chosen])
    copies = where(reports, chosen | named)
    copies["mmsi"] = first_mmsi + np.unique(copies["mmsi"], return_inverse=True)[1]
    copies["time"] += delay_s
    return copies
