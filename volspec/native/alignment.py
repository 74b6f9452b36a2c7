"""Arrays that start at a cache line. SIMD loops are slower where a load or a store spans two."""

from collections.abc import Callable
from math import prod

import numpy as np

from volspec.native.kinds import address_of

LINE = 8  # floats in a cache line


def aligned(*shape: int, allocate: Callable[[int], np.ndarray] = np.empty) -> np.ndarray:
    count = prod(shape)
    memory = allocate(count + LINE)
    skipped = -address_of(memory) // memory.itemsize % LINE
    return memory[skipped : skipped + count].reshape(shape)
