"""Where compiled code is kept between runs: never in the install folder, which may be read-only."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("VOLSPEC_CACHE") or user_cache_path("volspec"))


def keep_compiled(function: Any, subfolder: str) -> None:
    """Have numba cache one of its functions here, without changing where it caches others."""
    from numba import config

    settings: Any = config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(cache_folder() / subfolder)
    with suppress(RuntimeError):  # nowhere to write
        function.enable_caching()
    settings.CACHE_DIR = usual
