"""What an alert about a danger ahead says: what it is, how far, how soon, and the way there."""

from typing import Any

from detectors.alerts import wording
from detectors.charts import chart
from detectors.charts.chart import Feature
from detectors.core.compiled import kernel
from detectors.core.detector import Reading
from detectors.core.records import F4, Flag, Record
from detectors.dangers.forecast import Forecast

RESTATED_AT = 0.5
"""An alert is worded anew when the time left has fallen to this share of what it said."""
NEXT_DANGER_S = 300.0
"""Or when it has doubled and grown by this much, since she has passed one danger and nears the next."""
UPON_IT_M = 10.0
_WORDS = {
    chart.LAND: "land",
    chart.QUAY: "a quay or breakwater",
    chart.BRIDGE_PIER: "a bridge pier",
    chart.PLATFORM: "a platform",
    chart.WIND_TURBINE: "a wind turbine",
    chart.CABLE: "a submarine cable",
    chart.PIPELINE: "a pipeline",
}


class Ahead(Record):
    forecast: Forecast
    feature: Feature
    metres: F4  # from her bow
    seconds: F4
    speed_mps: F4
    adrift: Flag
    struck: Flag


@kernel
def restate(reading: Reading, told_s: float, seconds: float) -> float:
    """Gives the time left that the alert now tells."""
    is_next = seconds > told_s / RESTATED_AT + NEXT_DANGER_S
    reading.restated = told_s > 0.0 and (is_next or 30.0 < seconds < RESTATED_AT * told_s)
    return max(1.0, seconds) if reading.restated or told_s <= 0.0 else told_s


def named(feature: Any) -> str:
    kind, name = int(feature.kind), wording.text(feature.name)
    if kind == chart.UNCHARTED:
        return "the edge of the water that ships use"
    least, most = (f"{depth:.1f}".removesuffix(".0") for depth in (max(0.0, feature.least_m), feature.most_m))
    depth = "that dries" if feature.most_m <= 0.0 else f"of {least if least == most else f'{least} to {most}'} m"
    what = _WORDS.get(kind) or f"{'a rock, wreck or obstruction' if kind == chart.OBSTRUCTION else 'a shoal'} {depth}"
    return f"{what} ({name})" if name else what


def how_soon(ahead: Any, time: float) -> str:
    if ahead.metres < UPON_IT_M:
        return f"already upon it at {wording.clock(time)}"
    minutes = "under 1 min" if ahead.seconds < 60.0 else wording.duration(max(90.0, ahead.seconds))
    minutes = "1 min" if 60.0 <= ahead.seconds < 90.0 else minutes
    return f"{wording.distance(ahead.metres)} and {minutes} off at {wording.clock(time)}"


def details_of(ahead: Any) -> dict[str, str | float | None]:
    forecast = ahead.forecast
    points = [*forecast["points"][: forecast["count"]], forecast["way"]]
    return {
        "forecast": " ".join(f"{point['lat']:.5f},{point['lon']:.5f}" for point in points),
        "hazard_lat": forecast["way"]["lat"],
        "hazard_lon": forecast["way"]["lon"],
        "minutes": round(float(ahead.seconds) / 60.0, 1),
    }
