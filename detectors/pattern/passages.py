"""Turns one vessel's overlapping segments into passages, which are the independent trials of the bulk tests."""

from typing import Annotated

from detectors.core.compiled import kernel
from detectors.core.records import F4, F8, I4, Record, Table
from detectors.pattern.summary import Summary
from detectors.tracking import ships

NEW_PASSAGE_AFTER_S = 900.0
ROLL_CALL_S = 3600
"""The area's total counts each vessel under way once in this time, at a moment of its own: in vessel-hours."""
MAX_ROLL_CALL_GAP_S = 600.0
_REMEMBERED = 12


class Visits(Record):
    times: Annotated[Table[F8], _REMEMBERED]
    lanes: Annotated[Table[I4], _REMEMBERED]
    credits: Annotated[Table[F4], _REMEMBERED]
    sailed_at: F8


@kernel
def is_traffic(category: int) -> bool:
    """Pleasure craft come out with the weather, so they are no part of the bulk."""
    return category != ships.LEISURE


@kernel
def count_passage(visits: Visits, mmsi: int, time: float, summary: Summary, responsibility: float) -> None:
    """A passage counts as much as the lane's greatest responsibility for any of its segments."""
    since_call_s = (time + (int(mmsi) * 2654435761 >> 8) % ROLL_CALL_S) % ROLL_CALL_S
    summary.sailing = since_call_s < time - visits.sailed_at <= MAX_ROLL_CALL_GAP_S
    visits.sailed_at = time
    place, known = 0, False
    for other in range(_REMEMBERED):
        if visits.lanes[other] == summary.lane and abs(time - visits.times[other]) < NEW_PASSAGE_AFTER_S:
            place, known = other, True
            break
        if visits.times[other] < visits.times[place]:
            place = other
    credited = visits.credits[place] if known else 0.0
    summary.passage = max(0.0, responsibility - credited)
    visits.times[place], visits.lanes[place], visits.credits[place] = time, summary.lane, credited + summary.passage
