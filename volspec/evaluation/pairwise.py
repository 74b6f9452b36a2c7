"""Tests of one forecaster against another, for many pairs at once.

`differences[..., day]` is the benchmark's loss minus the other's. Forecasts of `horizon` days
overlap, so variances include horizon - 1 autocovariances.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

SINGULAR = 1e-12


class PairTest(NamedTuple):
    statistic: np.ndarray
    p_value: np.ndarray
    tapered: np.ndarray  # where the plain variance was not positive and Bartlett's replaced it


def _covariances(a: np.ndarray, b: np.ndarray, horizon: int) -> np.ndarray:
    """The long-run product moment of a and b: with equal weights, and with Bartlett's."""
    plain = tapered = np.vecdot(a, b)
    for lag in range(1, min(horizon, a.shape[-1])):
        term = np.vecdot(a[..., lag:], b[..., :-lag]) + np.vecdot(b[..., lag:], a[..., :-lag])
        plain, tapered = plain + term, tapered + (1 - lag / horizon) * term
    return np.stack([plain, tapered]) / a.shape[-1]


def standard_error(
    differences: np.ndarray, horizon: int, bartlett: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The standard error of the mean difference, and where Bartlett's weights were needed."""
    n, mean = differences.shape[-1], differences.mean(axis=-1)
    centred = differences - mean[..., None]
    plain, tapered = _covariances(centred, centred, horizon)
    fallback = (plain <= 0) & (tapered > 0)
    variance = np.maximum(np.where(fallback | bartlett, tapered, plain), (SINGULAR * mean) ** 2)
    return np.sqrt(variance / (n + 1 - 2 * horizon + horizon * (horizon - 1) / n)), fallback


def t_test(
    mean: np.ndarray, std_error: np.ndarray, degrees_of_freedom: int, alternative: str = "two_sided"
) -> tuple[np.ndarray, np.ndarray]:
    """The t-ratio and its p-value, which are 0 and 1 where the standard error is zero."""
    statistic = mean / np.where(std_error > 0, std_error, 1)
    p_value = {
        "two_sided": 2 * special.stdtr(degrees_of_freedom, -np.abs(statistic)),
        "greater": special.stdtr(degrees_of_freedom, -statistic),
        "less": special.stdtr(degrees_of_freedom, statistic),
    }[alternative]
    return statistic, np.where(std_error > 0, p_value, 1.0)


def diebold_mariano(
    differences: np.ndarray,
    horizon: int = 1,
    alternative: str = "two_sided",
    bartlett: bool = False,
) -> PairTest:
    """Diebold and Mariano's (1995) test that the mean difference is zero.

    The statistic mean / sqrt(V / n) is multiplied by sqrt((n + 1 - 2h + h(h - 1)/n) / n) and
    compared with t(n - 1), as in Harvey, Leybourne and Newbold (1997). The `alternative` is
    two_sided, greater or less. Identical losses give 0 and a p-value of 1.
    """
    std_error, fallback = standard_error(differences, horizon, bartlett)
    mean, n = differences.mean(axis=-1), differences.shape[-1]
    return PairTest(*t_test(mean, std_error, n - 1, alternative), fallback)


def giacomini_white(differences: np.ndarray, horizon: int = 1) -> PairTest:
    """Giacomini and White's (2006) test that the difference cannot be predicted.

    With Z_t = (1, d_{t-h}) d_t, the statistic n Z' W^-1 Z of the mean Z and the uncentred long-run
    second moment W is chi-squared with 2 degrees of freedom.
    """
    size = np.abs(differences).max(axis=-1, keepdims=True)
    scaled = differences / np.where(size > 0, size, 1)
    a = scaled[..., horizon:]
    b = a * scaled[..., :-horizon]
    moments = np.stack([_covariances(x, y, horizon) for x, y in ((a, a), (a, b), (b, b))], axis=1)
    plain, tapered = ((aa > 0) & (aa * bb - ab**2 > SINGULAR * aa * bb) for aa, ab, bb in moments)
    aa, ab, bb = np.where(plain, moments[0], moments[1])
    mean_a, mean_b = a.mean(axis=-1), b.mean(axis=-1)
    # Where the two moments are collinear, test only the mean difference.
    both = plain | tapered
    with np.errstate(divide="ignore", invalid="ignore"):
        joint = (mean_a**2 * bb - 2 * mean_a * mean_b * ab + mean_b**2 * aa) / (aa * bb - ab**2)
        statistic = a.shape[-1] * np.where(both, joint, np.where(aa > 0, mean_a**2 / aa, 0))
    return PairTest(statistic, special.chdtrc(1 + both, statistic), tapered & ~plain)
