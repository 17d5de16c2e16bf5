"""Opens files and pipes, however packed and encoded, as blocks of whole lines or as batches of columns."""

import bz2
import codecs
import contextlib
import functools
import gzip
import io
import itertools
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from schemas.errors import UnusableInput
from service.ingest.counts import BadLine, ReadCounts
from service.ingest.formats import documents
from service.ingest.limits import MAX_LINE_BYTES, MAX_PACKING_RATIO, MAX_ZIP_MEMBERS, UNCHECKED_BYTES
from service.ingest.messages import printable

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BLOCK_BYTES = 262_144
STDIN = Path("-")

_FIRST_BYTES = 2048
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, ValueError)
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": zstd.open,
    b"\x50\x2a\x4d\x18": zstd.open,  # as pzstd begins
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_PARQUET = b"PAR1"
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE_MARK_AT = 68
_LIKE_A_URL = re.compile(r"[\w+-]{2,}:/|[^/]*:.*@")
_NOT_A_FILE = (
    "an address was given where a file is needed: download the file first, or give a live source to "
    "`serve --source` or `feed` as SCHEME://HOST:PORT"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (b"\xff\xfe", "utf-16"),
    (b"\xfe\xff", "utf-16"),
)


@dataclass
class Content:
    name: str
    blocks: Iterator[bytes]
    optional: bool = False
    """One of several in an archive, which may be a mere note."""
    batches: Iterator[Any] | None = None
    """Arrow's tables, of a file that is stored by columns. It has no blocks."""
    is_document: bool = False
    """JSON whose lines are not the file's own. This is known once the first block is read."""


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
    except (gzip.BadGzipFile, *_DAMAGE) as error:
        raise UnusableInput(f"cannot unpack {name}: {error}; it is damaged or cut short, so fetch it again") from None
    except IsADirectoryError:
        raise UnusableInput(f"cannot read {name}: it is a folder; name its files, as {name}/*") from None
    except OSError as error:
        if isinstance(error, FileNotFoundError) and _LIKE_A_URL.match(name):  # not quoted: it may hold a password
            raise UnusableInput(_NOT_A_FILE) from None
        raise UnusableInput(f"cannot read {name}: {error.strerror or error}") from None
    except (RuntimeError, MemoryError) as error:  # a password, or a method that Python lacks
        raise UnusableInput(f"cannot unpack {name}: {error or 'too little memory'}; unpack it first") from None
    except BadLine as bad:
        raise UnusableInput(f"cannot read {name}: {bad.detail}; give its reports as an array of objects") from None


def is_lines(start: bytes) -> bool:
    """Plain text that means something before it ends."""
    packed = b"\0" in start[:2] or start.startswith((*_ZIP, *_DECOMPRESSORS, _PARQUET, *dict(_MARKS)))
    return not packed and not documents.is_document(start)


def open_contents(path: Path, counts: ReadCounts, stack: contextlib.ExitStack, start: bytes = b"") -> list[Content]:
    """One, or a zip file's several. `start` is what was already taken from a pipe."""
    name = "standard input" if path == STDIN else str(path)
    with explained(name):
        # Unbuffered, so that a pipe gives what it has, and a read that waits holds no lock at exit.
        stored: IO[bytes] = stack.enter_context(io.FileIO(0, closefd=False) if path == STDIN else io.FileIO(path))
        size, piped = 0, not stored.seekable()
        if not piped:
            at = stored.tell()
            size = stored.seek(0, io.SEEK_END) - stored.seek(at)
            counts.bytes_total += size
        while len(start) < _FIRST_BYTES and (more := stored.read(_FIRST_BYTES)):
            start += more
        if size and path != STDIN and _is_layer(start):
            return [_layer(name, str(path.absolute()), size, counts)]
        if not start.startswith((*_ZIP, _PARQUET)):
            return [_text(name, _Resumed(start, stored, counts), piped=piped)]
        if piped:
            stored, size = _spooled(start, stored, stack)
        if start.startswith(_PARQUET):
            return [_parquet(name, lambda: (stored, size), counts)]
        archive = stack.enter_context(zipfile.ZipFile(stored))
        return _members(name, None if piped or path == STDIN else path, archive, counts, stack)


def _is_layer(start: bytes) -> bool:
    return start.startswith(_SHAPEFILE) or (start.startswith(b"SQLite") and start[_GEOPACKAGE_MARK_AT:][:2] == b"GP")


def _layer(name: str, path: str, size: int, counts: ReadCounts) -> Content:
    from service.ingest.formats.columnar import layer_batches

    return Content(name, iter(()), batches=layer_batches(name, path, size, counts))


def _parquet(name: str, fetch: Callable[[], tuple[IO[bytes], int]], counts: ReadCounts) -> Content:
    from service.ingest.formats.columnar import parquet_batches

    def batches() -> Iterator[Any]:
        with explained(name):
            stream, size = fetch()
        yield from parquet_batches(name, stream, size, counts)

    return Content(name, iter(()), batches=batches())


def _spooled(start: bytes, rest: IO[bytes], stack: contextlib.ExitStack) -> tuple[IO[bytes], int]:
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    spool.write(start)
    shutil.copyfileobj(rest, spool)
    return spool, spool.tell()


def _members(
    name: str, path: Path | None, archive: zipfile.ZipFile, counts: ReadCounts, stack: contextlib.ExitStack
) -> list[Content]:
    if "[Content_Types].xml" in archive.namelist() or "mimetype" in archive.namelist():
        raise UnusableInput(f"{name} is a spreadsheet or a document: save it as CSV")
    members = [
        member
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if member.file_size and not member.filename.rpartition("/")[2].startswith(".")
    ]
    if not 1 <= len(members) <= MAX_ZIP_MEMBERS:
        raise UnusableInput(f"{name} holds {len(members):,} files, and 1 to {MAX_ZIP_MEMBERS:,} can be read")
    _check_ratio(name, sum(member.file_size for member in members), archive.start_dir)
    shapes = {member.filename[:-4] for member in members if member.filename.lower().endswith(".shp")}
    contents = []
    for member in members:
        label = f"{printable(member.filename.encode('utf-8', 'replace'))} in {name}"
        with explained(label):
            stream = stack.enter_context(archive.open(member))
            start = stream.read(8)
        if start.startswith(_SHAPEFILE) and member.filename.lower().endswith(".shp"):
            if path is None:
                raise UnusableInput(f"{label} is a shapefile, which cannot be read from a pipe: name the zip file")
            size = sum(other.compress_size for other in members if other.filename[:-4] == member.filename[:-4])
            contents.append(_layer(label, f"/vsizip/{{{path.absolute()}}}/{member.filename}", size, counts))
        elif start.startswith(_PARQUET):
            contents.append(_parquet(label, functools.partial(_spooled, start, stream, stack), counts))
        elif member.filename[:-4] not in shapes:
            contents.append(_text(label, _Resumed(start, stream, counts, member.compress_size / member.file_size)))
    for content in contents:
        content.optional = len(contents) > 1 and content.batches is None
    return contents


def _check_ratio(name: str, unpacked: float, stored: float) -> None:
    if unpacked > max(UNCHECKED_BYTES, MAX_PACKING_RATIO * stored):
        raise UnusableInput(
            f"{name} unpacks to over {MAX_PACKING_RATIO} times its size, which no recording does; "
            "if you trust it, unpack it first"
        )


class _Resumed(io.RawIOBase):
    """A stream with its first bytes put back. `weight` is the stored size of one of its bytes."""

    def __init__(self, start: bytes, rest: IO[bytes], counts: ReadCounts, weight: float = 1.0) -> None:
        self.stored_bytes = 0.0
        self._start, self._rest, self._counts, self._weight = start, rest, counts, weight

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._start = self._start[: len(buffer)], self._start[len(buffer) :]
        data = data or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self.stored_bytes += self._weight * len(data)
        self._counts.bytes_read += round(self._weight * len(data))
        return len(data)


def _text(name: str, raw: _Resumed, *, piped: bool = False) -> Content:
    def blocks() -> Iterator[bytes]:
        with explained(name):
            pieces = _as_utf8(_unpacked(name, raw, piped))
            first = next(pieces)
            content.is_document = documents.is_document(first)
            pieces = itertools.chain([first], pieces)
            yield from documents.split(pieces) if content.is_document else _whole_lines(pieces)

    content = Content(name, blocks())
    return content


def _unpacked(name: str, raw: _Resumed, piped: bool) -> Iterator[bytes]:
    stream: Any = io.BufferedReader(raw)
    start = stream.peek(8)
    for magic, decompress in _DECOMPRESSORS.items():
        if start.startswith(magic):
            stream = decompress(stream)
    piece, size = stream.read(_FIRST_BYTES if piped else BLOCK_BYTES), 0
    yield piece
    while piece := (stream.read1 if piped else stream.read)(BLOCK_BYTES):
        _check_ratio(name, size := size + len(piece), raw.stored_bytes)
        yield piece


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    cutter = LineCutter()
    yield from filter(None, map(cutter.cut, pieces))
    if cutter.rest:
        yield cutter.rest + b"\n"


def _as_utf8(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first = next(pieces)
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
