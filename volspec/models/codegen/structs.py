"""Structs that compiled code receives as one pointer, and whose arrays are plain pointers too.

numba passes a NumPy array as seven numbers and generates much code for each index. With these
types the optimiser compiles much faster. The price is that an array does not know its
length, takes one index at a time (`matrix[i][j]`), and has no negative indices or slices.
"""

import ctypes
import operator
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args, get_origin

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import NDArray

from volspec.models.containers import Floats

_WORD = ir.IntType(64)  # every number, address and stride in a struct takes one


class _RowsType(types.Type):
    """An array with more than one axis, or an array of structs: an address and its strides."""

    def __init__(self, row: types.Type) -> None:
        self.row = row
        self.words: int = _words(row) + 1
        super().__init__(f"rows({row})")


class _StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, types.Type]) -> None:
        self.fields, self.offsets, self.size = fields, {}, 0
        for field, kind in fields.items():
            self.offsets[field] = self.size
            self.size += _words(kind)
        super().__init__(name)


def _words(kind: types.Type) -> int:
    return kind.words if isinstance(kind, _RowsType) else 1


_FLOATS, _INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
Vector = Annotated[Floats, _FLOATS]
Matrix = Annotated[Floats, _RowsType(_FLOATS)]
Tensor = Annotated[Floats, _RowsType(_RowsType(_FLOATS))]
IntegerVector = Annotated[NDArray[np.int64], _INTEGERS]
IntegerMatrix = Annotated[NDArray[np.int64], _RowsType(_INTEGERS)]


def _numba_type(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return get_args(annotation)[1]
    if get_origin(annotation) is Sequence:
        return _RowsType(_numba_type(get_args(annotation)[0]))
    if issubclass(annotation, Struct):
        return annotation._numba_type_
    return {float: types.float64, int: types.int64, bool: types.boolean}[annotation]


def address_of(array: np.ndarray) -> int:
    """The same as `array.ctypes.data`, which would take a tenth of the time of a small fit."""
    if array.flags.carray and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


class _Field(NamedTuple):
    name: str
    dtype: np.dtype[Any] | None  # of an array
    strides: int  # how many follow the array's address

    @classmethod
    def of(cls, name: str, kind: Any) -> "_Field":
        strides = _words(kind) - 1  # an array of structs is a matrix of words
        is_array = isinstance(kind, _RowsType | types.CPointer)
        while isinstance(kind, _RowsType):
            kind = kind.row
        return cls(name, np.dtype("f8" if kind == _FLOATS else "i8") if is_array else None, strides)

    def address(self, array: np.ndarray, extra_axes: int = 0) -> int:
        """Compiled code checks nothing, so a wrong kind of array is refused here."""
        name, dtype, strides = self
        has_gaps = array.strides[-1] != 8 and array.size and array.shape[-1] > 1
        if array.dtype != dtype or has_gaps or array.ndim != strides + extra_axes + 1:
            raise TypeError(f"{name} needs {strides + 1} axes, and contiguous rows of {dtype}.")
        return address_of(array)


class Struct:
    """A subclass declares its fields as annotations. Python and compiled code share the arrays.

    Other fields are copied once: Python does not see what compiled code writes to them.
    """

    _numba_type_: ClassVar[_StructType]
    _fields: ClassVar[list[_Field]]

    def __init_subclass__(cls) -> None:
        kinds = {name: _numba_type(kind) for name, kind in cls.__annotations__.items()}
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__name__}", kinds)
        cls._fields = [_Field.of(*each) for each in kinds.items()]

    def __init__(self, **values: Any) -> None:
        """Every field needs a value. A struct with a field of type float is made by `many`."""
        vars(self).update(values)  # this also keeps the arrays alive
        words: list[int] = []
        for field in self._fields:
            value = values[field.name]
            if field.dtype is not None:
                array = value.memory if type(value) is _StructArray else value
                words.append(field.address(array))
                words += array.strides[:-1]
            else:
                words.append(value.address if isinstance(value, Struct) else operator.index(value))
        self._memory = np.array(words, np.int64)
        self.address: int = address_of(self._memory)

    @classmethod
    def many(cls, count: int, **arrays: np.ndarray) -> Sequence[Self]:
        """For compiled code only. Struct n has row n of each array, and its numbers are zero."""
        first: list[int] = []
        steps: list[int] = []
        for field in cls._fields:
            array = None if field.dtype is None else arrays[field.name]
            first += [0] if array is None else [field.address(array, 1), *array.strides[1:-1]]
            steps += [0] if array is None else [array.strides[0], *[0] * field.strides]
        memory = np.array(first, np.int64) + np.outer(np.arange(count), steps)
        return _StructArray(memory, arrays)  # type: ignore[return-value]


class _StructArray:
    def __init__(self, memory: np.ndarray, arrays: dict[str, np.ndarray]) -> None:
        self.memory, self.arrays = memory, arrays


# The rest teaches numba these two types, through its API for extensions.

extending.register_model(_StructType)(extending.models.OpaqueModel)


@extending.register_model(_RowsType)
class _RowsModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _RowsType) -> None:
        super().__init__(manager, kind, ir.ArrayType(_WORD, kind.words))


@extending.infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:  # type: ignore[override]
        return struct.fields.get(name)


def _field(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    place = builder.gep(pointer, [_WORD(8 * struct.offsets[name])], inbounds=True)
    return builder.bitcast(place, context.get_data_type(struct.fields[name]).as_pointer())


@extending.lower_getattr_generic(_StructType)
def _read(context: Any, builder: Any, struct: _StructType, pointer: Any, name: str) -> Any:
    place = _field(context, builder, struct, pointer, name)
    return context.unpack_value(builder, struct.fields[name], place)


@extending.lower_setattr_generic(_StructType)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    struct, given = signature.args
    kind, place = struct.fields[name], _field(context, builder, struct, values[0], name)
    context.pack_value(builder, kind, context.cast(builder, values[1], given, kind), place)


@extending.type_callable(operator.getitem)
def _row_type(_: Any) -> Any:
    def typer(rows: Any, index: Any) -> Any:
        is_row = isinstance(rows, _RowsType) and isinstance(index, types.Integer)
        return rows.row if is_row else None

    return typer


@extending.lower_builtin(operator.getitem, _RowsType, types.Integer)
def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (rows, index), kind = values, signature.return_type
    first, stride, *later = (builder.extract_value(rows, n) for n in range(rows.type.count))
    address = builder.add(first, builder.mul(index, stride))
    if not later:
        return builder.inttoptr(address, context.get_value_type(kind))
    return context.make_tuple(builder, types.UniTuple(types.int64, kind.words), [address, *later])


@extending.unbox(_StructType)
def _from_python(struct: _StructType, instance: Any, compiler: Any) -> Any:
    address = compiler.pyapi.object_getattr_string(instance, "address")
    pointer = compiler.pyapi.long_as_voidptr(address)
    compiler.pyapi.decref(address)
    return extending.NativeValue(pointer)
