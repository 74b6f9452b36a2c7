"""Python's operators and built-in functions on numbers, as LLVM instructions.

They round as Python does: no two operations are fused or reordered.
"""

import ast
import math
from collections.abc import Callable
from functools import partial, reduce

from volspec.native.builder import Builder, Value, common_kind, constant
from volspec.native.kinds import BOOL, FLOAT, INT, WIDENING, ArrayKind, Kind

# For each operator, its instruction on whole numbers and on floats.
_ARITHMETIC = {
    ast.Add: ("add nsw", "fadd"),
    ast.Sub: ("sub nsw", "fsub"),
    ast.Mult: ("mul nsw", "fmul"),
    ast.Div: ("", "fdiv"),
    ast.BitAnd: ("and", ""),
    ast.BitOr: ("or", ""),
}
_COMPARISONS = {
    ast.Lt: ("slt", "olt"),
    ast.LtE: ("sle", "ole"),
    ast.Gt: ("sgt", "ogt"),
    ast.GtE: ("sge", "oge"),
    ast.Eq: ("eq", "oeq"),
    ast.NotEq: ("ne", "une"),
}
DECLARATIONS = "declare double @llvm.fabs.f64(double)\ndeclare double @llvm.sqrt.f64(double)"


def _alike(builder: Builder, least: Kind, a: Value, b: Value) -> tuple[Value, Value]:
    if a.kind not in WIDENING or b.kind not in WIDENING:
        raise TypeError("An operator needs numbers.")
    kind = common_kind(a, b, Value(least, ()))
    return builder.widen(a, kind), builder.widen(b, kind)


def arithmetic(builder: Builder, operator: ast.operator, a: Value, b: Value) -> Value:
    if isinstance(operator, ast.FloorDiv | ast.Mod):
        return _divmod(builder, a, b)[isinstance(operator, ast.Mod)]
    on_integers, on_floats = _ARITHMETIC.get(type(operator), ("", ""))
    a, b = _alike(builder, FLOAT if not on_integers else INT if on_floats else BOOL, a, b)
    if not (instruction := on_floats if a.kind == FLOAT else on_integers):
        raise TypeError(f"{type(operator).__name__} is not available for {a.kind.name}.")
    return builder.scalar(a.kind, f"{instruction} {a.typed}, {b.only}")


def _divmod(builder: Builder, a: Value, b: Value) -> tuple[Value, Value]:
    """Python rounds the quotient down, and the processor rounds it toward zero."""
    a, b = builder.widen(a, INT), builder.widen(b, INT)
    quotient, rest = (builder.put(f"{name} {a.typed}, {b.only}") for name in ("sdiv", "srem"))
    signs_differ = builder.put(f"icmp slt i64 {builder.put(f'xor i64 {rest}, {b.only}')}, 0")
    is_too_high = builder.put(f"and i1 {signs_differ}, {builder.put(f'icmp ne i64 {rest}, 0')}")
    excess = builder.put(f"zext i1 {is_too_high} to i64")
    return (
        builder.scalar(INT, f"sub i64 {quotient}, {excess}"),
        builder.scalar(INT, f"add i64 {rest}, {builder.put(f'mul i64 {excess}, {b.only}')}"),
    )


def compare(builder: Builder, operator: ast.cmpop, a: Value, b: Value) -> Value:
    on_integers, on_floats = _COMPARISONS[type(operator)]
    a, b = _alike(builder, INT, a, b)
    instruction = f"fcmp {on_floats}" if a.kind == FLOAT else f"icmp {on_integers}"
    return builder.scalar(BOOL, f"{instruction} {a.typed}, {b.only}")


def unary(builder: Builder, operator: ast.unaryop, a: Value) -> Value:
    if isinstance(operator, ast.Not):
        return builder.scalar(BOOL, f"xor {builder.truth(a).typed}, true")
    if not isinstance(operator, ast.USub):
        raise TypeError(f"{type(operator).__name__} is not available.")
    if a.kind == FLOAT:
        return builder.scalar(FLOAT, f"fneg {a.typed}")
    return arithmetic(builder, ast.Sub(), constant(0), a)


def _extreme(beats: ast.cmpop, builder: Builder, *values: Value) -> Value:
    """As in Python, a NaN wins only if it comes first."""

    def better(best: Value, other: Value) -> Value:
        best, other = _alike(builder, INT, best, other)
        wins = compare(builder, beats, other, best)
        return builder.scalar(best.kind, f"select {wins.typed}, {other.typed}, {best.typed}")

    return reduce(better, values)


def _intrinsic(name: str, builder: Builder, a: Value) -> Value:
    return builder.scalar(FLOAT, f"call double @llvm.{name}.f64({builder.widen(a, FLOAT).typed})")


def _absolute(builder: Builder, a: Value) -> Value:
    if a.kind == FLOAT:
        return _intrinsic("fabs", builder, a)
    return _extreme(ast.Gt(), builder, a, unary(builder, ast.USub(), a))


def _whole(builder: Builder, a: Value) -> Value:
    if a.kind == FLOAT:
        return builder.scalar(INT, f"fptosi {a.typed} to i64")
    return builder.widen(a, INT)


def _length(_: Builder, array: Value) -> Value:
    if not isinstance(array.kind, ArrayKind):
        raise TypeError("Only an array has a length.")
    return Value(INT, array.parts[1:2])


BUILTINS: dict[object, Callable[..., Value]] = {
    min: partial(_extreme, ast.Lt()),
    max: partial(_extreme, ast.Gt()),
    abs: _absolute,
    int: _whole,
    float: lambda builder, a: builder.widen(a, FLOAT),
    len: _length,
    math.sqrt: partial(_intrinsic, "sqrt"),
    math.isnan: lambda builder, a: compare(builder, ast.NotEq(), a, a),
    math.isfinite: lambda builder, a: compare(
        builder, ast.Lt(), _absolute(builder, a), constant(math.inf)
    ),
}
