"""Dates a recording that has no times of its own by the GPS sentences and base stations in it."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime

from service.ingest import payloads
from service.ingest.envelopes import sums_to
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.messages import COAST_STATIONS

OWN_GPS = -1
"""In place of a station's MMSI."""
ROLLOVER_S = 1024 * 7 * 86_400.0
"""GPS counts weeks in ten bits, so a receiver that is too old for the present count runs this far behind."""
AGREEMENT_S = 60.0
TAKEOVER_S = 20.0
"""Three reports of a base station, with none from the trusted source between them."""
LONGEST_PATIENCE_S = 180.0
EARLIEST_FIX_S = -5.0
USUAL_LATEST_FIX_S = 15.0

_DAY_S = 86_400.0
_MOST_WITNESSES = 32
_GPS = re.compile(
    rb"\$(?P<summed>[A-Z]{2}(?:RMC|ZDA|GGA),(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d{1,9})?),[^*$!]*)"
    rb"(?:\*(?P<checksum>[0-9A-Fa-f]{2}))?"
)
_STATEMENT = re.compile(
    rb"^(?:\$[A-Z]{2}(?:RMC|ZDA),.*|!(\w\wVD[MO],1,1,\w?,\w?,(4[0-W`-w]+),0)\*(\w\w)\s*)$", re.MULTILINE
)


@dataclass
class LogClock:
    time: float | None = None
    station: int = 0
    """The source that is trusted: some have wrong clocks."""
    stated: float = 0.0
    """What it last said. Ships' fixes move `time` on from there."""
    interval_s: float = AGREEMENT_S
    witnesses: dict[str, float] = field(default_factory=dict)
    """What each source last said."""
    waiting: dict[str, float] = field(default_factory=dict)
    """What each first said since the trusted one last spoke."""

    def hear(self, source: int, time: float) -> None:
        if self.time is not None and _rolled_over(time, self.time):
            time += ROLLOVER_S
        self.witnesses.pop(str(source), None)
        self.witnesses[str(source)] = time
        if len(self.witnesses) > _MOST_WITNESSES:
            del self.witnesses[oldest := next(iter(self.witnesses))]
            self.waiting.pop(oldest, None)
        if self.time is None or source == self.station or self._overrules(source, time, self.time):
            if 0.5 < time - self.stated <= LONGEST_PATIENCE_S:
                self.interval_s = time - self.stated
            self.time, self.stated, self.station, self.waiting = time, time, source, {}

    def hear_gps(self, line: bytes) -> None:
        if (time := _gps_time(line, self.time)) is not None:
            self.hear(OWN_GPS, time)

    def at_second(self, second: int) -> float | None:
        """A ship's fix states its second, which dates it between two statements of the time."""
        if self.time is None or second >= 60:
            return self.time
        ahead = (second - self.time - EARLIEST_FIX_S) % 60 + EARLIEST_FIX_S
        time = self.time + ahead
        if ahead > USUAL_LATEST_FIX_S and time > self.stated + self.interval_s:
            return self.time
        self.time = max(self.time, time)
        return time

    def _overrules(self, source: int, time: float, now: float) -> bool:
        waited_s = time - self.waiting.setdefault(str(source), time)
        if abs(time - now) <= AGREEMENT_S:
            return _weight(source) > _weight(self.station) or waited_s >= TAKEOVER_S
        if _rolled_over(now, time) or self._support(time) > max(self._support(now), _weight(self.station)):
            return True
        lighter = _weight(source) < _weight(self.station)
        return waited_s >= (
            LONGEST_PATIENCE_S if lighter else min(max(TAKEOVER_S, 2 * self.interval_s), LONGEST_PATIENCE_S)
        )

    def _support(self, time: float) -> int:
        return sum(_weight(int(source)) for source, said in self.witnesses.items() if abs(said - time) <= AGREEMENT_S)


def with_a_sound_start(block: bytes) -> bytes:
    """If a log's first statement of the time proves wrong, a copy of the first right one is put before it."""
    clock, firsts = LogClock(), dict[int, tuple[float, bytes]]()
    for found in _STATEMENT.finditer(block):
        if found[1] is None:
            source, time = OWN_GPS, _gps_time(found[0], None)
        elif re.fullmatch(rb"[0-9A-Fa-f]{2}", found[3]) and sums_to(found[1], found[3]):
            source, time = payloads.sender(found[2]), payloads.base_station_time(found[2])
        else:
            continue
        if time is None:
            continue
        firsts.setdefault(source, (time, found[0]))
        opener, (opening, _) = next(iter(firsts.items()))
        clock.hear(source, time)
        refuted = source == opener and abs(time - clock.stated) > AGREEMENT_S + LONGEST_PATIENCE_S
        if clock.station != opener and (refuted or _rolled_over(opening, firsts[clock.station][0])):
            return firsts[clock.station][1].rstrip() + b"\n" + block
    return block


def _weight(source: int) -> int:
    """Two coast stations outvote the own receiver, and one outvotes a ship that sends a base station's message."""
    return 3 if source == OWN_GPS else 2 if COAST_STATIONS[0] <= source <= COAST_STATIONS[1] else 1


def _rolled_over(time: float, true_time: float) -> bool:
    return abs(time + ROLLOVER_S - true_time) < _DAY_S


def _gps_time(line: bytes, now: float | None) -> float | None:
    """Of RMC or ZDA. GGA has no date, and RMC without a fix may be a guess: they count only if they follow `now`."""
    found = _GPS.search(line)
    if not found or (found["checksum"] and not sums_to(found["summed"], found["checksum"])):
        return None
    name, _, *fields = found["summed"].split(b",")
    hour, minute, second = int(found["hour"]), int(found["minute"]), float(found["second"])
    if hour > 23 or minute > 59 or second >= 61:
        return None
    of_day = 3600 * hour + 60 * minute + second
    if name.endswith(b"GGA") or (name.endswith(b"RMC") and fields[0] != b"A"):
        ahead = LONGEST_PATIENCE_S if now is None else (of_day - now + AGREEMENT_S) % _DAY_S - AGREEMENT_S
        return now + ahead if now is not None and ahead < LONGEST_PATIENCE_S else None
    try:
        day, month, year = map(int, fields[:3] if name.endswith(b"ZDA") else re.findall(rb"..", fields[7]))
        time = datetime(year + (0 if year >= 100 else 2000 if year < 80 else 1900), month, day, tzinfo=UTC).timestamp()
    except (ValueError, IndexError, OverflowError):
        return None
    return time + of_day if EARLIEST_TIME_S <= time < LATEST_TIME_S - 2 * _DAY_S else None
