"""Chooses a bootstrap's block length (Politis and White 2004; Patton, Politis and White 2009)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volspec.evaluation.duplicates import SAME_LOSS

_PROBES = 15  # forecasters whose losses choose the block length


def probes(forecasters: int) -> np.ndarray:
    """The rows that `automatic_block_length` reads."""
    return np.unique(np.linspace(0, forecasters - 1, _PROBES).astype(int))


def automatic_block_length(losses: np.ndarray, horizon: int) -> float:
    """A block length in whole days. It is at least the horizon, over which forecasts overlap.

    It is the median of the optimal length over a subset of the forecasters. Each day's median loss
    is subtracted first, because the tests use only loss differences.
    """
    rows = losses[probes(len(losses))]
    ordered = np.sort(rows, axis=0)
    differences = rows - (ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2
    moving = np.ptp(differences, axis=1) > SAME_LOSS * np.abs(rows).max(axis=1)
    if not moving.any():
        return float(horizon)
    with np.errstate(all="ignore"):
        lengths = np.nan_to_num(optimal_block_lengths(differences[moving]), nan=1.0)
    return float(max(np.ceil(np.median(lengths)), horizon))


def optimal_block_lengths(series: np.ndarray) -> np.ndarray:
    """The stationary bootstrap's best mean length for each series[row, day].

    The tuning is that of arch's `optimal_block_length`, which takes a second to import.
    """
    days = series.shape[1]
    run = max(5, int(np.log10(days)))
    lags = np.arange(int(np.ceil(np.sqrt(days))) + run + 1)
    values = series - series.mean(axis=1, keepdims=True)
    products = np.column_stack([np.vecdot(values[:, k:], values[:, : days - k]) for k in lags])

    # The bandwidth is twice the lag at which a run of insignificant correlations begins.
    early, late = (np.cumsum(x**2, axis=1)[:, days - 2 - lags] for x in (values, values[:, ::-1]))
    is_small = np.abs(products) / np.sqrt(early * late) < 2 * np.sqrt(np.log10(days) / days)
    begins = np.asarray(sliding_window_view(is_small[:, :-1], run, axis=1).all(axis=2))
    widths = np.where(begins.any(axis=1), 2 * np.maximum(begins.argmax(axis=1), 1), lags[-1])
    flat_top = np.clip(2 * (1 - lags / np.minimum(widths, lags[-1])[:, None]), 0, 1)

    terms = flat_top * products * np.where(lags, 2, 1)
    lengths = np.cbrt((np.vecdot(terms, lags) / terms.sum(axis=1)) ** 2 * days)
    return np.minimum(lengths, np.ceil(min(3 * np.sqrt(days), days / 3)))
