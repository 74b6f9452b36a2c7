"""The Model Confidence Set of Hansen, Lunde and Nason (2011).

The order of elimination needs only the sample and the variances of the pairs. Once it is known,
the sets are visited backwards, from the last survivor to all models, so that each step adds one
model to running maxima and nothing of size models x models x replications is ever held.
"""

from typing import NamedTuple

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.evaluation.scratch import aligned_zeros
from volspec.native import IntegerVector, Matrix, Vector, vectorised

_LANES = 128  # replications at a time: few enough for all models' draws to stay in the cache
_FEW_DRAWS = 32_768  # so many always do, which saves calls where there are few models
_TIE = 1e-9  # a draw this close to the statistic counts as reaching it


class Eliminations(NamedTuple):
    """An element for each forecaster."""

    p_values: np.ndarray  # the forecaster is in the set at every level up to this
    victors: np.ndarray  # the remaining forecaster that beat it most significantly


def confidence_set(sample: Resampled, statistic: str = "range") -> np.ndarray:
    """Each forecaster's p-value: it is in the set at every level up to that."""
    return eliminate(sample, pair_variances(sample)[None], statistic).p_values


def eliminate(sample: Resampled, variances: np.ndarray, statistic: str) -> Eliminations:
    """variances[estimate, row, row] are those of the differences of two mean losses.

    The first estimate is the variance of the draws. The sample's statistics use the largest.
    """
    by, count = {"range": (_by_range, _count_range), "max": (_by_max, _count_max)}[statistic]
    pairs = np.subtract.outer(sample.means, sample.means) / np.sqrt(variances.max(axis=0))
    order, statistics, weights = by(sample.means, pairs, variances)
    above = np.zeros(len(order), dtype=np.int64)
    replications, reached = sample.errors.shape[1], statistics * (1 - _TIE)
    lanes = max(_LANES, _FEW_DRAWS // len(order))
    part, work = aligned_zeros(len(order), lanes), aligned_zeros(2, lanes)
    for start in range(0, replications, lanes):
        errors = part[:, : replications - start]
        errors[:], work[:] = sample.errors[order, start : start + lanes], 0
        count(errors, weights, reached, above, work)
    steps = np.where(statistics > 0, above / replications, 1.0)
    p_values, victors = np.empty(len(order)), np.empty(len(order), dtype=int)
    p_values[order[::-1]] = np.maximum.accumulate(steps[::-1])
    for step, row in enumerate(order):
        victors[row] = order[pairs[row, order[: step + 1]].argmax()]
    first_of_row = np.unique(sample.rows, return_index=True)[1]
    return Eliminations(p_values[sample.rows], first_of_row[victors][sample.rows])


def squared_distances(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """(left_i - left_j) . (right_i - right_j) for all pairs of rows, where right is left times
    a symmetric matrix."""
    products = left @ right.T
    totals = np.add.outer(products.diagonal(), products.diagonal())
    squares = totals - (products + products.T)
    # For a close pair that subtraction cancels most digits.
    for i, j in np.argwhere(np.triu(np.abs(squares) < 1e-9 * np.abs(totals), 1)):
        squares[i, j] = squares[j, i] = (left[i] - left[j]) @ (right[i] - right[j])
    return squares


def pair_variances(sample: Resampled) -> np.ndarray:
    """The bootstrap variance of each difference of two mean losses."""
    squares = squared_distances(sample.errors, sample.errors) / sample.errors.shape[1]
    return np.maximum(squares, np.maximum.outer(sample.noise, sample.noise) ** 2)


# Both orders give the models from the last survivor to the first eliminated, the statistic of the
# set that each one completes, and weights[step, earlier step] that studentize its draws.
Order = tuple[np.ndarray, np.ndarray, np.ndarray]


def _by_range(means: np.ndarray, pairs: np.ndarray, variances: np.ndarray) -> Order:
    """Eliminate the loser of the most significant pair: T_R = max (L_i - L_j) / sd_ij."""
    t = pairs.copy()
    victor, worst = t.argmax(axis=1), t.max(axis=1)
    order, statistics = np.empty(len(means), dtype=int), np.empty(len(means))
    for step in reversed(range(len(means))):
        order[step] = loser = worst.argmax()
        statistics[step] = worst[loser]
        t[:, loser], worst[loser], victor[loser] = -np.inf, -np.inf, -1
        stale = np.flatnonzero(victor == loser)
        victor[stale], worst[stale] = t[stale].argmax(axis=1), t[stale].max(axis=1)
    return order, statistics, 1 / np.sqrt(variances[0][np.ix_(order, order)])


def _by_max(means: np.ndarray, pairs: np.ndarray, variances: np.ndarray) -> Order:
    """Eliminate the model furthest above the set's average: T_max = max (L_i - L) / sd_i."""
    models = len(means)
    floor = variances[0].diagonal()
    variances = variances * ~np.eye(models, dtype=bool)
    left = np.arange(models)
    order, statistics = np.zeros(models, dtype=int), np.zeros(models)
    weights = np.zeros((models, models))
    sums = summed = variances.sum(axis=2)
    for step in range(models - 1, 0, -1):
        if (sums < 1e-3 * summed).any():  # removing a huge variance left rounding error
            sums = summed = variances[:, left[:, None], left].sum(axis=2)
        # The variance of a distance from the average, from the variances of the pairs
        own = (sums - sums.mean(axis=1, keepdims=True) / 2) / len(left)
        sd = np.sqrt(np.maximum(own, floor[left] / len(left) ** 2))
        weights[step, left] = 1 / sd[0]
        t = (means[left] - means[left].mean()) / sd.max(axis=0)
        order[step], statistics[step] = left[t.argmax()], t.max()
        stay = left != order[step]
        left, summed = left[stay], summed[:, stay]
        sums = sums[:, stay] - variances[:, left, order[step]]
    order[0] = left[0]
    return order, statistics, np.ascontiguousarray(weights[:, order])


@vectorised
def _count_range(
    errors: Matrix, weights: Matrix, statistics: Vector, above: IntegerVector, zeros: Matrix
) -> None:
    models, lanes, top = len(errors), len(errors[0]), zeros[0]
    for i in range(1, models):
        # Unrolled by four to save loads and stores. Indices past i become i, which adds 0.
        for a in range(0, i, 4):
            b, c, d = min(a + 1, i), min(a + 2, i), min(a + 3, i)
            wa, wb, wc, wd = weights[i, a], weights[i, b], weights[i, c], weights[i, d]
            for lane in range(lanes):
                own = errors[i, lane]
                top[lane] = max(
                    top[lane],
                    abs(own - errors[a, lane]) * wa,
                    abs(own - errors[b, lane]) * wb,
                    abs(own - errors[c, lane]) * wc,
                    abs(own - errors[d, lane]) * wd,
                )
        count, statistic = 0, statistics[i]
        for lane in range(lanes):
            count += top[lane] > statistic
        above[i] += count


@vectorised
def _count_max(
    errors: Matrix, weights: Matrix, statistics: Vector, above: IntegerVector, zeros: Matrix
) -> None:
    models, lanes, average, top = len(errors), len(errors[0]), zeros[0], zeros[1]
    for i in range(models):
        for lane in range(lanes):
            average[lane] += (errors[i, lane] - average[lane]) / (i + 1)
            top[lane] = 0.0
        for a in range(0, i + 1, 2):
            b = min(a + 1, i)
            wa, wb = weights[i, a], weights[i, b]
            for lane in range(lanes):
                first, second = errors[a, lane] - average[lane], errors[b, lane] - average[lane]
                top[lane] = max(top[lane], first * wa, second * wb)
        count, statistic = 0, statistics[i]
        for lane in range(lanes):
            count += top[lane] > statistic
        above[i] += count
