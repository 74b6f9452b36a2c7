"""Compiles the bootstrap's inner loops."""

from collections.abc import Callable

from numba import njit

from volspec.caching import keep_compiled


def native(function: Callable[..., None]) -> Callable[..., None]:
    """Without the interpreter lock, and cached. The function must see no NaN.

    numba's cache misses edits to a callee in another file, so it must call none there.
    """
    compiled = njit(nogil=True, error_model="numpy", fastmath={"nnan", "nsz"})(function)
    keep_compiled(compiled, "evaluation")
    return compiled
