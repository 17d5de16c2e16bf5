"""A meeting: one sighting at which a rule saw a vessel too near another."""

from detectors.core.compiled import Record, kernel, record_type

APPROACH, RENDEZVOUS = 0, 1

MEETING = record_type(
    ("row", "i4"),
    ("rule", "u1"),
    ("warns", "?"),  # else it is worth only a note
    ("other_mmsi", "u4"),
    ("other_name", "S32"),
    ("other_muted", "u4"),
    ("other_lat", "f8"),
    ("other_lon", "f8"),
    ("range_m", "f8"),
    # Of an approach only.
    ("closest_m", "f8"),
    ("closest_in_s", "f8"),
    ("room_m", "f8"),
    ("angle_rad", "f8"),  # between the two courses
)


@kernel
def name_other(meeting: Record, other: Record, range_m: float, warns: bool) -> None:
    meeting.other_mmsi, meeting.other_name, meeting.other_muted = other.mmsi, other.name, other.muted
    meeting.other_lat, meeting.other_lon, meeting.range_m, meeting.warns = other.lat, other.lon, range_m, warns
