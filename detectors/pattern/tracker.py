"""One vessel's CFAR tracker: how long its segments have been over the fleet's threshold, and what that is worth."""

from detectors.core.compiled import Record, kernel, record_type
from detectors.core.detector import INFO, WARNING
from detectors.pattern.causes import ODD_HOUR, TOO_FAST, TOO_SLOW, WRONG_WAY
from detectors.pattern.segments import MAX_GAP_S, SEGMENT_S, speed_of
from detectors.tracking import ships
from detectors.tracking.ships import keeps_to_lanes
from detectors.traffic.traffic_map import FINE, MEDIUM
from schemas.units import KNOT_MPS

KNOWN_PASSAGES = 12.0
KNOWN_PASSAGES_LIVE = 30.0
"""Components learned from the stream take more traffic to cover a place."""
KNOWN_VESSELS = 4
LANE_PASSAGES = 10.0
"""On one course."""
BUSY_PASSAGES = 20.0
RARE_PASSAGES, RARE_SHARE = 1.5, 0.03
"""Next to nobody takes a course that has fewer passages than the first, or than this share of all."""
LEAVING_S = 1200.0
"""A vessel that kept to a known lane is still judged for this long after it left it."""
SETTLED_S = 600.0
PROVEN_S = 1800.0
NIMBLE_MPS = 10.5
LARGE_M = 70

FULL_EXCESS_NATS = 8.0
"""A segment this far over the threshold counts in full, and none counts for more."""
RECOVERY = 2.0
"""Ordinary sailing clears evidence this much faster than the oddest gathers it."""
INFO_AFTER_S = 480.0
ROAMER_WEIGHT = 0.5
"""Tugs, patrol boats and yachts take longer to be worth a note."""
WARNING_AFTER_S = 300.0
"""Longer than a segment, so that one swerve is never enough."""
MAX_STEP_S = 150.0
MAX_SCORE = 3.0

TRACKER = record_type(
    ("time", "f8"),
    ("started", "f8"),
    ("known_at", "f8"),  # its last usual segment in known water
    ("in_lane_at", "f8"),
    ("odd_s", "f8"),  # evidence from every segment over the threshold
    ("plain_s", "f8"),  # from those that the traffic map confirms
    ("usual_s", "f8"),  # how long it had sailed normally before that
    ("nimble", "?"),
    ("left_lane", "?"),  # it was settled in a known lane when the evidence began
)

# Places in `reading.extra`.
CAUSE, RUN_EAST_M, RUN_NORTH_M, PASSAGES = range(4)


@kernel
def is_known(place: Record, trained: bool) -> bool:
    needed = KNOWN_PASSAGES if trained else KNOWN_PASSAGES_LIVE
    return bool(place.passages[MEDIUM] >= needed and place.vessels[MEDIUM] >= KNOWN_VESSELS)


@kernel
def advance(tracker: Record, fix: Record, place: Record, known: bool, excess_nats: float, cause: int) -> bool:
    """Takes a segment. False if the place is too little known to judge it."""
    step_s = fix.time - tracker.time
    if not 0.0 < step_s <= MAX_GAP_S:
        tracker.odd_s = tracker.plain_s = tracker.known_at = tracker.in_lane_at = tracker.usual_s = step_s = 0.0
    tracker.time, step_s = fix.time, min(step_s, MAX_STEP_S)
    tracker.nimble |= fix.speed_mps >= NIMBLE_MPS
    if excess_nats <= 0.0:
        if tracker.odd_s >= SEGMENT_S:
            tracker.usual_s = 0.0
        tracker.odd_s = max(0.0, tracker.odd_s - RECOVERY * step_s)
        tracker.plain_s = max(0.0, tracker.plain_s - RECOVERY * step_s)
        tracker.usual_s += step_s
        if known:
            tracker.known_at = fix.time
        if place.passages_along[MEDIUM] >= LANE_PASSAGES and place.passages_along[FINE] > RARE_PASSAGES:
            tracker.in_lane_at = fix.time
    if not (known or fix.time - tracker.known_at <= LEAVING_S):
        tracker.odd_s = tracker.plain_s = 0.0
        return False
    if excess_nats > 0.0:
        if tracker.odd_s == 0.0:
            tracker.started = fix.time - 0.5 * SEGMENT_S
            tracker.left_lane = tracker.usual_s >= SETTLED_S and fix.time - tracker.in_lane_at <= SEGMENT_S
        weight_s = step_s * min(1.0, excess_nats / FULL_EXCESS_NATS)
        tracker.odd_s = min(
            tracker.odd_s + weight_s * (ROAMER_WEIGHT if _roams(tracker, fix) else 1.0), MAX_SCORE * INFO_AFTER_S
        )
        if _is_lane_keeper(tracker, fix, cause) and _is_plain(tracker, place, cause):
            tracker.plain_s = min(tracker.plain_s + weight_s, MAX_SCORE * WARNING_AFTER_S)
    return True


@kernel
def _roams(tracker: Record, fix: Record) -> bool:
    return not keeps_to_lanes(fix.category) or (tracker.nimble and fix.category not in (ships.CARGO, ships.PASSENGER))


@kernel
def _is_lane_keeper(tracker: Record, fix: Record, cause: int) -> bool:
    """Patrol boats go where they like, and often give no type. A vessel that may be one must earn trust."""
    if not keeps_to_lanes(fix.category):
        return False
    if fix.category == ships.CARGO or fix.length_m >= LARGE_M or tracker.usual_s >= PROVEN_S:
        return True
    if cause == TOO_FAST or tracker.nimble:
        return cause == ODD_HOUR and fix.category == ships.PASSENGER
    return cause in (ODD_HOUR, WRONG_WAY) or fix.category == ships.PASSENGER


@kernel
def _is_rare_course(place: Record, scale: int) -> bool:
    return bool(place.passages_along[scale] <= max(RARE_PASSAGES, RARE_SHARE * place.passages[scale]))


@kernel
def _is_plain(tracker: Record, place: Record, cause: int) -> bool:
    """A mixture is blind to what a few vessels do. The chart has them all."""
    if cause == ODD_HOUR:
        return True
    if cause == TOO_FAST:
        return bool(place.passages_along[MEDIUM] >= LANE_PASSAGES)
    if cause == TOO_SLOW:
        in_lane = tracker.left_lane or place.passages_along[MEDIUM] >= LANE_PASSAGES
        return bool(in_lane and place.vessels_stopped[MEDIUM] == 0)
    if cause == WRONG_WAY:
        for scale in (FINE, MEDIUM):
            if place.passages[scale] >= BUSY_PASSAGES and _is_rare_course(place, scale):
                return True
    return bool(tracker.left_lane and _is_rare_course(place, MEDIUM))


@kernel
def report(tracker: Record, summary: Record, place: Record, cause: int, caution: float, reading: Record) -> None:
    warning, info = tracker.plain_s / (WARNING_AFTER_S * caution), tracker.odd_s / (INFO_AFTER_S * caution)
    reading.score, reading.started = max(warning, info), tracker.started
    reading.severity = WARNING if warning >= 1.0 else INFO
    reading.expected, reading.observed = place.speed_along_mps[MEDIUM] / KNOT_MPS, speed_of(summary.segment) / KNOT_MPS
    reading.extra[CAUSE], reading.extra[PASSAGES] = cause, place.passages[MEDIUM]
    reading.extra[RUN_EAST_M], reading.extra[RUN_NORTH_M] = summary.segment.run_east_m, summary.segment.run_north_m
