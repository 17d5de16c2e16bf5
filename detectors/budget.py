"""Turns the operator's alert budget into one factor on the detectors' thresholds."""

from detectors.knowledge import Knowledge
from schemas.settings import Settings

DEFAULT_BUDGET = 10.0
"""The budget, in alerts per 1,000 vessel-hours, that the thresholds meet as they stand."""
LOAD_EXPONENT = 2.5
"""The alert load falls about as this power of the factor."""
CAUTION_RANGE = (0.5, 4.0)


def caution_for(settings: Settings, knowledge: Knowledge) -> float:
    standing_budget = knowledge.about.get("calibration", {}).get("standing_budget", DEFAULT_BUDGET)
    caution = float((standing_budget / settings.alert_budget) ** (1.0 / LOAD_EXPONENT))
    return min(CAUTION_RANGE[1], max(CAUTION_RANGE[0], caution))
