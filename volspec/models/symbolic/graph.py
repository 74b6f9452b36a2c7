"""Expression graphs. Equal expressions are one object, so nothing is computed twice."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from functools import lru_cache
from threading import Lock
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "multiply": np.multiply,
    "negate": np.negative,
    "reciprocal": np.reciprocal,
    "power": np.power,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "exp": np.exp,
    "log": np.log,
    "log1p": np.log1p,
    "less": lambda a, b: np.less(a, b).astype(float),
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
}
TRANSCENDENTAL = ("exp", "log", "log1p")


class Node:
    """A number, a variable or an operation on other nodes."""

    __slots__ = ("__weakref__", "args", "op", "value")

    def __init__(self, op: str, args: tuple[Node, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value

    def __add__(self, other: Operand) -> Node:
        return apply("add", self, other)

    def __mul__(self, other: Operand) -> Node:
        return apply("multiply", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Node:
        return apply("negate", self)

    def __sub__(self, other: Operand) -> Node:
        return self + -node(other)

    def __rsub__(self, other: Operand) -> Node:
        return -self + other

    def __truediv__(self, other: Operand) -> Node:
        return self * apply("reciprocal", other)

    def __rtruediv__(self, other: Operand) -> Node:
        return node(other) / self

    def __pow__(self, other: Operand) -> Node:
        return apply("power", self, other)

    def __abs__(self) -> Node:
        return apply("abs", self)


Operand = Node | float

_known: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_known_lock = Lock()


def _intern(op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
    key = (op, value, *map(id, args))
    if found := _known.get(key):
        return found
    with _known_lock:
        return _known.setdefault(key, Node(op, args, value))


def node(value: Operand) -> Node:
    return value if isinstance(value, Node) else _intern("number", value=float(value) + 0.0)


def variable(name: Hashable) -> Node:
    return _intern("variable", value=name)


ZERO, ONE, TWO, HALF = node(0), node(1), node(2), node(0.5)


def apply(op: str, *operands: Operand) -> Node:
    if op not in OPERATIONS:
        raise NotImplementedError(f"There is no operation '{op}'. Declare it in OPERATIONS.")
    args = tuple(map(node, operands))
    if args[0].op == "number" and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return node(OPERATIONS[op](*(arg.value for arg in args)))
    return _simplified(op, args) or _intern(op, args)


def _simplified(op: str, args: tuple[Node, ...]) -> Node | None:
    first, last = args[0], args[-1]
    if op == "multiply" and ZERO in args:
        return ZERO
    if (op == "add" and ZERO in args) or (op == "multiply" and ONE in args):
        return last if first is (ZERO if op == "add" else ONE) else first
    if (op, first.op) in {("negate", "negate"), ("reciprocal", "reciprocal"), ("log", "exp")}:
        return first.args[0]
    if op == "power" and last in (ZERO, ONE):
        return ONE if last is ZERO else first
    if op == "power" and last is TWO and first.op == "sqrt":
        return first.args[0]
    if op == "where" and (first.op == "number" or args[1] is last):
        return last if first is ZERO else args[1]
    return None


def exp(x: Operand) -> Node:
    return apply("exp", x)


def log(x: Operand) -> Node:
    return apply("log", x)


def log1p(x: Operand) -> Node:
    return apply("log1p", x)


def sqrt(x: Operand) -> Node:
    return apply("sqrt", x)


def less(a: Operand, b: Operand) -> Node:
    return apply("less", a, b)


def where(condition: Operand, a: Operand, b: Operand) -> Node:
    return apply("where", condition, a, b)


def total(terms: Iterable[Operand]) -> Node:
    return sum(terms, ZERO)  # type: ignore[return-value]


def topological_order(roots: Iterable[Node], leaves: Container[Node] = ()) -> list[Node]:
    """Every node under the roots, arguments first, not looking below `leaves`."""
    done: dict[Node, None] = {}
    pending = list(roots)[::-1]
    while pending:
        current, waiting = pending[-1], len(pending)
        if current not in done and current not in leaves:
            for arg in current.args[::-1]:
                if arg not in done:
                    pending.append(arg)
        if len(pending) == waiting:
            done[pending.pop()] = None
    return list(done)


def depending_on(sources: Iterable[Node], roots: Iterable[Node]) -> set[Node]:
    """The sources, and the nodes under the roots that change with them."""
    found = set(sources)
    for current in topological_order(roots):
        if not found.isdisjoint(current.args):
            found.add(current)
    return found


def substitute(root: Node, replacements: Mapping[Node, Node]) -> Node:
    new = dict(replacements)
    for current in topological_order([root], replacements):
        if current not in new and not new.keys().isdisjoint(current.args):
            new[current] = apply(current.op, *(new.get(arg, arg) for arg in current.args))
    return new.get(root, root)


_remembered_order = lru_cache(maxsize=4096)(topological_order)


def evaluate(roots: Iterable[Node], variables: Mapping[Any, Any]) -> list[Any]:
    """The roots' values with NumPy, given a number or an array for each variable's name."""
    roots = tuple(roots)
    values: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for current in _remembered_order(roots):
            if current.args:
                values[current] = OPERATIONS[current.op](*map(values.__getitem__, current.args))
            elif current.op == "variable":
                if current.value not in variables:
                    raise NameError(f"The variable {current.value!r} has no value.")
                values[current] = np.asarray(variables[current.value], dtype=float)
            else:
                values[current] = current.value
    return [values[root] for root in roots]
