"""Draws for the confidence set, by changing the signs of blocks of days at random.

If two forecasters are equally good, the sum of their loss differences over a long block is about as
likely to be positive as negative (Canay, Romano and Shaikh 2017). A change of signs leaves the sum
of squares as it is. So every draw is exactly studentized, for all pairs, at no extra cost.
"""

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.evaluation.confidence_set import squared_distances
from volspec.evaluation.duplicates import loss_representatives
from volspec.evaluation.inference import variance
from volspec.evaluation.inference.random_streams import random_signs
from volspec.evaluation.inference.sample import LossSample
from volspec.evaluation.settings import Bootstrap

# Fewer blocks have too few sign patterns, so random rotations are used (Langsrud 2005).
_FEWEST_FOR_SIGNS = 12


def flip(sample: LossSample, blocks: int, bootstrap: Bootstrap) -> tuple[Resampled, np.ndarray]:
    """The draws, and the variances[estimate, row, row] of the pairs, as `eliminate` takes them."""
    distinct, rows = np.unique(loss_representatives(sample.losses), return_inverse=True)
    days, noise = sample.days, sample.noise[distinct]
    # Only differences matter. Subtracting each day's median loss reduces rounding error.
    losses = sample.adjusted[distinct]
    losses = losses - np.partition(losses, len(losses) // 2, axis=0)[len(losses) // 2]
    sums = np.add.reduceat(losses, np.arange(blocks) * days // blocks, axis=1) / days
    means = sums.sum(axis=1)
    errors = sums @ _multipliers(blocks, bootstrap).T

    # A pair's squared block sums add up to a part for their mean and a part for their spread.
    # The second estimate takes the spread from the forecasts' overlap; see `variance`.
    values = variance.centred(losses)
    overlap = squared_distances(values, variance.overlap_sums(values, sample.horizon))
    overlap *= (blocks - 1) / blocks / variance.overlap_divisor(days, sample.horizon)
    overlap += np.subtract.outer(means, means) ** 2 / blocks
    variances = np.stack([squared_distances(sums, sums), overlap])
    variances[0] = np.maximum(variances[0], np.maximum.outer(noise, noise) ** 2)
    return Resampled(rows, means, errors, noise, days), variances


def _multipliers(blocks: int, bootstrap: Bootstrap) -> np.ndarray:
    """[replication, block], each row with the same Euclidean norm as a row of ones."""
    if blocks >= _FEWEST_FOR_SIGNS:
        return random_signs(bootstrap.seed, bootstrap.replications, blocks)
    normal = np.random.default_rng(bootstrap.seed).standard_normal((bootstrap.replications, blocks))
    return normal / np.sqrt(np.mean(normal**2, axis=1, keepdims=True))
