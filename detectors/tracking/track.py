"""A vessel's track record, and the fix rows that are written from it."""

import math
from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F8, U1, U2, U4, Flag, Record, Table
from detectors.tracking.fixes import Fix
from detectors.tracking.hypotheses import Hypothesis
from detectors.tracking.reports import Report
from detectors.tracking.ships import CARGO, SHIP, SHIPLIKE, category_of

RECENT_REPORTS = 16
OLDER_REPORTS = 96


class Track(Record):
    heard: F8  # on its receiver's clock, by any report, even a useless one; 0 once lost
    heard_by_feed: F8  # on the feed's clock
    next_silence: F8
    main: Hypothesis
    rival: Hypothesis  # fixes that do not fit `main`: wild ones, a jump not yet believed, or a second ship
    east_m: F8
    north_m: F8
    precise_time: F8
    contested_since: F8
    older_time: F8
    laggard_time: F8
    direct_time: F8  # of the last report that came through no repeater
    leapt_at: F8  # the first of the reports dated far ahead of their feed
    recent: Annotated[Table[U4], RECENT_REPORTS]  # fingerprints, to drop copies from other receivers
    recent_count: U4
    older: Annotated[Table[U4], OLDER_REPORTS]  # a sample of the track's, to know a receiver that is far behind
    older_count: U4
    laggard: U4  # that receiver
    rival_run: U4  # rival fixes since the last main one
    alternations: U4
    skewed_run: U4  # reports in a row from a receiver whose clock is far from the track's
    outliers: U4
    second_receiver: U4  # the first other one to pass on the latest position
    inoperative: U4  # the last report's fingerprint, if it said that positioning is out of order
    mmsi: U4
    imo: U4
    length_m: U2
    beam_m: U2
    draught_dm: U2
    to_bow_m: U2
    to_port_m: U1
    ship_type: U1
    repeats: U1  # of the latest position, under way
    class_b: Flag
    wild_speed: Flag
    name: Annotated[bytes, "S32"]
    call_sign: Annotated[bytes, "S8"]
    destination: Annotated[bytes, "S20"]


@kernel
def take_identity(track: Track, report: Report) -> None:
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
    track.draught_dm = report.draught_dm or track.draught_dm
    if report.to_bow_m or report.to_port_m:
        track.to_bow_m, track.to_port_m = report.to_bow_m, report.to_port_m


@kernel
def write_fix(fix: Fix, event: int, track: Track, hypothesis: Hypothesis, slot: int, cause: Report) -> None:
    fix.event, fix.slot, fix.mmsi, fix.name = event, slot, track.mmsi, track.name
    fix.origin, fix.sequence, fix.feed = cause.origin, cause.sequence, hypothesis.feed
    fix.time, fix.lat, fix.lon = hypothesis.time, hypothesis.lat, hypothesis.lon
    if hypothesis.fixes == 0:
        fix.lat = fix.lon = math.nan
    fix.east_m, fix.north_m = track.east_m, track.north_m
    fix.speed_mps, fix.course_rad, fix.heading_rad = hypothesis.speed_mps, hypothesis.course_rad, hypothesis.heading_rad
    fix.east_mps, fix.north_mps, fix.velocity_reported = (
        hypothesis.east_mps,
        hypothesis.north_mps,
        hypothesis.velocity_reported,
    )
    fix.interval_s, fix.noise_m, fix.status = hypothesis.interval_s, hypothesis.noise_m, hypothesis.status
    fix.length_m, fix.beam_m, fix.ship_type = track.length_m, track.beam_m, track.ship_type
    fix.draught_dm, fix.to_bow_m, fix.to_port_m = track.draught_dm, track.to_bow_m, track.to_port_m
    fix.turn_radps = hypothesis.turn_radps
    fix.category = category_of(track.ship_type, track.class_b)


@kernel
def presumed_category(category: int, ship_type: int, ship_class: int) -> int:
    """A vessel that gives no type and moves like a ship counts as a cargo ship, so that it is exempt from nothing."""
    return CARGO if not ship_type and ship_class in (SHIP, SHIPLIKE) else category
