"""Reads CSV: with Arrow where a block is regular, and line by line where it is not."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from schemas.reports import Rows
from service.ingest.counts import BadLine, Cause
from service.ingest.formats import cells
from service.ingest.formats.columns import REQUIRED
from service.ingest.formats.headers import Header, split_cells
from service.ingest.formats.tables import TableReader
from service.ingest.limits import MAX_LINE_BYTES
from service.ingest.messages import Batch

_BLOCK_BYTES = 2_000_000
_BLOCK_LINES = 20_000


def gathered(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Larger blocks, since each one's distinct values are read anew."""
    held, size, lines = [], 0, 0
    for block in blocks:
        held.append(block)
        size, lines = size + len(block), lines + block.count(b"\n")
        if size >= _BLOCK_BYTES or lines >= _BLOCK_LINES:
            yield b"".join(held)
            held, size, lines = [], 0, 0
    if held:
        yield b"".join(held)


class CsvReader:
    def __init__(self, header: Header, table: TableReader) -> None:
        self._table, self._counts = table, table.counts
        self._delimiter, self._layout = header.delimiter, header.layout
        self._wanted = sorted({*self._layout.places.values(), *self._layout.times})
        self._lines_to_skip = header.line_number + 1

    def read(self, block: bytes, batch: Batch) -> Rows:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        block, self._lines_to_skip = block.split(b"\n", self._lines_to_skip)[-1], 0
        lines: list[bytes] = []
        columns = self._parse(block)
        if columns is None:
            lines, columns = self._cut(block, batch)
        rows, faults = self._table.read(columns, batch)
        if faults:
            lines = lines or block.split(b"\n")
            for place, bad in faults:
                self._refuse(lines[place], bad, batch)
        return rows

    def _parse(self, block: bytes) -> Mapping[int, Any] | None:
        """None unless every line is one row of the header's width."""
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        if not len(ends) or np.diff(ends, prepend=-1).max() > MAX_LINE_BYTES or self._is_padded(block):
            return None
        names = [str(place) for place in range(len(self._layout.names))]
        wanted = [names[place] for place in self._wanted]
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
                csv.ParseOptions(delimiter=self._delimiter),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.binary()),
                    include_columns=wanted,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != len(ends):
            return None
        return {place: column.combine_chunks() for place, column in zip(self._wanted, table.columns, strict=True)}

    def _is_padded(self, block: bytes) -> bool:
        """Arrow would keep the quotes of such a cell."""
        return b'"' in block and (self._delimiter == " " or self._delimiter.encode() + b" " in block)

    def _cut(self, block: bytes, batch: Batch) -> tuple[list[bytes], Mapping[int, Any]]:
        """The lines that have the header's shape, and their columns."""
        width, places = len(self._layout.names), self._layout.places
        # Some exports leave out empty cells at the end. But a row that ends in a required one may be cut short.
        fewest = min(width, max(places.get(column, places.get("point", 0)) for column in REQUIRED) + 2)
        kept, rows = [], []
        for line in filter(None, block.split(b"\n")):
            row = split_cells(cells.text(line), self._delimiter) if len(line) < MAX_LINE_BYTES else []
            if len(row) == width or (len(row) >= fewest and not "".join(row[width:]).strip()):
                row += [""] * (width - len(row))
                kept.append(line)
                rows.append([row[place].encode("utf-8", "surrogateescape") or None for place in self._wanted])
            else:
                self._counts.lines += 1
                shape = BadLine(Cause.MALFORMED, f"it has {len(row)} cells, and the header has {width}")
                self._refuse(line, shape if row else BadLine(Cause.LINE_TOO_LONG), batch)
        return kept, {place: pa.array([row[at] for row in rows], pa.binary()) for at, place in enumerate(self._wanted)}

    def _refuse(self, raw: bytes, bad: BadLine, batch: Batch) -> None:
        line, delimiter = cells.text(raw).lstrip("\ufeff"), self._delimiter
        if not line.replace(delimiter, "").strip('" \t\x1a\xa0'):
            self._counts.lines -= 1
        elif line.startswith("#") or line.replace('"', "").startswith(delimiter.join(self._layout.names)):
            self._counts.skipped += 1
        else:
            batch.reject(self._counts, bad.cause, raw, bad.detail)
