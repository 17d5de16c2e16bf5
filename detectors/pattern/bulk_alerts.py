"""Turns the findings into alerts. Ships missing from one stretch are missing from the next: that is one alert."""

import math
from typing import Any

import numpy as np

from detectors.alerts import wording
from detectors.core.detector import Notice
from detectors.core.geodesy import great_circle_m
from detectors.core.records import F8, I4, Record
from detectors.pattern.bulk import MISSING, Deviation
from detectors.pattern.model import Area, Lane
from detectors.pattern.summary import NAME
from schemas.alerts import Evidence, Kind, Severity
from schemas.reports import Rows

SAME_ALERT_M = 100_000.0
LINGER_S = 1800.0
HOLDING_P_VALUE = 0.01
"""An alert stays open while the lane that it speaks of is this unlikely, or another fails the test."""
KINDS = (Kind.MISSING_ACTIVITY, Kind.EXCESS_ACTIVITY)


class OpenAlert(Record):
    area: I4
    side: I4
    lane: I4  # the one that founded it, whose position it keeps
    leader: I4  # the lane that it last spoke of
    lat: F8
    lon: F8
    held_at: F8
    news_below: F8  # a p-value that is worth an update


class BulkAlerts:
    def __init__(self) -> None:
        self.open = np.zeros(0, OpenAlert.dtype)

    def follow(
        self, index: int, area: Area, lanes: Rows, findings: Rows, side: int, rate: float, time: float
    ) -> list[Notice]:
        """One area's notices for one side, after a step."""
        first, notices = area["first_lane"], []
        p_values = findings["p_value"][first : area["total_lane"] + 1, side]
        found = first + np.flatnonzero(p_values < rate)
        for lane in found[np.argsort(p_values[found - first], kind="stable")]:
            alert, finding = self._alert_for(index, side, lanes, lane, time), findings[lane, side]
            alert["held_at"] = time
            if finding["p_value"] < alert["news_below"]:
                alert["leader"], alert["news_below"] = lane, finding["p_value"] ** 2
                whole_area = lane == area["total_lane"]
                notices.append(_raising(alert, lanes[lane], whole_area, finding, rate, len(found), time))
        ours = (self.open["area"] == index) & (self.open["side"] == side)
        self.open["held_at"][ours & (findings["p_value"][self.open["leader"], side] < HOLDING_P_VALUE)] = time
        return notices + self.end(ours & (np.abs(time - self.open["held_at"]) >= LINGER_S), time)

    def end(self, chosen: Rows, time: float) -> list[Notice]:
        ended, self.open = self.open[chosen], self.open[~chosen]
        return [Notice(_key(alert), KINDS[alert["side"]], None, time, time, None, None) for alert in ended]

    def _alert_for(self, area: int, side: int, lanes: Rows, lane: int, time: float) -> Any:
        """The open alert near a lane, or else a new one."""
        lat, lon = lanes["lat"][lane], lanes["lon"][lane]
        for alert in self.open:
            same_kind = alert["area"] == area and alert["side"] == side
            if same_kind and great_circle_m(alert["lat"], alert["lon"], lat, lon) <= SAME_ALERT_M:
                break
        else:
            self.open = np.concatenate(
                [self.open, np.array([(area, side, lane, lane, lat, lon, time, 1.0)], OpenAlert.dtype)],
                dtype=OpenAlert.dtype,
            )
            alert = self.open[-1]
        return alert


def _key(alert: OpenAlert) -> str:
    return f"pattern:{KINDS[alert['side']]}:{alert['lane']}"


def _raising(
    alert: OpenAlert, lane: Lane, whole_area: bool, finding: Deviation, rate: float, lanes: int, time: float
) -> Notice:
    observed, expected, course = round(finding["observed"]), round(finding["expected"]), lane["course_rad"]
    lasted = wording.duration(finding["window_s"])
    way = "" if math.isnan(course) else f"{wording.direction(math.sin(course), math.cos(course))}-bound "
    where, unit = ("in this area", "vessel-hours") if whole_area else ("on this lane", "passages")
    counted = f"{observed} {way}{unit if observed != 1 else unit[:-1]} {where} in {lasted}"
    if alert["side"] != MISSING:
        summary = f"{counted}; {expected or 'fewer than 1'} expected"
    elif observed:
        summary = f"Only {counted}; {expected} expected"
    else:
        summary = f"No {way}traffic {where} for {lasted}; {expected} {unit} expected"
    evidence = Evidence(
        detector=NAME,
        statistic=round(-math.log10(max(finding["p_value"], 1e-99)), 2),
        threshold=round(-math.log10(max(rate, 1e-99)), 2),
        expected=round(finding["expected"], 1),
        observed=round(finding["observed"], 1),
        unit=unit,
        details={"window_s": float(finding["window_s"]), "lanes_affected": lanes},
    )
    started, kind = time - finding["window_s"], KINDS[alert["side"]]
    # A lane gone quiet may be blocked. A busy one endangers nobody by itself.
    severity = Severity.WARNING if alert["side"] == MISSING else Severity.INFO
    return Notice(_key(alert), kind, severity, time, started, lane["lat"], lane["lon"], summary, evidence)
