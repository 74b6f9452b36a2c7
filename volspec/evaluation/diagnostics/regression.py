"""Mincer and Zarnowitz's (1969) regression of the proxy on the forecast."""

from typing import NamedTuple

import numpy as np

_CONSTANT = 1e-24  # a variance this small relative to the squared mean is rounding error


class Regression(NamedTuple):
    intercept: np.ndarray
    slope: np.ndarray
    r_squared: np.ndarray


def mincer_zarnowitz(proxy: np.ndarray, forecasts: np.ndarray) -> Regression:
    """Least squares for proxy[day] = a + b forecasts[row, day]; NaN for a constant forecast."""
    level, levels = proxy.mean(), forecasts.mean(axis=1)
    y, x = proxy - level, forecasts - levels[:, None]
    xx, xy, yy = np.vecdot(x, x), np.vecdot(x, y), y @ y
    slope = xy / np.where(xx > _CONSTANT * len(y) * levels**2, xx, np.nan)
    r_squared = slope * xy / (yy if yy > _CONSTANT * len(y) * level**2 else np.nan)
    return Regression(level - slope * levels, slope, r_squared)
