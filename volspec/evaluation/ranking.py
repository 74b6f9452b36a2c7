"""Ranks and scores from losses[forecaster, day]."""

from typing import NamedTuple

import numpy as np


class Ranking(NamedTuple):
    mean_loss: np.ndarray
    median_loss: np.ndarray
    rank: np.ndarray  # by mean loss: 1 is best, and ties share the better rank
    score: np.ndarray  # the percentage of the others that did worse; NaN if there are none


def rank(losses: np.ndarray, means: np.ndarray | None = None) -> Ranking:
    """The score is that of Hansen and Lunde (2001): 100 for the best, 0 for the worst."""
    means = losses.mean(axis=1) if means is None else means
    ordered = np.sort(means)
    worse = len(means) - ordered.searchsorted(means, side="right")
    score = 100 * worse / (len(means) - 1) if len(means) > 1 else np.full(len(means), np.nan)
    return Ranking(means, _medians(losses), ordered.searchsorted(means) + 1, score)


def _medians(rows: np.ndarray) -> np.ndarray:
    # np.median partitions at two or three places, which disables numpy's fast SIMD selection.
    half, odd = divmod(rows.shape[1], 2)
    parted = np.partition(rows, half, axis=1)
    return parted[:, half].copy() if odd else (parted[:, :half].max(axis=1) + parted[:, half]) / 2
