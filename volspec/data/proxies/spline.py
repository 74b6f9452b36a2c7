"""A cubic smoothing spline with a given number of knots."""

from collections.abc import Callable

import numpy as np

_MIN_SMOOTHING = 0.02  # the smallest lambda, as a multiple of (mean time between ticks)^3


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

    # f'' is linear between knots, so two Gauss points per interval integrate its square exactly.
    widths = np.diff(breaks)
    nodes = (breaks[:-1, None] + widths[:, None] * (0.5 + np.array([-1, 1]) / 12**0.5)).ravel()
    curvature = BSpline(all_knots, np.eye(len(gram)), 3)(nodes, nu=2)
    penalty = curvature.T @ (np.repeat(widths / 2, 2)[:, None] * curvature)
    unit = np.median(np.diag(gram)) / np.median(np.diag(penalty))
    penalty *= unit

    # In this basis both matrices are diagonal, so each lambda takes only linear time.
    both = gram + penalty
    fit_share, basis = eigh(gram, both + np.diag(1e-13 * np.diag(both)))
    fit_share = fit_share.clip(0, 1)
    projection = basis.T @ (design.T @ y)
    # With almost no smoothing, the curve would fit two close ticks and overshoot far past them.
    min_lambda = _MIN_SMOOTHING * ((x[-1] - x[0]) / len(x)) ** 3 / unit
    lambdas = np.logspace(-6, 8, 141).clip(min_lambda)[:, None]
    shrinkage = 1 / (fit_share + lambdas * (1 - fit_share))
    explained = (projection**2 * shrinkage * (2 - fit_share * shrinkage)).sum(axis=1)
    residual_df = len(x) - (fit_share * shrinkage).sum(axis=1)
    score = np.where(
        residual_df > 0.01, np.maximum(y @ y - explained, 0) / residual_df.clip(0.01) ** 2, np.inf
    )
    return BSpline(all_knots, basis @ (projection * shrinkage[score.argmin()]), 3)
