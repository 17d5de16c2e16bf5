"""Each vessel's recent track: packed points, appended to a ring of keys that turns with event time.

Entering a new span of time deletes the oldest key, so retention needs neither a read nor a clock.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.core.registry import DETECTORS, PUBLIC_NAMES
from detectors.stages.vessels import VesselOutput
from detectors.tracking.fixes import FIX, OUTLIER, SILENCE, TWIN, UNDER_WAY_MPS
from schemas.alerts import Kind
from schemas.reports import Rows
from service.store.partition import Write

UNDER_WAY_INTERVAL_S = 10.0
STILL_INTERVAL_S = 180.0

_RING = 6
_SPANS_RETAINED = _RING - 2  # one more is filling, and one is empty

# This layout is stored data: another one needs another name for the keys.
STORED_POINT = np.dtype(
    [
        ("time", "<f8"),
        ("lat", "<i4"),
        ("lon", "<i4"),
        ("east", "<i2"),
        ("north", "<i2"),
        ("event", "u1"),
        ("velocity_reported", "?"),
        ("scores", "u1", (26,)),  # by `_SLOTS`
    ]
)
_PER_DEGREE, _PER_MPS, _SCORE_STEPS = 1e7, 100.0, 254
# A kind's slot is its place. Those past the end borrow the slots of area kinds, which no vessel's point ever held.
_BORROWED = {Kind.CABLE_RISK: Kind.EXCESS_ACTIVITY, Kind.TRAILING_ANCHOR: Kind.MISSING_ACTIVITY}
_SLOTS = {kind: list(Kind).index(_BORROWED.get(kind, kind)) for kind in Kind}
_KIND_PLACES = [_SLOTS[detector.kind] for detector in DETECTORS]
_SCORE_PLACES = [_SLOTS[kind] for kind in PUBLIC_NAMES]

TRACK_POINT = np.dtype(
    [
        *((name, "f8") for name in ("time", "lat", "lon", "east_mps", "north_mps")),
        ("event", "u1"),
        ("velocity_reported", "?"),
        ("scores", "f8", (len(PUBLIC_NAMES),)),  # in that order; NaN is insufficient data
    ]
)


def track_keys(prefix: str, mmsi: int, spans: Iterable[int] = range(_RING)) -> list[str]:
    return [f"{prefix}track:{mmsi}:{span % _RING}" for span in spans]


def track_writes(prefix: str, output: VesselOutput, retention_s: float) -> list[Write]:
    fixes, span_s = output.fixes, retention_s / _SPANS_RETAINED
    is_fix, times = fixes["event"] == FIX, fixes["time"]
    spans, spans_before = _period(times, span_s), _period(times - fixes["elapsed_s"], span_s)
    turns = is_fix & ((spans != spans_before) | fixes["restart"])
    kept = np.flatnonzero(turns | _worth_keeping(fixes, output.scores))
    if not len(kept):
        return []
    kept = kept[np.argsort(fixes["mmsi"][kept], kind="stable")]
    mmsis, spans, spans_before, turns = fixes["mmsi"][kept], spans[kept], spans_before[kept], turns[kept]
    starts = np.flatnonzero(np.r_[True, (mmsis[1:] != mmsis[:-1]) | (spans[1:] != spans[:-1])] | turns)
    packed, bounds = _pack(fixes, output.scores, kept), (np.r_[starts, len(kept)] * STORED_POINT.itemsize).tolist()
    writes: list[Write] = []
    runs = (column[starts].tolist() for column in (mmsis, spans, spans_before, turns))
    for mmsi, span, span_before, turn, start, end in zip(*runs, bounds, bounds[1:], strict=False):
        if turn:
            unvisited = range(max(min(span_before + 2, span + 1), span + 2 - _RING), span + 2)
            writes.append(("DEL", *track_keys(prefix, mmsi, unvisited)))
        writes.append(("APPEND", f"{prefix}track:{mmsi}:{span % _RING}", packed[start:end]))
    return writes


def spans_between(since: float, until: float, retention_s: float) -> range:
    """The spans of the ring that may hold those times."""
    first, last = (math.floor(time * _SPANS_RETAINED / retention_s) for time in (since, until))
    return range(max(first, last + 1 - _RING), last + 1)


def stored_points(ring: Sequence[bytes | None], since: float, until: float) -> Rows:
    """STORED_POINT rows in order of time, from the values of a vessel's `track_keys`."""
    stored = np.frombuffer(b"".join(part for part in ring if part), STORED_POINT)
    stored = stored[(stored["time"] >= since) & (stored["time"] <= until)]
    return stored[np.argsort(stored["time"], kind="stable")]


def degrees_of(stored: Rows) -> tuple[Rows, Rows]:
    return stored["lat"] / _PER_DEGREE, stored["lon"] / _PER_DEGREE


def fixes_of(stored: Rows) -> tuple[Rows, Rows]:
    """The latitudes and longitudes that the tracker accepted."""
    return degrees_of(stored[stored["event"] == FIX])


def has_moved(stored: Rows) -> bool:
    return bool((np.hypot(stored["east"], stored["north"]) >= UNDER_WAY_MPS * _PER_MPS).any())


def unpack_track(stored: Rows) -> Rows:
    """As TRACK_POINT rows."""
    points = np.zeros(len(stored), TRACK_POINT)
    for name in ("time", "event", "velocity_reported"):
        points[name] = stored[name]
    points["lat"], points["lon"] = degrees_of(stored)
    points["east_mps"], points["north_mps"] = stored["east"] / _PER_MPS, stored["north"] / _PER_MPS
    steps = stored["scores"][:, _SCORE_PLACES] - 1.0
    points["scores"] = np.where(steps < 0, math.nan, steps / np.maximum(_SCORE_STEPS - steps, 0.5))
    return points


def _period(times: Rows, length_s: Any) -> NDArray[np.int64]:
    return np.floor(times / length_s).astype(np.int64)  # type: ignore[no-any-return]


def _worth_keeping(fixes: Rows, scores: NDArray[np.float32]) -> Rows:
    event, times, found = fixes["event"], fixes["time"], (scores >= 1.0).any(axis=0)
    lively = (fixes["speed_mps"] >= 0.5 * UNDER_WAY_MPS) | fixes["faulted"] | fixes["in_alert"]
    interval_s = np.where(lively, UNDER_WAY_INTERVAL_S, STILL_INTERVAL_S)
    due = _period(times, interval_s) != _period(times - fixes["elapsed_s"], interval_s)
    telling = (event == FIX) & (due | found | fixes["jumped"])
    return telling | (event == OUTLIER) | (event == TWIN) | ((event == SILENCE) & found)  # type: ignore[no-any-return]


def _pack(fixes: Rows, scores: NDArray[np.float32], kept: Rows) -> bytes:
    points = np.zeros(len(kept), STORED_POINT)
    for name in ("time", "event", "velocity_reported"):
        points[name] = fixes[name][kept]
    for name in ("lat", "lon"):
        points[name] = np.rint(fixes[name][kept] * _PER_DEGREE)
    for name in ("east", "north"):
        points[name] = np.rint(fixes[f"{name}_mps"][kept] * _PER_MPS).clip(-32_000, 32_000)
    # s / (1 + s) is finest near the threshold. Rounding down keeps a score on its own side of 1, and NaN becomes 0.
    share = 1.0 - 1.0 / (1.0 + np.maximum(scores.take(kept, axis=1), 0.0))
    steps = np.fmax(1.0 + _SCORE_STEPS * share, 0.0).astype(np.uint8)
    for place, its_steps in zip(_KIND_PLACES, steps, strict=True):  # a rule may take several passes
        points["scores"][:, place] = np.maximum(points["scores"][:, place], its_steps)
    return points.tobytes()
