"""The alert log: every alert's latest event and history, its indexes, and one ordered log of all events.

It lies under one hash tag for all partitions, so that the event stream has a single order. Partitions fill it from
their outboxes, at least once, and it drops the repeats.
"""

import json
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

from schemas.alerts import Alert, Kind, Severity, State
from schemas.boxes import Box
from schemas.settings.api import ApiSettings
from service.store.keys import absent_key

EVENT_LOG_LENGTH = 50_000
HISTORY_LENGTH = 50
LOG_START = "0-0"
MAX_EXAMINED = 20_000
"""A page ends after this many alerts have been looked at, even if it is not full."""
_EVENTS_PER_CALL = 100
_EXAMINED_PER_CALL = 500
_SCRIPT = files(__package__).joinpath("alerts.lua").read_text(encoding="utf-8")

Event = dict[str, Any]
"""An alert event as stored. It is passed on as it is, with whatever fields a later release has added."""


@dataclass(frozen=True)
class AlertFilter:
    since: datetime | None = None
    until: datetime | None = None
    box: Box | None = None
    kinds: Sequence[Kind] = ()
    severities: Sequence[Severity] = ()
    states: Sequence[State] = ()
    mmsi: int | None = None

    def indexes(self) -> list[str]:
        """Each of them holds every match."""
        single = {"kind": self.kinds, "severity": self.severities, "state": self.states}
        names = [f"{field}:{values[0]}" for field, values in single.items() if len(values) == 1]
        if self.states and State.CLEARED not in self.states:
            names.append("open")
        return names + ([] if self.mmsi is None else [f"vessel:{self.mmsi}"]) or ["all"]

    def admits(self, event: Event) -> bool:
        """By all but the time."""
        wanted = (("kind", self.kinds), ("severity", self.severities), ("state", self.states))
        return (
            all(not values or event[field] in values for field, values in wanted)
            and (self.mmsi is None or self.mmsi in (event["mmsi"], event["other_mmsi"]))
            and (self.box is None or _may_lie_in(self.box, event))
        )


def _may_lie_in(box: Box, event: Event) -> bool:
    """A distress with no position may be anywhere."""
    return bool(event["kind"] == Kind.DISTRESS if event["lat"] is None else box.holds(event["lat"], event["lon"]))


class AlertLog:
    def __init__(self, redis: Any, prefix: str, settings: ApiSettings) -> None:
        self._redis, self._prefix, self._settings = redis, prefix, settings
        self._latest, self._log = f"{prefix}latest", f"{prefix}log"

    async def record(self, events: Sequence[bytes], commit: tuple[str, bytes, int] | None = None) -> bool:
        """`commit` is a partition's head, owner and count of commits. False if Redis does not hold that commit."""
        keys = (self._latest, f"{self._prefix}filed", self._log, absent_key(self._prefix), *(commit or ())[:1])
        limits = (self._prefix, self._settings.max_alerts, EVENT_LOG_LENGTH, HISTORY_LENGTH)
        times = (86_400_000 * self._settings.alert_retention_days, _moment(datetime.now(UTC).timestamp()))
        options = (*limits, *times, *(commit[1:] if commit else ("", "")))
        for start in range(0, len(events), _EVENTS_PER_CALL):
            values = [value for event in events[start : start + _EVENTS_PER_CALL] for value in self._filed(event)]
            if await self._redis.eval(_SCRIPT, len(keys), *keys, *options, *values) < 0:
                return False
        return True

    async def latest(self, alert_id: str) -> Event | None:
        stored = await self._redis.hget(self._latest, alert_id)
        return None if stored is None else json.loads(stored)

    async def history(self, alert_id: str) -> list[Event]:
        return [json.loads(event) for event in await self._redis.lrange(f"{self._prefix}history:{alert_id}", 0, -1)]

    async def histories(self, alert_ids: Sequence[str]) -> list[list[Event]]:
        pipeline = self._redis.pipeline(transaction=False)
        for alert_id in alert_ids:
            pipeline.lrange(f"{self._prefix}history:{alert_id}", 0, -1)
        return [[json.loads(event) for event in events] for events in await pipeline.execute()]

    async def pages(self, wanted: AlertFilter) -> AsyncIterator[list[Event]]:
        """Every match."""
        alerts, cursor = await self.page(wanted, _EXAMINED_PER_CALL)
        yield alerts
        while cursor is not None:
            alerts, cursor = await self.page(wanted, _EXAMINED_PER_CALL, cursor)
            yield alerts

    async def page(self, wanted: AlertFilter, limit: int, cursor: str | None = None) -> tuple[list[Event], str | None]:
        """The latest event of each alert, newest first, and the cursor of the next page."""
        index = await self._smallest(wanted.indexes())
        end = ":" if wanted.until is None else _moment(wanted.until.timestamp() + 0.001)  # ":" follows every digit
        end = min(end, cursor or end)
        start = "[" + ("0" if wanted.since is None else _moment(wanted.since.timestamp()))
        found: list[tuple[str, Event]] = []
        count, examined = limit + 1, 0
        while examined < MAX_EXAMINED:
            places = [place.decode() for place in await self._redis.zrevrangebylex(index, f"({end}", start, 0, count)]
            found += [(place, event) for place, event in await self._events_at(places) if wanted.admits(event)]
            if len(found) > limit or len(places) < count:
                return [event for _, event in found[:limit]], found[limit - 1][0] if len(found) > limit else None
            end, examined, count = places[-1], examined + count, _EXAMINED_PER_CALL
        return [event for _, event in found], end

    async def paired_in_alert(self) -> list[int]:
        """Vessels with an open warning or alarm about a pair, of which their own records know nothing."""
        return [int(mmsi) for pair in await self._redis.hvals(f"{self._prefix}pairs") for mmsi in pair.split()]

    async def log_end(self) -> str:
        last = await self._redis.xrevrange(self._log, count=1)
        return str(last[0][0].decode()) if last else LOG_START

    async def logged_after(self, position: str, count: int) -> tuple[list[tuple[str, str, Event]], bool]:
        """Each entry's position, type and event; and whether `position` is still in the log, so that none is missed."""
        entries = [(at.decode(), fields) for at, fields in await self._redis.xrange(self._log, position, count=count)]
        after = [
            (at, name.decode(), json.loads(event))
            for at, fields in entries
            if at != position
            for name, event in fields.items()
        ]
        return after, position == LOG_START or len(after) < len(entries)

    async def _smallest(self, indexes: list[str]) -> str:
        keys = [f"{self._prefix}index:{name}" for name in indexes]
        return keys[0] if len(keys) == 1 else min([(await self._redis.zcard(key), key) for key in keys])[1]

    async def _events_at(self, places: list[str]) -> list[tuple[str, Event]]:
        stored = await self._redis.hmget(self._latest, [place.partition(":")[2] for place in places]) if places else []
        return [(place, json.loads(event)) for place, event in zip(places, stored, strict=True) if event]

    def _filed(self, event: bytes) -> tuple[str | bytes, ...]:
        alert = Alert.model_validate_json(event)
        time, is_open = alert.time.timestamp(), alert.state != State.CLEARED
        vessels = [mmsi for mmsi in (alert.mmsi, alert.other_mmsi) if mmsi is not None]
        indexes = ["all", f"kind:{alert.kind}", f"severity:{alert.severity}", f"state:{alert.state}"]
        indexes += [f"vessel:{mmsi}" for mmsi in vessels] + ["open"] * is_open
        filing: dict[str, Any] = {
            "revision": alert.revision,
            "severity": alert.severity,
            "place": f"{_moment(time)}:{alert.id}",
        }
        filing |= {"indexes": indexes, "may_escalate": is_open and alert.severity == Severity.WARNING}
        is_live_pair = is_open and len(vessels) == 2 and alert.severity != Severity.INFO
        pair = " ".join(map(str, vessels)) if is_live_pair else ""
        return alert.id, event, json.dumps(filing), pair, _moment(time - 86_400 * self._settings.alert_retention_days)


def _moment(time: float) -> str:
    """Milliseconds, as text that sorts by time."""
    return f"{max(0, round(1000 * time)):015d}"
