"""Stores record arrays with their layout, so that a later release can open them and match fields by name."""

import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.errors import UnusableInput

_HEADER_SIZE = struct.Struct("<I")


def describe(layout: np.dtype[Any]) -> Any:
    """A record type as plain JSON values."""
    if layout.subdtype is not None:
        return [describe(layout.subdtype[0]), list(layout.subdtype[1])]
    if layout.kind == "c":  # also as a pair, which is all that a worker of 0.1.0 can read during an upgrade
        part = np.zeros(0, layout).real.dtype
        return describe(np.dtype([("real", part), ("imag", part)])) | {"complex": layout.str}
    if layout.fields is None:
        return layout.str
    fields = [[name, describe(field[0]), field[1]] for name, field in layout.fields.items()]
    return {"fields": fields, "size": layout.itemsize, "aligned": layout.isalignedstruct}


def from_description(description: Any) -> np.dtype[Any]:
    if isinstance(description, list):
        return np.dtype((from_description(description[0]), tuple(description[1])))
    if isinstance(description, str):
        layout = np.dtype(description)
        if layout.kind not in "biufcSU":
            raise ValueError(f"{description} is not a number or text")
        return layout
    if "complex" in description:
        return from_description(description["complex"])
    names, formats, offsets = zip(*description["fields"], strict=True)
    fields: Any = {"names": names, "formats": [from_description(field) for field in formats], "offsets": offsets}
    return np.dtype(fields | {"itemsize": description["size"]}, align=description["aligned"])  # type: ignore[no-any-return]


def conform(rows: NDArray[Any], layout: np.dtype[Any]) -> NDArray[Any]:
    """A writable copy in today's layout. A field that is new, or whose shape changed, starts at zero."""
    if rows.dtype == layout:
        return np.frombuffer(bytearray(rows.tobytes()), layout)
    conformed = np.zeros(len(rows), layout)
    _copy_fields(rows, conformed)
    return conformed


def _copy_fields(source: NDArray[Any], target: NDArray[Any]) -> None:
    for name in set(source.dtype.names or ()) & set(target.dtype.names or ()):
        if source[name].shape != target[name].shape:
            continue
        if target[name].dtype.names or source[name].dtype.names:
            _copy_fields(source[name], target[name])
        else:
            target[name] = source[name]


def pack_arrays(arrays: Mapping[str, NDArray[Any]], notes: Any = None) -> bytes:
    """A JSON header with the notes and each array's name, type and shape, and then the arrays' bytes."""
    contents = [[name, describe(array.dtype), array.shape] for name, array in arrays.items()]
    header = json.dumps({"arrays": contents, "notes": notes}, separators=(",", ":")).encode()
    return b"".join([_HEADER_SIZE.pack(len(header)), header, *(_bytes_of(array) for array in arrays.values())])


def _bytes_of(array: NDArray[Any]) -> bytes:
    if array.dtype.names is None:
        return array.tobytes()
    # Copying field by field leaves out whatever the padding holds, so that equal arrays give equal bytes.
    clean = np.zeros(array.shape, array.dtype)
    _copy_fields(array, clean)
    return clean.tobytes()


def unpack_arrays(packed: bytes) -> tuple[dict[str, NDArray[Any]], Any]:
    try:
        offset = _HEADER_SIZE.size + _HEADER_SIZE.unpack_from(packed)[0]
        header = json.loads(packed[_HEADER_SIZE.size : offset])
        arrays = {}
        for name, description, shape in header["arrays"]:
            layout = from_description(description)
            size = math.prod(shape) * layout.itemsize
            arrays[name] = np.frombuffer(bytearray(packed[offset : offset + size]), layout).reshape(shape)
            offset += size
        return arrays, header["notes"]
    except (ValueError, TypeError, KeyError, IndexError, OverflowError, RecursionError, struct.error) as error:
        raise UnusableInput(f"stored arrays are damaged: {error}") from None
