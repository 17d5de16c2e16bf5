"""Why a segment is unusual: the one change to it, if any, that the model would accept."""

import math

from detectors.core.compiled import Record, kernel
from detectors.core.tally import Integers
from detectors.pattern.cfar import surprise_of
from detectors.pattern.mixture import ALL_DAY, evaluate
from detectors.pattern.segments import speed_of
from detectors.tracking.fixes import UNDER_WAY_MPS
from detectors.traffic.traffic_map import FINE, MEDIUM
from schemas.reports import Rows

ODD_TRACK, ODD_HOUR, WRONG_WAY, TOO_FAST, TOO_SLOW, OFF_LANE = range(6)
CAUSES = ("track", "hour", "wrong_way", "too_fast", "too_slow", "off_lane")

SPEED_FACTOR = 1.4
EMPTY_PASSAGES = 1.5


@kernel
def cause_of(
    components: Rows,
    cells: Integers,
    members: Integers,
    segment: Record,
    place: Record,
    all_day_surprise: float,
    threshold: float,
    trial: Record,
    match: Record,
) -> int:
    """`trial` and `match` are room to work in."""
    if all_day_surprise <= threshold:
        return ODD_HOUR
    speed, usual = speed_of(segment), place.speed_along_mps[MEDIUM]
    if speed < UNDER_WAY_MPS:
        return TOO_SLOW
    trial.lat, trial.lon = segment.lat, segment.lon
    for cause in (TOO_FAST if speed > usual else TOO_SLOW, WRONG_WAY):
        scale = -1.0 if cause == WRONG_WAY else usual / speed
        if cause == WRONG_WAY or abs(math.log(scale)) >= math.log(SPEED_FACTOR):
            trial.run_east_m, trial.run_north_m = scale * segment.run_east_m, scale * segment.run_north_m
            evaluate(components, cells, members, trial, match)
            if surprise_of(match.densities[ALL_DAY]) <= threshold:
                return cause
    return OFF_LANE if place.passages[FINE] < EMPTY_PASSAGES else ODD_TRACK
