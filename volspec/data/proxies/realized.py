"""A day's realized variance from its prices, by the methods of Hansen and Lunde (2005, Table III).

Every function takes strictly rising times in seconds from the open, and 100 x log prices.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module

import numpy as np
from threadpoolctl import ThreadpoolController

from volspec.data.sources import ProxyDefinition, parse_interval

_LEAST_SMOOTHING = 0.02  # lambda, in cubes of the mean time between ticks


def realized_variance(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    """In percent squared, or NaN for a day with a single price."""
    if len(times) < 2:
        return np.nan
    return _METHODS[proxy.sampling or ""](times, prices - prices[0], proxy)


def _grid(times: np.ndarray, proxy: ProxyDefinition) -> np.ndarray:
    """The first and the last stamp, and each whole number of intervals from the open between."""
    step = parse_interval(proxy.interval or "")
    inner = step * np.arange(np.floor(times[0] / step) + 1, np.ceil(times[-1] / step))
    return np.concatenate([times[:1], inner, times[-1:]])


def _sum_of_squares(samples: np.ndarray) -> float:
    return float(np.sum(np.diff(samples) ** 2))


def _previous_tick(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    return _sum_of_squares(prices[np.searchsorted(times, _grid(times, proxy), side="right") - 1])


def _linear(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    return _sum_of_squares(np.interp(_grid(times, proxy), times, prices))


def _fourier(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    """The mean over k = 1..M of |sum_j exp(-i k t_j) (p_j - p_{j-1})|^2, with t on [0, 2 pi].

    Malliavin and Mancino (2002), as Barucci and Reno (2002) apply it.
    """
    moves = np.diff(prices)
    moved = moves != 0
    turn = np.exp(-2j * np.pi * (times[1:][moved] - times[0]) / (times[-1] - times[0]))
    terms = moves[moved].astype(complex)
    powers = np.empty(proxy.coefficients or 0)
    for k in range(len(powers)):
        terms *= turn
        powers[k] = abs(terms.sum()) ** 2
    return float(powers.mean())


def _spline(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    if len(times) < 4:
        return _linear(times, prices, proxy)
    start, length = times[0], times[-1] - times[0]
    # On matrices this small, BLAS's threads only wait for each other, and can change last digits.
    with _thread_pools().limit(limits=1, user_api="blas"):
        curve = smoothing_spline((times - start) / length, prices, proxy.knots or 0)
    return _sum_of_squares(curve((_grid(times, proxy) - start) / length))


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # it brings a BLAS of its own
    return ThreadpoolController()


def smoothing_spline(
    x: np.ndarray, y: np.ndarray, knots: int
) -> Callable[[np.ndarray], np.ndarray]:
    """The cubic spline f that minimises sum (y - f(x))^2 + lambda * integral f''^2.

    The knots are evenly spaced among the observations and lambda minimises the generalised
    cross-validation score, as in Green and Silverman (1994, chapters 2 and 3). SciPy's own
    smoothing spline puts a knot at every observation and takes no number of knots.
    """
    from scipy.interpolate import BSpline
    from scipy.linalg import eigh

    breaks = x[np.linspace(0, len(x) - 1, min(knots, len(x))).round().astype(int)]
    all_knots = np.pad(breaks, 3, mode="edge")
    design = BSpline.design_matrix(x, all_knots, 3, extrapolate=True)
    gram = (design.T @ design).toarray()

    # f'' is linear between knots, so two Gauss points a piece integrate its square exactly.
    widths = np.diff(breaks)
    nodes = (breaks[:-1, None] + widths[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)).ravel()
    curvature = BSpline(all_knots, np.eye(len(gram)), 3)(nodes, nu=2)
    penalty = curvature.T @ (np.repeat(widths / 2, 2)[:, None] * curvature)
    unit = np.median(np.diag(gram)) / np.median(np.diag(penalty))
    penalty *= unit

    # In this basis both matrices are diagonal, so every lambda costs one pass over it.
    both = gram + penalty
    fit_share, basis = eigh(gram, both + np.diag(1e-13 * np.diag(both)))
    fit_share = fit_share.clip(0, 1)
    projection = basis.T @ (design.T @ y)
    # With next to no smoothing, the curve would chase two close ticks and swing far past them.
    least = _LEAST_SMOOTHING * ((x[-1] - x[0]) / len(x)) ** 3 / unit
    lambdas = np.logspace(-6, 8, 141).clip(least)[:, None]
    shrinkage = 1 / (fit_share + lambdas * (1 - fit_share))
    explained = (projection**2 * shrinkage * (2 - fit_share * shrinkage)).sum(axis=1)
    spare = len(x) - (fit_share * shrinkage).sum(axis=1)
    score = np.where(spare > 0.01, np.maximum(y @ y - explained, 0) / spare.clip(0.01) ** 2, np.inf)
    return BSpline(all_knots, basis @ (projection * shrinkage[score.argmin()]), 3)


_METHODS = {
    "previous_tick": _previous_tick,
    "linear": _linear,
    "spline": _spline,
    "fourier": _fourier,
}
