"""The types of compiled code, the annotations that declare them, and their words in memory."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, get_args, get_origin

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ScalarKind:
    name: str  # as NumPy calls it
    llvm: str

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return (self.llvm,)


BOOL, INT, FLOAT = (
    ScalarKind("bool", "i1"),
    ScalarKind("int64", "i64"),
    ScalarKind("float64", "double"),
)
UINT16, UINT32 = ScalarKind("uint16", "i16"), ScalarKind("uint32", "i32")  # only in arrays
WIDENING = (BOOL, INT, FLOAT)  # each converts to the later ones without being asked


@dataclass(frozen=True, eq=False)
class StructKind:
    """The address of its fields. Each part of a field takes one word of 8 bytes."""

    name: str
    fields: Mapping[str, "Kind"]
    parts = ("ptr",)

    @cached_property
    def offsets(self) -> dict[str, int]:
        sizes = [len(kind.parts) for kind in self.fields.values()]
        return {name: sum(sizes[:place]) for place, name in enumerate(self.fields)}


@dataclass(frozen=True)
class ArrayKind:
    """An address, then the length and the stride in bytes of each axis.

    The last axis of an array of numbers has no gaps, and so needs no stride.
    """

    element: ScalarKind | StructKind
    axes: int = 1

    @property
    def name(self) -> str:
        return f"{self.element.name}[{self.axes} axes]"

    @cached_property
    def parts(self) -> tuple[str, ...]:
        return ("ptr", *["i64"] * (2 * self.axes - isinstance(self.element, ScalarKind)))

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(self.element.name)

    def words(self, array: np.ndarray, name: str) -> list[int]:
        """Compiled code checks nothing, so a wrong kind of array is refused here."""
        shape, strides = array.shape, array.strides
        if (
            len(shape) != self.axes
            or array.dtype != self._dtype
            or (strides[-1] != array.itemsize and shape[-1] > 1 and array.size)
        ):
            raise TypeError(f"{name} needs {self.axes} axes, and contiguous rows of {self._dtype}.")
        words = [address_of(array)]
        for axis in range(self.axes - 1):
            words += shape[axis], strides[axis]
        words.append(shape[-1])
        return words


Kind = ScalarKind | StructKind | ArrayKind

Vector = Annotated[NDArray[np.float64], ArrayKind(FLOAT)]
Matrix = Annotated[NDArray[np.float64], ArrayKind(FLOAT, 2)]
Tensor = Annotated[NDArray[np.float64], ArrayKind(FLOAT, 3)]
Suspends = Iterator[None]  # the result of a function that yields
IntegerVector = Annotated[NDArray[np.int64], ArrayKind(INT)]
IntegerMatrix = Annotated[NDArray[np.int64], ArrayKind(INT, 2)]


def kind_of(annotation: Any) -> Kind:
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    if get_origin(annotation) is Sequence:
        return ArrayKind(get_args(annotation)[0].kind)
    return {float: FLOAT, int: INT, bool: BOOL}.get(annotation) or annotation.kind


def address_of(array: np.ndarray) -> int:
    """The same as `array.ctypes.data`, which would take a tenth of the time of a small fit."""
    if array.flags.carray and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data
