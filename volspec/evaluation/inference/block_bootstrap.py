"""The studentized circular block bootstrap (Götze and Künsch 1996; Romano and Wolf 2005).

Each resample is divided by its own standard error, so the draws have the spread and the skewness
of a t-ratio whose standard error is itself an estimate.
"""

from math import sqrt
from typing import Annotated

import numpy as np
from scipy import special

from volspec.evaluation.inference import variance
from volspec.evaluation.inference.random_streams import random_days
from volspec.evaluation.scratch import aligned_zeros, whole_lines
from volspec.evaluation.settings import LEVEL, Bootstrap
from volspec.evaluation.superiority import GainDraws
from volspec.native import Matrix, Vector, entry, vectorised
from volspec.native.kinds import UINT32, ArrayKind

_LANES = 32  # series at a time: their block means stay in the cache
_TILE = 64  # rows that are transposed at a time
_SMALLEST_SHARE = 1e-3  # a resample's standard error is at least this share of the sample's
_ERRATIC = 1.25  # a rival is scaled down if its critical value is this many times the usual one

_Days = Annotated[np.ndarray, ArrayKind(UINT32, 2)]


@vectorised
def _studentize(means: Matrix, starts: _Days, least: float, squares: Vector, out: Matrix) -> None:
    """out[replication, lane]: the t-ratio of the block means[day, lane] in each resample."""
    blocks, lanes = len(starts[0]), len(squares)
    unrolled, share = blocks - blocks % 4, 1 / blocks
    for replication in range(len(starts)):
        days, sums = starts[replication], out[replication]
        for lane in range(lanes):
            sums[lane] = squares[lane] = 0.0
        for block in range(0, unrolled, 4):  # four at a time, to save loads and stores
            first, second = means[days[block]], means[days[block + 1]]
            third, fourth = means[days[block + 2]], means[days[block + 3]]
            for lane in range(lanes):
                a, b, c, d = first[lane], second[lane], third[lane], fourth[lane]
                sums[lane] += (a + b) + (c + d)
                squares[lane] += (a * a + b * b) + (c * c + d * d)
        for block in range(unrolled, blocks):
            first = means[days[block]]
            for lane in range(lanes):
                a = first[lane]
                sums[lane] += a
                squares[lane] += a * a
        for lane in range(lanes):
            spread = squares[lane] - sums[lane] * sums[lane] * share
            sums[lane] /= sqrt(max(spread, least))


@entry  # SIMD instructions that gather or scatter are slower than this
def _transpose(values: Matrix, out: Matrix) -> None:
    for start in range(0, len(values), _TILE):
        for column in range(len(out)):
            for row in range(start, min(start + _TILE, len(values))):
                out[column, row] = values[row, column]


def gain_draws(
    differences: np.ndarray,
    std_errors: np.ndarray,
    block_length: int,
    bootstrap: Bootstrap,
) -> GainDraws:
    """Resample differences[rival, day], whose means have these (positive) standard errors."""
    rivals, days = differences.shape
    # Drawing one block fewer than the sample has widens the tails when there are few blocks.
    blocks = days // block_length - 1
    starts = random_days(bootstrap.seed, days, bootstrap.replications, blocks)
    draws, least = np.empty((rivals, len(starts))), (blocks * _SMALLEST_SHARE) ** 2
    work = aligned_zeros(days + len(starts) + 1, whole_lines(min(rivals, _LANES)))
    for first in range(0, rivals, _LANES):
        part = slice(first, first + _LANES)
        lanes = work[:, : whole_lines(len(draws[part]))]
        variance.block_means(differences[part], block_length, std_errors[part], lanes[:days])
        _studentize(lanes[:days], starts, least, lanes[-1], lanes[days:-1])
        _transpose(lanes[days:-1], draws[part])
    means, origin = differences.mean(axis=1), np.zeros(len(starts))
    return GainDraws(means, std_errors, draws, origin, std_errors, _weights(draws, blocks), days)


def _weights(draws: np.ndarray, blocks: int) -> np.ndarray:
    """A weight for each rival: below 1 if its t-ratio has a far longer upper tail than Student's.

    A rival with one huge loss has huge t-ratios in the resamples that miss that day. They would set
    the critical value for all rivals, and hide any real gain. So its ratios are scaled down, in the
    sample and the resamples alike, in the manner of Romano and Wolf's (2010) balanced tests.
    """
    usual = special.stdtrit(blocks - 1, 1 - LEVEL) * np.sqrt(blocks / (blocks - 1))
    place = int((1 - LEVEL) * draws.shape[1])
    weights = np.ones(len(draws))
    for rival, row in enumerate(draws):
        if np.count_nonzero(row > _ERRATIC * usual) >= len(row) - place:
            weights[rival] = usual / np.partition(row, place)[place]
    return weights
