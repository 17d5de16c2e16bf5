"""A sparse table of integer sums: the form of everything that is learned live.

Integers add up exactly in any order, so what has been learned does not depend on batches, workers or crashes.
Store a real number in fixed point.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.core.compiled import kernel

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Tally:
    keys: Integers
    """Sorted and distinct."""
    values: Integers
    """A row for each key."""
    masks: int = 0
    """This many last columns are sets of vessels (see `vessel_bit`), joined by OR."""

    @classmethod
    def empty(cls, columns: int, masks: int = 0) -> "Tally":
        return cls(np.zeros(0, np.int64), np.zeros((0, columns), np.int64), masks)

    @classmethod
    def of(cls, keys: Integers, values: Integers, masks: int = 0) -> "Tally":
        """Sum rows that come in any order, with repeated keys."""
        return cls(*_combine(keys, np.ascontiguousarray(values), np.argsort(keys, kind="stable"), masks), masks)

    def __add__(self, other: "Tally") -> "Tally":
        if not len(other):
            return self
        if not len(self):
            return other
        # NumPy asks for huge pages and numba does not, and page faults are most of a large merge's cost.
        size = len(self) + len(other)
        keys, values = np.empty(size, np.int64), np.empty((size, self.values.shape[1]), np.int64)
        count = _merge(self.keys, self.values, other.keys, other.values, self.masks, keys, values)
        return Tally(keys[:count], values[:count], self.masks)

    def scaled(self, weights: NDArray[np.float64]) -> "Tally":
        """Each row's sums times its weight. The sets stay as they are."""
        values, sums = self.values.copy(), self.values.shape[1] - self.masks
        values[:, :sums] = np.rint(weights[:, None] * values[:, :sums])
        return Tally(self.keys, values, self.masks)

    def __len__(self) -> int:
        return len(self.keys)


@kernel
def first_at_or_after(keys: Integers, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def find(keys: Integers, key: int) -> int:
    """The key's row, or -1."""
    row = first_at_or_after(keys, key)
    return row if row < len(keys) and keys[row] == key else -1


@kernel
def vessel_bit(mmsi: int) -> int:
    """A vessel's bit in a set of 63. Two vessels may share one, so counts are low by a little."""
    return 1 << (((int(mmsi) * 2654435761) >> 11) % 63)


@kernel
def vessel_count(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@kernel
def _add_row(total: Integers, at: int, values: Integers, row: int, masks: int) -> None:
    sums = values.shape[1] - masks
    for column in range(sums):
        total[at, column] += values[row, column]
    for column in range(sums, values.shape[1]):
        total[at, column] |= values[row, column]


@kernel
def _combine(keys: Integers, values: Integers, order: Integers, masks: int) -> tuple[Integers, Integers]:
    distinct, total = np.empty(len(keys), np.int64), np.zeros(values.shape, np.int64)
    count = 0
    for row in order:
        if count == 0 or distinct[count - 1] != keys[row]:
            distinct[count] = keys[row]
            count += 1
        _add_row(total, count - 1, values, row, masks)
    return distinct[:count].copy(), total[:count].copy()


@kernel
def _merge(
    keys: Integers, values: Integers, more_keys: Integers, more: Integers, masks: int, merged: Integers, total: Integers
) -> int:
    """Fills in the last two, and gives the number of rows."""
    left = right = count = 0
    while left < len(keys) or right < len(more_keys):
        if right == len(more_keys) or (left < len(keys) and keys[left] <= more_keys[right]):
            merged[count] = keys[left]
            for column in range(total.shape[1]):
                total[count, column] = values[left, column]
            if right < len(more_keys) and more_keys[right] == keys[left]:
                _add_row(total, count, more, right, masks)
                right += 1
            left += 1
        else:
            merged[count] = more_keys[right]
            for column in range(total.shape[1]):
                total[count, column] = more[right, column]
            right += 1
        count += 1
    return count
