"""Compresses stored values, which are mostly zeros. A value that was stored as it is reads the same way."""

from collections.abc import Mapping

from cramjam import DecompressionError, lz4

from schemas.errors import UnusableInput

_MARK = b"LZ4"


def compress(value: bytes | memoryview) -> bytes:
    return b"".join((_MARK, lz4.compress_block(value)))


def expand(stored: bytes) -> bytes:
    if not stored.startswith(_MARK):
        return stored
    try:
        return bytes(lz4.decompress_block(stored[len(_MARK) :]))
    except DecompressionError as error:
        raise UnusableInput(f"the state in Redis is damaged: {error}") from None


def expand_all(entries: Mapping[bytes, bytes]) -> dict[bytes, bytes]:
    return {name: expand(value) for name, value in entries.items()}
