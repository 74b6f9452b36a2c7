"""The Model Confidence Set of Hansen, Lunde and Nason (2011).

The order of elimination needs only the sample and the variances of the pairs. Once it is known,
the sets are visited backwards, from the last survivor to all models, so that each step adds one
model to running maxima and nothing of size models x models x replications is ever held.
"""

import numpy as np

from volspec.evaluation.bootstrap import Resampled
from volspec.evaluation.native import native

_LANES = 128  # replications at a time: few enough for all models' draws to stay in the cache


def confidence_set(sample: Resampled, statistic: str = "range") -> np.ndarray:
    """Each forecaster's p-value: it is in the set at every level up to that."""
    eliminate, count = {"range": (_by_range, _count_range), "max": (_by_max, _count_max)}[statistic]
    order, statistics, weights = eliminate(sample.means, _pair_variances(sample))
    above = np.zeros(len(order), dtype=np.int64)
    replications = sample.errors.shape[1]
    for start in range(0, replications, _LANES):
        count(sample.errors[order, start : start + _LANES], weights, statistics, above)
    steps = np.where(statistics > 0, above / replications, 1.0)
    p_values = np.empty(len(order))
    p_values[order[::-1]] = np.maximum.accumulate(steps[::-1])
    return p_values[sample.rows]


def _pair_variances(sample: Resampled) -> np.ndarray:
    """The bootstrap variance of each difference of two mean losses."""
    errors = sample.errors
    products = errors @ errors.T
    totals = np.add.outer(products.diagonal(), products.diagonal())
    squares = totals - 2 * products
    # For a close pair that subtraction cancels most digits.
    for i, j in np.argwhere(np.triu(squares < 1e-9 * totals, 1)):
        difference = errors[i] - errors[j]
        squares[i, j] = squares[j, i] = difference @ difference
    return np.maximum(squares / errors.shape[1], np.maximum.outer(sample.noise, sample.noise) ** 2)


# Both eliminations return the models from the last survivor to the first eliminated, the statistic
# of the set that each one completes, and weights[step, earlier step] that studentize its draws.
Elimination = tuple[np.ndarray, np.ndarray, np.ndarray]


def _by_range(means: np.ndarray, variances: np.ndarray) -> Elimination:
    """Eliminate the loser of the most significant pair: T_R = max (L_i - L_j) / sd_ij."""
    weights = 1 / np.sqrt(variances)
    t = np.subtract.outer(means, means) * weights
    victor, worst = t.argmax(axis=1), t.max(axis=1)
    order, statistics = np.empty(len(means), dtype=int), np.empty(len(means))
    for step in reversed(range(len(means))):
        order[step] = loser = worst.argmax()
        statistics[step] = worst[loser]
        t[:, loser], worst[loser], victor[loser] = -np.inf, -np.inf, -1
        stale = np.flatnonzero(victor == loser)
        victor[stale], worst[stale] = t[stale].argmax(axis=1), t[stale].max(axis=1)
    return order, statistics, weights[np.ix_(order, order)]


def _by_max(means: np.ndarray, variances: np.ndarray) -> Elimination:
    """Eliminate the model furthest above the set's average: T_max = max (L_i - L) / sd_i."""
    models = len(means)
    floor = variances.diagonal().copy()
    np.fill_diagonal(variances, 0)
    left = np.arange(models)
    order, statistics = np.zeros(models, dtype=int), np.zeros(models)
    weights = np.zeros((models, models))
    sums = summed = variances.sum(axis=1)
    for step in range(models - 1, 0, -1):
        if (sums < 1e-3 * summed).any():  # a wild model has gone and left its rounding behind
            sums = summed = variances[np.ix_(left, left)].sum(axis=1)
        # The variance of a distance from the average, from the variances of the pairs
        own = (sums - sums.mean() / 2) / len(left)
        weights[step, left] = 1 / np.sqrt(np.maximum(own, floor[left] / len(left) ** 2))
        t = (means[left] - means[left].mean()) * weights[step, left]
        order[step], statistics[step] = left[t.argmax()], t.max()
        stay = left != order[step]
        left, summed = left[stay], summed[stay]
        sums = sums[stay] - variances[left, order[step]]
    order[0] = left[0]
    return order, statistics, np.ascontiguousarray(weights[:, order])


@native
def _count_range(
    errors: np.ndarray, weights: np.ndarray, statistics: np.ndarray, above: np.ndarray
) -> None:
    models, lanes = errors.shape
    top = np.zeros(lanes)
    for i in range(1, models):
        # Four partners a pass saves loads and stores. Past i they repeat i itself, which adds 0.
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


@native
def _count_max(
    errors: np.ndarray, weights: np.ndarray, statistics: np.ndarray, above: np.ndarray
) -> None:
    models, lanes = errors.shape
    average, top = np.zeros(lanes), np.zeros(lanes)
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
