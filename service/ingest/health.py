"""Describes the feeds and their receivers for the API."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from detectors.alerts.episodes import utc
from schemas.feeds import FeedStatus, Health, ReceiverStatus
from service.ingest.clocks import CENSUS_TICKS, FEED_KEY, Clock
from service.ingest.limits import EARLIEST_TIME_S, LATEST_TIME_S
from service.ingest.lines import LineReader
from service.ingest.messages import feed_id, printable
from service.ingest.silence import FEWEST_STATIONS, SilenceWatch
from service.ingest.timekeeper import Timekeeper

DEGRADED_SHARE = 0.5


def moment(time: float) -> datetime | None:
    return utc(float(time)) if EARLIEST_TIME_S <= time < LATEST_TIME_S else None


def feed_statuses(readers: Iterable[LineReader], timekeeper: Timekeeper) -> list[FeedStatus]:
    silence = timekeeper.silence
    feeds, receivers = {}, defaultdict(list)
    for clock in timekeeper.clocks:
        key = int(clock["key"])
        if key >= FEED_KEY:
            feeds[key] = clock
            continue
        receivers[int(clock["feed"])].append(
            ReceiverStatus(
                name=timekeeper.names[key],
                messages=int(clock["messages"]),
                clock_offset_s=round(float(clock["offset_s"]), 1) if clock["feed_tick"] else None,
                **_reception(clock, silence),
            )
        )
    statuses = []
    for reader in sorted(readers, key=lambda reader: reader.feed):
        key = FEED_KEY + feed_id(reader.feed)
        clock = feeds.get(key, np.zeros(1, Clock.dtype)[0])
        statuses.append(
            FeedStatus(
                name=printable(reader.feed),
                live=key in silence.watches and silence.watches[key].live,
                last_arrival=moment(clock["arrival"]),
                lines=reader.counts.lines,
                positions=reader.counts.positions,
                skipped=reader.counts.skipped,
                rejected=dict(reader.counts.rejected),
                receivers=sorted(receivers[key], key=lambda receiver: receiver.name),
                **_reception(clock, silence),
            )
        )
    return statuses


def _reception(clock: Clock, silence: SilenceWatch) -> dict[str, Any]:
    status: Health = "ok"
    if silence.is_silent(int(clock["key"])):
        status = "silent"
    elif clock["ticks"] < CENSUS_TICKS:
        status = "insufficient_data"
    elif clock["heard"] < DEGRADED_SHARE * clock["usual"] and clock["usual"] - clock["heard"] >= FEWEST_STATIONS:
        status = "degraded"
    return {
        "status": status,
        "last_heard": moment(clock["near"].max() or clock["far"].max()),
        "stations_heard": int(clock["heard"]),
        "stations_usual": round(float(clock["usual"])),
    }
