"""Lets `serve --source` go on in a file where it stopped. Its router's offset counts lines."""

import hashlib
import itertools
import json
from collections.abc import Sequence
from pathlib import Path

from service.ingest.preamble import MARK
from service.ingest.router import RawRecord
from service.ingest.unpacking import explained
from service.store.connection import Client

_KNOWN_BY_BYTES = 65_536


def beginning_of(source: str) -> bytes | None:
    """A file is known by its beginning, so it may be moved or grow. None for a socket, a pipe or standard input."""
    if source == "-" or "://" in source:
        return None
    with explained(source):
        if Path(source).is_fifo():
            return None
        with Path(source).open("rb") as file:
            return file.read(_KNOWN_BY_BYTES)


def bookmark_key(router_prefix: str) -> str:
    return f"{router_prefix}bookmark"


async def lines_read(redis: Client, prefix: str, beginning: bytes | None, offset: int) -> int:
    """How many lines of this file the router has taken. Any other source replaces the bookmark."""
    key = bookmark_key(prefix)
    if not beginning:
        await redis.delete(key)
        return 0
    if stored := await redis.get(key):
        size, digest, first_offset = json.loads(stored)
        if digest == hashlib.sha256(beginning[:size]).hexdigest():
            return max(0, offset - int(first_offset))
    await redis.set(key, json.dumps([len(beginning), hashlib.sha256(beginning).hexdigest(), offset]))
    return 0


def line_offsets(records: Sequence[RawRecord], offset: int) -> list[int]:
    """The offset of each record's last line."""
    return list(itertools.accumulate((_count(value or b"") for _, value, _ in records), initial=offset - 1))[1:]


def skip_lines(records: Sequence[RawRecord], count: int) -> tuple[list[RawRecord], int]:
    """The records without their first `count` lines, and how many lines are still to be skipped."""
    for place, (key, value, arrival) in enumerate(records):
        if not count:
            return list(records[place:]), 0
        if (lines := _count(value or b"")) > count:
            preamble, body = _split(value or b"")
            return [(key, preamble + body.split(b"\n", count)[-1], arrival), *records[place + 1 :]], 0
        count -= lines
    return [], count


def _split(value: bytes) -> tuple[bytes, bytes]:
    end = value.find(b"\n") + 1 if value.startswith(MARK) else 0
    return value[:end], value[end:]


def _count(value: bytes) -> int:
    body = _split(value)[1]
    return body.count(b"\n") + (bool(body) and not body.endswith(b"\n"))
