"""How this package uses numba: no allocation, no interpreter lock, and a cache that stays fresh."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from volspec.caching import keep_compiled
from volspec.models.version import NUMERICS_VERSION

F = TypeVar("F", bound=Callable[..., Any])

# Callers pass in every array, so reference counting would only cost time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


# numba compiles a function once more for each literal that it is passed, unless that is wrapped.
whole = cast(Callable[[int], int], np.int64)


def inner(function: F) -> F:
    """Compile a function that only compiled code calls."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(F, numba.njit(**options)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it beside the kernels.

    numba's own cache misses edits to a callee in another file; this folder's name does not.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    keep_compiled(compiled, NUMERICS_VERSION)
    return cast(F, compiled)


def is_cached(compiled: Any) -> bool:
    """Whether an `entry` function is ready without compiling."""
    folder = compiled.stats.cache_path
    on_disk = folder and any(Path(folder).glob(f"*.{compiled.__name__}-*.nbc"))
    return bool(compiled.signatures or on_disk)


def _call_kernel(
    _: Any,
    address: Any,
    arguments: Any,
    rows: Any,
    n: Any,
    records: Any,
    step: Any,
    tape: Any,
    results: Any,
) -> Any:
    given = (address, arguments, rows, n, records, step, tape, results)
    kinds = [kind if isinstance(kind, numba.types.Array) else numba.int64 for kind in given]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        passed = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, numba.types.Array)
            else value
            for kind, value in zip(signature.args[1:], values[1:], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [each.type for each in passed])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return numba.void(*kinds), generate


call_kernel: Callable[..., None] = intrinsic(_call_kernel)
