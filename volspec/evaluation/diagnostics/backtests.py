"""Backtests of a one-day value at risk, by arch's implementations."""

import numpy as np
from arch.univariate import (
    christoffersen_conditional_coverage,
    christoffersen_independence,
    kupiec_pof,
    traffic_light,
)

BASEL_DAYS = 250


def backtest(
    returns: np.ndarray, quantiles: np.ndarray, level: float
) -> dict[str, tuple[float, float]]:
    """Each test's statistic and p-value. An exception is a return below its forecast quantile.

    Kupiec (1995) tests the number of exceptions, and Christoffersen (1998) their independence and
    both at once. The Basel Committee's (1996) traffic light counts them over the last 250 days; its
    p-value is the probability of that many or more.
    """
    hits, capital = returns < quantiles, -quantiles  # arch takes VaR as a positive loss
    tests = {
        "kupiec": kupiec_pof(returns, capital, level),
        "christoffersen_independence": christoffersen_independence(returns, capital),
        "christoffersen_cc": christoffersen_conditional_coverage(returns, capital, level),
    }
    light = traffic_light(returns, capital, level, window=min(BASEL_DAYS, len(returns)))
    return {
        "exceptions": (float(hits.sum()), np.nan),
        "hit_rate": (float(hits.mean()), np.nan),
        **{name: (test.stat, test.pval) for name, test in tests.items()},
        f"traffic_light_{light.zone}": (float(light.exceptions), light.type1_error),
    }
