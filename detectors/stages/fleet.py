"""The table of vessels: one fixed-size record each, holding the track and every detector's state."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.alerts.findings import Standing
from detectors.alerts.vessel_alerts import VesselAlerts
from detectors.core.registry import DETECTORS
from detectors.tracking.history import Past
from detectors.tracking.legs import LegStart
from detectors.tracking.track import Track
from detectors.traffic.places import LastLookup
from schemas.errors import UnusableInput
from schemas.layout import conform, describe, from_description
from schemas.reports import Rows

_FINDINGS = np.dtype([(detector.name, Standing.dtype) for detector in DETECTORS], align=True)
_HEAD_FIELDS = [("track", Track.dtype), ("findings", _FINDINGS)]
_SHARED_FIELDS = [("lookup", LastLookup.dtype), ("past", Past.dtype), ("leg", LegStart.dtype)]
_HEAD = np.dtype(_HEAD_FIELDS, align=True)
VESSEL = np.dtype([*_HEAD_FIELDS, *_SHARED_FIELDS, *((each.name, each.state) for each in DETECTORS)], align=True)

# A stored vessel is the name of its layout, its record, and then its open alerts as JSON.
LAYOUT = json.dumps(describe(VESSEL), separators=(",", ":")).encode()
LAYOUT_NAME = hashlib.sha256(LAYOUT).hexdigest()[:8].encode()
_VESSEL_PREFIX, _LAYOUT_PREFIX = b"vessel:", b"layout:"


def vessel_entry(mmsi: int) -> bytes:
    return b"%b%d" % (_VESSEL_PREFIX, mmsi)


def layout_entry(stored_vessel: bytes) -> bytes:
    """The state entry that describes a stored vessel's layout."""
    return _LAYOUT_PREFIX + stored_vessel[: len(LAYOUT_NAME)]


def read_vessel(stored: bytes, entries: Mapping[bytes, bytes]) -> tuple[np.void, VesselAlerts | None]:
    """`entries` need hold only the `layout_entry`, and only if another release stored the vessel."""
    try:
        is_current = stored.startswith(LAYOUT_NAME)
        layout = VESSEL if is_current else from_description(json.loads(entries[layout_entry(stored)]))
        rows = np.frombuffer(stored, layout, 1, len(LAYOUT_NAME))
        rest = stored[len(LAYOUT_NAME) + layout.itemsize :]
        alerts = VesselAlerts.load(json.loads(rest)) if rest else None
    except (KeyError, ValueError, TypeError) as error:
        raise UnusableInput(f"a stored vessel is damaged: {error!r}") from None
    return (rows if is_current else conform(rows, VESSEL))[0], alerts


class Fleet:
    def __init__(self, limit: int) -> None:
        self.alerts: dict[int, VesselAlerts] = {}
        self._limit = limit
        self._slots: dict[int, int] = {0: -1}
        self._free: list[int] = []
        self._used = 2  # a table of one row would be another type to the compiled code
        self._next = 0
        self._bytes = np.zeros((64, VESSEL.itemsize), np.uint8)
        self._records = self._bytes.view(VESSEL)[:, 0]
        self._changed = np.zeros(64, np.bool_)
        self._forgotten: set[int] = set()
        self._layout_stored = False

    def __len__(self) -> int:
        return len(self._slots) - 1

    @property
    def table(self) -> Rows:
        return self._records[: max(self._used, self._next)]

    def record(self, mmsi: int) -> np.void | None:
        slot = self._slots.get(mmsi, -1)
        return None if slot < 0 else self.table[slot]

    def slots_for(self, mmsis: NDArray[np.uint32]) -> NDArray[np.int32]:
        """Admits new vessels up to the limit. Beyond it, and for MMSI 0, the slot is -1."""
        known = self._slots
        return np.array([known[mmsi] if mmsi in known else self._admit(mmsi) for mmsi in mmsis.tolist()], np.int32)

    def mark_changed(self, slots: NDArray[np.int32]) -> None:
        self._changed[slots[slots >= 0]] = True

    def forget(self, slots: NDArray[np.intp]) -> list[int]:
        mmsis: list[int] = self.table["track"]["mmsi"][slots].tolist()
        for mmsi in mmsis:
            self._free.append(self._slots.pop(mmsi))
            self.alerts.pop(mmsi, None)
        self._bytes[slots] = 0
        self._changed[slots] = False
        self._forgotten.update(mmsis)
        return mmsis

    def changed_records(self) -> Rows:
        """The track and the findings of each vessel that has changed since `changes` was last read."""
        return self._bytes[self._changed, : _HEAD.itemsize].view(_HEAD)[:, 0]

    def changes(self) -> Iterator[tuple[bytes, bytes | None]]:
        if not self._layout_stored:
            yield _LAYOUT_PREFIX + LAYOUT_NAME, LAYOUT
        yield from ((vessel_entry(mmsi), None) for mmsi in self._forgotten)
        slots = np.flatnonzero(self._changed)
        for slot, mmsi in zip(slots.tolist(), self.table["track"]["mmsi"][slots].tolist(), strict=True):
            alerts = json.dumps(self.alerts[mmsi].dump()).encode() if mmsi in self.alerts else b""
            yield vessel_entry(mmsi), b"".join((LAYOUT_NAME, self._bytes[slot].data, alerts))
        self._changed[:] = False
        self._forgotten.clear()
        self._layout_stored = True

    def restore(self, entries: Mapping[bytes, bytes]) -> None:
        for entry in sorted(entries):
            if entry.startswith(_VESSEL_PREFIX):
                record, alerts = read_vessel(entries[entry], entries)
                mmsi = int(record["track"]["mmsi"])
                slot = self._place(mmsi)
                self._bytes[slot] = np.frombuffer(record.data, np.uint8)
                if alerts is not None:
                    self.alerts[mmsi] = alerts

    def _admit(self, mmsi: int) -> int:
        return self._place(mmsi) if len(self) < self._limit else -1

    def _place(self, mmsi: int) -> int:
        if self._free:
            slot = self._free.pop()
        else:
            slot, self._next = self._next, self._next + 1
        if slot == len(self._bytes):
            self._bytes, self._changed = _grown(self._bytes), _grown(self._changed)
            self._records = self._bytes.view(VESSEL)[:, 0]
        self._slots[mmsi] = slot
        self._forgotten.discard(mmsi)
        return slot


def _grown(array: NDArray[Any]) -> NDArray[Any]:
    larger = np.zeros((2 * len(array), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
