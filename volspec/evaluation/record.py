"""The models' track record: what selection rules and combinations may look at."""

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
        """Losses against squared returns, NaN for all on days that the loss cannot take."""
        loss = find_loss(name)
        realized = np.where(loss.usable(self.realized), self.realized, np.nan)
        return loss.function(realized, self.variance)


def trailing_sums(
    penalties: np.ndarray, windows: Iterable[int], delay: int
) -> Iterator[np.ndarray]:
    """For each window T, sums[model, t] of the penalties at origins t-delay-T+1 .. t-delay.

    An origin before the first, or one where no model has a penalty, counts as zero for all.
    Sums are built from pieces of 1, 2, 4, ... origins. Differences of running totals would be
    shorter, but would let the rounding of one huge loss decide choices long afterwards.
    """
    known = np.isfinite(penalties)
    if not known.all():
        penalties = np.where(known, penalties, MISSING * known.any(axis=0))
    origins = penalties.shape[1]
    pieces = [penalties]
    for window in windows:
        window = min(window, origins)
        while 2 ** len(pieces) <= window:
            half = 2 ** (len(pieces) - 1)
            pieces.append(pieces[-1].copy())
            pieces[-1][:, half:] += pieces[-2][:, :-half]
        sums, back = np.zeros_like(penalties), delay
        for power, piece in enumerate(pieces):
            if window >> power & 1 and back < origins:
                sums[:, back:] += piece[:, : origins - back]
                back += 2**power
        yield sums
