"""Fixes: the cleaned rows, in SI units, that the tracker hands to every detector."""

from typing import Annotated

from detectors.core.records import F4, F8, I4, I8, U1, U2, U4, Flag, Record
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
NO_FIX = 6
"""The vessel is heard at `time`, but has given no usable position for `elapsed_s`. The rest describes its last fix."""
TEXT = 7
"""As NO_FIX, for a safety text. After either, a vessel that has never given a position has NaN for it."""

# Why a row is NO_FIX: its `lost_by`.
UNAVAILABLE = 1
"""The report says that it has no position."""
INOPERATIVE = 2
"""It says that the positioning system is out of order."""
FROZEN = 3
"""It repeats one position, though it claims to be making way."""

UNDER_WAY_MPS = 2.0 * KNOT_MPS
STOPPED_MPS = 1.0 * KNOT_MPS


class Fix(Record):
    sequence: I8
    time: F8
    lat: F8
    lon: F8
    east_m: F8  # the sum of all steps, with the next: a continuous plane of the vessel's own
    north_m: F8
    elapsed_s: F8  # since the previous FIX; 0 on a restart
    step_east_m: F4  # from the previous FIX
    step_north_m: F4
    speed_mps: F4  # as reported, else from positions, else NaN; like the course
    course_rad: F4
    east_mps: F4  # the same as a vector, 0 when unknown
    north_mps: F4
    heading_rad: F4  # NaN when unknown
    turn_radps: F4  # as reported, positive to starboard; NaN when unknown
    interval_s: F4  # the vessel's recent reporting interval
    noise_m: F4  # one standard deviation of the position
    slot: I4  # the vessel's row in the state table
    mmsi: U4
    feed: U4
    muted: U4  # kinds that a zone mutes here, as `Kind.bit`
    length_m: U2  # 0 when unknown, like the beam and the type
    beam_m: U2
    draught_dm: U2  # as stated: see `hulls` for an estimate
    to_bow_m: U2  # from the antenna, with `to_port_m`; both 0 when unknown
    origin: U2
    to_port_m: U1
    ship_type: U1
    category: U1  # see `ships`
    ship_class: U1  # how it handles: see `ships`
    status: U1
    event: U1
    lost_by: U1
    velocity_reported: Flag  # speed and course are the ship's own, so independent of its positions
    restart: Flag  # a first fix, or one that cannot be related to the last: drop what is known of the motion
    jumped: Flag  # reacquired: several fixes agree on a place that the ship could not have reached
    receiver_working: Flag  # during the silence so far, or the one that this fix ends
    faulted: Flag  # set by fault removal while the position is wrong: later detectors stand down
    in_alert: Flag  # set after the detectors have run: an alert of warning or above is open
    shared: Flag  # goes on to the area stage; a detector sets it to send its summary
    name: Annotated[bytes, "S32"]


class Leg(Record):
    """The way from a vessel's previous thinned position to this one. Legs join end to end, gaps included."""

    duration_s: F4  # 0 if this row ends no leg
    east_m: F4
    north_m: F4
    start_speed_mps: F4
    start_course_rad: F4
    still_s: F4  # how long the vessel has not been under way
    sound: Flag  # no jump, restart or position fault on the way
