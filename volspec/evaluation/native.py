"""Compiles the bootstrap's inner loops."""

from collections.abc import Callable
from contextlib import suppress

from numba import njit


def native(function: Callable[..., None]) -> Callable[..., None]:
    """Without the interpreter lock, and cached. The function must see no NaN.

    numba's cache misses edits to a callee in another file, so it must call none there.
    """
    compiled = njit(nogil=True, error_model="numpy", fastmath={"nnan", "nsz"})(function)
    with suppress(RuntimeError):  # neither the install folder nor the home folder can be written
        compiled.enable_caching()
    return compiled
