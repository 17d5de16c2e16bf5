"""What a vessel sends to the area stage with each segment."""

from typing import Annotated

from detectors.core.records import F4, I4, U2, U4, Flag, Record, Table
from detectors.pattern.segments import Segment
from detectors.pattern.settings import MAX_REGIMES
from detectors.tracking.fixes import Fix, Leg

NAME = "pattern_of_life"


class Summary(Record):
    segment: Segment
    fits: Annotated[Table[F4], MAX_REGIMES]  # each regime's log-likelihood less the all-day model's
    local_surprise: F4  # see `surprise`
    passage: F4  # how much of a passage of `lane` this segment adds
    lane: I4  # -1 if no trained component explains it
    edition: U4  # of the model that `lane`, `area` and `fits` refer to; 0 with none
    area: U2
    cut: Flag  # this row has a segment
    judged: Flag  # in water that is known well enough
    novel: Flag  # its speed or way is unusual here at any hour
    in_reference: Flag  # it belongs in the fleet's CFAR reference
    sailing: Flag  # it adds a trial to the area's total


class Sighting(Fix):
    """The fields of a sighting that this package reads."""

    leg: Leg
    pattern_of_life: Summary
