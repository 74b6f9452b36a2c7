"""The studentized circular block bootstrap (Götze and Künsch 1996; Romano and Wolf 2005).

Each resample is divided by its own standard error, so the draws have the spread and the skewness
of a t-ratio whose standard error is itself an estimate.
"""

from math import sqrt
from typing import Annotated

import numpy as np
from scipy import special

from volspec.evaluation.inference import variance
from volspec.evaluation.random_streams import random_days
from volspec.evaluation.settings import LEVEL, Bootstrap
from volspec.evaluation.superiority import GainDraws
from volspec.native import Matrix, vectorised
from volspec.native.kinds import UINT32, ArrayKind

_LANES = 32  # series at a time: their block means stay in the cache
_SMALLEST_SHARE = 1e-3  # a resample's standard error is at least this share of the sample's
_ERRATIC = 1.25  # a rival is scaled down if its critical value is this many times the usual one

_Days = Annotated[np.ndarray, ArrayKind(UINT32, 2)]


@vectorised
def _studentize(means: Matrix, starts: _Days, least: float, totals: Matrix, out: Matrix) -> None:
    """out[replication, lane]: the t-ratio of the block means[day, lane] in each resample."""
    blocks, lanes, sums, squares = len(starts[0]), len(means[0]), totals[0], totals[1]
    for replication in range(len(starts)):
        for lane in range(lanes):
            sums[lane] = squares[lane] = 0.0
        for block in range(blocks):
            day = starts[replication, block]
            for lane in range(lanes):
                value = means[day, lane]
                sums[lane] += value
                squares[lane] += value * value
        for lane in range(lanes):
            spread = squares[lane] - sums[lane] * sums[lane] / blocks
            out[replication, lane] = sums[lane] / sqrt(max(spread, least))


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
    means = variance.block_means(differences, block_length) / std_errors[:, None]
    draws = np.empty((rivals, len(starts)))
    for first in range(0, rivals, _LANES):
        part = means[first : first + _LANES].T.copy()
        ratios = np.empty((len(starts), part.shape[1]))
        _studentize(part, starts, (blocks * _SMALLEST_SHARE) ** 2, np.empty((2, _LANES)), ratios)
        draws[first : first + _LANES] = ratios.T
    return GainDraws(
        differences.mean(axis=1),
        std_errors,
        lambda rival: draws[rival] * std_errors[rival],
        _weights(draws, blocks),
        days,
    )


def _weights(draws: np.ndarray, blocks: int) -> np.ndarray:
    """A weight for each rival: below 1 if its t-ratio has a far longer upper tail than Student's.

    A rival with one huge loss has huge t-ratios in the resamples that miss that day. They would set
    the critical value for all rivals, and hide any real gain. So its ratios are scaled down, in the
    sample and the resamples alike, in the manner of Romano and Wolf's (2010) balanced tests.
    """
    usual = special.stdtrit(blocks - 1, 1 - LEVEL) * np.sqrt(blocks / (blocks - 1))
    place = int((1 - LEVEL) * draws.shape[1])
    own = np.array([np.partition(row, place)[place] for row in draws])
    return usual / np.where(own > _ERRATIC * usual, own, usual)
