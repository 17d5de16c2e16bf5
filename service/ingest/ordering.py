"""Sorts tables and merges files by time, in bounded memory.

A row's key is a complex number, since NumPy orders those by the real part (the time) and then by the imaginary part
(which settles ties).
"""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, TypeAlias

import numpy as np

from schemas.errors import UnusableInput
from schemas.reports import IDENTITY, REPORT, Rows
from service.ingest.messages import join, take

Keyed: TypeAlias = tuple[Rows, Rows]

RUN_ROWS = 500_000
BATCH_ROWS = 16_384
_FEWEST_BUFFERED_ROWS = 256
_CONTENT_BITS = 23  # with an MMSI's 30, as many as a float holds exactly
_MIXERS = np.cumprod(np.full(REPORT.itemsize // 4, 0x9E3779B97F4A7C15, np.uint64))
_DISORDER_S = 300.0
_MEDIAN_ROWS = 63
_LEAP_S = 1200.0
_LONGEST_SLIP_ROWS = 50_000


def sort(blocks: Iterable[Rows]) -> Iterator[Keyed]:
    """By time, MMSI and content, so that the order in which the rows came leaves no trace."""
    held: list[Rows] = []
    runs: list[tuple[int, int]] = []
    count = 0
    blocks = iter(blocks)
    for rows in blocks:
        held.append(rows)
        if (count := count + len(rows)) >= RUN_ROWS:
            break
    else:
        yield from _sorted(held)
        return
    try:
        with tempfile.TemporaryFile() as spill:
            for rows in blocks:
                if count >= RUN_ROWS:
                    runs.append(_spill(held, spill))
                    count = 0
                held.append(rows)
                count += len(rows)
            runs.append(_spill(held, spill))
            step = max(_FEWEST_BUFFERED_ROWS, RUN_ROWS // 4 // len(runs))
            yield from merge([_reread(spill, start, end, step * REPORT.itemsize) for start, end in runs])
    except OSError as error:
        raise UnusableInput(f"cannot sort in {tempfile.gettempdir()}: {error.strerror}; set TMPDIR") from None


def in_own_order(blocks: Iterable[Rows], rank: int) -> Iterator[Keyed]:
    """Keys for a log, which stays in its order. A stray time does not hold the log back while others catch up."""
    reached = 0.0
    waiting = np.zeros(0, REPORT)
    for block in itertools.chain(blocks, [None]):
        rows = waiting if block is None else join([waiting, block])
        if not len(rows):
            continue
        times, certain = _without_slips(steady(np.nan_to_num(rows["time"])), reached)
        # The last rows wait too, because only the next ones show whether their times are strays.
        count = len(rows) if block is None else max(0, certain - _MEDIAN_ROWS, len(rows) - _LONGEST_SLIP_ROWS)
        if count:
            keys = np.maximum.accumulate(np.maximum(times[:count], reached))
            reached = keys[-1]
            yield keys + 1j * rank, rows[:count]
        waiting = rows[count:]


def _without_slips(times: Rows, reached: float) -> tuple[Rows, int]:
    """Levels each leap forward that is later taken back. Also counts the rows before a leap that yet may be."""
    times, certain = np.r_[reached or times[0], times], len(times)
    lowest_later = np.minimum.accumulate(times[::-1])[::-1]
    for last in np.flatnonzero(np.diff(times) > _LEAP_S).tolist():
        if lowest_later[last + 1] < times[last + 1] - _LEAP_S:
            back = last + 1 + int(np.argmax(times[last + 1 :] < times[last + 1] - _LEAP_S))
            times[last + 1 : back] = times[last]
        elif times[last + 1] - times[last] > _LEAP_S:
            certain = min(certain, last)
    return times[1:], certain


def merge(streams: Sequence[Iterator[Keyed]]) -> Iterator[Keyed]:
    """Of streams whose keys rise and whose blocks are not empty."""
    heads = {stream: head for stream in streams if (head := next(stream, None))}
    while heads:
        bound = np.min([keys[-1] for keys, _ in heads.values()])
        parts = []
        for stream, (keys, rows) in list(heads.items()):
            if cut := int(np.searchsorted(keys, bound, "right")):
                parts.append((keys[:cut], rows[:cut]))
            if cut < len(keys):
                heads[stream] = keys[cut:], rows[cut:]
            elif head := next(stream, None):
                heads[stream] = head
            else:
                del heads[stream]
        if len(parts) == 1:
            yield parts[0]
        else:
            yield from _in_order(np.concatenate([keys for keys, _ in parts]), join([rows for _, rows in parts]))


def steady(times: Rows) -> Rows:
    """With the strays replaced by the usual time around them."""
    if np.all(np.maximum.accumulate(times) - times < _DISORDER_S):
        return times
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(times, _MEDIAN_ROWS // 2, "reflect"), _MEDIAN_ROWS)
    usual = np.median(windows, axis=1)
    return np.where(np.abs(times - usual) < _DISORDER_S, times, usual)


def _keys(rows: Rows) -> Rows:
    """Static data comes before a position of the same time, which needs it."""
    mixed = np.einsum("ij,j->i", rows.view(np.uint32).reshape(len(rows), -1), _MIXERS)
    content = (mixed >> np.uint64(65 - _CONTENT_BITS)) + (rows["kind"] != IDENTITY) * 2.0 ** (_CONTENT_BITS - 1)
    keys: Rows = np.nan_to_num(rows["time"]) + 1j * (rows["mmsi"] * 2.0**_CONTENT_BITS + content)
    return keys


def _in_order(keys: Rows, rows: Rows) -> Iterator[Keyed]:
    order = np.argsort(keys, kind="stable")
    for start in range(0, len(order), BATCH_ROWS):
        chosen = order[start : start + BATCH_ROWS]
        yield keys[chosen], take(rows, chosen)


def _sorted(held: list[Rows]) -> Iterator[Keyed]:
    if any(len(rows) for rows in held):
        keys, rows = np.concatenate([_keys(rows) for rows in held if len(rows)]), join(held)
        held.clear()
        yield from _in_order(keys, rows)


def _spill(held: list[Rows], spill: IO[bytes]) -> tuple[int, int]:
    start = spill.tell()
    for _, rows in _sorted(held):
        spill.write(rows.view(np.uint8).data)
    return start, spill.tell()


def _reread(spill: IO[bytes], start: int, end: int, step: int) -> Iterator[Keyed]:
    for at in range(start, end, step):
        spill.seek(at)
        rows = np.frombuffer(bytearray(spill.read(min(step, end - at))), REPORT)
        yield _keys(rows), rows
