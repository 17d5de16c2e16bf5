"""What is remembered of a vessel's passage: the course it holds, its last turn, and how others use the water."""

import math

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.geodesy import wrap_angle
from detectors.traffic.traffic_map import COARSE, FINE, MEDIUM

HELD_WITHIN_RAD = math.radians(12.0)
MIN_STEADY_S = 150.0
"""A course held this long is one that the vessel can be said to turn from."""
COUNTED_TURN_RAD = math.radians(23.0)
TURN_SETTLES_S = 60.0

# How long or how far each running mean looks back.
COURSE_MEMORY_S = 600.0
SPEED_MEMORY_S = 60.0
CRUISING_MEMORY_S = 180.0
COMPANY_MEMORY_S = 500.0
HABIT_MEMORY_S = 6 * 3600.0
UNFORESEEN_MEMORY_S = 400.0
SURPRISE_MEMORY_S = 1500.0
TRAFFIC_MEMORY_M = 500.0
TRAFFIC_FADES_S = 600.0  # by a factor of e

LANE_VESSELS = 4.0
"""With this many in line a vessel is on a route. With fewer it is partly off."""
REJOINING_M = 800.0
OFF_ROUTE_M = 200.0
DECIDE_WITHIN_S = 840.0
"""Of settling on a course or leaving a lane. After that it is the vessel's route."""
STRAYED_M = 600.0
"""Turns made further into empty water than this say nothing of how the lane was left."""

WAYPOINT = record_type(("time", "f8"), ("lat", "f8"), ("lon", "f8"), ("course_rad", "f4"), ("speed_mps", "f4"))

PASSAGE = record_type(
    ("began", "f8"),
    ("last", WAYPOINT),
    ("speed_mps", "f4"),  # smoothed a little, and more for the next
    ("cruising_mps", "f4"),
    # The course that it holds. Company is the mean of log(1 + vessels in line), at the fine and the medium scale.
    ("held_since", "f8"),
    ("held_course_rad", "f4"),
    ("top_speed_mps", "f4"),
    ("company", "f4", (2,)),
    ("crossing", "f4"),  # the mean of log(all passages / those in line)
    # The turn onto it.
    ("turned_from", WAYPOINT),  # time 0 if there was no steady course before
    ("foreseen_turn_rad", "f4"),
    ("in_line_at_turn", "f4"),
    # What the filter has not foreseen: a leaky sum, and fading peaks.
    ("unforeseen_rad", "f4"),
    ("peak_unforeseen_rad", "f4"),
    ("peak_mean_score", "f4"),
    ("peak_three_step_score", "f4"),
    # The water, as logarithms of 1 + a count: running means, and their fading peaks.
    ("in_line", "f4"),
    ("peak_in_line", "f4"),
    ("traffic", "f4"),
    ("peak_traffic", "f4"),
    ("wide_in_line", "f4"),
    # The way off the routes.
    ("last_on_route", WAYPOINT),
    ("off_route_m", "f4"),
    ("empty_m", "f4", (2,)),  # where no vessel sails in any direction, at the fine and the medium scale
    # Its habits, which outlast a stop.
    ("turns", "f4"),
    ("sailed_s", "f4"),
)


@kernel
def _mark(waypoint: Record, fix: Record, course_rad: float, speed_mps: float) -> None:
    waypoint.time, waypoint.lat, waypoint.lon = fix.time, fix.lat, fix.lon
    waypoint.course_rad, waypoint.speed_mps = course_rad, speed_mps


@kernel
def _toward(mean: float, value: float, step: float, memory: float) -> float:
    return mean + (value - mean) * step / (step + memory)


@kernel
def _users(vessels: int, passages: float) -> float:
    """One vessel that passes again and again, such as a ferry, makes a route too, though more slowly."""
    return max(float(vessels), math.log2(1.0 + passages)) if passages > vessels < LANE_VESSELS else float(vessels)


@kernel
def begin(passage: Record, fix: Record) -> None:
    passage.began = passage.held_since = fix.time
    _mark(passage.last, fix, fix.course_rad, fix.speed_mps)
    passage.last_on_route = passage.last
    passage.speed_mps = passage.cruising_mps = passage.top_speed_mps = fix.speed_mps
    passage.held_course_rad = fix.course_rad
    passage.turned_from.time = passage.foreseen_turn_rad = passage.in_line_at_turn = 0.0
    passage.unforeseen_rad = passage.peak_unforeseen_rad = passage.peak_mean_score = 0.0
    passage.peak_three_step_score = passage.in_line = passage.peak_in_line = passage.wide_in_line = 0.0
    passage.traffic = passage.peak_traffic = passage.off_route_m = passage.empty_m[FINE] = passage.empty_m[MEDIUM] = 0.0


@kernel
def extend(passage: Record, fix: Record, place: Record, scores: Record) -> None:
    seconds = fix.time - passage.last.time
    passage.speed_mps = _toward(passage.speed_mps, fix.speed_mps, seconds, SPEED_MEMORY_S)
    had_strayed = passage.empty_m[FINE] > STRAYED_M
    _follow_course(passage, fix, place, scores.expected_turn_rad, seconds)
    _follow_water(passage, place, seconds * fix.speed_mps, seconds)
    passage.cruising_mps = _toward(passage.cruising_mps, fix.speed_mps, seconds, CRUISING_MEMORY_S)

    fading = SURPRISE_MEMORY_S / (SURPRISE_MEMORY_S + seconds)
    passage.unforeseen_rad = _toward(passage.unforeseen_rad, 0.0, seconds, UNFORESEEN_MEMORY_S)
    passage.unforeseen_rad += scores.unexpected_turn_rad
    unforeseen_rad = 0.0 if had_strayed else abs(passage.unforeseen_rad)
    passage.peak_unforeseen_rad = max(unforeseen_rad, fading * passage.peak_unforeseen_rad)
    passage.peak_mean_score = max(scores.mean_score, fading * passage.peak_mean_score)
    passage.peak_three_step_score = max(scores.three_step_score, fading * passage.peak_three_step_score)

    passage.turns = _toward(passage.turns, 0.0, seconds, HABIT_MEMORY_S)
    passage.sailed_s = _toward(passage.sailed_s, 0.0, seconds, HABIT_MEMORY_S) + seconds
    _mark(passage.last, fix, fix.course_rad, fix.speed_mps)
    if passage.off_route_m <= OFF_ROUTE_M:
        passage.last_on_route = passage.last


@kernel
def turn_rad(passage: Record) -> float:
    """From the last steady course to the present one, to starboard."""
    return wrap_angle(passage.held_course_rad - passage.turned_from.course_rad) if passage.turned_from.time else 0.0


@kernel
def just_left(passage: Record) -> bool:
    return bool(passage.off_route_m > OFF_ROUTE_M and passage.last.time - passage.last_on_route.time < DECIDE_WITHIN_S)


@kernel
def _follow_course(passage: Record, fix: Record, place: Record, foreseen_rad: float, seconds: float) -> None:
    swing = wrap_angle(fix.course_rad - passage.held_course_rad)
    held_s = passage.last.time - passage.held_since
    if abs(swing) > HELD_WITHIN_RAD:
        if held_s >= MIN_STEADY_S:
            passage.turns += 1.0 if abs(turn_rad(passage)) > COUNTED_TURN_RAD else 0.0
            _mark(passage.turned_from, passage.last, passage.held_course_rad, passage.cruising_mps)
            passage.in_line_at_turn = passage.wide_in_line
            passage.foreseen_turn_rad = passage.peak_mean_score = passage.peak_three_step_score = 0.0
        passage.held_since, passage.held_course_rad, passage.top_speed_mps = fix.time, fix.course_rad, 0.0
        held_s = 0.0
    else:
        passage.held_course_rad += _toward(0.0, swing, seconds, min(held_s, COURSE_MEMORY_S))
    if fix.time - passage.held_since < TURN_SETTLES_S:
        passage.foreseen_turn_rad += foreseen_rad
    passage.top_speed_mps = max(passage.top_speed_mps, passage.speed_mps)
    memory_s = min(held_s, COMPANY_MEMORY_S)
    for scale in (FINE, MEDIUM):
        company = math.log1p(0.5 * place.vessels_in_line[scale] + 0.5 * place.ships_in_line[scale])
        passage.company[scale] = _toward(passage.company[scale], company, seconds, memory_s)
    in_line = place.passages_aligned[MEDIUM] + place.passages_opposed[MEDIUM]
    crossing = math.log((place.passages[MEDIUM] + 2.0) / (in_line + 2.0))
    passage.crossing = _toward(passage.crossing, crossing, seconds, memory_s)


@kernel
def _follow_water(passage: Record, place: Record, metres: float, seconds: float) -> None:
    in_line = _users(place.vessels_in_line[FINE], place.passages_aligned[FINE] + place.passages_opposed[FINE])
    passage.off_route_m = _strayed(passage.off_route_m, metres, in_line, 2.0)
    for scale in (FINE, MEDIUM):
        users = _users(place.vessels[scale], place.passages[scale])
        passage.empty_m[scale] = _strayed(passage.empty_m[scale], metres, users, 1.0)

    passage.in_line = _toward(passage.in_line, math.log1p(in_line), metres, TRAFFIC_MEMORY_M)
    passage.traffic = _toward(passage.traffic, math.log1p(place.passages[COARSE]), metres, TRAFFIC_MEMORY_M)
    wide_in_line = math.log1p(place.passages_aligned[COARSE] + place.passages_opposed[COARSE])
    passage.wide_in_line = _toward(passage.wide_in_line, wide_in_line, metres, TRAFFIC_MEMORY_M)
    fading = 0.0 if just_left(passage) else seconds / TRAFFIC_FADES_S
    passage.peak_in_line = max(passage.in_line, passage.peak_in_line - fading)
    passage.peak_traffic = max(passage.traffic, passage.peak_traffic - fading)


@kernel
def _strayed(so_far_m: float, metres: float, users: float, half_at_users: float) -> float:
    """A distance that grows in water that few use, and melts away in water that several do."""
    if users > 1.0:
        so_far_m *= math.exp(-metres * (users - 1.0) / REJOINING_M)
    return so_far_m + (metres / (1.0 + (users / half_at_users) ** 2) if users < LANE_VESSELS else 0.0)
