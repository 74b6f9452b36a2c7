"""Finds forecasters that are the same but for numerical noise.

A studentized test is blind to size: it finds a steady difference in the tenth digit as significant
as one in the first. Models that collapse onto each other must therefore be tested as one.
"""

import numpy as np

SAME_LOSS = 1e-11  # rounding
SAME_FORECAST = 1e-4  # what is left of an optimiser's tolerance in a forecast


def leaders(rows: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    """For each row, the first row that is nowhere further from it than that row's `tolerance`.

    A row that follows another leads none, so small differences cannot chain into a large one.
    """
    tolerance = np.broadcast_to(tolerance, len(rows))
    means = rows.mean(axis=1)
    leader = np.arange(len(rows))
    free = np.ones(len(rows), dtype=bool)
    for row in range(len(rows)):
        if free[row]:
            free[row] = False
            near = np.flatnonzero(free & (np.abs(means - means[row]) <= tolerance[row]))
            if len(near):
                twins = near[np.abs(rows[near] - rows[row]).max(axis=1) <= tolerance[row]]
                leader[twins], free[twins] = row, False
    return leader


def rounding_error(losses: np.ndarray) -> np.ndarray:
    """For each row of losses, the standard error of a mean below which it is only rounding."""
    return SAME_LOSS * np.abs(losses).mean(axis=1) + np.finfo(float).tiny ** 0.25


def loss_leaders(losses: np.ndarray) -> np.ndarray:
    return leaders(losses, SAME_LOSS * np.abs(losses).max(axis=1))
