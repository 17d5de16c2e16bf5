"""Sightings: the thinned fixes that go to the area stage, each with its leg and the detectors' summaries."""

from collections.abc import Mapping, Sequence

import numpy as np

from detectors.core.detector import Nothing
from detectors.core.registry import DETECTORS
from detectors.tracking.legs import Sighting
from schemas.reports import Rows

_SUMMARIES = [(detector.name, detector.summary) for detector in DETECTORS if detector.summary is not Nothing.dtype]
SIGHTING = np.dtype([*((name, Sighting.dtype[name]) for name in Sighting.dtype.names or ()), *_SUMMARIES], align=True)


def gather_sightings(fixes: Rows, additions: Mapping[str, Rows]) -> Rows:
    shared = np.flatnonzero(fixes["shared"])
    sightings = np.zeros((len(shared), SIGHTING.itemsize), np.uint8)
    offsets = [(0, fixes), *((SIGHTING.fields[name][1], rows) for name, rows in additions.items())]  # type: ignore[index]
    for offset, rows in offsets:
        sightings[:, offset : offset + rows.itemsize] = _as_bytes(rows)[shared]
    gathered = sightings.view(SIGHTING)[:, 0]
    gathered["slot"] = -1  # it means nothing outside its partition
    return gathered


def join_rows(parts: Sequence[Rows]) -> Rows:
    """As `np.concatenate`, which is slow on records because it copies field by field."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([_as_bytes(part) for part in parts]).view(parts[0].dtype)[:, 0]


def take_rows(rows: Rows, selection: Rows) -> Rows:
    """As `rows[selection]`, and quicker for the same reason."""
    return _as_bytes(rows)[selection].view(rows.dtype)[:, 0]


def _as_bytes(rows: Rows) -> Rows:
    return np.ascontiguousarray(rows).view(np.uint8).reshape(len(rows), rows.itemsize)
