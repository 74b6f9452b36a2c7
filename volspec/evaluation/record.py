"""The models' past forecasts and errors, which selection rules and combinations use."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from volspec.evaluation.losses import find_loss

MISSING = 1e290  # the penalty for a missing forecast: above any loss, and still safe to add up


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays over [model, origin] for one horizon, from the start of the run-up. NaN is missing."""

    horizon: int
    variance: np.ndarray
    realized: np.ndarray  # [origin]: the mean squared return of the next `horizon` days
    squared_errors: np.ndarray  # of the next day's return, standardized
    aic: np.ndarray
    bic: np.ndarray

    def losses(self, name: str) -> np.ndarray:
        """Losses against squared returns, NaN for all models where the loss is undefined."""
        loss = find_loss(name)
        realized = np.where(loss.usable(self.realized), self.realized, np.nan)
        return loss.function(realized, self.variance)


def trailing_sums(
    penalties: np.ndarray, windows: Iterable[int], delay: int
) -> Iterator[np.ndarray]:
    """For each window T, sums[model, t] of the penalties at origins t-delay-T+1 .. t-delay.

    An origin before the first, or one where no model has a penalty, counts as zero for all. Sums
    are built from pieces of 1, 2, 4, ... origins. Differences of running totals would be simpler,
    but would let the rounding of one huge loss decide choices long afterwards.
    """
    by_origin = penalties.T.copy()  # so that a shift in time is one contiguous slice
    gaps = ~np.isfinite(by_origin)
    by_origin[gaps] = MISSING
    by_origin[gaps.all(axis=1)] = 0
    pieces = [by_origin]
    for window in windows:
        window = min(window, len(by_origin))
        while 2 ** len(pieces) <= window:
            pieces.append(_add_earlier(pieces[-1], pieces[-1], 2 ** (len(pieces) - 1)))
        first, *rest = (power for power in range(len(pieces)) if window >> power & 1)
        sums, covered = pieces[first], 2**first
        for power in rest:
            sums, covered = _add_earlier(sums, pieces[power], covered), covered + 2**power
        yield _add_earlier(np.broadcast_to(0.0, sums.shape), sums, delay).T


def _add_earlier(values: np.ndarray, earlier: np.ndarray, lag: int) -> np.ndarray:
    total = np.empty_like(earlier)
    total[:lag] = values[:lag]
    np.add(values[lag:], earlier[: max(len(total) - lag, 0)], out=total[lag:])
    return total
