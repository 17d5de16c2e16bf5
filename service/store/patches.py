"""Stores a vessel as a compressed base and a patch, because one report changes about a tenth of its record.

The patch is the difference from the base, by exclusive or. It grows with each report, until the base is written anew.
"""

from collections.abc import Mapping

import numpy as np

from service.store.compression import compress, expand
from service.store.connection import Client

MAX_PATCH_SHARE = 0.45
"""Of the base's size."""
_VESSEL, _PATCH = b"vessel:", b"patch:"


class Patcher:
    """Remembers the bases that one partition has stored."""

    def __init__(self) -> None:
        self._bases: dict[bytes, bytes] = {}

    def restore(self, stored: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
        """Gives the entries whole."""
        self._bases = {name: value for name, value in stored.items() if name.startswith(_VESSEL)}
        vessels = {name: _whole(base, stored.get(_PATCH + name)) for name, base in self._bases.items()}
        return {name: value for name, value in stored.items() if not name.startswith(_PATCH)} | vessels

    def shrink(self, changes: Mapping[bytes, bytes | None]) -> dict[bytes, bytes | None]:
        """What to store for these changes. None deletes an entry."""
        stored: dict[bytes, bytes | None] = {}
        for name, value in changes.items():
            base = self._bases.get(name)
            if value is None or not name.startswith(_VESSEL):
                stored[name] = value
                self._bases.pop(name, None)
            elif base and len(patch := compress(_difference(value, expand(base)))) < MAX_PATCH_SHARE * len(base):
                stored[_PATCH + name] = patch
                continue
            else:
                stored[name] = self._bases[name] = compress(value)
            if base:
                stored[_PATCH + name] = None
        return stored


async def read_vessel_entry(redis: Client, prefix: str, name: bytes) -> bytes | None:
    base, patch = await redis.hmget(f"{prefix}state", [name, _PATCH + name])
    return None if base is None else _whole(base, patch)


def _whole(base: bytes, patch: bytes | None) -> bytes:
    return expand(base) if patch is None else bytes(_difference(expand(patch), expand(base)))


def _difference(value: bytes, base: bytes) -> memoryview:
    """As long as `value`, and its own inverse."""
    difference = np.frombuffer(bytearray(value), np.uint8)
    shared = difference[: len(base)]
    shared ^= np.frombuffer(base, np.uint8, len(shared))
    return difference.data
