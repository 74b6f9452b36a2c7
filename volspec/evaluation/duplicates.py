"""Finds forecasters that are equal except for numerical noise.

A studentized test ignores the size of a difference: it finds a steady difference in the tenth digit
as significant as one in the first. Models that collapse onto each other must therefore be tested as
one.
"""

import numpy as np

SAME_LOSS = 1e-11  # rounding
SAME_FORECAST = 1e-4  # what is left of an optimiser's tolerance in a forecast


def find_representatives(rows: np.ndarray, tolerance: np.ndarray | float) -> np.ndarray:
    """For each row, the first row that differs from it by at most that row's `tolerance`.

    A duplicate never represents other rows, so small differences cannot add up to a large one.
    """
    tolerance = np.broadcast_to(tolerance, len(rows))
    means = rows.mean(axis=1)
    representative = np.arange(len(rows))
    # Most rows have no other mean near their own, and need no closer look.
    order = np.argsort(means)
    is_close = ~(np.diff(means[order]) > tolerance.max(initial=0))
    unassigned = np.zeros(len(rows), dtype=bool)
    unassigned[order[1:][is_close]] = unassigned[order[:-1][is_close]] = True
    for row in np.flatnonzero(unassigned):
        if unassigned[row]:
            unassigned[row] = False
            near = np.flatnonzero(unassigned & (np.abs(means - means[row]) <= tolerance[row]))
            if len(near):
                duplicates = near[np.abs(rows[near] - rows[row]).max(axis=1) <= tolerance[row]]
                representative[duplicates], unassigned[duplicates] = row, False
    return representative


def rounding_error(losses: np.ndarray) -> np.ndarray:
    """For each row of losses, the size below which a standard error is only rounding error."""
    return SAME_LOSS * np.abs(losses).mean(axis=1) + np.finfo(float).tiny ** 0.25


def loss_representatives(losses: np.ndarray) -> np.ndarray:
    return find_representatives(losses, SAME_LOSS * np.abs(losses).max(axis=1))
