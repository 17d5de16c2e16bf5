"""One partition's state in Redis, and the calls of the commit protocol. Every call is safe to repeat."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import msgpack

from schemas.errors import UnusableInput
from service.store.connection import Client
from service.store.keys import absent_key

FORMAT = 1
"""Of everything in Redis. Raise it when an older release could no longer read what this one writes."""

Write = tuple[str | bytes, ...]
"""A Redis command on keys of the partition's hash tag. It holds no numbers, since Lua would make floats of them."""

_ENTRIES_PER_COMMAND = 1000  # Lua's `unpack` fails near 8,000 values
_TAKE, _COMMIT, _TRIM = (files(__package__).joinpath(f"{name}.lua").read_bytes() for name in ("take", "commit", "trim"))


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
    input_id: bytes
    """Of the topic that the offset counts in. Empty if it is not known."""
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
        epoch, stored_format, previous, commits, offset, outbox, input_id = await self._call(_TAKE, owner, FORMAT)
        refuse_newer(int(stored_format or FORMAT))
        untouched = (previous, int(commits or 0)) == (self._owner, self._commits)
        self._owner, self._epoch, self._commits = owner, epoch, int(commits or 0)
        return Taken(epoch, None if offset is None else int(offset), outbox or b"", input_id or b"", untouched)

    @property
    def last_commit(self) -> tuple[str, bytes, int]:
        """The head, and the owner and count of commits that it should hold."""
        return self._head, self._owner, self._commits

    def input_write(self, input_id: bytes) -> Write:
        return ("HSET", self._head, "input", input_id)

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
    ) -> str | None:
        """Writes all of it or nothing. An entry of None is deleted. Gives the error of a write that is malformed."""
        # One argument costs the client far less than thousands. Redis's Lua knows only MessagePack's older format.
        commands = msgpack.packb([*self._entry_writes(entries), *writes], use_bin_type=False)
        verdict, detail = await self._call(_COMMIT, self._owner, self._commits, offset, outbox, commands)
        if verdict == b"refused":
            raise self._refusal(*detail)
        self._commits += 1
        return str(detail.decode(errors="replace")) if detail else None

    async def trim(self) -> None:
        await self._redis.eval(_TRIM, 1, self._head, self._owner, self._commits)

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
        return await self._redis.eval(script, 2, self._head, absent_key(self.prefix), *arguments)
