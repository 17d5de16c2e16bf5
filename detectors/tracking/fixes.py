"""Fixes: the cleaned rows, in SI units, that the tracker hands to every detector."""

from detectors.core.compiled import record_type
from schemas.units import KNOT_MPS

# A row's `event`.
FIX = 0
"""An accepted position. A vessel's fixes rise strictly in time."""
OUTLIER = 1
"""A position that does not fit the track. Filters must not take it."""
TWIN = 2
"""A position of a second ship on the same MMSI."""
SILENCE = 3
"""The vessel is overdue at `time`, and has been silent for `elapsed_s`. The rest describes its last fix."""
LOST = 4
"""As SILENCE, but for so long that its alerts end."""
CLOCK = 5
"""No vessel: a feed's clock, for the area stage."""

UNDER_WAY_MPS = 2.0 * KNOT_MPS

FIX_FIELDS = (
    ("sequence", "i8"),
    ("time", "f8"),
    ("lat", "f8"),
    ("lon", "f8"),
    ("east_m", "f8"),  # the sum of all steps, with the next: a continuous plane of the vessel's own
    ("north_m", "f8"),
    ("elapsed_s", "f8"),  # since the previous FIX; 0 on a restart
    ("step_east_m", "f4"),  # from the previous FIX
    ("step_north_m", "f4"),
    ("speed_mps", "f4"),  # as reported, else from positions, else NaN; like the course
    ("course_rad", "f4"),
    ("east_mps", "f4"),  # the same as a vector, 0 when unknown
    ("north_mps", "f4"),
    ("heading_rad", "f4"),  # NaN when unknown
    ("interval_s", "f4"),  # the vessel's recent reporting interval
    ("noise_m", "f4"),  # one standard deviation of the position
    ("slot", "i4"),  # the vessel's row in the state table
    ("mmsi", "u4"),
    ("feed", "u4"),
    ("muted", "u4"),  # kinds that a zone mutes here, as `Kind.bit`
    ("length_m", "u2"),  # 0 when unknown, like the beam and the type
    ("beam_m", "u2"),
    ("origin", "u2"),
    ("ship_type", "u1"),
    ("category", "u1"),  # see `ships`
    ("status", "u1"),
    ("event", "u1"),
    ("velocity_reported", "?"),  # speed and course are the ship's own, so independent of its positions
    ("restart", "?"),  # a first fix, or one that cannot be related to the last: drop what is known of the motion
    ("jumped", "?"),  # reacquired: several fixes agree on a place that the ship could not have reached
    ("receiver_working", "?"),  # during the silence so far, or the one that this fix ends
    ("faulted", "?"),  # set by fault removal while the position is wrong: later detectors stand down
    ("in_alert", "?"),  # set after the detectors have run: an alert of warning or above is open
    ("shared", "?"),  # goes on to the area stage; a detector sets it to send its summary
    ("name", "S32"),
)
FIX_ROW = record_type(*FIX_FIELDS)

LEG = record_type(
    ("duration_s", "f4"),  # 0 if this row ends no leg
    ("east_m", "f4"),
    ("north_m", "f4"),
    ("start_speed_mps", "f4"),
    ("start_course_rad", "f4"),
    ("still_s", "f4"),  # how long the vessel has not been under way
    ("sound", "?"),  # no jump, restart or position fault on the way
)
"""The way from a vessel's previous thinned position to this one. Legs join end to end, gaps included."""
