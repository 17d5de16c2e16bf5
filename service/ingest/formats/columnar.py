"""Reads Parquet and GeoParquet with Arrow, and shapefiles and GeoPackages with GDAL, a batch at a time."""

import contextlib
import functools
import json
import warnings
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import UnusableInput
from schemas.reports import Rows
from service.ingest.counts import ReadCounts
from service.ingest.formats import cells
from service.ingest.formats.columns import Layout, Namer
from service.ingest.formats.tables import Array, TableReader
from service.ingest.limits import MAX_PACKING_RATIO, MAX_ROW_GROUP_BYTES, UNCHECKED_BYTES
from service.ingest.messages import Batch

BATCH_ROWS = 32_768
_SHORTEST_ROW_BYTES = 20  # as text, to which the limit on unpacked size applies
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@contextlib.contextmanager
def _explained(name: str, what: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, RuntimeError, ValueError, MemoryError) as error:
        cause = " ".join(str(error).split())[:200]
        raise UnusableInput(f"{name} is {what} that is damaged or cut short ({cause}): fetch it again") from None


def parquet_batches(name: str, stream: IO[bytes], size: int, counts: ReadCounts) -> Iterator[Any]:
    import pyarrow.parquet as pq

    with _explained(name, "a Parquet file"):
        about = pq.read_metadata(stream)
        groups = [about.row_group(group) for group in range(about.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        if rows * _SHORTEST_ROW_BYTES > max(UNCHECKED_BYTES, MAX_PACKING_RATIO * size):
            raise UnusableInput(f"{name} states {rows:,} rows in {size:,} bytes, which no recording does")
        if any(group.total_byte_size > MAX_ROW_GROUP_BYTES for group in groups):
            raise UnusableInput(
                f"{name} has a row group of over {MAX_ROW_GROUP_BYTES // 2**30} GiB: write it with smaller ones"
            )
        opened = functools.partial(pq.ParquetFile, stream, metadata=about, buffer_size=2**20, pre_buffer=False)
        texts = [
            place for place in range(about.num_columns) if about.schema.column(place).physical_type == "BYTE_ARRAY"
        ]
        as_dictionaries, plain = opened(read_dictionary=texts), opened()
        for group in range(len(groups)):  # one at a time, or Arrow keeps what it has read
            for batch in _group_batches(group, as_dictionaries, plain):
                counts.bytes_read += size * len(batch) // max(rows, 1)
                yield _flat(batch)


def _group_batches(group: int, as_dictionaries: Any, plain: Any) -> Iterator[Any]:
    """In a dictionary, one long text that many rows share is held once. But Arrow cannot read every encoding so."""
    given = 0
    try:
        for batch in as_dictionaries.iter_batches(BATCH_ROWS, row_groups=[group], use_threads=False):
            given += len(batch)
            yield batch
    except (OSError, NotImplementedError):
        for batch in plain.iter_batches(BATCH_ROWS, row_groups=[group], use_threads=False):
            if given < len(batch):
                yield batch.slice(given)
            given = max(0, given - len(batch))


def layer_batches(name: str, path: str, size: int, counts: ReadCounts) -> Iterator[Any]:
    """Of the first layer."""
    import pyogrio

    with _explained(name, "a shapefile or a GeoPackage"), contextlib.ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):
            rows = pyogrio.read_info(path, layer=0)["features"]
            _, batches = stack.enter_context(pyogrio.open_arrow(path, layer=0, batch_size=BATCH_ROWS, use_pyarrow=True))
        for batch in batches:
            counts.bytes_read += size * len(batch) // max(rows, len(batch), 1)
            yield _flat(batch)


def layout_of(table: Any, namer: Namer) -> Layout:
    first = [_readable(column[:1]).to_pylist() or [None] for column in table.columns]
    return namer.layout(tuple(table.column_names), [cells.text(values[0]) for values in first])


class BatchReader:
    def __init__(self, layout: Layout, table: TableReader) -> None:
        self.counts, self._table = table.counts, table
        self._places = sorted({*layout.places.values(), *layout.times})

    def read(self, table: Any, batch: Batch) -> Rows:
        before = self.counts.lines
        rows, faults = self._table.read({place: _readable(table.column(place)) for place in self._places}, batch)
        for place, bad in faults:
            batch.reject(self.counts, bad.cause, b"row %d" % (before + place + 1), bad.detail)
        return rows


def _flat(batch: Any) -> Any:
    """With the members of structs as columns of their own."""
    table = pa.Table.from_batches([batch])
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    for column in table.columns:
        if pa.types.is_dictionary(column.type):  # a damaged page may point beyond the dictionary
            pa.DictionaryArray.from_arrays(column.chunk(0).indices, column.chunk(0).dictionary)
    geometry = None if "geometry" in table.column_names else _geometry_column(batch.schema)
    # This fails if a name is damaged.
    return table.rename_columns(["geometry" if name == geometry else name for name in table.column_names])


def _geometry_column(schema: Any) -> Any:
    """GeoParquet says which it is."""
    try:
        return json.loads((schema.metadata or {})[b"geo"])["primary_column"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None


def _readable(column: Any) -> Array:
    """As numbers or bytes."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    array = array.storage if isinstance(array, pa.ExtensionArray) else array
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return pa.DictionaryArray.from_arrays(array.indices, _readable(pa.chunked_array([array.dictionary])))
    if types.is_integer(kind) or types.is_float64(kind) or types.is_boolean(kind):
        return array
    if types.is_timestamp(kind) and kind.tz:
        return pa.array(array.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(False) / _PER_SECOND[kind.unit])
    if (types.is_list(kind) or types.is_fixed_size_list(kind)) and types.is_floating(kind.value_type):
        numbers = pc.binary_join(pc.list_slice(array, 0, 2).cast(pa.list_(pa.string())), " ")
        return pc.binary_join_element_wise("POINT(", numbers, ")", "").cast(pa.binary())
    try:  # by way of text, a float32 keeps the digits that it was written with
        return (array if "binary" in str(kind) else array.cast(pa.string())).cast(pa.binary())
    except pa.ArrowException:
        return pa.nulls(len(array), pa.binary())
