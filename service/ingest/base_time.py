"""Dates a recording that has no times of its own by the base stations in it."""

from dataclasses import dataclass

AGREEMENT_S = 60.0
REPORTS_TO_OVERRULE = 3
EARLIEST_FIX_S = -5.0
LATEST_FIX_S = 15.0


@dataclass
class BaseStationTime:
    time: float | None = None
    station: int = 0
    """The one that is trusted: some stations' clocks are wrong."""
    overruled: int = 0

    def hear(self, mmsi: int, time: float) -> None:
        trusted = self.time is None or mmsi == self.station or abs(time - self.time) <= AGREEMENT_S
        self.overruled += 1
        if trusted or self.overruled >= REPORTS_TO_OVERRULE:
            self.time, self.station, self.overruled = time, mmsi, 0

    def at_second(self, second: int) -> float | None:
        """Base stations report every ten seconds. A ship's fix states its second, which dates it in between."""
        if self.time is None or second >= 60:
            return self.time
        ahead = (second - self.time - EARLIEST_FIX_S) % 60 + EARLIEST_FIX_S
        if ahead > LATEST_FIX_S:
            return self.time
        time = self.time + ahead
        self.time = max(self.time, time)
        return time
