"""Memory for the compiled loops to work in."""

import numpy as np

from volspec.native.kinds import address_of

LINE = 8  # floats in a cache line


def whole_lines(count: int) -> int:
    return -(-count // LINE) * LINE


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Each row starts a cache line. SIMD loops are slower where their loads and stores span two."""
    width = whole_lines(columns)
    flat = np.zeros(rows * width + LINE)
    skipped = -address_of(flat) // flat.itemsize % LINE
    return flat[skipped : skipped + rows * width].reshape(rows, width)[:, :columns]
