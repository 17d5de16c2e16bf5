"""Judges one gap, from the last contact before it and a fix after it."""

import math
from typing import NamedTuple

from detectors.core.compiled import Record, kernel
from detectors.core.detector import INFO, WARNING
from detectors.core.geodesy import displaced, displacement_m
from detectors.core.tally import Integers
from detectors.dark_gap import account
from detectors.dark_gap.cruise import VELOCITY_NOISE_MPS, estimate, speed_borne_out, steady_for_s
from detectors.dark_gap.process import gap_statistic, predict
from detectors.dark_gap.wake import own_passage_s
from detectors.tracking.ships import keeps_to_lanes

LATENESS_SHARE = 0.15
UNTESTED_LATENESS_SHARE = 0.3
"""The test has little power after a short or unsteady cruise. This share of a gap is a finding without it."""
PORT_CALL_S = 5400.0
"""A harbour craft that is missing for this long has most likely been to a berth."""

LATE, DISPLACED = 0, 1
# Places in a reading's `extra`.
FINDING, OU_STATISTIC, LAST_LAT, LAST_LON, EXPECTED_LAT, EXPECTED_LON, EAST_VARIANCE, NORTH_VARIANCE = range(8)


class Limits(NamedTuple):
    statistic: float
    unaccounted_s: float
    caution: float


@kernel
def judge_gap(
    state: Record, fix: Record, place: Record, keys: Integers, values: Integers, limits: Limits, reading: Record
) -> None:
    last = state.last
    east_m, north_m = displacement_m(last.lat, last.lon, fix.lat, fix.lon)
    gap = account.gap_between(last, fix, east_m, north_m, steady_for_s(state.cruise), speed_borne_out(state.cruise))
    statistic, expected_m = _test(state, fix, gap, reading)
    threshold = limits.statistic * limits.caution

    share = LATENESS_SHARE if statistic >= threshold else UNTESTED_LATENESS_SHARE
    allowed_s = max(limits.unaccounted_s, share * gap.duration_s * limits.caution)
    passage_s = account.passage_s(gap, last, keys, values, gap.duration_s - allowed_s)
    own_s = 0.0 if gap.is_cargo else own_passage_s(state.wake, last, fix, east_m, north_m)
    if math.isnan(passage_s):  # it has been somewhere and put about: only its own habits can tell how far
        passage_s = own_s or gap.duration_s
    passage_s = max(passage_s, own_s)
    late = max(0.0, gap.duration_s - passage_s) / allowed_s
    astray = max(account.displacement(gap, expected_m, last.on_lane, place) / limits.caution, account.haste(gap))
    aside = account.sidestep(gap, expected_m, last.on_lane, place) / limits.caution
    reading.score = late if own_s else max(late, aside, min(astray, statistic / threshold))
    reading.started, reading.statistic, reading.threshold = last.time, statistic, threshold
    if late >= 1.0:
        reading.extra[FINDING], reading.expected, reading.observed = LATE, passage_s, gap.duration_s
        if statistic < threshold:
            reading.statistic, reading.threshold = gap.duration_s - passage_s, allowed_s
    else:
        miss_m = math.hypot(east_m - expected_m[0], north_m - expected_m[1])
        reading.extra[FINDING], reading.expected, reading.observed = DISPLACED, 0.0, miss_m
        if aside >= 1.0 and statistic < threshold:
            reading.statistic, reading.threshold = miss_m, miss_m / aside
    called_in = not gap.is_cargo and gap.steady_s < account.STEADY_S and gap.duration_s - passage_s > PORT_CALL_S
    reading.severity = WARNING if keeps_to_lanes(fix.category) and state.watched and not called_in else INFO


@kernel
def _test(state: Record, fix: Record, gap: account.Gap, reading: Record) -> tuple[float, tuple[float, float]]:
    """The statistic of eq. 16, and the predicted displacement."""
    last, elapsed_s = state.last, gap.duration_s
    noise = float(max(last.noise_m, fix.noise_m)), VELOCITY_NOISE_MPS
    east, north = estimate(state.cruise, last.east_mps, last.north_mps)
    statistic = gap_statistic(east, last.east_mps, elapsed_s, gap.east_m, float(fix.east_mps), *noise)
    statistic += gap_statistic(north, last.north_mps, elapsed_s, gap.north_m, float(fix.north_mps), *noise)
    east_m, _, east_spread = predict(east, last.east_mps, elapsed_s, *noise)
    north_m, _, north_spread = predict(north, last.north_mps, elapsed_s, *noise)
    extra = reading.extra
    extra[OU_STATISTIC], extra[LAST_LAT], extra[LAST_LON] = statistic, last.lat, last.lon
    extra[EXPECTED_LAT], extra[EXPECTED_LON] = displaced(last.lat, last.lon, east_m, north_m)
    extra[EAST_VARIANCE], extra[NORTH_VARIANCE] = east_spread.position, north_spread.position
    return statistic, (east_m, north_m)
