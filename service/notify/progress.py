"""How far one destination has got in the alert log, what it has been told, and which process sends to it."""

import uuid

from service.store.alerts import LOG_START
from service.store.connection import Client

LEASE_S = 6.0
LOOK_BACK_S = 60
"""A new destination starts this far back, since other processes may have started a little sooner."""

# KEYS: the lease, the progress, the log. ARGV: the holder, the lease in ms, the look back in s, the log's start.
_HOLD = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return false end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
if redis.call('HEXISTS', KEYS[2], 'position') == 0 then
  local before = string.format('%d000', redis.call('TIME')[1] - ARGV[3])
  local last = redis.call('XREVRANGE', KEYS[3], before, '-', 'COUNT', 1)[1]
  redis.call('HSET', KEYS[2], 'position', last and last[1] or ARGV[4])
end
return redis.call('HGET', KEYS[2], 'position')
"""
# KEYS: the same. ARGV: the holder, the position, and perhaps an alert's field with its value ("" removes it).
_ADVANCE = """
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[2], 'position', ARGV[2])
if ARGV[4] == '' then redis.call('HDEL', KEYS[2], ARGV[3])
elseif ARGV[4] then redis.call('HSET', KEYS[2], ARGV[3], ARGV[4]) end
return 1
"""


class Progress:
    """It shares the alert log's prefix, so the two are restored or lost together."""

    def __init__(self, redis: Client, prefix: str, destination: str) -> None:
        self._redis, self._holder = redis, uuid.uuid4().hex
        self._progress = f"{prefix}notified:{destination}"
        self._keys = (f"{prefix}notifier:{destination}", self._progress, f"{prefix}log")

    async def hold(self) -> str | None:
        """Takes or renews the lease, and gives the position. None while another process has it."""
        values = (self._holder, round(1000 * LEASE_S), LOOK_BACK_S, LOG_START)
        position = await self._redis.eval(_HOLD, len(self._keys), *self._keys, *values)
        return str(position.decode()) if position else None

    async def told(self, alert_id: str) -> str | None:
        """The gist of the last notice of an alert that is still open."""
        gist = await self._redis.hget(self._progress, f"alert:{alert_id}")
        return str(gist.decode()) if gist else None

    async def advance(self, position: str, told: tuple[str, str] | None = None) -> bool:
        """`told` is an alert's id and its gist, which is empty once it has cleared. False if the lease is lost."""
        news = (f"alert:{told[0]}", told[1]) if told else ()
        return bool(await self._redis.eval(_ADVANCE, len(self._keys), *self._keys, self._holder, position, *news))
