"""A track hypothesis: the latest position and velocity of one candidate track, and how well a report fits it."""

import math

from detectors.core.compiled import kernel
from detectors.core.geodesy import displacement_m
from detectors.core.records import F4, F8, U1, U4, Flag, Record
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.tracking.history import MAX_GAP_S
from detectors.tracking.reports import Report
from schemas.units import KNOT_MPS

PRECISE_NOISE_M = 5.0
COARSE_NOISE_M = 100.0  # type 27 has steps of 185 m
VELOCITY_BASELINE_S = 15.0  # over less, timestamps in whole seconds swamp the displacement
STILL_MPS = 0.25

# The gate is wide. It stops the impossible, and leaves the merely odd to the detectors.
GATE_FLOOR_M = 120.0
GATE_TIMESTAMP_S = 20.0
GATE_SPEED_SHARE = 0.15
UNSEEN_JERK_MPS3 = 0.0025  # between two reported velocities, a ship can swerve and come back
SHIP_ACCELERATION_MPS2 = 0.3
SPEED_RESERVE_MPS = 8.0
NIMBLE_ACCELERATION_MPS2 = 0.8  # harbour ferries turn about at 25 kn within a minute
NIMBLE_SPEED_RESERVE_MPS = 18.0
NIMBLE_SPEED_MPS = 8.0
FASTEST_SHIP_MPS = 30.0


class Hypothesis(Record):
    time: F8
    lat: F8
    lon: F8
    speed_mps: F4
    course_rad: F4
    heading_rad: F4
    turn_radps: F4
    east_mps: F4
    north_mps: F4
    made_good_east_mps: F4  # from positions alone; NaN when unknown
    made_good_north_mps: F4
    baseline_east_m: F4  # the way since the made-good velocity was last taken
    baseline_north_m: F4
    baseline_s: F4
    top_speed_mps: F4
    interval_s: F4
    noise_m: F4
    receiver: U4
    feed: U4
    fixes: U4  # since it began, or since its last gap; 0 if there is no such hypothesis
    status: U1
    velocity_reported: Flag


@kernel
def noise_of(report: Report) -> float:
    return COARSE_NOISE_M if report.message_type == 27 else PRECISE_NOISE_M


@kernel
def reported_velocity(report: Report, trust_speed: bool) -> tuple[float, float]:
    """NaN unless the ship gave both speed and course. A ship at rest needs no course."""
    speed = report.sog_kn * KNOT_MPS if trust_speed else math.nan
    if math.isnan(report.cog_deg) and speed < STILL_MPS:
        return 0.0, 0.0
    course = math.radians(report.cog_deg)
    return speed * math.sin(course), speed * math.cos(course)


@kernel
def _miss_m(east: float, north: float, east_mps: float, north_mps: float, elapsed: float) -> float:
    """How far a step is from dead reckoning, once a wrong timestamp has explained what it can."""
    speed_squared = east_mps**2 + north_mps**2
    best_time = (east * east_mps + north * north_mps) / speed_squared if speed_squared > 0.0 else elapsed
    best_time = min(elapsed + GATE_TIMESTAMP_S, max(elapsed - GATE_TIMESTAMP_S, best_time))
    return math.sqrt((east - east_mps * best_time) ** 2 + (north - north_mps * best_time) ** 2)


@kernel
def _unseen_change_mps(hypothesis: Hypothesis, elapsed: float) -> float:
    """How far the mean velocity of a step may differ from the last. A vessel lying still may prove to be nimble."""
    if hypothesis.top_speed_mps > NIMBLE_SPEED_MPS or hypothesis.speed_mps < UNDER_WAY_MPS * 2.0:
        return float(min(0.5 * NIMBLE_ACCELERATION_MPS2 * elapsed, hypothesis.speed_mps + NIMBLE_SPEED_RESERVE_MPS))
    return float(min(0.5 * SHIP_ACCELERATION_MPS2 * elapsed, 2.0 * hypothesis.speed_mps + SPEED_RESERVE_MPS))


@kernel
def reachable(hypothesis: Hypothesis, report: Report) -> bool:
    east, north = displacement_m(hypothesis.lat, hypothesis.lon, report.lat, report.lon)
    return math.hypot(east, north) <= FASTEST_SHIP_MPS * abs(report.time - hypothesis.time) + 3 * GATE_FLOOR_M


@kernel
def misfit(hypothesis: Hypothesis, report: Report, trust_speed: bool) -> tuple[float, bool]:
    """The report's distance in metres from where the hypothesis expects it, and whether a ship could have done that."""
    elapsed = report.time - hypothesis.time
    east, north = displacement_m(hypothesis.lat, hypothesis.lon, report.lat, report.lon)
    if elapsed > MAX_GAP_S or math.isnan(hypothesis.speed_mps):
        return _miss_m(east, north, hypothesis.east_mps, hypothesis.north_mps, elapsed), reachable(hypothesis, report)
    gate = (
        GATE_FLOOR_M
        + 3.0 * max(hypothesis.noise_m, noise_of(report))
        + GATE_SPEED_SHARE * hypothesis.speed_mps * elapsed
    )
    east_mps, north_mps = reported_velocity(report, trust_speed)
    if math.isnan(east_mps) or not hypothesis.velocity_reported:
        if math.isnan(hypothesis.course_rad) and hypothesis.speed_mps >= STILL_MPS:
            return math.hypot(east, north), reachable(hypothesis, report)
        miss = _miss_m(east, north, hypothesis.east_mps, hypothesis.north_mps, elapsed)
        return miss, bool(miss <= gate + _unseen_change_mps(hypothesis, elapsed) * elapsed)
    miss = _miss_m(
        east, north, 0.5 * (hypothesis.east_mps + east_mps), 0.5 * (hypothesis.north_mps + north_mps), elapsed
    )
    change = math.sqrt((east_mps - hypothesis.east_mps) ** 2 + (north_mps - hypothesis.north_mps) ** 2)
    gate += 0.5 * change * elapsed + UNSEEN_JERK_MPS3 * elapsed**3 / 8.0
    if miss > gate and not math.isnan(hypothesis.made_good_east_mps):
        # Some ships report a wrong speed all day. Their positions still agree with each other.
        miss = min(miss, _miss_m(east, north, hypothesis.made_good_east_mps, hypothesis.made_good_north_mps, elapsed))
    return miss, bool(miss <= gate)


@kernel
def begin(hypothesis: Hypothesis, report: Report, trust_speed: bool) -> None:
    hypothesis.fixes = 0
    hypothesis.interval_s = hypothesis.top_speed_mps = 0.0
    _forget_velocity(hypothesis)
    _take(hypothesis, report, trust_speed)


@kernel
def extend(hypothesis: Hypothesis, report: Report, trust_speed: bool) -> None:
    elapsed = report.time - hypothesis.time
    east, north = displacement_m(hypothesis.lat, hypothesis.lon, report.lat, report.lon)
    if elapsed > max(MAX_GAP_S, 3.0 * hypothesis.interval_s):
        hypothesis.fixes = 0
        _forget_velocity(hypothesis)
    else:
        hypothesis.baseline_east_m += east
        hypothesis.baseline_north_m += north
        hypothesis.baseline_s += elapsed
    if hypothesis.baseline_s >= VELOCITY_BASELINE_S * noise_of(report) / PRECISE_NOISE_M:
        hypothesis.made_good_east_mps = hypothesis.baseline_east_m / hypothesis.baseline_s
        hypothesis.made_good_north_mps = hypothesis.baseline_north_m / hypothesis.baseline_s
        hypothesis.baseline_east_m = hypothesis.baseline_north_m = hypothesis.baseline_s = 0.0
    if hypothesis.interval_s == 0.0:
        hypothesis.interval_s = min(elapsed, MAX_GAP_S)
    # One gap says little about the next interval.
    hypothesis.interval_s += 0.25 * (min(elapsed, 4.0 * hypothesis.interval_s + 10.0) - hypothesis.interval_s)
    _take(hypothesis, report, trust_speed)


@kernel
def _forget_velocity(hypothesis: Hypothesis) -> None:
    hypothesis.made_good_east_mps = hypothesis.made_good_north_mps = math.nan
    hypothesis.baseline_east_m = hypothesis.baseline_north_m = hypothesis.baseline_s = 0.0


@kernel
def _take(hypothesis: Hypothesis, report: Report, trust_speed: bool) -> None:
    hypothesis.time, hypothesis.lat, hypothesis.lon = report.time, report.lat, report.lon
    hypothesis.receiver, hypothesis.feed, hypothesis.status = report.receiver, report.feed, report.status
    hypothesis.noise_m = noise_of(report)
    hypothesis.heading_rad = math.radians(report.heading_deg)
    hypothesis.turn_radps = math.radians(report.turn_deg_min) / 60.0 if report.turn_known else math.nan
    hypothesis.fixes += 1
    speed = report.sog_kn * KNOT_MPS if trust_speed else math.nan
    course = math.radians(report.cog_deg)
    hypothesis.velocity_reported = speed < STILL_MPS or not math.isnan(speed + course)
    if math.isnan(speed):
        speed = math.hypot(hypothesis.made_good_east_mps, hypothesis.made_good_north_mps)
    if math.isnan(course) and speed >= STILL_MPS:
        course = math.atan2(hypothesis.made_good_east_mps, hypothesis.made_good_north_mps) % (2.0 * math.pi)
        if math.isnan(course):
            course = hypothesis.heading_rad
    hypothesis.speed_mps, hypothesis.course_rad = speed, course
    if speed > hypothesis.top_speed_mps:
        hypothesis.top_speed_mps = speed
    known = not math.isnan(speed + course)
    hypothesis.east_mps = speed * math.sin(course) if known else 0.0
    hypothesis.north_mps = speed * math.cos(course) if known else 0.0
