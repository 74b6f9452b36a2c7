"""Structs, which compiled code receives as one address."""

import operator
from collections.abc import Sequence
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
        """For compiled code only. Struct n has row n of each array, and its other numbers are 0."""
        first: list[int] = []
        steps: list[int] = []
        for name, kind in cls.kind.fields.items():
            if isinstance(kind, ArrayKind):
                first += kind.words(values[name][0], name)
                steps += [values[name].strides[0], *[0] * (len(kind.parts) - 1)]
            else:
                first.append(0)
                steps.append(0)
        memory = np.array(first, np.int64) + np.outer(np.arange(count), steps)
        return _StructArray(memory, values)  # type: ignore[return-value]


class _StructArray(NamedTuple):
    memory: np.ndarray  # [struct, word]
    arrays: dict[str, Any]  # kept alive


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
