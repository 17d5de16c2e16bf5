"""A running sum of many small model updates, at a cost that does not grow with the sum."""

from detectors.core.knowledge import ModelUpdate


class UpdateSum:
    """Adding two model updates copies both. So it keeps parts of halving sizes, and joins only those of like size."""

    def __init__(self) -> None:
        self._parts: list[ModelUpdate] = []

    def add(self, update: ModelUpdate) -> None:
        while self._parts and _rows(self._parts[-1]) <= 2 * _rows(update):
            update = self._parts.pop() + update
        self._parts.append(update)

    def total(self) -> ModelUpdate:
        update = ModelUpdate()
        while self._parts:
            update = self._parts.pop() + update
        self._parts.append(update)
        return update


def _rows(update: ModelUpdate) -> int:
    return sum(map(len, update.tallies.values()))
