"""Runs one vessel's filter through the field, and gives the paper's three scores for each fix.

The vessel is filtered in a plane whose origin is its last fix.
"""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displaced, wrap_angle
from detectors.core.records import F4, F8, U1, Flag, Record
from detectors.route import ekf
from detectors.route.field import Field, field_at, spacing_of
from detectors.tracking.fixes import Fix
from detectors.tracking.history import MAX_GAP_S

FORGETTING = 0.5
WINDOW = (1.0 + FORGETTING) / (1.0 - FORGETTING)
"""β. The forgetting mean times this is close to χ² with β times the degrees of freedom."""
GATE_SIGMAS = 4.75  # one fix in a million
OUTLIER_MIN_MISS_M = 50.0

SPEED_NOISE_M2PS3 = 0.02**2
COURSE_NOISE_RAD2PS = math.radians(0.25) ** 2
TURN_DURATION_S = 60.0  # turns the spread of curvature among ships into white noise
OWN_NOISE_MEMORY_S = 1200.0
OWN_NOISE_GROWTH = 80.0  # the most that one fix counts, over the common noise
MAX_NOISE_FACTOR = 40.0  # on the common noise; more would carry the filter beyond its linearisation
MAX_CORRECTION_RAD = math.radians(30.0)
TIMESTAMP_NOISE_S = 2.0
VELOCITY_NOISE_MPS = 0.1
COURSE_NOISE_RAD = math.radians(0.7)
MADE_GOOD_NOISE = 4.0  # how much worse a velocity from two positions is than a reported one
MAX_SUB_STEPS = 24


class Filter(Record):
    time: F8
    lat: F8
    lon: F8
    east_m: F8  # of the last fix, in the vessel's own plane
    north_m: F8
    now: ekf.Estimate
    one_behind: ekf.Estimate  # has not seen the last fix
    two_behind: ekf.Estimate
    seen: ekf.Measurement
    t_score: F4  # eq. 1, for each degree of freedom, like the next two
    mean_score: F4  # eq. 4
    three_step_score: F4
    expected_turn_rad: F4  # what the field foresaw since the fix before
    unexpected_turn_rad: F4  # and what the vessel did besides
    own_speed_noise: F4  # what this vessel has needed of late, over the common process noise
    own_course_noise: F4
    freedom: U1
    running: Flag
    doubted: Flag  # the last fix was beyond the gate


@kernel
def sigmas(score: float, freedom: float) -> float:
    """How rare a χ² value for each degree of freedom is, as a normal deviate (Wilson and Hilferty)."""
    spread = 2.0 / (9.0 * freedom)
    return float((score ** (1.0 / 3.0) - 1.0 + spread) / math.sqrt(spread))


@kernel
def is_anomalous(state: Filter) -> bool:
    """The motion has not followed the model for some fixes now."""
    return sigmas(state.mean_score, WINDOW * state.freedom) > GATE_SIGMAS


@kernel
def _observe(state: Filter, fix: Fix, use_velocity: bool) -> None:
    seen, roughness = state.seen, 1.0 if fix.velocity_reported else MADE_GOOD_NOISE
    seen.east_m = seen.north_m = 0.0
    seen.speed_mps = fix.speed_mps if use_velocity else math.nan
    seen.course_rad = fix.course_rad if use_velocity else math.nan
    seen.across_variance = fix.noise_m**2
    seen.along_variance = fix.noise_m**2 + (TIMESTAMP_NOISE_S * fix.speed_mps) ** 2
    seen.speed_variance = (roughness * VELOCITY_NOISE_MPS) ** 2
    seen.course_variance = (roughness * COURSE_NOISE_RAD) ** 2 + seen.speed_variance / fix.speed_mps**2
    state.time, state.lat, state.lon = fix.time, fix.lat, fix.lon
    state.east_m, state.north_m = fix.east_m, fix.north_m


@kernel
def start(state: Filter, fix: Fix) -> None:
    """Wants a fix that is under way, with a course."""
    _observe(state, fix, True)
    ekf.begin(state.now, state.seen)
    state.one_behind = state.now
    state.two_behind = state.now
    state.t_score = state.mean_score = state.three_step_score = 1.0
    state.expected_turn_rad = state.unexpected_turn_rad = 0.0
    state.freedom, state.running, state.doubted = 2, True, False


@kernel
def continues(state: Filter, fix: Fix) -> bool:
    return bool(state.running and 0.0 < fix.time - state.time <= MAX_GAP_S)


@kernel
def coast(state: Filter, seconds: float, field: Field) -> None:
    """Predicts in sub-steps of about one node, so that no bend is stepped over."""
    now = state.now
    nodes = abs(now.speed_mps) * seconds / spacing_of(field.keys, 1) if len(field.keys) else 0.0
    steps = 1 + int(nodes) if nodes < MAX_SUB_STEPS else MAX_SUB_STEPS
    step_s, turn_rate = seconds / steps, 0.0
    for _ in range(steps):
        half_m, course = 0.5 * now.speed_mps * step_s, now.course_rad + 0.5 * turn_rate * step_s
        east, north = now.east_m + half_m * math.sin(course), now.north_m + half_m * math.cos(course)
        lat, lon = displaced(state.lat, state.lon, east, north)
        curvature, surge, variance, _ = field_at(field, lat, lon, course)
        turn_rate = curvature * now.speed_mps
        acceleration = now.speed_mps * min(1.0, max(-0.9, 2.0 * half_m * surge)) / step_s
        speed_noise = SPEED_NOISE_M2PS3 + state.own_speed_noise + acceleration**2 * TURN_DURATION_S
        course_noise = COURSE_NOISE_RAD2PS + state.own_course_noise + variance * now.speed_mps**2 * TURN_DURATION_S
        speed_noise = min(speed_noise, MAX_NOISE_FACTOR * SPEED_NOISE_M2PS3)
        course_noise = min(course_noise, MAX_NOISE_FACTOR * COURSE_NOISE_RAD2PS)
        ekf.predict(now, step_s, acceleration, turn_rate, speed_noise, course_noise)
        ekf.predict(state.one_behind, step_s, acceleration, turn_rate, speed_noise, course_noise)
        ekf.predict(state.two_behind, step_s, acceleration, turn_rate, speed_noise, course_noise)
        state.expected_turn_rad += turn_rate * step_s


@kernel
def _move_origin(estimate: ekf.Estimate, east_m: float, north_m: float) -> None:
    estimate.east_m -= east_m
    estimate.north_m -= north_m


@kernel
def _adapted(own_noise: float, common_noise: float, correction: float, seconds: float) -> float:
    needed = min(correction**2 / seconds, OWN_NOISE_GROWTH * common_noise)
    return own_noise + (needed - own_noise) * seconds / (seconds + OWN_NOISE_MEMORY_S)


@kernel
def step(state: Filter, fix: Fix, field: Field) -> bool:
    """Takes a fix that is under way. False if it is held out as an outlier; a second in a row is an anomaly."""
    if not state.doubted:
        state.expected_turn_rad = 0.0
    seconds = fix.time - state.time
    coast(state, seconds, field)
    east, north = fix.east_m - state.east_m, fix.north_m - state.north_m
    _move_origin(state.now, east, north)
    _move_origin(state.one_behind, east, north)
    _move_origin(state.two_behind, east, north)
    _observe(state, fix, fix.velocity_reported)
    miss_m = math.sqrt(state.now.east_m**2 + state.now.north_m**2)

    three_step_score, _ = ekf.update(state.two_behind, state.seen)
    state.two_behind = state.one_behind
    state.one_behind = state.now
    score, state.freedom = ekf.update(state.now, state.seen)
    state.t_score = score / state.freedom
    beyond_gate = score > GATE_SIGMAS**2 and sigmas(state.t_score, state.freedom) > GATE_SIGMAS
    if beyond_gate and miss_m > OUTLIER_MIN_MISS_M and not (state.doubted or is_anomalous(state)):
        state.now = state.one_behind
        state.doubted, state.unexpected_turn_rad = True, 0.0
        return False
    state.doubted = False
    state.three_step_score = three_step_score / state.freedom
    state.mean_score = FORGETTING * state.mean_score + (1.0 - FORGETTING) * state.t_score
    swung = abs(state.now.course_rad - state.one_behind.course_rad) > MAX_CORRECTION_RAD
    if beyond_gate or swung or state.now.speed_mps < 0.5 * fix.speed_mps:  # the linearisation no longer holds
        _observe(state, fix, True)
        ekf.begin(state.now, state.seen)
    state.unexpected_turn_rad = wrap_angle(state.now.course_rad - state.one_behind.course_rad)
    surge_mps = state.now.speed_mps - state.one_behind.speed_mps
    state.own_speed_noise = _adapted(state.own_speed_noise, SPEED_NOISE_M2PS3, surge_mps, seconds)
    state.own_course_noise = _adapted(state.own_course_noise, COURSE_NOISE_RAD2PS, state.unexpected_turn_rad, seconds)
    return True
