"""Sees to it that the alert events referred to the area stage go out even if that stage has stopped."""

from collections.abc import Mapping, Sequence

from detectors.stages.referrals import is_referred
from schemas.alerts import Alert
from service.stream.watchdog import Watchdog


class ReferredEvents:
    """Those of one vessel partition that the area stage has yet to take. They wait on its topic too."""

    def __init__(self, watchdog: Watchdog) -> None:
        self._watchdog = watchdog
        self._waiting: list[tuple[Mapping[int, int], list[Alert]]] = []

    def to_publish(self, events: Sequence[Alert], reached: Mapping[int, int]) -> list[Alert]:
        """Given a batch's events, and its last sequence from each origin. The area stage's copies will be repeats."""
        taken = self._watchdog.taken_by_areas
        self._waiting = [
            (sequences, earlier)
            for sequences, earlier in self._waiting
            if any(sequence > taken.get(origin, -1) for origin, sequence in sequences.items())
        ]
        if self._watchdog.area_stage_has_stopped:
            overdue, self._waiting = [event for _, earlier in self._waiting for event in earlier], []
            return [*overdue, *events]
        if referred := [event for event in events if is_referred(event)]:
            self._waiting.append((reached, referred))
        return [event for event in events if not is_referred(event)]
