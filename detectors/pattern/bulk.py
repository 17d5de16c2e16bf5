"""The bulk tests: a lane's passages in a window against those expected, with eq. 5 and the beta correction."""

import math

from scipy.special import betaincinv

from detectors.core.compiled import kernel
from detectors.core.records import F8, Record, Table
from detectors.pattern.model import Area, Lane
from detectors.pattern.schedule import HOUR_S, HOUR_SLOTS
from schemas.reports import Rows

STEP_S = 900
STEPS = 40
WINDOWS_S = (3600, 5400, 7200, 10_800, 14_400, 21_600, 28_800)
MISSING, EXCESS = 0, 1
UNHEARD = -1

MIN_EXPECTED = 6.0
"""Fewer passages than this are never missed."""
MIN_TRAINED_PASSAGES = 12.0
"""A lane with fewer is too little known to be tested."""
MISSING_SHARE, EXCESS_FACTOR = 0.3, 1.8
"""An operator is told only of a change this large, however sure a smaller one is."""
MISSING_ENDS_SHARE, EXCESS_ENDS_FACTOR = 0.5, 1.4
RECENT_PASSAGES = 4.0
"""Whether a change still holds is judged on the last hour, or as long as this many passages should take."""
DAILY_VARIANCE = 0.02
"""Of a rate from day to day, relative to its square."""
UNWATCHED_SD, LEAST_HOURLY_VARIANCE = 1.2, 0.01
"""At an hour that training never saw, a rate may be off by this many times its spread over the other hours."""
CONVOY = 1.5
MIN_EXCESS_S = 7200
"""Locks and tides release ships in bunches: an excess must outlast one, and CONVOY passages make one trial of it."""
VOYAGE_HOURS = 16.0
"""In the area's total, so many vessel-hours make one trial."""
LEAST_LEVEL, MOST_LEVEL = 0.85, 1.25
"""Expectations follow the whole area's level this far, as the paper's shares do without limit."""

PRIOR_P_VALUES = 100.0
P_VALUE_MEMORY = 0.97
SAMPLE_STEPS = 8


class Deviation(Record):
    p_value: F8  # 1 unless the change is large and still holds
    observed: F8
    expected: F8
    window_s: F8


class PValues(Record):
    count: F8
    sum: F8
    squares: F8


def lane_false_alarm_rate(total_rate: float, lanes: int, recent: PValues, side: int) -> float:
    """The beta correction, from recent p-values, and then eq. 5."""
    count = recent["count"] + PRIOR_P_VALUES
    mean = (recent["sum"] + PRIOR_P_VALUES / 2) / count
    variance = (recent["squares"] + PRIOR_P_VALUES / 3) / count - mean * mean
    shapes = [share * (mean * (1.0 - mean) / variance - 1.0) for share in (mean, 1.0 - mean)]
    effective = min(total_rate, float(betaincinv(shapes[side], shapes[1 - side], total_rate)))
    return -math.expm1(math.log1p(-effective) / max(1, lanes))


@kernel
def tail_probability(observed: float, expected: float, relative_variance: float, side: int) -> float:
    """Of so few passages, or so many. A fractional count is rounded towards what was expected.

    The count is Poisson, the binomial's limit, at a rate that is itself uncertain: so negative binomial.
    """
    shape = 1.0 / relative_variance
    ratio = expected / (expected + shape)
    count = math.ceil(observed - 0.05) if side == MISSING else math.floor(observed + 0.05)
    if side == EXCESS and count <= 0:
        return 1.0
    log_choices = math.lgamma(count + shape) - math.lgamma(shape) - math.lgamma(count + 1.0)
    total = term = math.exp(log_choices + count * math.log(ratio) + shape * math.log1p(-ratio))
    while term > 1e-9 * total and (side == EXCESS or count > 0):
        if side == MISSING:
            term *= count / (ratio * (count - 1 + shape))
            count -= 1
        else:
            term *= ratio * (count + shape) / (count + 1)
            count += 1
        total += term
    return min(1.0, total)


@kernel
def _tally_window(
    area: Area, lane: Lane, counts: Rows, slots: Table[int], last: int, steps: int
) -> tuple[float, float, float]:
    """Passages seen and expected while the area was heard, and the expectation moved as far towards the count as
    the lane's rhythm could take it in hours that training never saw."""
    observed = expected = unwatched = 0.0
    for back in range(steps):
        slot = slots[(last - back) % STEPS]
        if 0 <= slot < HOUR_SLOTS:
            due = lane.hourly[slot] * STEP_S / HOUR_S
            observed += counts[(last - back) % STEPS]
            expected += due
            unwatched += due if area.hours[slot] == 0.0 else 0.0
    doubt = UNWATCHED_SD * math.sqrt(lane.hourly_variance + LEAST_HOURLY_VARIANCE) * unwatched
    return observed, expected, min(expected + doubt, max(expected - doubt, observed))


@kernel
def _rate_variance(lane: Lane) -> float:
    return float(DAILY_VARIANCE + 1.0 / lane.passages)


@kernel
def _still_holds(area: Area, lane: Lane, counts: Rows, slots: Table[int], last: int, side: int) -> bool:
    observed = expected = 0.0
    for window_s in WINDOWS_S:
        observed, expected, _ = _tally_window(area, lane, counts, slots, last, window_s // STEP_S)
        if expected >= RECENT_PASSAGES or side == EXCESS:
            break
    return observed <= MISSING_ENDS_SHARE * expected if side == MISSING else observed > EXCESS_ENDS_FACTOR * expected


@kernel
def judge_lanes(
    area: Area, lanes: Table[Lane], counts: Rows, slots: Table[int], last: int, since: Table[int], findings: Rows
) -> tuple[int, float]:
    """Fills in each lane's findings over the windows that end with step `last` and start after `since`, by side.

    Gives the number of stretches tested, and the least p-value.
    """
    total, tested, least_p_value = area.total_lane, 0, 1.0
    for index in range(area.first_lane, total + 1):
        findings[index, MISSING].p_value = findings[index, EXCESS].p_value = 1.0
        tested += lanes[index].passages >= MIN_TRAINED_PASSAGES and lanes[index].both_ways == index
    for window_s in WINDOWS_S:
        steps = window_s // STEP_S
        all_observed, all_expected, _ = _tally_window(area, lanes[total], counts[total], slots, last, steps)
        level = (all_observed + 1.0) / (all_expected + 1.0)
        for index in range(area.first_lane, total + 1):
            lane = lanes[index]
            if not lane.passages >= MIN_TRAINED_PASSAGES:
                continue
            observed, expected, likely = _tally_window(area, lane, counts[index], slots, last, steps)
            if observed < expected:
                side, trial, lane_level = MISSING, 1.0, min(1.0, max(LEAST_LEVEL, level))
                large = likely >= MIN_EXPECTED and observed <= MISSING_SHARE * likely
            else:
                side, trial, lane_level = EXCESS, CONVOY, min(MOST_LEVEL, max(1.0, level))
                large = observed >= max(MIN_EXPECTED, EXCESS_FACTOR * expected) and window_s >= MIN_EXCESS_S
            if large and last - steps >= since[side] and _still_holds(area, lane, counts[index], slots, last, side):
                if index == total:
                    trial *= VOYAGE_HOURS
                else:
                    likely = (
                        min(likely, expected * lane_level) if side == MISSING else max(likely, expected * lane_level)
                    )
                finding = findings[index, side]
                p_value = tail_probability(observed / trial, likely / trial, _rate_variance(lane), side)
                if p_value < finding.p_value:
                    finding.p_value, finding.window_s = p_value, window_s
                    finding.observed, finding.expected = observed, expected
                    least_p_value = min(least_p_value, p_value)
    return tested, least_p_value


@kernel
def sample_p_values(
    area: Area, lanes: Table[Lane], counts: Rows, slots: Table[int], last: int, recent: PValues
) -> None:
    """Adds the mid p-values of the window that ends with step `last`, once in each such window."""
    if last % SAMPLE_STEPS:
        return
    recent.count *= P_VALUE_MEMORY
    recent.sum *= P_VALUE_MEMORY
    recent.squares *= P_VALUE_MEMORY
    for index in range(area.first_lane, area.total_lane):
        observed, expected, likely = _tally_window(area, lanes[index], counts[index], slots, last, SAMPLE_STEPS)
        if expected >= RECENT_PASSAGES and lanes[index].passages >= MIN_TRAINED_PASSAGES:
            side = MISSING if observed < expected else EXCESS
            count, variance = round(observed), _rate_variance(lanes[index]) + (likely / expected - 1.0) ** 2
            tail = tail_probability(count, expected, variance, side)
            beyond = count + 1 if side == EXCESS else count - 1
            tail = 0.5 * (tail + (tail_probability(beyond, expected, variance, side) if beyond >= 0 else 0.0))
            p_value = tail if side == MISSING else 1.0 - tail
            recent.count += 1.0
            recent.sum += p_value
            recent.squares += p_value * p_value


def recent_total(area: Area, lanes: Rows, counts: Rows, slots: Rows, last: int, window_s: int) -> tuple[float, float]:
    """The whole area's vessel-hours, seen and expected."""
    total = area["total_lane"]
    return _tally_window(area, lanes[total], counts[total], slots, last, window_s // STEP_S)[:2]
