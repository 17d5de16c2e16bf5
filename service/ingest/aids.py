"""Gives notice of an aid to navigation that says it is off its position."""

from typing import Any

import numpy as np

from detectors.alerts.episodes import EpisodeBook
from detectors.core.detector import Notice
from schemas.alerts import Alert, Evidence, Kind, Severity
from schemas.reports import Rows
from service.ingest import stations
from service.ingest.clocks import FEED_TICKED
from service.ingest.limits import MAX_ODD_NUMBERS
from service.ingest.messages import AID, STATION

BACK_FOR_S = 300.0
"""Two of its three-minute reports, since a buoy at the edge of its swing goes on and off."""
UNHEARD_FOR_S = 7200.0


class AidWatch:
    def __init__(self) -> None:
        self.book = EpisodeBook()
        self.adrift: dict[int, tuple[int, float]] = {}
        """For each aid with an open alert, its feed and when it last said that it was off position."""

    def follow(self, messages: Rows, ticks: Rows) -> list[Alert]:
        places = np.flatnonzero((messages["kind"] == STATION) & (messages["message_type"] == AID))
        off = [stations.is_off_position(status) for status in messages["status"][places].tolist()]
        if not self.adrift and not any(off):
            return []
        ticks = ticks[ticks["what"] == FEED_TICKED]
        steps = [(place, 0, flag) for place, flag in zip(places.tolist(), off, strict=True) if flag is not None]
        notices = []
        for place, is_tick, value in sorted(
            [*steps, *((row, 1, time) for row, time in ticks[["row", "time"]].tolist())]
        ):
            row = messages[place]
            notices += self._expire(int(row["feed"]), value) if is_tick else self._hear(row, bool(value))
        return [alert for notice in notices if (alert := self.book.note(notice))]

    def _hear(self, row: Any, off: bool) -> list[Notice]:
        mmsi, time = int(row["mmsi"]), float(row["time"])
        was_off = mmsi in self.adrift
        if off and (was_off or len(self.adrift) < MAX_ODD_NUMBERS):
            self.adrift[mmsi] = int(row["feed"]), time
            return [] if was_off else [_notice(row, Severity.INFO, "reports that it is off position")]
        if was_off and time - self.adrift[mmsi][1] >= BACK_FOR_S:
            del self.adrift[mmsi]
            return [_notice(row, None, "is back on position")]
        return []

    def _expire(self, feed: int, time: float) -> list[Notice]:
        gone = [mmsi for mmsi, (its, last) in self.adrift.items() if its == feed and abs(time - last) >= UNHEARD_FOR_S]
        for mmsi in gone:
            del self.adrift[mmsi]
        summary = "Was off position, and has not been heard since"
        return [Notice(f"aid:{mmsi}", Kind.AID_OFF_POSITION, None, time, time, None, None, summary) for mmsi in gone]


def _notice(row: Any, severity: Severity | None, news: str) -> Notice:
    aid = stations.describe(row)
    evidence = Evidence(detector="aid_off_position", statistic=1, threshold=1, details={"aid_type": aid["aid_type"]})
    return Notice(
        f"aid:{aid['mmsi']}",
        Kind.AID_OFF_POSITION,
        severity,
        aid["time"],
        aid["time"],
        aid["lat"],
        aid["lon"],
        f"{aid['aid_type'] or 'Aid to navigation'} {news}",
        evidence,
        mmsi=aid["mmsi"],
        name=aid["name"],
    )
