"""Lets aiokafka read batches that a broker accepts but its own parser does not, such as with a Latin-1 header name.

It would raise at the same offset after every restart. It has no setting for this, so its reader of batches is replaced.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from aiokafka import codec
from aiokafka.consumer import fetcher
from aiokafka.record.memory_records import MemoryRecords
from aiokafka.record.util import decode_varint

# Kafka's record batch, format 2: its first offset and length; later its attributes, timestamps and count of records.
_FRAME = struct.Struct(">qi")
_HEADER = struct.Struct(">q13xh4xqq14xi")
_CODEC_MASK, _LOG_APPEND_TIME = 0x07, 0x08
_DECODERS = (bytes, codec.gzip_decode, codec.snappy_decode, codec.lz4_decode, codec.zstd_decode)
_QUOTED_BYTES = 256


def tolerate_odd_batches() -> None:
    fetcher.MemoryRecords = Batches


class _Record(NamedTuple):
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    timestamp_type: int = 0
    checksum: None = None
    headers: tuple[()] = ()


class Batches:
    """The batches of one fetch, of which the last may be cut short."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def size_in_bytes(self) -> int:
        return len(self._data)

    def has_next(self) -> bool:
        return self._at + _FRAME.size <= len(self._data) and self._end() <= len(self._data)

    def next_batch(self) -> "_Batch":
        start, self._at = self._at, self._end()
        return _Batch(self._data[start : self._at])

    def _end(self) -> int:
        return self._at + _FRAME.size + max(0, int(_FRAME.unpack_from(self._data, self._at)[1]))


class _Batch:
    def __init__(self, data: bytes) -> None:
        self._data, self._batch = data, MemoryRecords(data).next_batch()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        return next(self._batch)

    def __iter__(self) -> Iterator[Any]:
        for read in (lambda: self._batch, lambda: _without_headers(self._data)):
            try:
                return iter(list(read()))
            except MemoryError:
                raise
            except Exception:  # each codec has errors of its own
                continue
        # The stage rejects this like any other record that it cannot use.
        quoted = b"an unreadable batch: " + self._data[:_QUOTED_BYTES].hex().encode()
        return iter([_Record(self._batch.next_offset - 1, -1, None, quoted)])


def _without_headers(data: bytes) -> Iterator[_Record]:
    first_offset, attributes, first_time, last_time, count = _HEADER.unpack_from(data)
    body, end = bytearray(_DECODERS[attributes & _CODEC_MASK](data[_HEADER.size :])), 0
    for _ in range(count):
        length, at = decode_varint(body, end)
        end = at + length
        if length <= 0 or end > len(body):
            raise ValueError("a record overruns its batch")
        time_delta, at = decode_varint(body, at + 1)
        offset_delta, at = decode_varint(body, at)
        key, at = _field(body, at)
        time = last_time if attributes & _LOG_APPEND_TIME else first_time + time_delta
        yield _Record(first_offset + offset_delta, time, key, _field(body, at)[0])


def _field(body: bytearray, at: int) -> tuple[bytes | None, int]:
    length, at = decode_varint(body, at)
    return (None, at) if length < 0 else (bytes(body[at : at + length]), at + length)
