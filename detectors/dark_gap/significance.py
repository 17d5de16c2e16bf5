"""The threshold and the power of the gap test, and the ellipse of a prediction."""

import functools
import math

from scipy import special

DEGREES_OF_FREEDOM = 4
_ELLIPSE_SIGMAS = math.sqrt(-2.0 * math.log(0.05))


@functools.lru_cache(maxsize=16)
def threshold_for(false_alarm_probability: float) -> float:
    """τ of eq. 17."""
    return float(special.chdtri(DEGREES_OF_FREEDOM, false_alarm_probability))


def detection_probability(noncentrality: float, threshold: float) -> float:
    """Eq. 18. The noncentrality of eq. 19 is the statistic that the deviation would give with no noise."""
    if math.sqrt(noncentrality) > math.sqrt(threshold) + 10.0:
        return 1.0
    return 1.0 - float(special.chndtr(threshold, DEGREES_OF_FREEDOM, noncentrality))


def ellipse(east_variance: float, north_variance: float) -> dict[str, float]:
    """The 95% ellipse. The two axes of the process are independent, so it lies along one of them."""
    return {
        "semi_major_m": round(_ELLIPSE_SIGMAS * math.sqrt(max(east_variance, north_variance)), 1),
        "semi_minor_m": round(_ELLIPSE_SIGMAS * math.sqrt(min(east_variance, north_variance)), 1),
        "orientation_deg": 90.0 if east_variance > north_variance else 0.0,
    }
