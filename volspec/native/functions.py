"""The decorators that mark compiled functions."""

import ctypes
import functools
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

from volspec.native import cache, machine_code
from volspec.native.builder import METADATA
from volspec.native.expressions import MOST_FRAMES, Function, signature, suspends, symbol
from volspec.native.kinds import FLOAT
from volspec.native.operations import DECLARATIONS
from volspec.native.statements import FunctionTranslator
from volspec.native.structs import words_of
from volspec.native.suspension import SuspendingTranslator

F = TypeVar("F", bound=Callable[..., Any])

_C_TYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}


def inner(function: F) -> F:
    """Let compiled code call a function. Python can still call it, uncompiled."""
    vars(function)["is_inner"] = True
    return function


def entry(function: F) -> F:
    """Compile a function when Python first calls it. It runs without the interpreter lock."""
    return cast(F, Entry(function, "loops"))


def vectorised(function: F) -> F:
    """An `entry` whose loops are long enough to gain from SIMD instructions."""
    return cast(F, Entry(function, "vectors"))


@functools.cache
def _package_digest() -> bytes:
    """A function can use the functions and constants of any file."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return sha256(b"\0".join(path.read_bytes() for path in files)).digest()


class Entry:
    def __init__(self, function: Function, effort: machine_code.Effort) -> None:
        functools.update_wrapper(self, function)
        self.function, self.effort = function, effort
        self._parameters = signature(function)[0]
        self._compiled: Callable[..., None] | None = None
        self._compiling = Lock()

    def text(self) -> str:
        """The LLVM module. Only this function is visible from outside."""
        functions, texts, callees = [self.function], [], {}
        for function in functions:
            translator = (SuspendingTranslator if suspends(function) else FunctionTranslator)(
                function
            )
            texts.append(translator.text("" if function is self.function else "internal "))
            callees[function] = dict.fromkeys(translator.callees)
            functions += [each for each in callees[function] if each not in functions]

        def frames(function: Function) -> int:
            return 1 + max(map(frames, filter(suspends, callees[function])), default=0)

        if max(map(frames, filter(suspends, functions)), default=0) > MOST_FRAMES:
            raise NotImplementedError(f"Over {MOST_FRAMES} functions are suspended at once.")
        return "\n".join([*texts, DECLARATIONS, METADATA])

    def __call__(self, *arguments: Any) -> None:
        words: list[float] = []
        for (name, kind), value in zip(self._parameters.items(), arguments, strict=True):
            words += [value] if kind == FLOAT else words_of(value, kind, name)
        (self._compiled or self._compile())(*words)

    def _compile(self) -> Callable[..., None]:
        with self._compiling:
            if self._compiled is None:
                name, own = symbol(self.function), Path(self.function.__code__.co_filename)
                key = _package_digest(), own.read_bytes(), name, machine_code.identity()
                path = cache.path_of("functions", key)
                code = cache.read(path) or cache.write(
                    path, machine_code.compile_module(self.text(), self.effort)
                )
                types = [_C_TYPES[x] for kind in self._parameters.values() for x in kind.parts]
                address = machine_code.load_function(code, name)
                self._compiled = ctypes.CFUNCTYPE(None, *types)(address)
        return self._compiled
