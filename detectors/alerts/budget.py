"""Shares the operator's alert budget out among the detectors."""

from collections.abc import Mapping

from detectors.alerts import calibration
from detectors.alerts.calibration import Floats
from detectors.core.knowledge import Knowledge
from detectors.core.registry import DETECTORS
from schemas.settings import DEFAULT_ALERT_BUDGET, Settings

CALIBRATED = tuple(detector for detector in DETECTORS if detector.budget_share)
CALIBRATED_SHARE = 0.5
"""Of the budget. The rest is left for the dangers, the rules that have no statistic, and for busier days."""


def budget_for(settings: Settings, knowledge: Knowledge) -> float:
    """The budget that is set, or else the one that the model was trained for."""
    is_set = "alert_budget" in settings.model_fields_set
    return settings.alert_budget if is_set else float(knowledge.about.get("alert_budget", settings.alert_budget))


def caution_for(settings: Settings, knowledge: Knowledge) -> float:
    """How many times smaller the budget is than the default."""
    return DEFAULT_ALERT_BUDGET / budget_for(settings, knowledge)


def thresholds_for(settings: Settings, knowledge: Knowledge) -> Mapping[str, Floats]:
    """By the detector's name, and then by class of vessel."""
    per_share = (
        CALIBRATED_SHARE
        * budget_for(settings, knowledge)
        / 1000.0
        / sum(detector.budget_share for detector in CALIBRATED)
    )
    return {
        detector.name: calibration.thresholds(
            calibration.reference_for(detector.name, "areas" in knowledge.about),
            calibration.own_peaks(detector.name, knowledge),
            per_share * detector.budget_share,
            detector.ship_share,
        )
        for detector in CALIBRATED
    }
