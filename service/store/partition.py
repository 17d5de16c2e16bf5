"""One partition's state in Redis, and the calls of the commit protocol. Every call is safe to repeat."""

import logging
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import msgpack

from schemas.errors import UnusableInput
from service.store.connection import Client

FORMAT = 1
"""Of everything in Redis. Raise it when an older release could no longer read what this one writes."""

Write = tuple[str | bytes, ...]
"""A Redis command on keys of the partition's hash tag. It holds no numbers, since Lua would make floats of them."""

_ENTRIES_PER_COMMAND = 1000  # Lua's `unpack` fails near 8,000 values
_TAKE, _COMMIT, _TRIM = (files(__package__).joinpath(f"{name}.lua").read_bytes() for name in ("take", "commit", "trim"))

_log = logging.getLogger("wakewatch")


class Stale(Exception):
    """The working copy no longer follows from what Redis holds, which has been wiped or set back."""


class Fenced(Stale):
    """Another worker has taken the partition."""


@dataclass(frozen=True)
class Taken:
    epoch: int
    offset: int | None
    """The next record to process. None if nothing has ever been committed."""
    outbox: bytes
    untouched: bool
    """Nobody else has had the partition since this object's last commit, so its working copy still holds."""


def refuse_newer(stored_format: int) -> None:
    if stored_format > FORMAT:
        raise UnusableInput(
            f"Redis holds state of format {stored_format}, newer than this release's, {FORMAT}; "
            "upgrade Wakewatch, or restore the backup from before the upgrade"
        )


class Partition:
    def __init__(self, redis: Client, prefix: str) -> None:
        self.prefix = prefix
        self._redis = redis
        self._head, self._state = f"{prefix}head", f"{prefix}state"
        self._owner = b""
        self._epoch = self._commits = 0

    async def take(self) -> Taken:
        # The epoch alone would not tell owners apart after a wipe, which starts it again.
        owner = uuid.uuid4().hex.encode()
        epoch, stored_format, previous, commits, offset, outbox = await self._call(_TAKE, owner, FORMAT)
        refuse_newer(int(stored_format or FORMAT))
        untouched = (previous, int(commits or 0)) == (self._owner, self._commits)
        self._owner, self._epoch, self._commits = owner, epoch, int(commits or 0)
        return Taken(epoch, None if offset is None else int(offset), outbox or b"", untouched)

    async def offset(self) -> int:
        return int(await self._redis.hget(self._head, "offset") or 0)

    async def entries(self) -> dict[bytes, bytes]:
        """For the owner. It reads in pages, so that a large partition does not hold Redis up."""
        return {name: value async for name, value in self._redis.hscan_iter(self._state, count=_ENTRIES_PER_COMMAND)}

    async def snapshot(self) -> dict[bytes, bytes]:
        """For others: the entries of one commit, whatever the owner is doing."""
        return dict(await self._redis.hgetall(self._state))

    async def commit(
        self, offset: int, entries: Mapping[bytes, bytes | None], writes: Iterable[Write], outbox: bytes
    ) -> None:
        """Writes all of it or nothing. An entry of None is deleted."""
        # One argument costs the client far less than thousands. Redis's Lua knows only MessagePack's older format.
        commands = msgpack.packb([*self._entry_writes(entries), *writes], use_bin_type=False)
        verdict, detail = await self._call(_COMMIT, self._owner, self._commits, offset, outbox, commands)
        if verdict == b"refused":
            raise self._refusal(*detail)
        self._commits += 1
        if detail:
            _log.error("Redis refused one write of a commit: %s", detail.decode(errors="replace"))

    async def trim(self) -> None:
        await self._call(_TRIM, self._owner, self._commits)

    async def verify(self) -> None:
        """Raises what a commit would."""
        owner, epoch, commits = await self._redis.hmget(self._head, ["owner", "epoch", "commits"])
        if owner != self._owner or int(commits) != self._commits:
            raise self._refusal(owner, epoch)

    def _refusal(self, stored_owner: bytes | None, stored_epoch: bytes | None) -> Stale:
        if stored_owner == self._owner or int(stored_epoch or 0) < self._epoch:
            return Stale("Redis has lost its latest state")
        return Fenced("another worker has taken it")

    def _entry_writes(self, entries: Mapping[bytes, bytes | None]) -> Iterator[Write]:
        deleted = [name for name, value in entries.items() if value is None]
        changed = [word for name, value in entries.items() if value is not None for word in (name, value)]
        for command, words in (("HDEL", deleted), ("HSET", changed)):
            for start in range(0, len(words), 2 * _ENTRIES_PER_COMMAND):
                yield (command, self._state, *words[start : start + 2 * _ENTRIES_PER_COMMAND])

    async def _call(self, script: bytes, *arguments: Any) -> Any:
        # The scripts are short, and sending the text spares a restarted or promoted server from loading them.
        return await self._redis.eval(script, 1, self._head, *arguments)
