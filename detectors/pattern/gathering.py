"""Adds up each area's sightings for a quarter of an hour at a time, and judges whether the area was heard."""

from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F8, I4, I8, U4, Flag, Record, Table
from detectors.core.tally import vessel_bit
from detectors.pattern.bulk import STEP_S, STEPS, PValues
from detectors.pattern.model import Area, Lane, area_at
from detectors.pattern.passages import is_traffic
from detectors.pattern.settings import MAX_REGIMES
from detectors.pattern.summary import Sighting
from detectors.pattern.switching import Regimes
from detectors.tracking.fixes import CLOCK, FIX, UNDER_WAY_MPS
from schemas.reports import Rows

OUTAGE_S = 420.0
ABANDONED_S = 7200.0
ABANDONED_TICKS = 200
"""An area's alerts end once its own feed is this far behind another, in both time and that feed's ticks."""
MIN_MOORED = 3.0
MOORED_SHARE = 0.5
MOORED_MEMORY = 0.9
_MAX_VOTES = 200


class Watch(Record):
    feed: U4  # the one that gives most of the area's sightings, whose clock the area keeps
    votes: I4
    time: F8
    step: I8  # 0 before the first tick, and once abandoned
    foreign_ticks: I8
    due: Flag
    # The step in progress.
    outage: Flag
    impaired: Flag
    sighted: Flag
    moored: F8
    # The steps before it, in a ring: the hour of the day, or UNHEARD.
    slots: Annotated[Table[I8], STEPS]
    moored_usual: F8
    was_heard: Flag
    since: Annotated[Table[I8], 2]  # by side: the last step that an alert has already accounted for
    p_values: PValues
    # The regimes' window.
    fits: Annotated[Table[F8], MAX_REGIMES]
    segments: F8
    vessels: I8
    window_start: F8
    regimes: Regimes
    scheduled: I4
    announced: Flag  # a regime_change is open
    misfit: Flag  # a no_model_fits is open


@kernel
def gather(
    sightings: Table[Sighting],
    start: int,
    edition: int,
    areas: Table[Area],
    lanes: Table[Lane],
    watches: Table[Watch],
    counts: Rows,
) -> int:
    """Stops at a CLOCK row that makes an area due, and gives that row."""
    for row in range(start, len(sightings)):
        sighting = sightings[row]
        if sighting.event == CLOCK:
            due = False
            for watch in watches:
                due |= _tick(watch, sighting)
            if due:
                return row
        elif sighting.event == FIX:
            summary = sighting.pattern_of_life
            ours = summary.cut and summary.edition == edition
            area = int(summary.area) if ours else area_at(areas, sighting.lat, sighting.lon)
            if area < len(areas):
                _hear(watches[area], sighting)
                if ours and is_traffic(sighting.category):
                    _count(watches[area], sighting, areas[area], lanes, counts)
    return len(sightings)


@kernel
def _tick(watch: Watch, tick: Sighting) -> bool:
    if watch.votes and tick.feed == watch.feed:
        watch.outage |= abs(tick.time - watch.time) > OUTAGE_S
        watch.impaired |= not tick.receiver_working
        watch.time, watch.foreign_ticks = tick.time, 0
        step = int(tick.time // STEP_S)
        watch.due = step != watch.step and step != watch.step - 1
    else:
        watch.foreign_ticks += 1
        watch.due = watch.step > 0 and watch.foreign_ticks > ABANDONED_TICKS and tick.time - watch.time > ABANDONED_S
    return bool(watch.due)


@kernel
def _hear(watch: Watch, sighting: Sighting) -> None:
    watch.votes = min(_MAX_VOTES, watch.votes + (1 if sighting.feed == watch.feed else -1))
    if watch.votes <= 0:
        watch.feed, watch.votes = sighting.feed, 1
    watch.sighted = True
    if sighting.speed_mps < UNDER_WAY_MPS and sighting.leg.still_s > STEP_S:
        watch.moored += min(sighting.leg.duration_s, OUTAGE_S) / STEP_S


@kernel
def _count(watch: Watch, sighting: Sighting, area: Area, lanes: Table[Lane], counts: Rows) -> None:
    summary, at = sighting.pattern_of_life, watch.step % STEPS
    if area.first_lane <= summary.lane < area.total_lane:
        counts[summary.lane, at] += summary.passage
        counts[lanes[summary.lane].both_ways, at] += summary.passage
        counts[area.total_lane, at] += summary.sailing
    if summary.judged:
        watch.segments += 1.0
        watch.vessels |= vessel_bit(sighting.mmsi)
        for regime in range(MAX_REGIMES):
            watch.fits[regime] += summary.fits[regime]


@kernel
def finish_step(watch: Watch) -> bool:
    """Whether stopped traffic could be told from a silent feed in this step. Moored ships still heard are the proof."""
    if watch.moored_usual >= MIN_MOORED:
        heard = watch.moored >= MOORED_SHARE * watch.moored_usual or (watch.sighted and not watch.impaired)
    else:
        heard = watch.sighted or not watch.impaired
    heard = heard and not watch.outage
    if heard:
        memory = MOORED_MEMORY if watch.moored < watch.moored_usual else 0.5
        watch.moored_usual = memory * watch.moored_usual + (1.0 - memory) * watch.moored
    # After an outage every vessel seems to start a passage at once.
    usable = heard and watch.was_heard
    watch.was_heard, watch.moored = heard, 0.0
    watch.outage = watch.impaired = watch.sighted = False
    return bool(usable)
