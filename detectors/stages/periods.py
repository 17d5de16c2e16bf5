"""Cuts event time into learning periods. Both stages see the same feed clocks, so both cut at the same rows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.reports import Rows

PERIOD_S = 3600.0
MAX_FEEDS = 4096


@dataclass
class Periods:
    """One feed leads. Another takes over when it has passed two hours while the leader passed none."""

    leader: int | None = None
    hours: dict[int, int] = field(default_factory=dict)
    waiting: set[int] = field(default_factory=set)

    @property
    def time(self) -> float:
        """The start of the leading feed's hour, or 0 before any feed has been heard."""
        leader = self.leader if self.leader in self.hours else next(iter(self.hours), 0)
        return PERIOD_S * self.hours.get(leader, 0)

    def advance(self, rows: Rows, is_clock: NDArray[np.bool_]) -> int | None:
        """Follows the clocks up to the first row that ends a period, and gives that row."""
        places = np.flatnonzero(is_clock)
        clocks = zip(places.tolist(), rows["feed"][places].tolist(), rows["time"][places].tolist(), strict=True)
        for place, feed, time in clocks:
            hour = int(time // PERIOD_S)
            if self.hours.get(feed) != hour and self._ends_period(feed, hour):
                return int(place)
        return None

    def _ends_period(self, feed: int, hour: int) -> bool:
        previous = self.hours.pop(feed, None)
        self.hours[feed] = hour
        if len(self.hours) > MAX_FEEDS:
            del self.hours[next(iter(self.hours))]
        if previous is None or hour < previous:
            return False
        if self.leader not in (None, feed) and feed not in self.waiting:
            self.waiting.add(feed)
            return False
        self.leader, self.waiting = feed, set()
        return True

    def dump(self) -> Any:
        return {"leader": self.leader, "hours": list(self.hours.items()), "waiting": sorted(self.waiting)}

    @classmethod
    def load(cls, dumped: Any) -> "Periods":
        return cls(dumped["leader"], dict(dumped["hours"]), set(dumped["waiting"]))
