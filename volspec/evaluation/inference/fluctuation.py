"""Giacomini and Rossi's (2010) test that two forecasters are equally good at all times."""

from functools import lru_cache

import numpy as np

from volspec.evaluation.inference import variance

_GRID = 250  # days in each simulated sample
_DRAWS = 4000


def _rolling_means(values: np.ndarray, share: float) -> np.ndarray:
    window = max(1, round(share * values.shape[1]))
    sums = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)
    return (sums[:, window:] - sums[:, :-window]) / window


def fluctuation_path(differences: np.ndarray, std_errors: np.ndarray, share: float) -> np.ndarray:
    """[series, window]: the t-ratio of each rolling mean over this share of the days.

    `std_errors[series, 1 or window]` are those of a mean over all the days.
    """
    means, days = _rolling_means(differences, share), differences.shape[1]
    return means / std_errors * np.sqrt((days + 1 - means.shape[1]) / days)


def fluctuation_test(
    differences: np.ndarray, std_errors: np.ndarray, share: float, horizon: int, block_length: int
) -> tuple[np.ndarray, np.ndarray]:
    """The t-ratio that is furthest from zero, with its sign, and its two-sided p-value.

    A window that varies more than the whole sample gets its own standard error. Otherwise a
    volatile period would be mistaken for a change in the mean.
    """
    values = variance.centred(differences)
    products = _rolling_means(values * variance.overlap_sums(values, horizon), share)
    local = (products - (2 * horizon - 1) * _rolling_means(values, share) ** 2) / values.shape[1]
    path = fluctuation_path(
        differences, np.sqrt(np.maximum(std_errors[:, None] ** 2, local)), share
    )
    extreme = np.take_along_axis(path, np.abs(path).argmax(axis=1)[:, None], axis=1)[:, 0]
    null = null_draws(share, int(np.ceil(_GRID * block_length / differences.shape[1])))
    return extreme, 1 - null.searchsorted(np.abs(extreme)) / len(null)


@lru_cache(maxsize=128)
def null_draws(share: float, block_length: int) -> np.ndarray:
    """Sorted draws of the statistic under the null hypothesis, simulated from normal noise.

    The variance is estimated from blocks that cover the same share of the days as in the sample,
    which gives fixed-smoothing critical values. A `block_length` of 0 means a known variance.
    """
    noise, peaks = _simulated(share)
    if not block_length:
        return np.sort(peaks / _GRID**-0.5)
    return np.sort(peaks / np.sqrt(variance.estimate_means(noise, 1, block_length).from_blocks))


@lru_cache(maxsize=2)
def _simulated(share: float) -> tuple[np.ndarray, np.ndarray]:
    """noise[draw, day], and each draw's statistic for a standard error of 1."""
    noise = np.random.default_rng(0).standard_normal((_DRAWS, _GRID))
    return noise, np.abs(fluctuation_path(noise, np.ones((_DRAWS, 1)), share)).max(axis=1)
