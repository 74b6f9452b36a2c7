"""How this package uses numba: no allocation, no interpreter lock, and a cache that stays fresh."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.extending import intrinsic, register_jitable

from volspec.caching import keep_compiled
from volspec.models.version import CODE_DIGEST

F = TypeVar("F", bound=Callable[..., Any])

# Callers pass in every array, so reference counting would only cost time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _LowerForSize(Lower):
    """Loops over a few parameters gain nothing from unrolling, which doubles the compile time."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "volspec_lowering_for_size"
    lowering_class = _LowerForSize


class _CompilerForSize(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LoweringPass if step is NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def inner(function: F) -> F:
    """Let compiled code call a function. Python can still call it, uncompiled."""
    return cast(F, register_jitable(pipeline_class=_CompilerForSize, **_OPTIONS)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it beside the kernels.

    numba's own cache does not notice an edit to a function that is called in another file. So the
    cache folder is named after a digest of all the files.
    """
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    keep_compiled(compiled, CODE_DIGEST)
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
    kinds = [numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in given]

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
