"""A vessel's track record, and the fix rows that are written from it."""

from detectors.core.compiled import Record, kernel, record_type
from detectors.tracking.hypotheses import HYPOTHESIS
from detectors.tracking.ships import category_of

RECENT_REPORTS = 16
OLDER_REPORTS = 96

TRACK = record_type(
    ("heard", "f8"),  # on its receiver's clock, by any report, even a useless one; 0 once lost
    ("heard_by_feed", "f8"),  # on the feed's clock
    ("next_silence", "f8"),
    ("main", HYPOTHESIS),
    ("rival", HYPOTHESIS),  # fixes that do not fit `main`: wild ones, a jump not yet believed, or a second ship
    ("spare", HYPOTHESIS),  # room to swap the two
    ("east_m", "f8"),
    ("north_m", "f8"),
    ("precise_time", "f8"),
    ("contested_since", "f8"),
    ("older_time", "f8"),
    ("laggard_time", "f8"),
    ("recent", "u4", (RECENT_REPORTS,)),  # fingerprints, to drop copies from other receivers
    ("recent_count", "u4"),
    ("older", "u4", (OLDER_REPORTS,)),  # a sample of the track's, to know a receiver that is far behind
    ("older_count", "u4"),
    ("laggard", "u4"),  # that receiver
    ("rival_run", "u4"),  # rival fixes since the last main one
    ("alternations", "u4"),
    ("skewed_run", "u4"),  # reports in a row from a receiver whose clock is far from the track's
    ("outliers", "u4"),
    ("mmsi", "u4"),
    ("imo", "u4"),
    ("length_m", "u2"),
    ("beam_m", "u2"),
    ("ship_type", "u1"),
    ("class_b", "?"),
    ("wild_speed", "?"),
    ("name", "S32"),
    ("call_sign", "S8"),
    ("destination", "S20"),
)


@kernel
def take_identity(track: Record, report: Record) -> None:
    if len(report.name):
        track.name = report.name
    if len(report.call_sign):
        track.call_sign = report.call_sign
    if len(report.destination):
        track.destination = report.destination
    track.imo = report.imo or track.imo
    track.ship_type = report.ship_type or track.ship_type
    track.length_m = report.length_m or track.length_m
    track.beam_m = report.beam_m or track.beam_m


@kernel
def write_fix(fix: Record, event: int, track: Record, hypothesis: Record, slot: int, cause: Record) -> None:
    fix.event, fix.slot, fix.mmsi, fix.name = event, slot, track.mmsi, track.name
    fix.origin, fix.sequence, fix.feed = cause.origin, cause.sequence, hypothesis.feed
    fix.time, fix.lat, fix.lon = hypothesis.time, hypothesis.lat, hypothesis.lon
    fix.east_m, fix.north_m = track.east_m, track.north_m
    fix.speed_mps, fix.course_rad, fix.heading_rad = hypothesis.speed_mps, hypothesis.course_rad, hypothesis.heading_rad
    fix.east_mps, fix.north_mps, fix.velocity_reported = (
        hypothesis.east_mps,
        hypothesis.north_mps,
        hypothesis.velocity_reported,
    )
    fix.interval_s, fix.noise_m, fix.status = hypothesis.interval_s, hypothesis.noise_m, hypothesis.status
    fix.length_m, fix.beam_m, fix.ship_type = track.length_m, track.beam_m, track.ship_type
    fix.category = category_of(track.ship_type, track.class_b)
