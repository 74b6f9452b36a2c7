"""Translates a function that yields. Its variables are saved in a frame while it is suspended.

The first word of the frame says where to go on, or is 0 at the start. The frames of the functions
that it calls follow its own.
"""

import ast

from volspec.native.expressions import WORDS_PER_FRAME, Function
from volspec.native.statements import FunctionTranslator

_FRAME = "%frame"


class SuspendingTranslator(FunctionTranslator):
    def __init__(self, function: Function) -> None:
        super().__init__(function)
        self._resumptions: list[str] = []
        self._saving = self.builder.new_block()

    def text(self, linkage: str) -> str:
        builder = self.builder
        beginning, restoring, opening = builder.new_block(), builder.new_block(), builder.block
        builder.block = beginning
        declared = self._parameters()
        self._body()
        builder.emit("ret i1 false")

        builder.block = opening
        state = builder.put(f"load i64, ptr {_FRAME}")
        builder.emit(f"switch i64 {state}, label %{restoring} [i64 0, label %{beginning}]")
        builder.block = restoring
        self._copy_variables(is_saving=False)
        cases = " ".join(f"i64 {n}, label %{x}" for n, x in enumerate(self._resumptions, 1))
        builder.emit(f"switch i64 {state}, label %{self._resumptions[0]} [{cases}]")
        builder.block = self._saving
        self._copy_variables(is_saving=True)
        builder.emit("ret i1 true")
        return self._defined(linkage, "i1", [f"ptr {_FRAME}", *declared])

    def _copy_variables(self, is_saving: bool) -> None:
        builder, places = self.builder, self.variables.values()
        slots = [x for place in places for x in zip(place.kind.parts, place.addresses, strict=True)]
        if len(slots) >= WORDS_PER_FRAME:
            raise NotImplementedError(f"{self.function.__name__} has too many variables to yield.")
        for word, (part, slot) in enumerate(slots, 1):
            saved = builder.offset(_FRAME, word, "i64")
            source, target = (slot, saved) if is_saving else (saved, slot)
            builder.emit(f"store {part} {builder.put(f'load {part}, ptr {source}')}, ptr {target}")

    def _statement(self, node: ast.stmt) -> None:
        builder = self.builder
        match node:
            case ast.Expr(ast.Yield(None)):
                after = builder.new_block()
                self._suspend(after, then=after)
            case ast.Expr(ast.YieldFrom(ast.Call() as call)):
                self._delegate(call)
            case ast.Return(None):
                builder.emit("ret i1 false")
                builder.block = builder.new_block()
            case _:
                super()._statement(node)

    def _suspend(self, resumption: str, then: str) -> None:
        self._resumptions.append(resumption)
        self.builder.emit(f"store i64 {len(self._resumptions)}, ptr {_FRAME}")
        self.builder.jump(self._saving, then)

    def _delegate(self, call: ast.Call) -> None:
        builder, callee = self.builder, self.inner_function(call, True)
        arguments = [self._kept(self.value(each)) for each in call.args]
        calling, suspending, after = (builder.new_block() for _ in range(3))
        builder.emit(f"store i64 0, ptr {builder.offset(_FRAME, WORDS_PER_FRAME, 'i64')}")
        builder.jump(calling)
        frames = builder.offset(_FRAME, WORDS_PER_FRAME, "i64")
        is_suspended = self.call_inner(callee, [*map(builder.load, arguments)], frames)
        assert is_suspended is not None
        builder.branch(is_suspended, suspending, after)
        self._suspend(calling, then=after)
