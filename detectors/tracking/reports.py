"""A report as compiled code reads it."""

from typing import Annotated

from detectors.core.records import F4, F8, I8, U1, U2, U4, Flag, Record


class Report(Record):
    """A row of `schemas.reports.REPORT`, which explains the fields. A test keeps the two alike."""

    sequence: I8
    time: F8
    lat: F8
    lon: F8
    sog_kn: F4
    cog_deg: F4
    heading_deg: F4
    mmsi: U4
    feed: U4
    receiver: U4
    origin: U2
    kind: U1
    message_type: U1
    status: U1
    ship_type: U1
    length_m: U2
    beam_m: U2
    imo: U4
    name: Annotated[bytes, "S32"]
    call_sign: Annotated[bytes, "S8"]
    destination: Annotated[bytes, "S20"]
    stations_heard: U4
    stations_usual: U4
    turn_deg_min: F4
    turn_known: Flag
    repeated: Flag
    draught_dm: U2
    to_bow_m: U2
    to_port_m: U1
    positioning: U1
