"""Acknowledgements and suppressions. Each is stored, logged and queued for the alert topic in one step."""

import hashlib
import json
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from schemas.actions import Action, Remark, Signature, SuppressionRequest, TopicEvent
from schemas.alerts import Kind, Severity, State
from service.store.alerts import EVENT_LOG_LENGTH, Event

MAX_SUPPRESSIONS = 1000
MAX_UNPUBLISHED = 10_000

# KEYS: the action's hash, the log, the outbox. ARGV: field, action ("" removes it), event, log length, outbox limit.
_ACT = """
if redis.call('LLEN', KEYS[3]) >= tonumber(ARGV[5]) then return -1 end
local changed = ARGV[2] == '' and redis.call('HDEL', KEYS[1], ARGV[1])
  or redis.call('HSETNX', KEYS[1], ARGV[1], ARGV[2])
if changed == 1 then
  redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], '*', 'action', ARGV[3])
  redis.call('RPUSH', KEYS[3], ARGV[3])
end
return changed
"""


class TooManyActions(Exception):
    """A limit is reached. The message says which."""


class ActionBook:
    """Shares its prefix with the `AlertLog`, which drops an acknowledgement together with its alert."""

    def __init__(self, redis: Any, prefix: str) -> None:
        self._redis = redis
        self._acknowledged, self._suppressions = f"{prefix}acknowledged", f"{prefix}suppressions"
        self._log, self._outbox = f"{prefix}log", f"{prefix}unpublished"

    async def acknowledge(self, alert: Event, remark: Remark, holder: str | None) -> bool:
        """False if one stands already: the first at each severity does."""
        action = _action("acknowledge", remark, holder, alert_id=alert["id"], mmsi=alert["mmsi"], kind=alert["kind"])
        summary = f"{action.by} acknowledged the {alert['kind']} {alert['severity']}"
        return await self._act(self._acknowledged, severity_field(alert), action, summary, alert)

    async def suppress(self, request: SuppressionRequest, holder: str | None) -> Action:
        if len(await self.suppressions()) >= MAX_SUPPRESSIONS:
            raise TooManyActions(f"{MAX_SUPPRESSIONS} suppressions are in force; lift some first")
        until = datetime.now(UTC) + timedelta(seconds=request.duration_s)
        action = _action("suppress", request, holder, mmsi=request.mmsi, kind=request.kind, until=until)
        summary = f"{action.by} suppressed {_subject(action)} until {until:%Y-%m-%d %H:%M} UTC"
        await self._act(self._suppressions, action.id, action, summary)
        return action

    async def unsuppress(self, suppression_id: str, remark: Remark, holder: str | None) -> bool:
        """False if no such suppression is in force."""
        lifted = next((each for each in await self.suppressions() if each.id == suppression_id), None)
        if lifted is None:
            return False
        action = _action("unsuppress", remark, holder, suppression_id=lifted.id, mmsi=lifted.mmsi, kind=lifted.kind)
        summary = f"{action.by} lifted the suppression of {_subject(action)}"
        return await self._act(self._suppressions, lifted.id, action, summary)

    async def suppressions(self) -> list[Action]:
        """Those in force, the first to end first."""
        now = datetime.now(UTC)
        stored = [Action.model_validate_json(action) for action in await self._redis.hvals(self._suppressions)]
        if ended := {action.id for action in stored if (action.until or now) <= now}:
            await self._redis.hdel(self._suppressions, *ended)
        return sorted((action for action in stored if action.id not in ended), key=lambda action: action.until or now)

    async def annotate(self, events: list[Event]) -> list[Event]:
        """Adds `acknowledged` and `suppressed` where they apply."""
        if not events:
            return events
        stored = await self._redis.hmget(self._acknowledged, [severity_field(event) for event in events])
        covering = {(each.mmsi, each.kind): each for each in await self.suppressions()}
        for event, acknowledgement in zip(events, stored, strict=True):
            if acknowledgement:
                event["acknowledged"] = json.loads(acknowledgement)
            anyone = () if event["kind"] == Kind.DISTRESS else (None,)  # a distress is hidden only by name
            vessels = (*filter(None, (event["mmsi"], event["other_mmsi"])), *anyone)
            subjects = ((mmsi, kind) for mmsi in vessels for kind in (event["kind"], None))
            if covering and (suppression := next(filter(None, map(covering.get, subjects)), None)):
                event["suppressed"] = suppression.model_dump(mode="json")
        return events

    async def publish_pending(self, publish: Callable[[bytes, bytes], Awaitable[None]]) -> None:
        while event := await self._redis.lindex(self._outbox, 0):
            fields = json.loads(event)
            await publish(str(fields["mmsi"] or fields["id"]).encode(), event)
            await self._redis.lrem(self._outbox, 1, event)  # by value, since another process may be doing the same

    async def _act(self, key: str, field: str, action: Action, summary: str, alert: Event | None = None) -> bool:
        stored = "" if action.type == "unsuppress" else action.model_dump_json()
        event = _event(action, summary, alert or {}).model_dump_json()
        values = (field, stored, event, EVENT_LOG_LENGTH, MAX_UNPUBLISHED)
        changed = await self._redis.eval(_ACT, 3, key, self._log, self._outbox, *values)
        if changed < 0:
            raise TooManyActions(f"{MAX_UNPUBLISHED} actions are waiting for the alert topic")
        return bool(changed)


def severity_field(alert: Event) -> str:
    return f"{alert['id']}:{alert['severity']}"


def _action(type: str, remark: Remark, holder: str | None, **subject: Any) -> Action:
    content = {"type": type, **dict(Signature.of(remark.by, holder)), "note": remark.note, **subject}
    return Action.model_validate(content | {"id": "op" + hashlib.sha256(repr(content).encode()).hexdigest()[:18]})


def _subject(action: Action) -> str:
    return f"{action.kind or 'all'} alerts" + (f" for {action.mmsi}" if action.mmsi else "")


def _event(action: Action, summary: str, alert: Event) -> TopicEvent:
    return TopicEvent(
        id=action.id,
        revision=1,
        state=State.CLEARED,
        kind=Kind.OPERATOR_ACTION,
        severity=Severity.INFO,
        mmsi=action.mmsi,
        other_mmsi=alert.get("other_mmsi"),
        name=alert.get("name"),
        time=action.at,
        started=action.at,
        lat=alert.get("lat"),
        lon=alert.get("lon"),
        summary=summary,
        evidence=[],
        action=action,
    )
