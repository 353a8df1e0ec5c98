"""Typed records: a class lists the fields of a structured array, and its dtype is made from that.

The classes are never instantiated. Compiled code reads an element's fields as attributes, and the
annotations let mypy and editors check them. Python code reads whole columns, as `array["name"]`.
"""

from functools import cache
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, get_args, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


class Record:
    """A field is a float, an int or a bool, or else is `Annotated` with how it is stored.

    `Annotated[int, "i4"]` is a narrower number, and `Annotated[Floats, "f8", 2, 4]` is an array.
    """

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...


@cache
def dtype_of(record: type[Record]) -> np.dtype[Any]:
    """The dtype of an array of such records, with the fields in their order and aligned."""
    fields: list[Any] = []
    for name, hint in get_type_hints(record, include_extras=True).items():
        stored, *shape = [_SCALARS[hint]] if hint in _SCALARS else get_args(hint)[1:]
        fields.append((name, stored, tuple(shape)))
    return np.dtype(fields, align=True)


def new_records(record: type[Record], *shape: int) -> Any:
    """An array of such records, all zero."""
    return np.zeros(shape, dtype_of(record))  # type: ignore[arg-type]


if TYPE_CHECKING:
    from collections.abc import Iterator

    class Records(np.ndarray[Any, Any], Generic[T]):
        """A structured array whose first axis gives a T: a record, or further `Records`."""

        @overload  # type: ignore[override]
        def __getitem__(self, index: int | np.integer[Any]) -> T: ...
        @overload
        def __getitem__(self, index: slice) -> Self: ...
        @overload
        def __getitem__(self, index: str) -> NDArray[Any]: ...
        @overload
        def __getitem__(self, index: tuple[Any, ...] | NDArray[Any]) -> Any: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __iter__(self) -> Iterator[T]: ...  # type: ignore[override]

else:

    class Records(Generic[T]):
        """In annotations only: the arrays themselves are plain structured arrays."""
