"""The Bayes factor of a fault against none, over the fault's type and start (section VII).

The gap between the reported track and dead reckoning is the process. With a constant or a linear base kernel, the
Markov Region Link kernel of a bias or a drift has rank one. Each hypothesis then rests on one estimate, of the jump or
of the rate, and its Bayes factor is the ratio of that estimate's densities with the fault and without it.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.records import F8, U1, Record, Table
from detectors.faults.reckoning import squared, surprise
from detectors.faults.window import C8, UNSEEN_MPS2, Node, Window, variance_of, velocity_of

BIAS, DRIFT, DRIFT_THEN_BIAS, CIRCLING = range(4)
TYPE_NAMES = ("bias", "drift", "drift_then_bias", "circling")

HELD_NODES = 3  # an error counts once this many positions show it
BASELINE_S = 240.0  # a drift is a change, so it needs a past
GROWING_SHARE = 0.75  # of the smallest size, for a drift
RETURN_SHARE = 0.45  # of an offset may be left by a move that undoes it
PASSING_M = 25.0  # what a passing error of speed or course leaves behind
LAG_S = 10.0  # by which a receiver's smoothing may delay speed and course
STANDING_ERROR = 0.005  # the prior, as a share of speed or in radians of course
SLIP_MPS = 0.1  # the usual change of a ship's sideways speed
SUSPECT_DEVIATIONS = 6.0  # under this, a jump or a circle is not looked into
FAULT_DEVIATIONS = 5.0  # the prior of a fault's size is flat up to here, and log-uniform beyond


class Sums(Record):
    """Weighted products of the residual, the way and the duration, over all nodes before one."""

    time_time: F8
    way_way: F8
    doubt_time: F8
    residual_residual: F8
    way_time: C8
    residual_time: C8
    residual_way: C8
    gap: C8  # this and the rest are plain sums
    run: C8
    time: F8


class Hypothesis(Record):
    fit: F8  # how much of the residuals it explains
    age_s: F8
    offset: C8
    rate: C8
    standing: C8
    type: U1


@kernel
def log_factor(misfit: float) -> float:
    """Of an estimate at this squared distance from zero: a log-uniform size in any direction, against Student's t."""
    return surprise(misfit) - math.log(FAULT_DEVIATIONS**2 + misfit)


@kernel
def infer(window: Window, min_size_m: float, sums: Table[Sums], best: Hypothesis) -> float:
    """Gives log(1 + Bayes factor), and the hypothesis that fits best. Faults under the smallest size have no prior."""
    count, nodes, factors = int(window.count), window.nodes, 0.0
    best.fit, growing_m = 0.0, GROWING_SHARE * min_size_m
    circle_start, circle_misfit = circling(window)
    if circle_misfit < SUSPECT_DEVIATIONS**2 and not _is_displaced(window, growing_m):
        return 0.0
    accumulate(window, sums)
    total = sums[count]
    for start in range(1, count - HELD_NODES + 1):
        before, node = sums[start], nodes[start]
        age_s, standing = total.time - before.time, standing_error(before)
        offset = total.gap - before.gap - standing * (total.run - before.run)
        jump, as_jump = error_of(node, standing), 0.0
        if squared(jump) >= min_size_m**2 and _held_m(sums, count, start, standing) >= min_size_m:
            as_jump = log_factor(_jump_misfit(window, start, standing))
            factors += math.exp(as_jump)
            if _fits_best(best, BIAS, squared(jump) / variance_of(node), age_s - node.duration_s):
                best.offset, best.rate, best.standing = offset, 0j, standing
        if before.time >= BASELINE_S and squared(offset) >= growing_m**2:
            rate, variance, fit = drift_rate(before, total, start, count - start)
            change = velocity_of(nodes[count - 1]) - velocity_of(nodes[start - 1]) - rate
            variance += (PASSING_M**2 + LAG_S**2 * squared(change)) / age_s**2
            if squared(rate * age_s) >= growing_m**2 and _held_m(sums, count, start, standing) >= 0.5 * min_size_m:
                factors += math.exp(log_factor(squared(rate) / variance))
                if _fits_best(best, DRIFT, fit, age_s):
                    best.offset, best.rate, best.standing = offset, rate, standing
        if start == circle_start:
            astray = total.gap + total.run - before.gap - before.run - velocity_of(nodes[start - 1]) * age_s
            if abs(astray) >= min_size_m:
                factors += math.exp(log_factor(circle_misfit) + max(0.0, as_jump))
                if _fits_best(best, CIRCLING, circle_misfit, age_s):
                    best.offset, best.rate, best.standing = astray, 0j, standing
    return math.log1p(factors / count)


@kernel
def circling(window: Window) -> tuple[int, float]:
    """The start and the misfit of the likeliest circle: a steady turn, up to now, that no hull accounts for."""
    nodes, count = window.nodes, int(window.count)
    slip_mps, turn_mps, likeliest, most = 0.0, 0.0, 0, 0.0
    variance = SLIP_MPS**2 + window.usual_slip_mps**2
    for start in range(count - 1, 0, -1):
        slip_mps += nodes[start].slip_mps
        misfit = min(slip_mps, turn_mps) ** 2 / variance
        if count - start >= HELD_NODES and misfit > most:
            likeliest, most = start, misfit
        # The first node only leads into the circle, so it need not be steady.
        if not nodes[start].turn_mps * nodes[count - 1].turn_mps > 0.0:
            break
        turn_mps += abs(nodes[start].turn_mps)
        variance += nodes[start].slip_variance + window.usual_slip_mps**2
    return likeliest, most


@kernel
def _is_displaced(window: Window, size_m: float) -> bool:
    """The cheap test."""
    gap = 0j
    for at in range(window.count - 1, 0, -1):
        gap += window.nodes[at].residual
        if squared(gap) >= size_m**2:
            return True
    return False


@kernel
def accumulate(window: Window, sums: Table[Sums]) -> None:
    """A node that differs from both its neighbours loses weight, as under Student's t. A drift's nodes keep theirs."""
    nodes = window.nodes
    for at in range(window.count):
        node, before, after = nodes[at], sums[at], sums[at + 1]
        seconds, residual, way = node.duration_s + 0.0, node.residual + 0j, node.step - node.residual + 0j
        apart = math.inf
        for other in (at - 1, at + 1):
            if 0 <= other < window.count:
                apart = min(apart, squared(residual - nodes[other].residual * (seconds / nodes[other].duration_s)))
        weight = 1.0 / (variance_of(node) + apart + node.doubt_m**2)
        after.time_time = before.time_time + weight * seconds**2
        after.doubt_time = before.doubt_time + weight * node.doubt_m * seconds
        after.way_way = before.way_way + weight * squared(way)
        after.residual_residual = before.residual_residual + weight * squared(residual)
        after.way_time = before.way_time + weight * way * seconds
        after.residual_time = before.residual_time + weight * residual * seconds
        after.residual_way = before.residual_way + weight * residual * way.conjugate()
        after.gap, after.run = before.gap + residual, before.run + way
        after.time = before.time + seconds


@kernel
def standing_precision(before: Sums) -> float:
    """The prior is heavy-tailed: it widens by whatever error the vessel has shown."""
    shown = squared(before.residual_way) / (before.way_way + STANDING_ERROR**-1) ** 2
    return before.way_way + 1.0 / (STANDING_ERROR**2 + 0.5 * shown)


@kernel
def standing_error(before: Sums) -> complex:
    """The residual for each metre of way: its real part is an error of speed, and its imaginary part one of course."""
    return before.residual_way * (1.0 / (standing_precision(before)))


@kernel
def error_of(node: Node, standing: complex) -> complex:
    return node.residual - standing * (node.step - node.residual)


@kernel
def drift_rate(before: Sums, total: Sums, start: int, count: int) -> tuple[complex, float, float]:
    """The rate over `count` nodes from `start`, its variance without a fault, and the squares that it explains."""
    standing, precision = standing_error(before), total.time_time - before.time_time
    velocity = (total.way_time - before.way_time) * (1.0 / precision)
    rate = (total.residual_time - before.residual_time) * (1.0 / precision) - standing * velocity
    earlier = _squares(before, standing)
    later = _squares(total, standing) - earlier - precision * squared(rate)
    variance = 1.0 / precision + squared(velocity) / (standing_precision(before))
    variance += ((total.doubt_time - before.doubt_time) / precision) ** 2
    # What has wandered before may wander again, and scatter about the ramp makes its rate less sure.
    variance += max(0.0, earlier - start) / (before.time_time * math.sqrt(start)) + max(0.0, later - count) / (
        precision * math.sqrt(count)
    )
    if squared(rate + standing * velocity) < squared(rate):
        rate += standing * velocity  # a standing error that ends is no fault
    return rate, variance, precision * squared(rate)


@kernel
def _squares(sums: Sums, standing: complex) -> float:
    crossed = (standing.conjugate() * sums.residual_way).real
    return sums.residual_residual - 2.0 * crossed + squared(standing) * sums.way_way


@kernel
def _jump_misfit(window: Window, at: int, standing: complex) -> float:
    """The errors of the nodes around it tell how rough the reports are just now."""
    nodes, variance = window.nodes, variance_of(window.nodes[at])
    for other in range(window.count):
        node, away = nodes[other], abs(other - at)
        if away < HELD_NODES:
            variance += (UNSEEN_MPS2 * node.duration_s**2 / (1 + away)) ** 2
        if away:
            share = min(1.0, nodes[at].duration_s / node.duration_s) / (8 * away)
            variance += share * squared(error_of(node, standing))
    return squared(error_of(nodes[at], standing)) / variance


@kernel
def _held_m(sums: Table[Sums], count: int, start: int, standing: complex) -> float:
    """How far the latest gaps are from every gap before the start. A position that only comes back is no new fault."""
    least = math.inf
    for late in range(count - HELD_NODES + 1, count + 1):
        for early in range(start + 1):
            apart = sums[late].gap - sums[early].gap - standing * (sums[late].run - sums[early].run)
            least = min(least, squared(apart) / (1.0 if start - early < HELD_NODES else RETURN_SHARE**2))
    return math.sqrt(least)


@kernel
def _fits_best(best: Hypothesis, fault_type: int, fit: float, age_s: float) -> bool:
    if fit <= best.fit:
        return False
    best.type, best.fit, best.age_s = fault_type, fit, age_s
    return True
