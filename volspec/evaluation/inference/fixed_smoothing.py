"""Diebold-Mariano and Giacomini-White with fixed-smoothing critical values.

The long-run variance is the mean square of a series' first few cosine coefficients (Lazarus, Lewis,
Stock and Watson 2018). A t-ratio then follows Student's t with one degree of freedom for each
cosine, which allows for the error in the variance (Coroneo and Iacone 2020).
"""

from functools import lru_cache

import numpy as np
from scipy import special

from volspec.evaluation.inference.base import MeanTest
from volspec.evaluation.inference.sample import ScaleError
from volspec.evaluation.inference.variance import centred, estimate_means
from volspec.evaluation.pairwise import SINGULAR, PairTest, t_test

_LARGEST_TABLE = 1_000_000  # of cosines; beyond it a fast transform takes less time and memory


def cosine_count(days: int, block_length: int) -> int:
    """The rule of Lazarus et al., and at most one cosine for each block of dependent days."""
    return max(3, int(min(0.4 * days ** (2 / 3), days / block_length)))


@lru_cache(maxsize=4)
def _cosines(days: int, count: int) -> np.ndarray:
    """[day, cosine], scaled so that each coefficient has the variance of the series' mean."""
    angles = np.outer(np.arange(days) + 0.5, np.arange(1, count + 1)) * np.pi / days
    return np.sqrt(2) / days * np.cos(angles)


def _coefficients(series: np.ndarray, count: int) -> np.ndarray:
    days = series.shape[1]
    if days * count <= _LARGEST_TABLE:
        return centred(series) @ _cosines(days, count)
    from scipy.fft import dct

    return dct(centred(series))[:, 1 : count + 1] / (np.sqrt(2) * days)


def diebold_mariano(differences: np.ndarray, horizon: int, cosines: int) -> MeanTest:
    means = differences.mean(axis=1)
    variance = np.mean(_coefficients(differences, cosines) ** 2, axis=1)
    variance = np.maximum(variance, estimate_means(differences, horizon).from_overlap)
    std_error = np.maximum(np.sqrt(variance), SINGULAR * np.abs(means))
    test = PairTest(*t_test(means, std_error, cosines), np.zeros(len(means), bool))
    return MeanTest(test, std_error, cosines)


def giacomini_white(
    differences: np.ndarray, horizon: int, cosines: int, scale_error: ScaleError | None
) -> PairTest:
    """Hotelling's T² for the difference and its product with the difference a horizon earlier.

    The earlier difference is centred. Otherwise the second moment would mostly repeat the square of
    the first.
    """
    size = np.abs(differences).max(axis=1, keepdims=True)
    size = np.where(size > 0, size, 1)
    now, earlier = differences[:, horizon:] / size, centred(differences[:, :-horizon] / size)
    moments = [now, now * earlier]
    if scale_error:
        slopes, influence = scale_error.slopes / size, scale_error.influence[horizon:]
        of_now, of_earlier = slopes[:, horizon:], centred(slopes[:, :-horizon])
        pairs = zip(moments, (of_now, of_now * earlier + now * of_earlier), strict=True)
        moments = [ScaleError(slope, influence).added_to(moment) for moment, slope in pairs]
    mean_a, mean_b = (moment.mean(axis=1) for moment in moments)
    a, b = (_coefficients(moment, cosines) for moment in moments)
    aa, ab, bb = (np.mean(x * y, axis=1) for x, y in ((a, a), (a, b), (b, b)))
    floor_a, floor_b = (estimate_means(moment, horizon).from_overlap for moment in moments)
    aa, bb = np.max([aa, floor_a, (SINGULAR * mean_a) ** 2], axis=0), np.maximum(bb, floor_b)
    # Where the two moments are collinear, test only the mean difference.
    both = (aa * bb - ab**2 > SINGULAR * aa * bb) & (bb > SINGULAR**2)
    with np.errstate(divide="ignore", invalid="ignore"):
        joint = (mean_a**2 * bb - 2 * mean_a * mean_b * ab + mean_b**2 * aa) / (aa * bb - ab**2)
        statistic = np.where(both, joint, np.where(aa > 0, mean_a**2 / aa, 0))
    tested, left = 1 + both, cosines - both
    p_value = special.fdtrc(tested, left, statistic * left / (tested * cosines))
    return PairTest(statistic, p_value, np.zeros(len(both), bool))
