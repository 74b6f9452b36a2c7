"""Statistics that a few bad values cannot move."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MEDIAN_TO_STD = 1.4826  # for a normal distribution
_MIN_PAIRS = 30
# Rank autocorrelation. Prices and yields are near 1 and returns near 0.
_PERSISTENT = 0.8


def _window_medians(values: np.ndarray, rows: int) -> np.ndarray:
    """The median of each run of `rows` values. Sorting is several times faster than pandas."""
    if len(values) < rows:
        return values[:0]
    runs = np.sort(sliding_window_view(values, rows))
    return runs[:, (rows - 1) // 2] / 2 + runs[:, rows // 2] / 2


def nearby_median(values: np.ndarray, reach: int) -> np.ndarray:
    """The median of the values up to `reach` rows away, of which there are fewer at the ends."""
    beyond, rows = np.full(reach, np.inf), np.arange(len(values))
    if not len(values):
        return beyond[:0]
    runs = np.sort(sliding_window_view(np.concatenate([beyond, values, beyond]), 2 * reach + 1))
    counts = np.minimum(rows, reach) + np.minimum(rows[::-1], reach) + 1
    return runs[rows, (counts - 1) // 2] / 2 + runs[rows, counts // 2] / 2


def typical_size(changes: np.ndarray) -> np.ndarray:
    """A standard deviation for each row: that of all rows, or of those nearby if it is larger."""
    size = np.abs(np.nan_to_num(changes))
    nearby = nearby_median(size, 7) if len(size) >= 7 else np.zeros(len(size))
    overall = np.median(size[size > 0]) if size.any() else np.inf
    return _MEDIAN_TO_STD * np.maximum(overall, nearby)


def trimmed_std(values: np.ndarray) -> float:
    """The standard deviation, with the most extreme 1% of the values on each side pulled in."""
    known = np.sort(values[np.isfinite(values)])
    if len(known) < 2:
        return 0.0
    cut = int(np.ceil(0.01 * len(known))) if len(known) >= _MIN_PAIRS else 0
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.clip(known, known[cut], known[-1 - cut]).std())


def ranks(values: np.ndarray) -> np.ndarray:
    """Equal values share their mean rank, and a value that is not finite has none."""
    known, ranked = np.isfinite(values), np.full(len(values), np.nan)
    _, places, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    ranked[known] = (counts.cumsum() - counts / 2)[places]
    return ranked


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """For ranks. It is NaN if there are too few pairs or one side is constant."""
    known = np.isfinite(first + second)
    if known.sum() < _MIN_PAIRS:
        return np.nan
    first, second = (side - side.mean() for side in (first[known], second[known]))
    spread = (first @ first * (second @ second)) ** 0.5
    return float(first @ second / spread) if spread else np.nan


def autocorrelation(values: np.ndarray) -> float:
    ranked = ranks(values[np.isfinite(values)])
    return correlation(ranked[1:], ranked[:-1])


def is_persistent(values: np.ndarray) -> bool:
    """Whether each value stays near the one before it, as a level does."""
    return autocorrelation(values) > _PERSISTENT


def shifted(values: np.ndarray, rows: int) -> np.ndarray:
    """Element t is values[t - rows], or NaN where there is none."""
    moved = np.full(len(values), np.nan)
    if abs(rows) < len(values):
        kept = slice(None, len(values) - rows) if rows >= 0 else slice(-rows, None)
        moved[slice(rows, None) if rows >= 0 else slice(None, rows)] = values[kept]
    return moved


def trailing_median(values: np.ndarray, rows: int = 22) -> np.ndarray:
    """The median of the values before each row. The first rows share the first full window."""
    is_known, medians = ~np.isnan(values), np.full(len(values), np.nan)
    if len(known := values[is_known]):
        rows = min(rows, len(known))
        windows = np.maximum(np.arange(len(known)) - rows, 0)
        medians[is_known] = _window_medians(known, rows)[windows]
    return medians


def level_break(sizes: np.ndarray, factor: float, rows: int = 21) -> tuple[int, float] | None:
    """The row from which the sizes stay over `factor` times larger or smaller, and that ratio."""
    places = np.flatnonzero((sizes > 0) & np.isfinite(sizes))
    logs = np.log(sizes[places])
    medians = _window_medians(logs, rows)
    if not (np.abs(medians[rows:] - medians[:-rows]) > np.log(factor)).any():
        return None
    means = sliding_window_view(logs, rows).mean(axis=1)
    steps = means[rows:] - means[:-rows]
    largest = int(np.abs(steps).argmax())
    return int(places[largest + rows]), float(np.exp(min(steps[largest], 700)))
