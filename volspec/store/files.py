"""Changing files on Windows, where that fails while any other program has them open."""

import os
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

OPEN_FILES_ARE_LOCKED = os.name == "nt"
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0)


def patiently(change: Callable[[], T]) -> T:
    """Outwait a reader, a virus scanner or an indexer. They open each new file for a moment."""
    for pause in _PAUSES if OPEN_FILES_ARE_LOCKED else ():
        try:
            return change()
        except PermissionError:
            time.sleep(pause)
    return change()
