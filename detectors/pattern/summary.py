"""What a vessel sends to the area stage with each segment."""

import numpy as np

from detectors.core.compiled import record_type
from detectors.pattern.segments import SEGMENT
from detectors.pattern.settings import MAX_REGIMES

NAME = "pattern_of_life"

SUMMARY: np.dtype[np.void] = record_type(
    ("segment", SEGMENT),
    ("fits", "f4", (MAX_REGIMES,)),  # each regime's log-likelihood less the all-day model's
    ("surprise", "f4"),  # minus the log-likelihood
    ("passage", "f4"),  # how much of a passage of `lane` this segment adds
    ("lane", "i4"),  # -1 if no trained component explains it
    ("edition", "u4"),  # of the model that `lane`, `area` and `fits` refer to; 0 with none
    ("area", "u2"),
    ("cut", "?"),  # this row has a segment
    ("judged", "?"),  # in water that is known well enough
    ("reference", "?"),  # it belongs in the fleet's CFAR reference
    ("sailing", "?"),  # it adds a trial to the area's total
)
