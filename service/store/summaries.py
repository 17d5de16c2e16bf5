"""A short packed summary of each vessel, for lists and the map.

A partition keeps them all in a hash, and its latest commits in a short log, which lets a `VesselIndex` follow cheaply.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from detectors.stages.status import overall
from schemas.reports import Rows
from service.store.partition import Write

TABLE = "summaries"
LOG_LENGTH = 64
FORGOTTEN = 255
"""In the log, the verdict of a vessel that is no longer kept."""
_FIELDS_PER_WRITE = 900

# This layout is stored data: another one needs another name for the keys.
SUMMARY = np.dtype(
    [
        ("mmsi", "<u4"),
        ("time", "<f8"),  # NaN while only the identity has been heard, like the position
        ("lat", "<f8"),
        ("lon", "<f8"),
        ("speed_mps", "<f4"),
        ("course_rad", "<f4"),
        ("heading_rad", "<f4"),
        ("score", "<f4"),
        ("verdict", "u1"),
        ("ship_type", "u1"),
        ("length_m", "<u2"),
        ("name", "S32"),
    ]
)


def summary_keys(prefix: str, table: str = TABLE) -> tuple[str, str, str]:
    """The hash, the log with its newest entry first, and the count of entries ever logged."""
    return f"{prefix}{table}", f"{prefix}{table}:log", f"{prefix}{table}:count"


def summary_writes(prefix: str, changed: Rows, forgotten: Sequence[int]) -> list[Write]:
    gone = np.zeros(len(forgotten), SUMMARY)
    gone["mmsi"], gone["verdict"] = forgotten, FORGOTTEN
    return table_writes(prefix, TABLE, _summarise(changed) if len(changed) else gone[:0], gone)


def table_writes(prefix: str, name: str, rows: Rows, gone: Rows) -> list[Write]:
    if not len(rows) and not len(gone):
        return []
    table, log, count = summary_keys(prefix, name)
    forgotten = list(map(str, gone["mmsi"].tolist()))
    fields: list[Any] = [None] * (2 * len(rows))
    fields[::2] = map(str, rows["mmsi"].tolist())
    fields[1::2] = rows.view(f"V{rows.itemsize}").tolist()
    step = 2 * _FIELDS_PER_WRITE
    return [
        *(("HDEL", table, *forgotten[start : start + step]) for start in range(0, len(forgotten), step)),
        *(("HSET", table, *fields[start : start + step]) for start in range(0, len(fields), step)),
        ("LPUSH", log, gone.tobytes() + rows.tobytes()),
        ("LTRIM", log, "0", str(LOG_LENGTH - 1)),
        ("INCR", count),
    ]


def _summarise(records: Rows) -> Rows:
    track, summaries = records["track"], np.zeros(len(records), SUMMARY)
    for name in ("mmsi", "ship_type", "length_m", "name"):
        summaries[name] = track[name]
    main = track["main"]
    placed = main["fixes"] > 0
    for name in ("time", "lat", "lon", "speed_mps", "course_rad", "heading_rad"):
        summaries[name] = np.where(placed, main[name], np.nan)
    summaries["score"], summaries["verdict"] = overall(records)
    return summaries
