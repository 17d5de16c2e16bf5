"""Typed records: one class gives the NumPy layout that compiled code reads, and the fields that mypy checks.

class Sample(Record):
    time: F8
    speeds_mps: Annotated[Table[F4], 4]

`Sample.dtype` lays the fields out in that order. The class is never instantiated: a value is a row of such an array.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, TypeVar, cast, get_args, get_origin

import numpy as np

F4 = Annotated[float, "f4"]
F8 = Annotated[float, "f8"]
I4 = Annotated[int, "i4"]
I8 = Annotated[int, "i8"]
U1 = Annotated[int, "u1"]
U2 = Annotated[int, "u2"]
U4 = Annotated[int, "u4"]
Flag = Annotated[bool, "?"]

Row = TypeVar("Row")


class Table(Protocol[Row]):
    """An array of records or numbers, as compiled code uses it: a row at a time."""

    def __getitem__(self, row: int, /) -> Row: ...
    def __setitem__(self, row: int, value: Row, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row]: ...


class Record:
    dtype: ClassVar[np.dtype[np.void]] = np.dtype([])

    def __init_subclass__(cls) -> None:
        declared = (vars(base).get("__annotations__", {}) for base in reversed(cls.__mro__[1:-2]))
        fields = {name: hint for hints in (*declared, cls.__annotations__) for name, hint in hints.items()}
        cls.dtype = np.dtype([(name, _layout(hint)) for name, hint in fields.items()], align=True)

    if TYPE_CHECKING:  # plain Python reads a row's fields by name

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...


def _layout(hint: Any) -> np.dtype[Any]:
    if get_origin(hint) is not Annotated:
        return cast(np.dtype[Any], hint.dtype)
    inner, detail = get_args(hint)
    if get_origin(inner) is Table:
        return np.dtype((_layout(get_args(inner)[0]), (detail,)))
    return cast(np.dtype[Any], np.dtype(detail))


def attributes(row: Any) -> Any:
    """A row whose fields plain Python can read as attributes, as compiled code does."""
    return np.frombuffer(bytearray(row.tobytes()), np.dtype((np.record, row.dtype)))[0]
