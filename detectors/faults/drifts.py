"""Infers a drift from a vessel's window: its start, whether it has settled, and its size.

With a linear base kernel, the Markov Region Link kernel of a drift, or of a drift and then a bias, has rank one.
So each hypothesis's marginal likelihood follows from running sums, and no matrix is factorised.
"""

import math

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import Record, kernel, record_type
from detectors.faults import plane, reckoning
from detectors.faults.plane import VECTOR, Symmetric
from detectors.faults.window import NODES, covariance_of, error_of, node_at, size

RATE_SCALES_MPS = (0.3, 1.0, 3.0)
"""The drift kernel's output scales, which are marginalised."""
CURRENT_MPS = 0.07  # a residual velocity that the whole window may share
SHORTEST_NODES = 3
SETTLING_ODDS = 0.05  # the prior of each moment of settling, against a drift that goes on
REWEIGHTINGS = 3

SEEN_SHARE = 0.7  # of a drift's size must show in the plain residuals
GROSS_CALIBRATION = 0.05
PROVING_RUN_M = 1500.0
PROVING_SHARE = 0.4
LAG_S = 40.0  # some receivers smooth speed and course, which then trail a manoeuvre
MAX_SPEED_LAG_M = 150.0  # or a fast ferry's every stop would excuse a drift
PHANTOM_MPS = 2.5
PHANTOM_SHARE = 0.25

DRIFT = record_type(
    ("first", "i8"),  # the nodes that drift
    ("end", "i8"),
    ("age_s", "f8"),
    ("duration_s", "f8"),
    ("rate", VECTOR),
    ("current", VECTOR),
    ("residual", VECTOR),  # the plain sum over those nodes, corrected only for a gross standing error
    ("way", VECTOR),
    ("run_m", "f8"),
    ("velocity_change", VECTOR),
    ("turn", VECTOR),  # the part of that which is due to the course alone
    ("log_odds", "f8"),  # against no fault, summed over all hypotheses
    ("support", "f8"),  # the best one's log-likelihood ratio with heavy tails, without its best node
)

SUMS = record_type(("weight", "f8"), ("time_s", "f8"), ("precision", "f8", (3,)), ("information", "c16"))
"""Row k sums the nodes before k, for a constant residual velocity. `weight` is node k's own."""


@kernel
def infer(window: Record, sums: NDArray[np.void], drift: Record) -> None:
    """The work is bounded by the window's size. `sums` is scratch space of NODES + 1 rows."""
    for place in range(size(window)):
        node = node_at(window, place)
        # At first, only what no drift could explain counts as an outlier.
        lenient = plane.plus(covariance_of(window, node), (1.0, 0.0, 1.0), float(node.duration_s) ** 2)
        sums[place].weight = reckoning.tail_weight(plane.misfit(error_of(window, node), lenient))
    for _ in range(REWEIGHTINGS):
        accumulate(window, sums)
        _choose(sums, size(window), drift)
        _reweigh(window, sums, drift)


@kernel
def accumulate(window: Record, sums: NDArray[np.void]) -> None:
    precision, information, time = (0.0, 0.0, 0.0), 0j, 0.0
    for place in range(size(window) + 1):
        row = sums[place]
        row.time_s, row.information = time, information
        row.precision[0], row.precision[1], row.precision[2] = precision
        if place < size(window):
            node = node_at(window, place)
            own, duration = plane.inverse(covariance_of(window, node)), node.duration_s + 0.0
            precision = plane.plus(precision, own, row.weight * duration * duration)
            information += plane.times(own, error_of(window, node)) * (row.weight * duration)
            time += duration


@kernel
def _precision(sums: NDArray[np.void], first: int, end: int) -> Symmetric:
    low, high = sums[first].precision, sums[end].precision
    return high[0] - low[0], high[1] - low[1], high[2] - low[2]


@kernel
def weigh(sums: NDArray[np.void], count: int, first: int, end: int) -> tuple[float, complex, complex]:
    """For a drift over these nodes: the log Bayes factor against no fault, its rate, and the shared current."""
    current_covariance = plane.inverse(plane.plus(_precision(sums, 0, count), (1.0, 0.0, 1.0), CURRENT_MPS**-2))
    own = _precision(sums, first, end)
    precision = plane.plus(own, plane.sandwich(own, current_covariance), -1.0)
    information = sums[end].information - sums[first].information
    information -= plane.times(own, plane.times(current_covariance, sums[count].information))
    total, peak, rate = 0.0, -math.inf, 0j
    for scale in RATE_SCALES_MPS:
        posterior = plane.plus(precision, (1.0, 0.0, 1.0), 1.0 / (scale * scale))
        mean = plane.times(plane.inverse(posterior), information)
        log_factor = 0.5 * (plane.dot(mean, information) - math.log(plane.determinant(posterior) * scale**4))
        if log_factor > peak:
            total, peak, rate = total * math.exp(peak - log_factor) + 1.0, log_factor, mean
        else:
            total += math.exp(log_factor - peak)
    current = plane.times(current_covariance, sums[count].information - plane.times(own, rate))
    return peak + math.log(total / len(RATE_SCALES_MPS)), rate, current


@kernel
def _choose(sums: NDArray[np.void], count: int, drift: Record) -> None:
    total, peak = 0.0, -math.inf
    for end in range(count, SHORTEST_NODES - 1, -SHORTEST_NODES):
        log_prior = math.log((1.0 if end == count else SETTLING_ODDS) / NODES)
        for first in range(end - SHORTEST_NODES + 1):
            log_odds, rate, current = weigh(sums, count, first, end)
            log_odds += log_prior
            if log_odds > peak:
                total, peak = total * math.exp(peak - log_odds) + 1.0, log_odds
                drift.first, drift.end = first, end
                plane.store(drift.rate, rate)
                plane.store(drift.current, current)
            else:
                total += math.exp(log_odds - peak)
    drift.log_odds = peak + math.log(total)
    drift.age_s = sums[count].time_s - sums[drift.first].time_s
    drift.duration_s = sums[drift.end].time_s - sums[drift.first].time_s


@kernel
def _reweigh(window: Record, sums: NDArray[np.void], drift: Record) -> None:
    support = best = drift.run_m = 0.0
    residual = way = 0j
    for place in range(size(window)):
        node = node_at(window, place)
        covariance = covariance_of(window, node)
        error = error_of(window, node) - plane.vector(drift.current) * node.duration_s
        misfit = plane.misfit(error, covariance)
        if drift.first <= place < drift.end:
            gain = reckoning.surprise(misfit)
            misfit = plane.misfit(error - plane.vector(drift.rate) * node.duration_s, covariance)
            gain -= reckoning.surprise(misfit)
            support, best = support + gain, max(best, gain)
            residual += plane.vector(node.residual)
            way += plane.vector(node.way)
            drift.run_m += plane.length(plane.vector(node.way))
        sums[place].weight = reckoning.tail_weight(misfit)
    drift.support = support - best
    residual -= _gross_calibration(window, drift.first) * way
    plane.store(drift.residual, residual)
    plane.store(drift.way, way)
    before, after = node_at(window, max(0, drift.first - 1)), node_at(window, min(drift.end, size(window) - 1))
    old, new = plane.vector(before.way) / before.duration_s, plane.vector(after.way) / after.duration_s
    old_mps, new_mps = max(1e-6, plane.length(old)), max(1e-6, plane.length(new))
    plane.store(drift.velocity_change, new - old)
    plane.store(drift.turn, min(old_mps, new_mps) * (new / new_mps - old / old_mps))


@kernel
def _gross_calibration(window: Record, count: int) -> complex:
    """The calibration if it is large and the first nodes bear it out, since it is easily mislearned at low speed."""
    calibration, run_m, missed_m = plane.vector(window.calibration), 0.0, 0.0
    for place in range(count):
        node = node_at(window, place)
        run_m += plane.length(plane.vector(node.way))
        missed_m += plane.length(error_of(window, node))
    size = plane.length(calibration)
    is_proven = size > GROSS_CALIBRATION and run_m > PROVING_RUN_M and missed_m < PROVING_SHARE * size * run_m
    return calibration if is_proven else 0j


@kernel
def certain_size_m(drift: Record) -> float:
    """The part of the drift's size that a wrong speed or course would not explain."""
    rate, residual, way = plane.vector(drift.rate), plane.vector(drift.residual), plane.vector(drift.way)
    if drift.run_m < PHANTOM_MPS * drift.duration_s and abs(way + residual) < PHANTOM_SHARE * abs(way):
        return 0.0  # the ship lies still, and only its speed says otherwise
    direction = rate / max(1e-9, abs(rate))
    size_m = min(abs(rate) * drift.duration_s, plane.dot(residual, direction) / SEEN_SHARE)
    lag_m = min(MAX_SPEED_LAG_M, LAG_S * plane.dot(plane.vector(drift.velocity_change), direction))
    lag_m = max(lag_m, LAG_S * plane.dot(plane.vector(drift.turn), direction))
    return float(size_m - max(0.0, lag_m))


@kernel
def undone_by(window: Record, jump: complex) -> tuple[float, float, bool]:
    """The unnoticed fault that this jump would best end: its support, its age and whether it was a drift."""
    count, age = size(window), window.open.duration_s + 0.0
    best = (0.0, 0.0, False)
    for first in range(count - 1, -1, -1):
        oldest = node_at(window, first)
        age += oldest.duration_s
        as_bias, as_drift = _gain(window, oldest, -jump), 0.0
        for place in range(first, count):
            node = node_at(window, place)
            as_drift += _gain(window, node, -jump * (node.duration_s / age))
        if max(as_bias, as_drift) > best[0]:
            best = (max(as_bias, as_drift), age, as_drift > as_bias)
    return best


@kernel
def _gain(window: Record, node: Record, fault: complex) -> float:
    error, covariance = error_of(window, node), covariance_of(window, node)
    without = reckoning.surprise(plane.misfit(error, covariance))
    return without - reckoning.surprise(plane.misfit(error - fault, covariance))
