"""Which windows are fitted and which origins each fit serves, cut into independent blocks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.typing import NDArray

FITS_PER_BLOCK = 128


@dataclass(frozen=True)
class Estimation:
    scheme: Literal["fixed", "rolling", "expanding"] = "fixed"
    window: int | None = None  # rolling: its length; expanding: the shortest allowed in a run-up
    refit_every: int = 1
    stationary: bool = True


@dataclass(frozen=True)
class Block:
    """Consecutive fits of one model.

    `windows` holds each fit's first and last index; the last is the fit's origin. An origin uses
    the latest fit made on or before it. Under the fixed scheme a run-up comes before the only
    fit, and is in-sample.
    """

    windows: tuple[tuple[int, int], ...]
    origins: range
    earlier: tuple[int, int] | None = None  # the window before, in case the first one fails

    @cached_property
    def spans(self) -> NDArray[np.int64]:
        return np.array(self.windows, np.int64)

    @property
    def fit_count(self) -> int:
        return len(self.windows)

    @property
    def last(self) -> int:
        """The last index of the data that its forecasts read."""
        return self.origins[-1]

    @property
    def last_fitted(self) -> int:
        """The last index of the data that its fits read."""
        return self.windows[-1][1]


def blocks(estimation: Estimation, n_days: int, first_scored: int, run_up: int = 0) -> list[Block]:
    """The blocks that forecast from `run_up` origins before the first scored one to the last day.

    Refits are counted from the first scored origin. Blocks end at fixed places in the data and at
    that origin, so appended days or a longer run-up leave the other blocks as they were.
    """
    anchor = first_scored - 1
    if estimation.scheme == "fixed":
        return [Block(((0, anchor),), range(max(0, anchor - run_up), n_days))]
    every = estimation.refit_every
    shortest = estimation.window or min(first_scored, max(250, first_scored // 2))
    refits_before = max(0, min(-(-run_up // every), (first_scored - shortest) // every))
    origins = range(anchor - refits_before * every, n_days, every)

    def window(origin: int) -> tuple[int, int]:
        return (max(0, origin + 1 - shortest) if estimation.scheme == "rolling" else 0), origin

    found = []
    for _, group in groupby(origins, lambda t: (t < anchor, t // (every * FITS_PER_BLOCK))):
        refits = list(group)
        served = range(refits[0], min(refits[-1] + every, n_days))
        earlier = window(refits[0] - every) if refits[0] - every + 1 >= shortest else None
        found.append(Block(tuple(map(window, refits)), served, earlier))
    return found
