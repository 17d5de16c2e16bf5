"""What a list of vessels shows beyond their summaries. It seldom changes, so it is written only when it does."""

from collections.abc import Sequence

import numpy as np

from schemas.reports import STATUS_UNKNOWN, Rows
from service.store.partition import Write
from service.store.summaries import table_writes

TABLE = "particulars"

# This layout is stored data: another one needs another name for the keys.
PARTICULARS = np.dtype(
    [
        ("mmsi", "<u4"),
        ("imo", "<u4"),
        ("beam_m", "<u2"),
        ("draught_dm", "<u2"),
        ("to_bow_m", "<u2"),
        ("to_port_m", "u1"),
        ("navigational_status", "u1"),
        ("call_sign", "S8"),
        ("forgotten", "?"),
    ]
)


class ParticularsWriter:
    """Lives as long as its partition's working copy, so what it remembers has been committed."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._written: dict[int, bytes] = {}

    def writes(self, changed: Rows, forgotten: Sequence[int]) -> list[Write]:
        """`changed` is `Fleet.changed_records()`."""
        track, rows = changed["track"], np.zeros(len(changed), PARTICULARS)
        for name in ("mmsi", "imo", "beam_m", "draught_dm", "to_bow_m", "to_port_m", "call_sign"):
            rows[name] = track[name]
        rows["navigational_status"] = np.where(track["main"]["fixes"] > 0, track["main"]["status"], STATUS_UNKNOWN)
        for mmsi in forgotten:
            self._written.pop(mmsi, None)
        packed = dict(zip(rows["mmsi"].tolist(), rows.view(f"V{PARTICULARS.itemsize}").tolist(), strict=True))
        differs = np.array([self._written.get(mmsi) != row for mmsi, row in packed.items()], bool)
        self._written.update(packed)
        gone = np.zeros(len(forgotten), PARTICULARS)
        gone["mmsi"], gone["forgotten"] = forgotten, True
        return table_writes(self._prefix, TABLE, rows[differs], gone)
