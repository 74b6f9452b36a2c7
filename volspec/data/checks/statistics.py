"""Statistics that a few bad values cannot move."""

import numpy as np
import pandas as pd

_MEDIAN_TO_STD = 1.4826  # for a normal distribution
_MIN_PAIRS = 30
# Rank autocorrelation. Prices and yields are near 1 and returns near 0.
_PERSISTENT = 0.8


def typical_size(changes: np.ndarray) -> np.ndarray:
    """A standard deviation for each row: that of all rows, or of those nearby if it is larger."""
    size = np.abs(np.nan_to_num(changes))
    nearby = pd.Series(size).rolling(15, center=True, min_periods=7).median().fillna(0).to_numpy()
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


def rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Spearman's correlation, or NaN if there are too few pairs or one side is constant."""
    known = np.isfinite(first) & np.isfinite(second)
    if known.sum() < _MIN_PAIRS:
        return np.nan
    ranks = np.array([pd.Series(side[known]).rank().to_numpy() for side in (first, second)])
    return float(np.corrcoef(ranks)[0, 1]) if np.ptp(ranks, axis=1).all() else np.nan


def autocorrelation(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return rank_correlation(known[1:], known[:-1])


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
    known = pd.Series(values).dropna()
    medians = known.rolling(rows, min_periods=min(rows, len(known)) or 1).median().shift()
    first = known.head(rows).median() if len(known) else np.nan
    return medians.fillna(first).reindex(range(len(values))).to_numpy()


def level_break(sizes: np.ndarray, factor: float, rows: int = 21) -> tuple[int, float] | None:
    """The row from which the sizes stay over `factor` times larger or smaller, and that ratio."""
    places = np.flatnonzero(sizes > 0)
    logs = pd.Series(np.log(sizes[places]))
    medians = logs.rolling(rows).median()
    if not ((medians.shift(-rows) - medians).abs() > np.log(factor)).any():
        return None
    means = logs.rolling(rows).mean()
    steps = means.shift(-rows) - means
    last_before = int(steps.abs().idxmax())
    return int(places[last_before + 1]), float(np.exp(min(steps[last_before], 700)))
