"""A lead: the latest position and velocity of one candidate track, and how well a report would continue it."""

import math

from detectors.compiled import Record, kernel, record_type
from detectors.fixes import UNDER_WAY_MPS
from detectors.geodesy import displacement_m
from schemas.units import KNOT_MPS

PRECISE_NOISE_M = 5.0
COARSE_NOISE_M = 100.0  # type 27 has steps of 185 m
DEAD_RECKONING_LIMIT_S = 600.0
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

LEAD = record_type(
    ("time", "f8"),
    ("lat", "f8"),
    ("lon", "f8"),
    ("speed_mps", "f4"),
    ("course_rad", "f4"),
    ("heading_rad", "f4"),
    ("east_mps", "f4"),
    ("north_mps", "f4"),
    ("made_good_east_mps", "f4"),  # from positions alone; NaN when unknown
    ("made_good_north_mps", "f4"),
    ("baseline_east_m", "f4"),  # the way since the made-good velocity was last taken
    ("baseline_north_m", "f4"),
    ("baseline_s", "f4"),
    ("top_speed_mps", "f4"),
    ("interval_s", "f4"),
    ("noise_m", "f4"),
    ("receiver", "u4"),
    ("feed", "u4"),
    ("fixes", "u4"),  # since it began, or since its last gap; 0 if there is no such lead
    ("status", "u1"),
    ("velocity_reported", "?"),
)


@kernel
def noise_of(report: Record) -> float:
    return COARSE_NOISE_M if report.message_type == 27 else PRECISE_NOISE_M


@kernel
def reported_velocity(report: Record, trust_speed: bool) -> tuple[float, float]:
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
def _unseen_change_mps(lead: Record, elapsed: float) -> float:
    """How far the mean velocity of a step may differ from the last. A vessel lying still may prove to be nimble."""
    if lead.top_speed_mps > NIMBLE_SPEED_MPS or lead.speed_mps < UNDER_WAY_MPS * 2.0:
        return float(min(0.5 * NIMBLE_ACCELERATION_MPS2 * elapsed, lead.speed_mps + NIMBLE_SPEED_RESERVE_MPS))
    return float(min(0.5 * SHIP_ACCELERATION_MPS2 * elapsed, 2.0 * lead.speed_mps + SPEED_RESERVE_MPS))


@kernel
def reachable(lead: Record, report: Record) -> bool:
    east, north = displacement_m(lead.lat, lead.lon, report.lat, report.lon)
    return bool(math.hypot(east, north) <= FASTEST_SHIP_MPS * abs(report.time - lead.time) + 3 * GATE_FLOOR_M)


@kernel
def misfit(lead: Record, report: Record, trust_speed: bool) -> tuple[float, bool]:
    """The report's distance in metres from where the lead expects it, and whether a ship could have done that."""
    elapsed = report.time - lead.time
    east, north = displacement_m(lead.lat, lead.lon, report.lat, report.lon)
    if elapsed > DEAD_RECKONING_LIMIT_S or math.isnan(lead.speed_mps):
        return _miss_m(east, north, lead.east_mps, lead.north_mps, elapsed), reachable(lead, report)
    gate = GATE_FLOOR_M + 3.0 * max(lead.noise_m, noise_of(report)) + GATE_SPEED_SHARE * lead.speed_mps * elapsed
    east_mps, north_mps = reported_velocity(report, trust_speed)
    if math.isnan(east_mps) or not lead.velocity_reported:
        if math.isnan(lead.course_rad) and lead.speed_mps >= STILL_MPS:
            return math.hypot(east, north), reachable(lead, report)
        miss = _miss_m(east, north, lead.east_mps, lead.north_mps, elapsed)
        return miss, bool(miss <= gate + _unseen_change_mps(lead, elapsed) * elapsed)
    miss = _miss_m(east, north, 0.5 * (lead.east_mps + east_mps), 0.5 * (lead.north_mps + north_mps), elapsed)
    change = math.sqrt((east_mps - lead.east_mps) ** 2 + (north_mps - lead.north_mps) ** 2)
    gate += 0.5 * change * elapsed + UNSEEN_JERK_MPS3 * elapsed**3 / 8.0
    if miss > gate and not math.isnan(lead.made_good_east_mps):
        # Some ships report a wrong speed all day. Their positions still agree with each other.
        miss = min(miss, _miss_m(east, north, lead.made_good_east_mps, lead.made_good_north_mps, elapsed))
    return miss, bool(miss <= gate)


@kernel
def begin(lead: Record, report: Record, trust_speed: bool) -> None:
    lead.fixes = 0
    lead.interval_s = lead.top_speed_mps = 0.0
    _forget_velocity(lead)
    _take(lead, report, trust_speed)


@kernel
def extend(lead: Record, report: Record, trust_speed: bool) -> None:
    elapsed = report.time - lead.time
    east, north = displacement_m(lead.lat, lead.lon, report.lat, report.lon)
    if elapsed > max(DEAD_RECKONING_LIMIT_S, 3.0 * lead.interval_s):
        lead.fixes = 0
        _forget_velocity(lead)
    else:
        lead.baseline_east_m += east
        lead.baseline_north_m += north
        lead.baseline_s += elapsed
    if lead.baseline_s >= VELOCITY_BASELINE_S * noise_of(report) / PRECISE_NOISE_M:
        lead.made_good_east_mps = lead.baseline_east_m / lead.baseline_s
        lead.made_good_north_mps = lead.baseline_north_m / lead.baseline_s
        lead.baseline_east_m = lead.baseline_north_m = lead.baseline_s = 0.0
    if lead.interval_s == 0.0:
        lead.interval_s = min(elapsed, DEAD_RECKONING_LIMIT_S)
    # One gap says little about the next interval.
    lead.interval_s += 0.25 * (min(elapsed, 4.0 * lead.interval_s + 10.0) - lead.interval_s)
    _take(lead, report, trust_speed)


@kernel
def _forget_velocity(lead: Record) -> None:
    lead.made_good_east_mps = lead.made_good_north_mps = math.nan
    lead.baseline_east_m = lead.baseline_north_m = lead.baseline_s = 0.0


@kernel
def _take(lead: Record, report: Record, trust_speed: bool) -> None:
    lead.time, lead.lat, lead.lon = report.time, report.lat, report.lon
    lead.receiver, lead.feed, lead.status = report.receiver, report.feed, report.status
    lead.noise_m = noise_of(report)
    lead.heading_rad = math.radians(report.heading_deg)
    lead.fixes += 1
    speed = report.sog_kn * KNOT_MPS if trust_speed else math.nan
    course = math.radians(report.cog_deg)
    lead.velocity_reported = speed < STILL_MPS or not math.isnan(speed + course)
    if math.isnan(speed):
        speed = math.hypot(lead.made_good_east_mps, lead.made_good_north_mps)
    if math.isnan(course) and speed >= STILL_MPS:
        course = math.atan2(lead.made_good_east_mps, lead.made_good_north_mps) % (2.0 * math.pi)
        if math.isnan(course):
            course = lead.heading_rad
    lead.speed_mps, lead.course_rad = speed, course
    if speed > lead.top_speed_mps:
        lead.top_speed_mps = speed
    known = not math.isnan(speed + course)
    lead.east_mps = speed * math.sin(course) if known else 0.0
    lead.north_mps = speed * math.cos(course) if known else 0.0
