"""Translates the expressions of a function."""

import ast
import builtins
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from volspec.native import operations
from volspec.native.builder import Builder, Place, Value, common_kind, constant
from volspec.native.kinds import (
    BOOL,
    INT,
    ArrayKind,
    IntegerVector,
    Kind,
    ScalarKind,
    StructKind,
    Suspends,
    kind_of,
)

Function = Callable[..., Any]

WORDS_PER_FRAME, MOST_FRAMES = 64, 10
FRAME_WORDS = WORDS_PER_FRAME * MOST_FRAMES


def call_kernel(address: int, *arguments: Any) -> None:
    """Calls the machine code at an address. An array is passed as the address of its start."""
    raise TypeError("Only compiled code can call a kernel.")


def resume(call: Suspends, frames: IntegerVector) -> bool:
    """Runs a function until it yields, from where it last did. False once it has returned.

    `frames` starts as FRAME_WORDS zeros, and keeps the variables of the suspended functions.
    """
    raise TypeError("Only compiled code can resume a function.")


def suspends(function: Function) -> bool:
    return function.__annotations__["return"] == Suspends


def signature(function: Function) -> tuple[dict[str, Kind], Kind | None]:
    annotations = dict(function.__annotations__)
    result = annotations.pop("return")
    result = None if suspends(function) else result
    return {x: kind_of(each) for x, each in annotations.items()}, result and kind_of(result)


def symbol(function: Function) -> str:
    return f"{function.__module__}.{function.__name__}"


class ExpressionTranslator:
    def __init__(self, function: Function) -> None:
        self.function, self.builder = function, Builder()
        self.variables: dict[str, Place] = {}
        self.callees: list[Function] = []

    def named(self, node: ast.expr) -> Any:
        """What a name means outside the function."""
        if not isinstance(node, ast.Name) or node.id in self.function.__code__.co_varnames:
            raise TypeError(f"`{ast.unparse(node)}` has no value here.")
        return self.function.__globals__.get(node.id, getattr(builtins, node.id, None))

    def value(self, node: ast.expr) -> Value:
        builder = self.builder
        match node:
            case ast.Constant(number):
                return constant(number)
            case ast.Name(name) if name not in self.variables:
                return constant(self.named(node))
            case ast.Name() | ast.Attribute() | ast.Subscript():
                found = self.locate(node)
                return builder.load(found) if isinstance(found, Place) else found
            case ast.BinOp(left, operator, right):
                return operations.arithmetic(builder, operator, self.value(left), self.value(right))
            case ast.UnaryOp(operator, operand):
                return operations.unary(builder, operator, self.value(operand))
            case ast.BoolOp(operator, operands):
                return self._short_circuit(map(self.value, operands), isinstance(operator, ast.And))
            case ast.Compare():
                return self._short_circuit(self._comparisons(node), True)
            case ast.IfExp():
                return self._conditional(node)
            case ast.Call() if (result := self.call(node)) is not None:
                return result
        raise TypeError(f"`{ast.unparse(node)}` cannot be compiled.")

    def locate(self, node: ast.expr) -> Place | Value:
        """The place of a variable, field or element. A row of an array is only a value."""
        match node:
            case ast.Name(name) if name in self.variables:
                return self.variables[name]
            case ast.Attribute(owner, field):
                return self._field(self.value(owner), field)
            case ast.Subscript(owner, index):
                found: Place | Value = self.value(owner)
                for each in index.elts if isinstance(index, ast.Tuple) else [index]:
                    found = self._row(found, self.builder.widen(self.value(each), INT))
                return found
        raise TypeError(f"`{ast.unparse(node)}` cannot be assigned to.")

    def _field(self, struct: Value, name: str) -> Place:
        if not isinstance(struct.kind, StructKind) or name not in struct.kind.fields:
            raise TypeError(f"{struct.kind.name} has no field '{name}'.")
        kind, first = struct.kind.fields[name], struct.kind.offsets[name]
        words = range(first, first + len(kind.parts))
        return Place(
            kind, tuple(self.builder.offset(struct.only, x, "i64") for x in words), "field"
        )

    def _row(self, array: Place | Value, index: Value) -> Place | Value:
        kind, builder = array.kind, self.builder
        if not isinstance(kind, ArrayKind) or isinstance(array, Place):
            raise TypeError(f"{kind.name} takes no index.")
        if kind.axes == 1 and isinstance(kind.element, ScalarKind):
            address = builder.offset(array.parts[0], index.only, kind.element.llvm)
            return Place(kind.element, (address,), "element")
        start, _, stride, *rest = array.parts
        address = builder.offset(start, builder.put(f"mul nsw {index.typed}, {stride}"))
        row = ArrayKind(kind.element, kind.axes - 1) if kind.axes > 1 else kind.element
        return Value(row, (address, *rest))

    def _comparisons(self, node: ast.Compare) -> Iterator[Value]:
        left = self.value(node.left)
        for operator, operand in zip(node.ops, node.comparators, strict=True):
            right = self.value(operand)
            yield operations.compare(self.builder, operator, left, right)
            left = right

    def _short_circuit(self, operands: Iterator[Value], needs_all: bool) -> Value:
        """The result is always a bool. `operands` must translate each one only when it is asked."""
        builder, end, outcomes = self.builder, self.builder.new_block(), []
        for operand in operands:
            is_true, following = builder.truth(operand), builder.new_block()
            outcomes.append(f"[{is_true.only}, %{builder.block}]")
            builder.branch(is_true, *((following, end) if needs_all else (end, following)))
            builder.block = following
        outcomes.append(f"[{constant(needs_all).only}, %{builder.block}]")
        builder.jump(end)
        return builder.scalar(BOOL, f"phi i1 {', '.join(outcomes)}")

    def _conditional(self, node: ast.IfExp) -> Value:
        builder, ends = self.builder, {}
        first, second, after = (builder.new_block() for _ in range(3))
        builder.branch(self.value(node.test), first, second)
        for block, operand in ((first, node.body), (second, node.orelse)):
            builder.block = block
            value = self.value(operand)
            ends[builder.block] = value
        result = builder.variable(common_kind(*ends.values()))
        for block, value in ends.items():
            builder.block = block
            builder.store(value, result)
            builder.jump(after)
        return builder.load(result)

    def call(self, node: ast.Call) -> Value | None:
        callee, builder = self.named(node.func), self.builder
        if node.keywords:
            raise TypeError("Arguments cannot be passed by name.")
        if callee is resume and isinstance(suspended := node.args[0], ast.Call):
            arguments = [self.value(each) for each in suspended.args]
            frames = self.value(node.args[1]).parts[0]
            return self.call_inner(self.inner_function(suspended, True), arguments, frames)
        arguments = [self.value(each) for each in node.args]
        if callee in operations.BUILTINS:
            return operations.BUILTINS[callee](builder, *arguments)
        if callee is call_kernel:
            address, *others = arguments
            passed = ", ".join(f"{x.kind.parts[0]} {x.parts[0]}" for x in others)
            builder.emit(f"call void {builder.put(f'inttoptr {address.typed} to ptr')}({passed})")
            return None
        return self.call_inner(self.inner_function(node, False), arguments)

    def inner_function(self, node: ast.Call, may_suspend: bool) -> Function:
        callee, name = self.named(node.func), ast.unparse(node.func)
        if not getattr(callee, "is_inner", False):
            raise TypeError(f"`{name}` is not an inner function.")
        if suspends(callee) != may_suspend:
            raise TypeError(f"`yield from` must stand before `{name}` if, and only if, it yields.")
        self.callees.append(callee)
        return callee

    def call_inner(
        self, callee: Function, arguments: Sequence[Value], frames: str | None = None
    ) -> Value | None:
        """A function that suspends gets its frames, and gives whether it is suspended."""
        (parameters, result), builder = signature(callee), self.builder
        if len(arguments) != len(parameters):
            raise TypeError(f"{callee.__name__} takes {len(parameters)} arguments.")
        passed = [x.typed for x in map(builder.widen, arguments, parameters.values())]
        if frames:
            passed, result = [f"ptr {frames}", *passed], BOOL
        call = f"@{symbol(callee)}({', '.join(passed)})"
        if result is None:
            builder.emit(f"call void {call}")
            return None
        return builder.scalar(result, f"call {result.parts[0]} {call}")
