"""Whether a significant gain rests on a few days, which no bootstrap can correct for.

It can do so in two ways. A few days may give most of the gain. Or the rival may gain a little on
most days and lose much on a few, and this sample may happen to hold too few of the bad days.
"""

from typing import Any, NamedTuple

import numpy as np

from volspec.evaluation.inference.variance import centred, standard_error
from volspec.evaluation.settings import LEVEL
from volspec.evaluation.superiority import Superiority

BEST_DAYS, WORST_DAYS = 3, 2
LARGE_SHARE = 0.5


class Influence(NamedTuple):
    """A check of one rival's gain."""

    rival: int
    change: str  # without_best or worst_twice
    days: int  # how many are left out, or counted twice
    share: float  # of the whole gain that this takes away
    p_value: float  # of SPA, after that change
    stands: bool

    def row(self, rival_names: np.ndarray) -> dict[str, Any]:
        fields = self._asdict()
        return {"model": rival_names[fields.pop("rival")], **fields}


def influence(
    found: Superiority, differences: np.ndarray, horizon: int, block_length: float
) -> Influence | None:
    """Check each significant rival in both ways, and keep its worse result.

    Return the best of these results, or None if no rival is significant.
    """
    rivals = np.flatnonzero(found.stepm <= LEVEL)
    if not len(rivals):
        return None
    whole, length = differences[rivals], int(np.ceil(block_length))
    std_errors, rising = standard_error(whole, horizon, length), np.argsort(whole, axis=1)

    def changed(days: np.ndarray, factor: float) -> tuple[np.ndarray, np.ndarray]:
        new = whole.copy()
        np.put_along_axis(new, days, factor * np.take_along_axis(whole, days, axis=1), axis=1)
        kept, errors = new.sum(axis=1) / whole.sum(axis=1), standard_error(new, horizon, length)
        narrowing = np.divide(std_errors, errors, out=np.ones(len(rivals)), where=errors > 0)
        return 1 - kept, found.spa_p_values(found.weighted[rivals] * kept * narrowing)

    # One day's shock affects the losses of `horizon` consecutive forecasts.
    best, worst = BEST_DAYS + horizon - 1, WORST_DAYS + horizon - 1
    without, twice = changed(rising[:, -best:], 0), changed(rising[:, :worst], 2)
    deviations = centred(whole)
    checks = (
        ("without_best", best, *without, without[0] >= LARGE_SHARE),
        ("worst_twice", worst, *twice, np.vecdot(deviations**2, deviations) < 0),
    )
    hardest = (
        min(
            (
                Influence(rival, name, days, share[n], p[n], not (applies[n] and p[n] > LEVEL))
                for name, days, share, p, applies in checks
            ),
            key=lambda each: (each.stands, -each.share),
        )
        for n, rival in enumerate(rivals.tolist())
    )
    return min(hardest, key=lambda each: (not each.stands, each.p_value))
