"""Collects the LLVM instructions of one function, block by block."""

import struct
from typing import Literal, NamedTuple

from volspec.native.kinds import BOOL, FLOAT, INT, WIDENING, Kind, ScalarKind

# Memory of different tags never overlaps, so LLVM can keep more values in registers.
_TAGS = ("field double", "field i64", "element double", "element i64", "element i32", "element i16")
METADATA = "\n".join(
    [
        '!0 = !{}\n!1 = !{!"volspec"}',
        *(
            f'!{2 * n + 2} = !{{!"{tag}", !1, i64 0}}\n'
            f"!{2 * n + 3} = !{{!{2 * n + 2}, !{2 * n + 2}, i64 0}}"
            for n, tag in enumerate(_TAGS)
        ),
    ]
)


class Value(NamedTuple):
    kind: Kind
    parts: tuple[str, ...]  # an LLVM operand for each of `kind.parts`

    @property
    def only(self) -> str:
        (part,) = self.parts
        return part

    @property
    def typed(self) -> str:
        return ", ".join(map(" ".join, zip(self.kind.parts, self.parts, strict=True)))


class Place(NamedTuple):
    """Where a value is kept: in a variable, in a field of a struct, or in an array."""

    kind: Kind
    addresses: tuple[str, ...]
    owner: Literal["variable", "field", "element"]


def constant(value: object) -> Value:
    if isinstance(value, bool):
        return Value(BOOL, (str(value).lower(),))
    if isinstance(value, int):
        return Value(INT, (str(value),))
    if isinstance(value, float):
        return Value(FLOAT, (f"0x{struct.pack('>d', value).hex()}",))
    raise TypeError(f"{value!r} is not a number.")


def common_kind(*values: Value) -> Kind:
    """The kind to which all the values widen."""
    kinds = [value.kind for value in values]
    return max(kinds, key=lambda kind: WIDENING.index(kind) if kind in WIDENING else -1)


class Builder:
    def __init__(self) -> None:
        self.blocks: dict[str, list[str]] = {"variables": [], "start": []}
        self.block, self._count = "start", 0

    def text(self) -> str:
        self.blocks["variables"].append("br label %start")
        return "\n".join(x for name, lines in self.blocks.items() for x in (f"{name}:", *lines))

    def new_block(self) -> str:
        self.blocks[name := f"b{len(self.blocks)}"] = []
        return name

    def emit(self, instruction: str) -> None:
        self.blocks[self.block].append(instruction)

    def put(self, instruction: str, block: str | None = None) -> str:
        self._count += 1
        self.blocks[block or self.block].append(f"%v{self._count} = {instruction}")
        return f"%v{self._count}"

    def scalar(self, kind: Kind, instruction: str) -> Value:
        return Value(kind, (self.put(instruction),))

    def jump(self, target: str, then: str | None = None) -> None:
        """Ends the block. The next instructions go into `then`, or else into the target."""
        self.emit(f"br label %{target}")
        self.block = then or target

    def branch(self, condition: Value, if_true: str, if_false: str) -> None:
        """Ends the block. The next instructions go into `if_true`."""
        self.emit(f"br {self.truth(condition).typed}, label %{if_true}, label %{if_false}")
        self.block = if_true

    def variable(self, kind: Kind) -> Place:
        slots = (self.put(f"alloca {part}", "variables") for part in kind.parts)
        return Place(kind, tuple(slots), "variable")

    def offset(self, address: str, distance: str | int, unit: str = "i8") -> str:
        return self.put(f"getelementptr inbounds {unit}, ptr {address}, i64 {distance}")

    def load(self, place: Place) -> Value:
        kind, stored = place.kind, _stored_kind(place)
        parts = (
            self.put(f"load {part}, ptr {address}{_tag(place)}")
            for part, address in zip(stored.parts, place.addresses, strict=True)
        )
        value = Value(stored, tuple(parts))
        if isinstance(kind, ScalarKind) and kind not in WIDENING:
            return self.scalar(INT, f"zext {value.typed} to i64")
        return value if stored == kind else self.truth(value)

    def store(self, value: Value, place: Place) -> None:
        kind, stored = place.kind, _stored_kind(place)
        if place.owner != "variable" and not isinstance(kind, ScalarKind):
            raise TypeError("Only a number can be assigned to a field or an element.")
        if isinstance(kind, ScalarKind) and kind not in WIDENING:
            value = self.scalar(kind, f"trunc {self.widen(value, INT).typed} to {kind.llvm}")
        value = self.widen(self.widen(value, kind), stored)
        for part, operand, address in zip(stored.parts, value.parts, place.addresses, strict=True):
            self.emit(f"store {part} {operand}, ptr {address}{_tag(place)}")

    def widen(self, value: Value, kind: Kind) -> Value:
        if value.kind == kind:
            return value
        operations = {(BOOL, INT): "zext", (BOOL, FLOAT): "uitofp", (INT, FLOAT): "sitofp"}
        for pair, operation in operations.items():
            if pair == (value.kind, kind):
                return self.scalar(kind, f"{operation} {value.typed} to {kind.parts[0]}")
        raise TypeError(f"Found {value.kind.name}, where {kind.name} is needed.")

    def truth(self, value: Value) -> Value:
        if value.kind == FLOAT:
            return self.scalar(BOOL, f"fcmp une {value.typed}, 0.0")
        if value.kind == INT:
            return self.scalar(BOOL, f"icmp ne {value.typed}, 0")
        return self.widen(value, BOOL)


def _stored_kind(place: Place) -> Kind:
    return INT if place.kind == BOOL and place.owner == "field" else place.kind


def _tag(place: Place) -> str:
    if place.owner == "variable":
        return ""
    if not isinstance(place.kind, ScalarKind):
        return ", !invariant.load !0"
    return f", !tbaa !{2 * _TAGS.index(f'{place.owner} {_stored_kind(place).parts[0]}') + 3}"
