"""Turns the operator's alert budget into one factor, the caution, on the detectors' thresholds."""

from collections.abc import Sequence

import numpy as np

from detectors.core.knowledge import Knowledge
from schemas.alerts import Kind
from schemas.settings import Settings

CAUTIONS = (0.6, 0.8, 0.9, 1.0, 1.15, 1.35, 1.7, 2.5, 4.0)
TYPICAL_LOAD = 9.5
COLD_LOAD = 12.0
"""Alerts per 1,000 vessel-hours at a caution of 1, with a model and with none."""
LOAD_EXPONENT = 2.5
"""The load falls about as this power of the caution."""
PRIOR_HOURS = 1800.0
"""The typical load counts as this many held-out hours: a gamma prior under which ports differ by about 2 in 1,000 h."""
HEADROOM = 0.8
"""The share of the budget aimed at: other days differ."""
UNBUDGETED = (Kind.ZONE_ENTRY, Kind.SPEEDING, Kind.DISTRESS, Kind.FEED_SILENT)
"""Matters of fact, which no threshold should hide."""


def load_curve(alerts: Sequence[int], hours: float) -> list[list[float]]:
    """Pairs of caution and expected load, from the alerts raised at each of CAUTIONS on held-out traffic."""
    typical = TYPICAL_LOAD * np.array(CAUTIONS) ** -LOAD_EXPONENT
    counts = np.maximum.accumulate(np.array(alerts)[::-1])[::-1]
    loads = (1000.0 * counts + typical * PRIOR_HOURS) / (hours + PRIOR_HOURS)
    return [[caution, round(float(load), 4)] for caution, load in zip(CAUTIONS, loads, strict=True)]


_COLD_CURVE = [[caution, COLD_LOAD * caution**-LOAD_EXPONENT] for caution in CAUTIONS]


def budget_for(settings: Settings, knowledge: Knowledge) -> float:
    """The budget that is set, or else the one that the model was trained for."""
    is_set = "alert_budget" in settings.model_fields_set
    return settings.alert_budget if is_set else float(knowledge.about.get("alert_budget", settings.alert_budget))


def caution_for(settings: Settings, knowledge: Knowledge) -> float:
    cautions, loads = zip(*reversed(knowledge.about.get("load_curve", _COLD_CURVE)), strict=True)
    return float(np.interp(HEADROOM * budget_for(settings, knowledge), loads, cautions))
