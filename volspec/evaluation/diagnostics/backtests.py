"""Backtests of a one-day value at risk. The numbers are those of arch, which is slow to import."""

import numpy as np
from scipy import special

BASEL_DAYS = 250
_YELLOW, _RED = 0.95, 0.9999  # a zone begins at this probability of so many exceptions or fewer


def backtest(
    returns: np.ndarray, quantiles: np.ndarray, level: float
) -> dict[str, tuple[float, float]]:
    """Each test's statistic and p-value. An exception is a return below its forecast quantile.

    Kupiec (1995) tests the number of exceptions, and Christoffersen (1998) their independence and
    both at once. The Basel Committee's (1996) traffic light counts them over the last 250 days; its
    p-value is the probability of that many or more.
    """
    hits = returns < quantiles
    coverage = _likelihood_ratio(np.bincount(hits, minlength=2), np.array([1 - level, level]))
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)  # [yesterday, today]
    independence = _likelihood_ratio(pairs, pairs.sum(axis=0) / pairs.sum())
    tests = {
        "kupiec": (coverage, 1),
        "christoffersen_independence": (independence, 1),
        "christoffersen_cc": (coverage + independence, 2),
    }
    recent = hits[-BASEL_DAYS:]
    count = int(recent.sum())
    at_most = special.bdtr(count, len(recent), level)
    zone = "green" if not count or at_most < _YELLOW else "yellow" if at_most < _RED else "red"
    at_least = special.betainc(count, len(recent) - count + 1, level) if count else 1.0
    return {
        "exceptions": (float(hits.sum()), np.nan),
        "hit_rate": (float(hits.mean()), np.nan),
        **{name: (x, float(special.chdtrc(degrees, x))) for name, (x, degrees) in tests.items()},
        f"traffic_light_{zone}": (float(count), float(at_least)),
    }


def _likelihood_ratio(counts: np.ndarray, shares: np.ndarray) -> float:
    """The statistic for the hypothesis that each row of counts has these expected shares."""
    expected = counts.sum(axis=-1, keepdims=True) * shares
    return max(2 * float(special.rel_entr(counts, expected).sum()), 0.0)
