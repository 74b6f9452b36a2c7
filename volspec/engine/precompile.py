"""Compiles models in further processes, since within one LLVM serves a single thread at a time.

A helper only fills the cache. The run never waits for it, and compiles whatever it does not find.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence

from volspec.models.catalog.model import Model
from volspec.models.kernels.cache import is_compiled, kernel

MODELS_PER_HELPER = 30  # fewer are compiled sooner than a process starts
MOST_HELPERS = 3


@contextlib.contextmanager
def precompiling(models: Sequence[Model], jobs: int) -> Iterator[list[subprocess.Popen[bytes]]]:
    """The helpers begin with the smallest models, as the run begins with the largest."""
    missing = [m for m in models if m.estimator.compiles_equation and not is_compiled(m)]
    missing.sort(key=lambda model: model.parameter_count)
    count = min(jobs - 1, MOST_HELPERS, len(missing) // MODELS_PER_HELPER)
    helpers = []
    try:
        with contextlib.suppress(OSError):  # the run needs none of them
            for place in range(count):
                helpers.append(_start(missing[place::count]))
        yield helpers
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def _start(models: Sequence[Model]) -> subprocess.Popen[bytes]:
    # Not multiprocessing, which would import the caller's script again.
    with tempfile.TemporaryFile() as order:
        pickle.dump(models, order)
        order.seek(0)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=order,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )


def serve() -> None:
    for model in pickle.load(sys.stdin.buffer):
        kernel(model)
