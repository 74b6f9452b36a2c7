"""Structs, which compiled code receives as one address."""

import operator
from collections.abc import Sequence
from math import prod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from volspec.native.kinds import ArrayKind, Kind, ScalarKind, StructKind, address_of, kind_of


class Struct:
    """A subclass declares its fields as annotations. Python and compiled code share the arrays.

    Other fields are copied once: Python does not see what compiled code writes to them.
    """

    kind: ClassVar[StructKind]

    def __init_subclass__(cls) -> None:
        fields = {name: kind_of(annotation) for name, annotation in cls.__annotations__.items()}
        cls.kind = StructKind(cls.__name__, fields)

    def __init__(self, **values: Any) -> None:
        """Every field needs a value. A struct with a field of type float is made by `many`."""
        vars(self).update(values)  # this also keeps the arrays alive
        words: list[int] = []
        for name, kind in self.kind.fields.items():
            words += words_of(values[name], kind, name)
        self._memory = np.array(words, np.int64)
        self.address: int = address_of(self._memory)

    @classmethod
    def many(cls, count: int, **values: Any) -> Sequence[Self]:
        """For compiled code only. A number that is left out is 0.

        Struct n has part n of a value that has one axis more than its field, or that holds
        `count` times as many structs. A shape gives each struct its own zeros. All structs share
        any other value.
        """
        first: list[int] = []
        steps: list[int] = []
        numbers, own_zeros, zeros = {}, [], 0
        for name, kind in cls.kind.fields.items():
            value, step = values.get(name, 0), 0
            if type(value) is tuple:
                own_zeros.append(len(first))
                words = _words_of_zeros(value, 8 * zeros)
                zeros += prod(value)
            elif isinstance(value, _StructArray):
                share, stride = len(value.memory) // count, value.memory.strides[0]
                words, step = [address_of(value.memory), share, stride], share * stride
            elif isinstance(kind, ArrayKind) and value.ndim > kind.axes:
                words, step = kind.words(value[0], name), value.strides[0]
            elif isinstance(kind, ScalarKind) and isinstance(value, np.ndarray):
                words, numbers[len(first)] = [0], value
            else:
                words = words_of(value, kind, name)
            first += words[: len(kind.parts)]
            steps += [step] + [0] * (len(first) - len(steps) - 1)
        room = np.zeros((count, zeros), np.int64)  # these bits are also the float 0
        start = address_of(room)
        for word in own_zeros:
            first[word], steps[word] = first[word] + start, 8 * zeros
        memory = np.array(first, np.int64) + np.arange(count)[:, None] * np.array(steps)
        for word, column in numbers.items():
            memory[:, word] = column
        return _StructArray(memory, (values, room))  # type: ignore[return-value]


def _words_of_zeros(shape: tuple[int, ...], offset: int) -> list[int]:
    words = [offset]
    for axis in range(len(shape) - 1):
        words += shape[axis], 8 * prod(shape[axis + 1 :])
    return [*words, shape[-1]]


class _StructArray(NamedTuple):
    memory: np.ndarray  # [struct, word]
    kept_alive: object


def words_of(value: Any, kind: Kind, name: str) -> list[int]:
    """A whole number, a struct or an array, as compiled code receives it."""
    if isinstance(kind, ScalarKind):
        return [operator.index(value)]
    if isinstance(kind, StructKind):
        if value.kind is not kind:
            raise TypeError(f"{name} needs a {kind.name}.")
        return [value.address]
    if isinstance(kind.element, StructKind):
        return [address_of(value.memory), len(value.memory), value.memory.strides[0]]
    return kind.words(value, name)
