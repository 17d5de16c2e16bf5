"""Each partition's latest proof that it is working. Proofs lie beside the alert log, and are timed by Redis's clock."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from service.store.connection import Client

# ARGV: for each partition its name, the age of its proof in seconds ("" if it has none yet), and its claim.
# A proof never grows older by a change of owner, and a new owner with nothing to show does not renew it.
_WRITE = """#!lua
local now = redis.call('TIME')
now = now[1] + now[2] / 1e6
for at = 1, #ARGV, 3 do
  local before = tonumber(string.match(redis.call('HGET', KEYS[1], ARGV[at]) or '', '^%S+ (%S+)')) or now
  local proven = math.max(math.min(before, now), now - (tonumber(ARGV[at + 1]) or math.huge))
  redis.call('HSET', KEYS[1], ARGV[at], string.format('%.3f %.3f ', now, proven) .. ARGV[at + 2])
end
"""
_READ = "#!lua flags=no-writes\nreturn {redis.call('TIME'), redis.call('HGETALL', KEYS[1])}"

Name = tuple[str, int]
"""A stage and a partition."""


@dataclass(frozen=True)
class Claim:
    """What a partition's owner says of it."""

    age_s: float | None
    """Everything sent this long ago has been handled. None if the owner has yet to show that of any time."""
    unheard: list[int] = field(default_factory=list)
    """The partitions of the stage before from which nothing comes, though this one has read all its input."""
    trouble: str = ""
    """What is wrong with the reports themselves."""
    reached: list[tuple[int, int]] = field(default_factory=list)
    """The highest sequence taken from each origin."""


@dataclass(frozen=True)
class Proof:
    claim: Claim
    claimed_s: float
    """The time since the claim was made."""
    age_s: float


class ProofBook:
    def __init__(self, redis: Client, alerts_prefix: str) -> None:
        self._redis, self._key = redis, f"{alerts_prefix}proofs"

    async def write(self, claims: Mapping[Name, Claim]) -> None:
        arguments: list[str | float] = []
        for (stage, number), claim in claims.items():
            arguments += f"{stage}:{number}", "" if claim.age_s is None else claim.age_s, json.dumps(asdict(claim))
        await self._redis.eval(_WRITE, 1, self._key, *arguments)

    async def read(self) -> dict[Name, Proof]:
        (seconds, microseconds), stored = await self._redis.eval(_READ, 1, self._key)
        now, proofs = int(seconds) + int(microseconds) / 1e6, {}
        for name, value in zip(stored[::2], stored[1::2], strict=True):
            (stage, number), (claimed_at, proven_at, text) = name.decode().split(":"), value.split(b" ", 2)
            claim = Claim(**{key: value for key, value in json.loads(text).items() if key in Claim.__annotations__})
            proofs[stage, int(number)] = Proof(claim, now - float(claimed_at), now - float(proven_at))
        return proofs
