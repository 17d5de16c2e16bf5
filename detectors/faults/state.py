"""What fault removal keeps for each vessel, and the scratch record that it passes around within a batch."""

from detectors.core.compiled import record_type
from detectors.faults import chords, drifts, fault, jumps, window
from detectors.faults.plane import VECTOR
from detectors.faults.reckoning import SAMPLE, STRETCH

STRAYS = record_type(
    ("sample", SAMPLE),  # its time is 0 if they cannot be reckoned
    ("first_time", "f8"),
    ("first", STRETCH),
    ("rest", STRETCH),
    ("count", "u4"),
)
"""The rows that the tracker has refused since the last fix. They count only if it then follows them."""

STATE = record_type(
    ("lat", "f8"),  # of the last fix
    ("lon", "f8"),
    ("sample", SAMPLE),  # the last fix with a reported velocity
    ("strays", STRAYS),
    ("jump", jumps.JUMP),
    ("window", window.WINDOW),
    ("chords", chords.CHORD_RING),
    ("chord_jump_time", "f8"),  # 0 unless a jump awaits the tracker's next fix
    ("chord_jump", VECTOR),
    ("fault", fault.FAULT),
    ("suspect_until", "f8"),
    ("slow_at", "f8"),  # when it was last not under way
    ("score", "f4"),  # while no fault is open
    ("inferences", "u4"),
)

WORKSPACE = record_type(
    ("min_size_m", "f8"),
    ("max_duration_s", "f8"),
    ("caution", "f8"),  # this and the next three are the current row's
    ("jump_caution", "f8"),
    ("noise_m", "f8"),
    ("vessels_here", "i8"),
    ("step", STRETCH),
    ("step_fixes", "i8"),  # how many the step spans
    ("drift", drifts.DRIFT),
)
