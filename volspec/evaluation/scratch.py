"""Memory for the compiled loops to work in."""

import numpy as np

from volspec.native.alignment import LINE, aligned


def whole_lines(count: int) -> int:
    return -(-count // LINE) * LINE


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Each row starts a cache line."""
    return aligned(rows, whole_lines(columns), allocate=np.zeros)[:, :columns]
