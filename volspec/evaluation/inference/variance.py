"""Estimates of the variance of a mean loss difference, from differences[series, day].

An estimate from long blocks allows for persistent errors. But it can be far too small in a sample
where one large loss is followed by many small gains, as after a jump in volatility: within a block
they cancel. So no estimate is allowed below the one that counts only the forecasts' overlap.
"""

import numpy as np

from volspec.native import Matrix, Vector, vectorised


def centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=1, keepdims=True)


def overlap_divisor(days: int, horizon: int) -> float:
    """With Harvey, Leybourne and Newbold's (1997) correction for the estimated mean."""
    return days * (days + 1 - 2 * horizon + horizon * (horizon - 1) / days)


def overlap_sums(values: np.ndarray, horizon: int) -> np.ndarray:
    """For each day, the sum of the values of the days whose forecasts overlap with its own."""
    if horizon == 1:
        return values
    sums = np.cumsum(np.pad(values, ((0, 0), (horizon, horizon - 1))), axis=1)
    return sums[:, 2 * horizon - 1 :] - sums[:, : 1 - 2 * horizon]


@vectorised
def _sum_squares(values: Matrix, horizon: int, length: int, running: Vector, sums: Matrix) -> None:
    """For each centred series, sum its squared block sums and its products with `overlap_sums`."""
    for series in range(len(values)):
        days, total = len(values[series]), 0.0
        for day in range(days):
            total += values[series, day]
        mean = total / days
        for day in range(days):
            running[day + 1] = running[day] + (values[series, day] - mean)
        for day in range(length):
            running[days + day + 1] = running[days] + running[day + 1]
        blocks = overlap = 0.0
        for day in range(days):
            block = running[day + length] - running[day]
            blocks += block * block
            around = running[min(day + horizon, days)] - running[max(day + 1 - horizon, 0)]
            overlap += (values[series, day] - mean) * around
        sums[0, series], sums[1, series] = blocks, overlap


def variances(
    differences: np.ndarray, horizon: int, block_length: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Two estimates: from circular blocks (Bartlett's kernel), and from the overlap alone.

    The second is Diebold and Mariano's (1995), with horizon - 1 autocovariances. It can be below 0.
    """
    sums, days = np.empty((2, len(differences))), differences.shape[1]
    running = np.zeros(days + block_length + 1)
    _sum_squares(np.ascontiguousarray(differences, float), horizon, block_length, running, sums)
    return sums[0] / (block_length * days**2), sums[1] / overlap_divisor(days, horizon)


def standard_error(differences: np.ndarray, horizon: int, block_length: int) -> np.ndarray:
    return np.sqrt(np.maximum(*variances(differences, horizon, block_length)))


def block_means(differences: np.ndarray, length: int) -> np.ndarray:
    """The mean of the block that starts on each day, minus the sample mean. Blocks wrap."""
    values = centred(differences)
    sums = np.cumsum(np.hstack([values, values[:, :length]]), axis=1)
    return np.roll(sums[:, length:] - sums[:, :-length], 1, axis=1) / length
