"""Reports: what the router hands to the vessel stage, as rows of one NumPy record type."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Rows: TypeAlias = NDArray[Any]
"""An array of fixed-layout records."""

POSITION = 0
IDENTITY = 1
RECEIVER_TICK = 2
"""One receiver's clock has advanced. A vessel's silence is timed by the receiver that last heard it."""
FEED_TICK = 3
"""A whole feed's clock has advanced. It paces learning, expiry and the area detectors."""

TICK_INTERVAL_S = 30.0
STATUS_UNKNOWN = 15

SAFETY_TEXT = 14
"""The `message_type` of an IDENTITY row that holds a text, which runs on through the TEXT_FIELDS."""
TEXT_FIELDS = ("name", "call_sign", "destination")

# A row's `positioning`, which is 0 when nothing is amiss.
NO_POSITION = 1
"""An IDENTITY row that stands for a position report with no position in it."""
INOPERATIVE = 2
"""A POSITION row whose time stamp says that the ship's positioning system is out of order."""

REPORT = np.dtype(
    [
        ("sequence", "i8"),  # rises by row within an origin, so that a repeated row can be dropped
        ("time", "f8"),  # seconds since 1970, UTC
        ("lat", "f8"),
        ("lon", "f8"),
        ("sog_kn", "f4"),  # NaN when unknown, like the next two
        ("cog_deg", "f4"),
        ("heading_deg", "f4"),
        ("mmsi", "u4"),
        ("feed", "u4"),  # hash of the feed's name
        ("receiver", "u4"),  # hash of the feed's and the station's names
        ("origin", "u2"),  # the raw partition
        ("kind", "u1"),
        ("message_type", "u1"),  # 0 for a table row
        ("status", "u1"),  # AIS navigational status
        # IDENTITY rows only. Zero or empty leaves what is known unchanged.
        ("ship_type", "u1"),
        ("length_m", "u2"),
        ("beam_m", "u2"),
        ("imo", "u4"),
        ("name", "S32"),  # UTF-8, like the next two
        ("call_sign", "S8"),
        ("destination", "S20"),
        # Ticks only: distinct stations heard in the last few minutes, and how many are usual.
        ("stations_heard", "u4"),
        ("stations_usual", "u4"),
        ("turn_deg_min", "f4"),  # POSITION rows: positive to starboard, and meaningless unless `turn_known`
        ("turn_known", "?"),
        ("repeated", "?"),  # a repeater's copy, which may be a minute late
        # IDENTITY rows, as above. The antenna's place is unknown when both of its offsets are zero.
        ("draught_dm", "u2"),
        ("to_bow_m", "u2"),
        ("to_port_m", "u1"),
        ("positioning", "u1"),
    ],
    align=True,
)


def blank_reports(count: int) -> Rows:
    """Position rows with every optional value unknown."""
    reports = np.zeros(count, REPORT)
    for field in ("sog_kn", "cog_deg", "heading_deg"):
        reports[field] = np.nan
    reports["status"] = STATUS_UNKNOWN
    return reports
