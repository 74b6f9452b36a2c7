"""Compares a column of returns with the prices beside it."""

from typing import NamedTuple

import numpy as np

from volspec.data.checks.jumps import undone
from volspec.data.checks.statistics import shifted, typical_size

_MIN_PAIRS = 10
_TOLERANCE = 0.2  # for rounding and dividends, as a share of a typical move


class Agreement(NamedTuple):
    """How the returns follow from the prices."""

    factor: float  # a return divided by the price's change as a fraction
    kind: str | None  # "log" or "simple"; None if rounding hides the difference
    lag: int  # 0, or the number of rows by which the returns come after the price's changes

    @property
    def is_percent(self) -> bool | None:
        """None unless the returns are the price's own, in fractions or in percent."""
        for factor in (1, 100):
            if self.lag == 0 and 0.8 < self.factor / factor < 1.25:
                return factor == 100
        return None

    def describe(self, price: str) -> str:
        if self.lag:
            return (
                f"holds the returns of {price} in the {'previous' if self.lag > 0 else 'next'} row"
            )
        return f"is {self.factor:.3g} times the return of {price}"


def log_changes(prices: np.ndarray) -> np.ndarray:
    """As fractions. A change spans any missing prices before it."""
    changes, known = np.full(len(prices), np.nan), np.flatnonzero(prices > 0)
    changes[known[1:]] = np.diff(np.log(prices[known]))
    return changes


def compare(returns: np.ndarray, prices: np.ndarray) -> Agreement | None:
    """None if the two columns are unrelated, or too short to tell."""
    changes = log_changes(prices)
    for lag in (0, -1, 1):
        logs = shifted(changes, lag)
        pairs = np.isfinite(returns) & (np.abs(logs) > 0) & (np.abs(logs) < 10)
        if pairs.sum() < _MIN_PAIRS:
            continue
        # Rounding matters least in the larger half of the moves.
        pairs &= np.abs(logs) >= np.median(np.abs(logs[pairs]))
        own, kinds = returns[pairs], {"log": logs[pairs], "simple": np.expm1(logs[pairs])}
        with np.errstate(all="ignore"):
            factors = {kind: np.median(own / moves) for kind, moves in kinds.items()}
            errors = {
                kind: np.median(np.abs(own / factors[kind] / moves - 1))
                for kind, moves in kinds.items()
            }
        best, other = sorted(errors, key=errors.__getitem__)
        if errors[best] < _TOLERANCE:
            is_evident = errors[best] < 0.5 * errors[other]
            return Agreement(float(factors[best]), best if is_evident else None, lag)
    return None


def contradicted(returns: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A mask of the large returns that a second source of the same returns does not show.

    The other source may have splits and dividends of its own, so its large moves do not count.
    """
    typical, gap = typical_size(returns), returns - others
    is_larger = np.abs(returns) + np.abs(np.nan_to_num(shifted(returns, -1))) > np.abs(
        others
    ) + np.abs(np.nan_to_num(shifted(others, -1)))
    spike = undone(gap, typical, 3) & is_larger
    return spike | ((np.abs(returns) - np.abs(others) > 4 * typical) & ~np.roll(spike, 1))


def nearest_possible(returns: np.ndarray, high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Each log return, held within what the ranges of its own row and the row before allow."""
    high, low = (np.log(np.where((high >= low) & (low > 0), x, np.nan)) for x in (high, low))
    return np.clip(returns, low - shifted(high, 1), high - shifted(low, 1))


def often_differ(returns: np.ndarray, others: np.ndarray) -> bool:
    """Whether two sources differ on more days than splits and dividends explain."""
    large = np.isfinite(returns) & (np.abs(others) > typical_size(others) / 2)
    differs = np.abs(returns - others)[large] > _TOLERANCE * np.abs(others[large])
    return bool(large.sum() >= _MIN_PAIRS and differs.mean() > 0.1)
