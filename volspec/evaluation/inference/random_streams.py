"""Random numbers that are drawn once and shared by all the tests of a process.

With one seed, every test draws the start of the same stream, whatever its number of blocks. So
sharing changes no number, and neither does the order in which threads ask.
"""

from collections.abc import Callable
from functools import lru_cache
from threading import Lock

import numpy as np

_MOST_KEPT = 10_000_000  # values of one stream

Draw = Callable[[np.random.Generator, int], np.ndarray]


class _RandomStream:
    def __init__(self, seed: int, draw: Draw) -> None:
        self._seed, self._draw, self._growing = seed, draw, Lock()
        self._generator = np.random.default_rng(seed)
        self._values = draw(self._generator, 0)

    def first(self, rows: int, columns: int) -> np.ndarray:
        size = rows * columns
        if size > _MOST_KEPT:
            return self._draw(np.random.default_rng(self._seed), size).reshape(rows, columns)
        with self._growing:
            if size > len(self._values):
                more = self._draw(self._generator, size - len(self._values))
                self._values = np.concatenate([self._values, more])
                self._values.flags.writeable = False
            return self._values[:size].reshape(rows, columns)


@lru_cache(maxsize=6)
def _days(seed: int, days: int) -> _RandomStream:
    return _RandomStream(seed, lambda source, size: source.integers(days, size=size, dtype="u4"))


@lru_cache(maxsize=1)
def _signs(seed: int) -> _RandomStream:
    return _RandomStream(seed, lambda source, size: np.sign(source.standard_normal(size)))


def random_days(seed: int, days: int, replications: int, blocks: int) -> np.ndarray:
    """[replication, block]: uniform whole numbers below `days`."""
    return _days(seed, days).first(replications, blocks)


def random_signs(seed: int, replications: int, blocks: int) -> np.ndarray:
    """[replication, block]: 1.0 or -1.0."""
    return _signs(seed).first(replications, blocks)
