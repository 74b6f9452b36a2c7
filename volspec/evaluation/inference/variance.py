"""Estimates of the variance of a mean loss difference, from differences[series, day].

An estimate from long blocks allows for persistent errors. But it can be far too small in a sample
where one large loss is followed by many small gains, as after a jump in volatility: within a block
they cancel. So no estimate is allowed below the one that counts only the forecasts' overlap.
"""

from typing import NamedTuple

import numpy as np

from volspec.evaluation.scratch import aligned_zeros
from volspec.native import Matrix, Vector, inner, vectorised
from volspec.native.alignment import LINE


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


@inner
def _fold(values: Vector) -> float:
    """The sum, by adding quarters together, which SIMD instructions can do. Spoils `values`."""
    count, total = len(values), 0.0
    while count >= 4 * LINE:
        quarter = count // (4 * LINE) * LINE
        for place in range(4 * quarter, count):
            total += values[place]
        for place in range(quarter):
            later = values[2 * quarter + place] + values[3 * quarter + place]
            values[place] += values[quarter + place] + later
        count = quarter
    for place in range(count):
        total += values[place]
    return total


@inner
def _accumulate(values: Vector, mean: float, running: Vector, start: int) -> None:
    """running[start + k] becomes the sum of the first k centred values."""
    total = running[start] = 0.0
    for day in range(len(values)):
        total += values[day] - mean
        running[start + day + 1] = total


@vectorised
def _sum_squares(
    rows: Matrix,
    base: Vector,
    horizon: int,
    length: int,
    work: Matrix,
    running: Vector,
    out: Matrix,
) -> None:
    """For each row minus `base`: the mean, and about it the sum of the squared block sums and the
    sum of the products with `overlap_sums`."""
    days, values, terms = len(base), work[0], work[1]
    end = horizon + days
    for row in range(len(rows)):
        for day in range(days):
            values[day] = terms[day] = rows[row, day] - base[day]
        mean = out[0, row] = _fold(terms) / days
        _accumulate(values, mean, running, horizon)
        total = running[end]
        for day in range(1, length):
            running[end + day] = total + running[horizon + day]
        for day in range(days):
            block = running[horizon + day + length] - running[horizon + day]
            terms[day] = block * block
        out[1, row] = _fold(terms)
        for day in range(1, horizon):
            running[end + day] = total
        for day in range(days):
            terms[day] = (values[day] - mean) * (running[day + 2 * horizon] - running[day + 1])
        out[2, row] = _fold(terms)


class MeanEstimates(NamedTuple):
    """Each series' mean, with two estimates of that mean's variance."""

    means: np.ndarray
    from_blocks: np.ndarray  # circular ones, which gives Bartlett's kernel
    from_overlap: np.ndarray  # Diebold and Mariano's (1995), with horizon - 1 lags; can be below 0

    @property
    def std_errors(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.from_blocks, self.from_overlap))


def estimate_means(
    rows: np.ndarray, horizon: int, block_length: int = 1, base: np.ndarray | None = None
) -> MeanEstimates:
    """Of the series rows[series, day] - base[day], which are never all held in memory."""
    sums, days = np.empty((3, len(rows))), rows.shape[1]
    base = np.zeros(days) if base is None else np.ascontiguousarray(base, float)
    work, running = aligned_zeros(2, days), np.zeros(days + 2 * horizon + block_length)
    _sum_squares(
        np.ascontiguousarray(rows, float), base, horizon, block_length, work, running, sums
    )
    return MeanEstimates(
        sums[0], sums[1] / (block_length * days**2), sums[2] / overlap_divisor(days, horizon)
    )


def standard_error(differences: np.ndarray, horizon: int, block_length: int) -> np.ndarray:
    return estimate_means(differences, horizon, block_length).std_errors


@vectorised
def _average_blocks(
    rows: Matrix, means: Vector, scales: Vector, length: int, running: Vector, out: Matrix
) -> None:
    days = len(out)
    for row in range(len(rows)):
        _accumulate(rows[row], means[row], running, 0)
        for day in range(1, length):
            running[days + day] = running[days] + running[day]
        factor = 1 / (length * scales[row])
        for day in range(days):
            out[day, row] = (running[day + length] - running[day]) * factor


def block_means(differences: np.ndarray, length: int, scales: np.ndarray, out: np.ndarray) -> None:
    """out[day, series]: the mean of the block that starts on that day, minus the sample mean, over
    the series' scale. Blocks wrap."""
    rows, scales = (np.ascontiguousarray(x, float) for x in (differences, scales))
    _average_blocks(rows, rows.mean(axis=1), scales, length, np.empty(len(out) + length), out)
