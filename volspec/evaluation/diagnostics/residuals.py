"""Moments, autocorrelations and tests of returns or standardized residuals.

The numbers are those of statsmodels, which takes one series per call and would need several seconds
for the residuals of a few hundred models. Here all series go through at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

LAGS = 20
TEST_LAGS = (5, 10, 15, 20)
MIN_LENGTH = 4


class Diagnostic(NamedTuple):
    name: str
    lag: int | None
    statistic: np.ndarray  # [series]; NaN where it is undefined, as for a constant series
    p_value: np.ndarray | float = np.nan


def diagnose(series: np.ndarray) -> list[Diagnostic]:
    """Every diagnostic of series[row, day]. Lags are left out where the series is too short."""
    n = series.shape[1]
    lags = min(LAGS, (n - 2) // 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return [
            *_moments(series),
            *_correlations(series, lags, ""),
            *_correlations(series**2, lags, "_squared"),
            *_engle(series**2, lags),
        ]


def _centred(series: np.ndarray) -> np.ndarray:
    shifted = series - series[:, :1]  # makes a constant series exactly zero
    return shifted - shifted.mean(axis=1, keepdims=True)


def _moments(series: np.ndarray) -> Iterator[Diagnostic]:
    """Kurtosis is 3 for the normal. Jarque and Bera (1980): n/6 (S² + (K - 3)²/4)."""
    n = series.shape[1]
    centred = _centred(series)
    squares = centred**2
    second = squares.mean(axis=1)
    skewness = np.vecdot(squares, centred) / n / second**1.5
    kurtosis = np.vecdot(squares, squares) / n / second**2
    normality = n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    yield Diagnostic("n", None, np.full(len(series), float(n)))
    yield Diagnostic("mean", None, series.mean(axis=1))
    yield Diagnostic("variance", None, second * n / (n - 1))
    yield Diagnostic("skewness", None, skewness)
    yield Diagnostic("kurtosis", None, kurtosis)
    yield Diagnostic("jarque_bera", None, normality, special.chdtrc(2, normality))


def _lagged_products(series: np.ndarray, lags: int) -> np.ndarray:
    n = series.shape[1]
    return np.column_stack([np.vecdot(series[:, k:], series[:, : n - k]) for k in range(lags + 1)])


def _correlations(series: np.ndarray, lags: int, suffix: str) -> Iterator[Diagnostic]:
    """ACF, PACF by the Durbin-Levinson recursion, and Ljung and Box's (1978) Q."""
    n = series.shape[1]
    products = _lagged_products(_centred(series), lags)
    acf = products / products[:, :1]
    q = n * (n + 2) * np.cumsum(acf[:, 1:] ** 2 / (n - np.arange(1, lags + 1)), axis=1)
    phi = np.zeros((len(series), 0))
    for lag in range(1, lags + 1):
        unexplained = acf[:, lag] - np.vecdot(phi, acf[:, lag - 1 : 0 : -1])
        partial = unexplained / (1 - np.vecdot(phi, acf[:, 1:lag]))
        phi = np.column_stack([phi - partial[:, None] * phi[:, ::-1], partial])
        yield Diagnostic("acf" + suffix, lag, acf[:, lag])
        yield Diagnostic("pacf" + suffix, lag, partial)
        if lag in TEST_LAGS:
            statistic = q[:, lag - 1]
            yield Diagnostic("ljung_box" + suffix, lag, statistic, special.chdtrc(lag, statistic))


def _engle(squares: np.ndarray, most: int) -> Iterator[Diagnostic]:
    """Engle's (1982) LM test: (n - lags) R² of the squares regressed on their own lags."""
    squares = _centred(squares)
    n = squares.shape[1]
    products, total = _lagged_products(squares, most), squares.sum(axis=1, keepdims=True)
    for lags in (lags for lags in TEST_LAGS if lags <= most):
        # The regressors' moments are those of the whole series padded with zeros, minus the rows at
        # both ends that the regression lacks.
        steps = np.arange(lags + 1)
        padded = np.pad(squares, ((0, 0), (lags, lags)))
        ends = np.r_[:lags, n : n + lags]
        outside = padded[:, ends[:, None] + lags - steps]
        sums = total - outside.sum(axis=1)
        moments = products[:, np.abs(steps[:, None] - steps)] - outside.mT @ outside
        moments -= sums[:, :, None] * sums[:, None, :] / (n - lags)
        cross = moments[:, 0, 1:]
        slopes = np.vecdot(np.linalg.pinv(moments[:, 1:, 1:], hermitian=True), cross[:, None])
        statistic = (n - lags) * np.vecdot(slopes, cross) / moments[:, 0, 0]
        yield Diagnostic("arch_lm", lags, statistic, special.chdtrc(lags, statistic))
