"""Compiles the bootstrap's inner loops."""

from collections.abc import Callable

from numba import njit

from volspec.caching import keep_compiled


def native(function: Callable[..., None]) -> Callable[..., None]:
    """Compile with numba, cached and without the GIL. The function must see no NaN.

    It must not call a function in another file, because numba's cache misses edits there.
    """
    compiled = njit(nogil=True, error_model="numpy", fastmath={"nnan", "nsz"})(function)
    keep_compiled(compiled, "evaluation")
    return compiled
