"""Translates a function, statement by statement."""

import ast
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from volspec.native import operations
from volspec.native.builder import Place, Value, constant
from volspec.native.expressions import ExpressionTranslator, Function, signature, symbol
from volspec.native.kinds import INT


@cache
def _definitions(file: str) -> dict[str, ast.FunctionDef]:
    statements = ast.parse(Path(file).read_bytes()).body
    return {each.name: each for each in statements if isinstance(each, ast.FunctionDef)}


class FunctionTranslator(ExpressionTranslator):
    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self.parameters, self.result = signature(function)
        self._loops: list[tuple[str, str]] = []  # where `continue` and `break` lead

    def text(self, linkage: str) -> str:
        declared = self._parameters()
        self._body()
        self.builder.emit("unreachable" if self.result else "ret void")
        (result,) = self.result.parts if self.result else ("void",)
        return self._defined(linkage, result, declared)

    def _parameters(self) -> list[str]:
        declared = []
        for name, kind in self.parameters.items():
            value = Value(kind, tuple(f"%{name}.{n}" for n in range(len(kind.parts))))
            declared.append(value.typed)
            self._assign(ast.Name(name), value)
        return declared

    def _body(self) -> None:
        function = self.function
        self._statements(_definitions(function.__code__.co_filename)[function.__name__].body)

    def _defined(self, linkage: str, result: str, declared: list[str]) -> str:
        head = f"define {linkage}{result} @{symbol(self.function)}({', '.join(declared)})"
        # Without "no-builtins", LLVM would turn loops into calls of the C library.
        return f'{head} nounwind "no-builtins" {{\n{self.builder.text()}\n}}'

    def _statements(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            try:
                self._statement(statement)
            except TypeError as error:
                place = f"{self.function.__code__.co_filename}:{statement.lineno}"
                raise NotImplementedError(f"{place}: {error}") from error

    def _statement(self, node: ast.stmt) -> None:
        builder = self.builder
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(ast.Call() as call):
                self.call(call)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(operands)):
                values = [self.value(operand) for operand in operands]
                for target, value in zip(targets, values, strict=True):
                    self._assign(target, value)
            case ast.Assign(targets, operand):
                value = self.value(operand)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(target, operator, operand):
                place = self._place(target)
                old, change = builder.load(place), self.value(operand)
                builder.store(operations.arithmetic(builder, operator, old, change), place)
            case ast.If():
                self._if(node)
            case ast.While(orelse=[]):
                self._while(node)
            case ast.For(iter=ast.Call(name, limits), orelse=[]) if self.named(name) is range:
                self._for(node, [builder.widen(self.value(each), INT) for each in limits])
            case ast.Continue() | ast.Break():
                builder.jump(self._loops[-1][isinstance(node, ast.Break)], builder.new_block())
            case ast.Return(operand):
                given = operand and self.result and builder.widen(self.value(operand), self.result)
                builder.emit(f"ret {given.typed if given else 'void'}")
                builder.block = builder.new_block()
            case _:
                raise TypeError(f"This {type(node).__name__} statement cannot be compiled.")

    def _place(self, target: ast.expr) -> Place:
        if not isinstance(place := self.locate(target), Place):
            raise TypeError("Only a number can be assigned to an element.")
        return place

    def _assign(self, target: ast.expr, value: Value) -> None:
        """A variable keeps the type of its first value."""
        if isinstance(target, ast.Name) and target.id not in self.variables:
            self.variables[target.id] = self.builder.variable(value.kind)
        self.builder.store(value, self._place(target))

    def _if(self, node: ast.If) -> None:
        builder = self.builder
        first, second, after = (builder.new_block() for _ in range(3))
        builder.branch(self.value(node.test), first, second)
        self._statements(node.body)
        builder.jump(after, second)
        self._statements(node.orelse)
        builder.jump(after)

    def _while(self, node: ast.While) -> None:
        builder = self.builder
        test, body, after = (builder.new_block() for _ in range(3))
        builder.jump(test)
        builder.branch(self.value(node.test), body, after)
        self._loop_body(node.body, test, after)
        builder.block = after

    def _for(self, node: ast.For, limits: list[Value]) -> None:
        builder = self.builder
        limits = [constant(0), *limits] if len(limits) == 1 else limits
        counter, stop, step = map(self._kept, (*limits, constant(1))[:3])
        assert isinstance(node.iter, ast.Call)
        counts_down = len(limits) == 3 and isinstance(node.iter.args[2], ast.UnaryOp)
        test, body, advance, after = (builder.new_block() for _ in range(4))
        builder.jump(test)
        current, relation = builder.load(counter), ast.Gt() if counts_down else ast.Lt()
        builder.branch(
            operations.compare(builder, relation, current, builder.load(stop)), body, after
        )
        self._assign(node.target, current)
        self._loop_body(node.body, advance, after)
        following = operations.arithmetic(
            builder, ast.Add(), builder.load(counter), builder.load(step)
        )
        builder.store(following, counter)
        builder.jump(test, after)

    def _kept(self, value: Value) -> Place:
        """A variable without a name. Unlike a value, it outlasts a `yield`."""
        name = f"kept {len(self.variables)}"
        self._assign(ast.Name(name), value)
        return self.variables[name]

    def _loop_body(self, body: Sequence[ast.stmt], on_continue: str, on_break: str) -> None:
        self._loops.append((on_continue, on_break))
        self._statements(body)
        self._loops.pop()
        self.builder.jump(on_continue)
