"""A meeting: one sighting at which a rule saw a vessel too near another."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import kernel
from detectors.core.records import F8, I4, U1, U4, Flag, Record, Table
from detectors.encounters.index import Entry, Heads
from detectors.traffic.places import Place
from detectors.traffic.traffic_map import TrafficMap

APPROACH, RENDEZVOUS = 0, 1


class Meeting(Record):
    row: I4
    rule: U1
    warns: Flag  # else it is worth only a note
    other_mmsi: U4
    other_name: Annotated[bytes, "S32"]
    other_muted: U4
    other_lat: F8
    other_lon: F8
    range_m: F8
    # Of an approach only.
    setting: U1  # see `approach`
    confined: Flag  # in a harbour or a river
    other_at_rest: Flag
    other_at_anchor: Flag
    chance: F8  # that they come within `room_m`
    lat: F8  # where they will meet
    lon: F8
    closest_m: F8  # with the next four, as in `Passing`
    closest_in_s: F8
    contact_in_s: F8
    hulls_m: F8
    error_m: F8
    room_m: F8
    angle_rad: F8  # between the two courses


class Limits(NamedTuple):
    """A rule whose first figure is 0 is switched off."""

    warning_s: float
    domain_scale: float
    rendezvous_m: float


class Surroundings(NamedTuple):
    """What a rule searches, and room for what it finds."""

    entries: Table[Entry]
    heads: Table[Heads]
    traffic: TrafficMap
    found: NDArray[np.int32]
    places: Table[Place]


@kernel
def name_other(meeting: Meeting, other: Entry, range_m: float, warns: bool) -> None:
    meeting.other_mmsi, meeting.other_name, meeting.other_muted = other.mmsi, other.name, other.muted
    meeting.other_lat, meeting.other_lon, meeting.range_m, meeting.warns = other.lat, other.lon, range_m, warns
