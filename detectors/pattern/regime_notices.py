"""Runs an area's regime switching once an hour, and tells the operator what it found."""

import numpy as np

from detectors.core.detector import Notice
from detectors.core.tally import vessel_count
from detectors.pattern import switching
from detectors.pattern.gathering import Watch
from detectors.pattern.model import Trained
from detectors.pattern.summary import NAME
from schemas.alerts import Evidence, Kind, Severity


def review_regime(
    trained: Trained, index: int, watch: Watch, scheduled: int, caution: float, time: float
) -> list[Notice]:
    """`scheduled` is the schedule's regime in the hour just ended."""
    state, vessels = watch["regimes"], vessel_count(watch["vessels"])
    before, was_on_schedule = int(state["active"]), state["active"] == watch["scheduled"]
    if vessels < switching.MIN_VESSELS:  # step 1
        if scheduled == watch["scheduled"] and time - watch["window_start"] < switching.MAX_WINDOW_S:
            return []
        return follow_schedule(index, watch, scheduled, time)
    may_be_chosen = (trained.areas["has_rhythm"][index] > 0) | (np.arange(len(watch["fits"])) == scheduled)
    fits = np.where(may_be_chosen, watch["fits"] / watch["segments"], -np.inf)
    threshold = switching.fit_threshold(vessels, caution)
    step = switching.switch(state, fits, threshold, scheduled, trained.boundaries, time)
    active, names, lane = int(state["active"]), trained.regimes, trained.lanes[trained.areas["total_lane"][index]]
    details = {"regime": names[active], "previous": names[before], "scheduled": names[scheduled], "step": step.value}
    evidence = Evidence(
        detector=NAME, statistic=round(-fits[active], 3), threshold=round(-threshold, 3), details=details
    )

    def raising(kind: Kind, summary: str) -> Notice:
        started, place = watch["window_start"], (lane["lat"], lane["lon"])
        return Notice(_key(kind, index), kind, Severity.INFO, time, started, *place, summary, evidence)

    fitting, notices = fits[active] >= threshold, []
    if fitting and watch["misfit"]:
        notices += _ending(index, watch, "misfit", time)
    if active != before or active == scheduled:
        notices += _ending(index, watch, "announced", time)
    # A change that the clock alone would have made, between models that both fit, is no news.
    routine = active == scheduled and was_on_schedule and not -np.inf < fits[before] < threshold
    if not (fitting or watch["misfit"]):
        watch["misfit"] = True
        summary = f"The traffic of {vessels} vessels fits no usual pattern; the nearest is {names[active]}"
        notices.append(raising(Kind.NO_MODEL_FITS, summary))
    elif fitting and active != before and not routine:
        watch["announced"] = True
        plan = "as scheduled" if active == scheduled else f"although {names[scheduled]} is scheduled"
        summary = f"Traffic has changed from the {names[before]} pattern to the {names[active]} pattern, {plan}"
        notices.append(raising(Kind.REGIME_CHANGE, summary))
    _start_window(watch, scheduled, time)
    return notices


def follow_schedule(index: int, watch: Watch, scheduled: int, time: float) -> list[Notice]:
    """For want of traffic to judge by."""
    switching.activate(watch["regimes"], scheduled, time)
    _start_window(watch, scheduled, time)
    return _ending(index, watch, "misfit", time) + _ending(index, watch, "announced", time)


def _start_window(watch: Watch, scheduled: int, time: float) -> None:  # step 7
    watch["fits"] = watch["segments"] = watch["vessels"] = 0
    watch["scheduled"], watch["window_start"] = scheduled, time


def _ending(index: int, watch: Watch, flag: str, time: float) -> list[Notice]:
    if not watch[flag]:
        return []
    watch[flag], kind = False, Kind.NO_MODEL_FITS if flag == "misfit" else Kind.REGIME_CHANGE
    return [Notice(_key(kind, index), kind, None, time, time, None, None)]


def _key(kind: Kind, area: int) -> str:
    return f"pattern:{kind}:{area}"
