"""What gathers around an alert besides its events: notes, a verdict, its escalation and how long it waited.

Each change is put in the alert log, so that consoles follow it. None goes to the alert topic.
"""

import json
import math
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_json

from schemas.actions import Judgement, Note, Signature
from schemas.alerts import Severity, State
from service.store.actions import TooManyActions, severity_field
from service.store.alerts import EVENT_LOG_LENGTH, Event

MAX_NOTES = 200
_OVERDUE_AT_ONCE = 100

# KEYS: latest, the hash, the log. ARGV: alert id, how, value, the entry's name, the entry, log length, most lines.
_FILE = """
if redis.call('HEXISTS', KEYS[1], ARGV[1]) == 0 then return 0 end
local before, value = redis.call('HGET', KEYS[2], ARGV[1]), ARGV[3]
if before and ARGV[2] == 'once' then return 0 end
if before and ARGV[2] == 'append' then
  if select(2, string.gsub(before, '\\n', '')) + 1 >= tonumber(ARGV[7]) then return -1 end
  value = before .. '\\n' .. value
end
redis.call('HSET', KEYS[2], ARGV[1], value)
redis.call('XADD', KEYS[3], 'MAXLEN', '~', ARGV[6], '*', ARGV[4], ARGV[5])
return 1
"""


class Casework:
    """Shares its prefix with the `AlertLog`, which drops all this together with its alert."""

    def __init__(self, redis: Any, prefix: str) -> None:
        self._redis, self._prefix = redis, prefix
        self._waiting = f"{prefix}waiting"

    async def add_note(self, alert: Event, text: str, signature: Signature) -> None:
        note = Note(note=text, **dict(signature)).model_dump(mode="json")
        if await self._file(alert, "notes", "append", "note", note) < 0:
            raise TooManyActions(f"this alert has {MAX_NOTES} notes, which is the most")

    async def give_verdict(self, alert: Event, verdict: Judgement, signature: Signature) -> None:
        facts = {"verdict": verdict, **signature.model_dump(mode="json")}
        await self._file(alert, "verdicts", "replace", "verdict", facts)

    async def overdue(self, patience_s: float) -> list[str]:
        """The ids of open warnings that have been stored for this long. Redis's clock times them, for all processes."""
        ids = await self._redis.zrangebyscore(
            self._waiting, "-inf", await self._now() - patience_s, 0, _OVERDUE_AT_ONCE
        )
        return [each.decode() for each in ids]

    async def escalate(self, alert: Event) -> None:
        """Unless it has been dealt with. `alert` is annotated. A suppressed one waits again, since that will end."""
        now = await self._now()
        is_waiting = alert["severity"] == Severity.WARNING and alert["state"] != State.CLEARED
        if is_waiting and "acknowledged" not in alert:
            if "suppressed" in alert:
                await self._redis.zadd(self._waiting, {alert["id"]: now}, xx=True)
                return
            await self._file(alert, "escalated", "once", "escalation", {"at": datetime.fromtimestamp(now, UTC)})
        await self._redis.zrem(self._waiting, alert["id"])

    async def arrivals(self, alerts: list[Event]) -> list[float]:
        """When each was first stored at its present severity, by the wall clock. NaN if that is not known."""
        stored = await self._redis.hmget(f"{self._prefix}arrived", list(map(severity_field, alerts))) if alerts else []
        return [float(each or math.nan) for each in stored]

    async def annotate(self, events: list[Event]) -> list[Event]:
        """Adds `notes`, `verdict`, `verdict_by` and `escalated` where there are any."""
        if not events:
            return events
        ids, pipeline = [event["id"] for event in events], self._redis.pipeline(transaction=False)
        for name in ("notes", "verdicts", "escalated"):
            pipeline.hmget(self._prefix + name, ids)
        for severity in Severity:
            pipeline.hmget(f"{self._prefix}acknowledged", [f"{each}:{severity}" for each in ids])
        for event, lines, verdict, escalation, *acknowledgements in zip(events, *await pipeline.execute(), strict=True):
            remarks = map(json.loads, filter(None, [*acknowledgements, *(lines or b"").split(b"\n")]))
            if notes := sorted((Note.model_validate(each) for each in remarks if each["note"]), key=lambda n: n.at):
                event["notes"] = [note.model_dump(mode="json") for note in notes]
            if verdict:
                event["verdict_by"] = json.loads(verdict)
                event["verdict"] = event["verdict_by"].pop("verdict")
            if escalation:
                event["escalated"] = json.loads(escalation)["at"]
        return events

    async def _now(self) -> float:
        seconds, microseconds = await self._redis.eval("return redis.call('TIME')", 1, f"{self._prefix}arrived")
        return int(seconds) + 1e-6 * int(microseconds)

    async def _file(self, alert: Event, hash_name: str, how: str, entry_name: str, facts: dict[str, Any]) -> int:
        keys = (f"{self._prefix}latest", self._prefix + hash_name, f"{self._prefix}log")
        entry = to_json({"alert_id": alert["id"], **facts})
        values = (alert["id"], how, to_json(facts), entry_name, entry, EVENT_LOG_LENGTH, MAX_NOTES)
        return int(await self._redis.eval(_FILE, len(keys), *keys, *values))
