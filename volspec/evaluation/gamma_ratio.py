"""The correlated gamma ratio test, on which the `spec` selection rule rests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from volspec.errors import InputError, Problem
from volspec.evaluation.duplicates import SAME_LOSS


class GammaRatio(NamedTuple):
    ratio: float
    p_value: float
    k: float
    rho: float


def gamma_ratio_tail(ratio: ArrayLike, k: float, rho: float) -> np.ndarray:
    """P(R > ratio) for the ratio R of the coordinates of Kibble's (1941) bivariate gamma.

    The shape is k = T/2, and rho is the correlation of the underlying normals. The distribution
    (Xekalaki, Panaretos and Psarakis 2003) has a closed form, because
    sqrt(2k) (R - 1) / (2 sqrt(R (1 - rho²))) is Student's t with 2k degrees of freedom.
    """
    root = np.sqrt(np.asarray(ratio, dtype=float))
    with np.errstate(divide="ignore"):
        t = (root - 1 / root) * np.sqrt(k / 2 / np.float64(1 - rho**2))
    return special.stdtr(2 * k, -t)


def gamma_ratio_test(z_a: ArrayLike, z_b: ArrayLike) -> GammaRatio:
    """Test that models A and B predict equally well, against A predicting better.

    The statistic is sum(z_b²) / sum(z_a²) (Degiannakis and Xekalaki 2007, section III). The sample
    correlation is used for rho, which makes the test reject too often in short windows.

    Args:
        z_a: Model A's standardized one-step errors.
        z_b: Model B's, on the same days.

    Returns:
        The statistic, the parameters of its distribution, and the p-value.

    Raises:
        InputError: The series differ in length, have under 3 days, are constant or are not finite.
    """
    a, b = np.asarray(z_a, dtype=float), np.asarray(z_b, dtype=float)
    if a.ndim != 1 or a.shape != b.shape or len(a) < 3:
        message = f"The errors have shapes {a.shape} and {b.shape}."
        raise InputError(Problem(message, "Give two series for the same 3 or more days."))
    if not (np.isfinite([a, b]).all() and np.ptp(a) > 0 and np.ptp(b) > 0):
        message = "The errors must be finite and must vary."
        raise InputError(Problem(message, "Drop the days on which either model has none."))
    ratio, k, rho = float(b @ b / (a @ a)), len(a) / 2, float(np.corrcoef(a, b)[0, 1])
    if np.abs(a - b).max() <= SAME_LOSS * np.abs(a).max():
        return GammaRatio(ratio, 1.0, k, rho)
    p_value = 0.5 if ratio == 1 else float(gamma_ratio_tail(ratio, k, rho))
    return GammaRatio(ratio, p_value, k, rho)
