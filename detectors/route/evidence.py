"""Weighs the signs that a vessel has left its route. Each sign runs from 0 to 1, and weights are log odds.

There are three readings of the signs, and the strongest counts. docs/methods/route-ekf.md tabulates them.
"""

import math
from typing import NamedTuple

from detectors.core.compiled import Record, kernel
from detectors.route.passage import DECIDE_WITHIN_S, just_left, turn_rad
from detectors.tracking import ships
from detectors.traffic.traffic_map import FINE, MEDIUM

NOTHING, TURNED_OFF, LEFT_LANE, EMPTY_WATER = range(4)

MIN_TURN_RAD = math.radians(22.0)
MIN_UNFORESEEN_RAD = math.radians(8.0)
MIN_HELD_S = 100.0
MIN_OFF_ROUTE_M = 300.0
MIN_EMPTY_M = 300.0
MIN_LANE = math.log1p(1.5)
ESTABLISHED_ROUTE = math.log1p(3.0)
"""With this company on its course a vessel follows a route, however it came there."""
MAX_TURN_AGE_S = 1000.0
NO_EVIDENCE = -20.0


class Signs(NamedTuple):
    always: float = 0.0
    turn: float = 0.0
    unforeseen_turn: float = 0.0
    reversal: float = 0.0
    surprise: float = 0.0
    held: float = 0.0
    kept_speed: float = 0.0
    sped_up: float = 0.0
    fast: float = 0.0
    settled: float = 0.0
    restless: float = 0.0
    untyped: float = 0.0
    company_fine: float = 0.0
    company_medium: float = 0.0
    company_now: float = 0.0
    crossing: float = 0.0
    was_in_line: float = 0.0
    lane: float = 0.0
    busy: float = 0.0
    empty_fine: float = 0.0
    empty_medium: float = 0.0
    open_water: float = 0.0
    with_flow: float = 0.0


TURNED_OFF_WEIGHTS = Signs(
    always=-19.2,
    turn=6.0,
    unforeseen_turn=2.0,
    reversal=-2.2,
    surprise=3.8,
    held=3.1,
    kept_speed=2.5,
    sped_up=-1.9,
    settled=0.7,
    restless=-0.8,
    untyped=-0.4,
    company_fine=-2.8,
    company_medium=-2.3,
    company_now=-3.4,
    crossing=1.0,
    was_in_line=1.3,
    busy=3.2,
    empty_fine=0.6,
    empty_medium=1.8,
    with_flow=-2.4,
)
LEFT_LANE_WEIGHTS = Signs(
    always=-13.2,
    turn=1.1,
    reversal=-2.0,
    surprise=2.0,
    held=3.9,
    kept_speed=2.5,
    sped_up=-1.2,
    fast=-3.6,
    settled=2.7,
    restless=-1.6,
    untyped=-1.7,
    company_fine=-0.8,
    company_now=-4.0,
    crossing=3.0,
    lane=3.2,
    busy=7.0,
    empty_fine=1.2,
    empty_medium=0.9,
    open_water=-6.3,
)
EMPTY_WATER_WEIGHTS = Signs(always=-12.4, kept_speed=1.6, lane=8.0, empty_medium=5.0)


@kernel
def _ramp(value: float, none: float, full: float) -> float:
    return min(1.0, max(0.0, (value - none) / (full - none)))


@kernel
def _log_ramp(value: float, none: float, full: float) -> float:
    return 0.0 if value <= none else min(1.0, math.log(value / none) / math.log(full / none))


@kernel
def turned_lately(passage: Record) -> bool:
    return bool(passage.turned_from.time and passage.last.time - passage.turned_from.time < MAX_TURN_AGE_S)


@kernel
def signs_of(passage: Record, category: int, used_share: float, in_line_share: float) -> Signs:
    lately = turned_lately(passage)
    turn = turn_rad(passage) if lately else 0.0
    unforeseen_turn = turn - passage.foreseen_turn_rad if lately else 0.0
    speed_before = passage.turned_from.speed_mps if lately else passage.cruising_mps
    return Signs(
        always=1.0,
        turn=_ramp(math.degrees(abs(turn)), 20.0, 35.0),
        unforeseen_turn=_ramp(math.degrees(abs(unforeseen_turn)), 10.0, 35.0),
        reversal=_ramp(math.degrees(abs(turn)), 100.0, 150.0),
        surprise=_log_ramp(max(passage.peak_three_step_score, passage.peak_mean_score), 2.0, 30.0),
        held=_log_ramp(passage.last.time - passage.held_since, 100.0, 660.0),
        kept_speed=_ramp(passage.speed_mps / max(speed_before, passage.top_speed_mps), 0.55, 0.85),
        sped_up=_ramp(passage.speed_mps / speed_before, 1.1, 1.5),
        fast=_ramp(passage.speed_mps, 7.0, 13.0),
        settled=_log_ramp(passage.held_since - passage.began, 100.0, 500.0),
        restless=_log_ramp(3600.0 * passage.turns / (passage.sailed_s + 1800.0), 0.2, 4.0),
        untyped=1.0 * (category in (ships.UNKNOWN, ships.OTHER)),
        company_fine=_ramp(passage.company[FINE], 0.0, 2.0),
        company_medium=_ramp(passage.company[MEDIUM], 0.0, 2.5),
        company_now=_ramp(passage.in_line, 0.0, 1.6),
        crossing=_ramp(passage.crossing, 0.0, 2.0),
        was_in_line=_ramp(lately * passage.in_line_at_turn, 0.0, 1.5),
        lane=_ramp(passage.peak_in_line, 0.0, 3.0),
        busy=_ramp(passage.peak_traffic, 1.0, 7.0),
        empty_fine=_log_ramp(passage.empty_m[FINE], 100.0, 3000.0),
        empty_medium=_log_ramp(passage.empty_m[MEDIUM], 100.0, 4000.0),
        open_water=used_share,
        with_flow=_ramp(in_line_share, 0.0, 0.4),
    )


@kernel
def possible_readings(passage: Record) -> tuple[bool, bool, bool]:
    """Whether the vessel may have turned off its course, left a lane on a steady one, or run into empty water."""
    held_s = passage.last.time - passage.held_since
    alone = min(passage.company[FINE], passage.in_line) < ESTABLISHED_ROUTE
    turned = turned_lately(passage) and MIN_HELD_S < held_s < DECIDE_WITHIN_S and abs(turn_rad(passage)) > MIN_TURN_RAD
    # A lane that merely ends, where the chart does, was not left: someone must have turned, the ship or the lane.
    parted = (
        passage.off_route_m > MIN_OFF_ROUTE_M
        and passage.peak_in_line > MIN_LANE
        and passage.peak_unforeseen_rad > MIN_UNFORESEEN_RAD
        and just_left(passage)
    )
    return alone and turned, alone and parted and held_s > MIN_HELD_S, parted and passage.empty_m[MEDIUM] > MIN_EMPTY_M


@kernel
def _weighed(signs: Signs, weights: Signs) -> float:
    total = 0.0
    for sign in range(len(signs)):
        total += signs[sign] * weights[sign]
    return total


@kernel
def weigh(passage: Record, category: int, used_share: float, in_line_share: float) -> tuple[float, int]:
    """The log odds of the strongest reading, and which it is. The shares, from `survey`, can only lower them."""
    turned_off, left_lane, empty_water = possible_readings(passage)
    strongest = NO_EVIDENCE, NOTHING
    if turned_off or left_lane or empty_water:
        signs = signs_of(passage, category, used_share, in_line_share)
        for possible, weights, reading in (
            (turned_off, TURNED_OFF_WEIGHTS, TURNED_OFF),
            (left_lane, LEFT_LANE_WEIGHTS, LEFT_LANE),
            (empty_water, EMPTY_WATER_WEIGHTS, EMPTY_WATER),
        ):
            if possible and _weighed(signs, weights) > strongest[0]:
                strongest = _weighed(signs, weights), reading
    return strongest
