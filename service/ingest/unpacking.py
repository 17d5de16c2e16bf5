"""Opens files and pipes, however packed and encoded, as blocks of whole lines."""

import bz2
import codecs
import contextlib
import functools
import gzip
import io
import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from schemas.errors import UnusableInput
from service.ingest.counts import ReadCounts
from service.ingest.limits import MAX_LINE_BYTES, MAX_ZIP_MEMBERS
from service.ingest.messages import printable

BLOCK_BYTES = 262_144
STDIN = Path("-")

_FIRST_BYTES = 2048
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError)
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_FORMATS = {b"PAR1": "Parquet", b"\xd0\xcf\x11\xe0": "a spreadsheet", b"\x28\xb5\x2f\xfd": "packed with zstd"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)


@dataclass
class Text:
    name: str
    blocks: Iterator[bytes]
    optional: bool = False
    """One of several in an archive, which may be a mere note."""


class LineCutter:
    """Cuts a stream of bytes at line ends. Of a line over the limit it keeps just enough to show that."""

    def __init__(self) -> None:
        self.rest = b""

    def cut(self, data: bytes) -> bytes:
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        whole = self.rest + data[:end] if end else b""
        self.rest = (data[end:] if end else self.rest + data)[: MAX_LINE_BYTES + 1]
        return whole


@contextlib.contextmanager
def explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnusableInput(f"cannot read {name}: {error.strerror or error}") from None
    except _DAMAGE as error:
        raise UnusableInput(f"cannot unpack {name}: {error}") from None


def is_plain_text(start: bytes) -> bool:
    return b"\0" not in start[:2] and not start.startswith((*_ZIP, *_DECOMPRESSORS, *_OTHER_FORMATS, *dict(_MARKS)))


def open_texts(path: Path, counts: ReadCounts, stack: contextlib.ExitStack, start: bytes = b"") -> list[Text]:
    """One text, or a zip file's several. `start` is what was already taken from a pipe."""
    name = "standard input" if path == STDIN else str(path)
    with explained(name):
        # Unbuffered, so that a pipe gives what it has, and a read that waits holds no lock at exit.
        stored: IO[bytes] = stack.enter_context(io.FileIO(0, closefd=False) if path == STDIN else io.FileIO(path))
        if stored.seekable():
            at = stored.tell()
            counts.bytes_total += stored.seek(0, io.SEEK_END) - stored.seek(at)
        while len(start) < _FIRST_BYTES and (more := stored.read(_FIRST_BYTES)):
            start += more
        if not start.startswith(_ZIP):
            return [
                Text(
                    name, _blocks(name, io.BufferedReader(_Resumed(start, stored, counts)), piped=not stored.seekable())
                )
            ]
        if not stored.seekable():
            spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            spool.write(start)
            shutil.copyfileobj(stored, spool)
            stored = spool
        return _members(name, stack.enter_context(zipfile.ZipFile(stored)), counts)


def _members(name: str, archive: zipfile.ZipFile, counts: ReadCounts) -> list[Text]:
    if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
        raise UnusableInput(f"{name} is a spreadsheet or a document: save it as CSV")
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if member.file_size and not member.filename.rpartition("/")[2].startswith(".")
    ]
    if not 1 <= len(members) <= MAX_ZIP_MEMBERS:
        raise UnusableInput(f"{name} holds {len(members):,} files, and 1 to {MAX_ZIP_MEMBERS:,} can be read")

    def read(member: zipfile.ZipInfo, label: str) -> Iterator[bytes]:
        with explained(label), archive.open(member) as stream:
            yield from _blocks(label, io.BufferedReader(_Resumed(b"", stream, ReadCounts())))
        counts.bytes_read += member.compress_size

    labels = [f"{printable(member.filename.encode('utf-8', 'replace'))} in {name}" for member in members]
    return [Text(label, read(member, label), len(members) > 1) for member, label in zip(members, labels, strict=True)]


class _Resumed(io.RawIOBase):
    """A stream with its first bytes put back."""

    def __init__(self, start: bytes, rest: IO[bytes], counts: ReadCounts) -> None:
        self._start, self._rest, self._counts = start, rest, counts

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._start = self._start[: len(buffer)], self._start[len(buffer) :]
        data = data or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self._counts.bytes_read += len(data)
        return len(data)


def _blocks(name: str, stream: Any, *, piped: bool = False) -> Iterator[bytes]:
    with explained(name):
        start = stream.peek(8)
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise UnusableInput(f"{name} is {what}: give NMEA, CSV or JSON Lines, plain or as gzip or zip")
        for magic, decompress in _DECOMPRESSORS.items():
            if start.startswith(magic):
                stream = decompress(stream)
        cutter = LineCutter()
        first = stream.read(_FIRST_BYTES if piped else BLOCK_BYTES)
        rest = functools.partial(stream.read1 if piped else stream.read, BLOCK_BYTES)
        for data in _as_utf8(first, iter(rest, b"")):
            if block := cutter.cut(data):
                yield block
        if cutter.rest:
            yield cutter.rest + b"\n"


def _as_utf8(first: bytes, pieces: Iterator[bytes]) -> Iterable[bytes]:
    encoding = next((encoding for mark, encoding in _MARKS if first.startswith(mark)), None)
    even, odd = first[0:200:2].count(0), first[1:200:2].count(0)
    if encoding is None and max(even, odd) > len(first[:200]) / 3 and min(even, odd) == 0:
        encoding = "utf-16-le" if odd else "utf-16-be"
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    yield decoder.decode(first).encode()
    for piece in pieces:
        yield decoder.decode(piece).encode()
