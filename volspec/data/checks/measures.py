"""Checks a range or a realized measure against the squared returns, and against its own past."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from volspec.data.checks.statistics import (
    autocorrelation,
    correlation,
    level_break,
    ranks,
    shifted,
    trailing_median,
)
from volspec.data.messages import tally
from volspec.notes import Note

# Multiples of the largest value that the evidence supports. In the flash crash of 2010, and in the
# crashes of 1987 and 2015, the ranges and realized variances of large markets stayed below 20.
_IMPLAUSIBLE, _IMPLAUSIBLE_WITHOUT_RETURNS = 30, 60
_DOUBTFUL = (4, 20)  # for a steady measure, and for a noisy one
_DOUBTFUL_DIP = 50  # at most; noise takes a measure further down than up
# Hansen and Lunde's c is near 1 for a market that never closes, and up to about 2 for shares.
_LOWEST_SCALE, _HIGHEST_SCALE = 1 / 3, 4


@dataclass(frozen=True, eq=False)
class Measure:
    """One value for each return, in the returns' unit squared."""

    title: str
    noun: str  # what a row is called
    dates: np.ndarray
    values: np.ndarray
    returns: np.ndarray  # all NaN if there are none

    @cached_property
    def _recent(self) -> np.ndarray:
        return trailing_median(np.where(self.values > 0, self.values, np.nan))

    @cached_property
    def _supported(self) -> np.ndarray:
        """The largest of: the recent values, the recent returns' variance, the squared return."""
        sizes = pd.Series(np.abs(self.returns)).rolling(22, min_periods=5).mean().shift()
        return np.fmax(np.fmax(self._recent, np.pi / 2 * sizes.to_numpy() ** 2), self.returns**2)

    def implausible(self) -> np.ndarray:
        """A mask of the values that nothing supports. It never depends on a later row."""
        limit = _IMPLAUSIBLE if np.isfinite(self.returns).any() else _IMPLAUSIBLE_WITHOUT_RETURNS
        is_high = self.values > limit * self._supported
        return is_high & ~(self.values <= limit * shifted(np.where(is_high, 0, self.values), 1))

    def outlier_notes(self, is_left_out: bool, can_be_low: bool) -> list[Note]:
        """`can_be_low` says that a value near 0 is natural, as for the range of a quiet day."""
        implausible, values = self.implausible(), self.values
        neighbours = np.array([shifted(values, 1), shifted(values, -1)])
        # A spike stands out sooner in a measure that is otherwise steady.
        limit, dip = np.clip(
            np.exp(min(8 * self._typical_step(), 10)), _DOUBTFUL[0], [_DOUBTFUL[1], _DOUBTFUL_DIP]
        )
        support = np.fmax(self._recent, np.fmax(self.returns**2, np.fmax(*neighbours)))
        doubtful = (values > limit * support) & (values > _DOUBTFUL[0] * self._supported)
        is_low = values < np.fmin(*neighbours) / dip
        if not can_be_low and is_low.mean() < 0.01:
            doubtful |= is_low
        left_out = implausible & is_left_out
        evidence = "the return and " * bool(np.isfinite(self.returns).any())
        remark = f"on which {self.title} is far from {evidence}the {self.noun}s around it"
        return [
            *tally(
                "suspect_value",
                self.dates[left_out],
                self.noun,
                f"{remark}, left without a value",
                remedy="Correct the file, or set `implausible: keep` if it is right.",
            ),
            *tally(
                "suspect_value",
                self.dates[(implausible | doubtful) & ~left_out],
                self.noun,
                f"{remark}, kept as given",
            ),
        ]

    def break_notes(self) -> list[Note]:
        if (found := level_break(self.values, 300)) is None:
            return []
        row, ratio = found
        message = (
            f"From about {self.dates[row]}, {self.title} is {ratio:.2g} times its earlier size. "
            "If the unit changes there, correct the file."
        )
        return [Note("implausible", message)]

    @cached_property
    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        return ranks(self.values), ranks(np.abs(self.returns))

    def _correlation(self, lag: int, rows: slice) -> float:
        """With the size of the return `lag` rows before."""
        values, sizes = self._ranks
        return correlation(values[rows], shifted(sizes[rows], lag))

    def _margin(self, rows: slice) -> float:
        """The least clear difference between two correlations."""
        return 0.05 + 3 / max(1, np.isfinite(self.values[rows]).sum()) ** 0.5

    def leads(self, rows: slice, is_suspected: bool = False) -> bool:
        """Whether the values go with the next row's return more than with their own."""
        excess = self._correlation(-1, rows) - self._correlation(0, rows)
        return excess > self._margin(rows) or (is_suspected and not -excess > self._margin(rows))

    def trails(self) -> bool:
        """Whether they go with the previous return. So does the true variance, but less closely."""
        rows = slice(None)
        behind = self._correlation(1, rows)
        return behind > 0.55 and behind > self._correlation(0, rows) + self._margin(rows)

    def is_smoothed(self) -> bool:
        """Whether it moves as slowly as a mean over many rows."""
        return self._typical_step() < 0.04

    def flat_notes(self) -> list[Note]:
        """For a range that is a fixed share of the price, while the volatility clearly changes."""
        logs = np.log(self.values[self.values > 0])
        if len(logs) < 30 or np.ptp(np.quantile(logs, [0.05, 0.95])) > 0.2:
            return []
        if not autocorrelation(np.abs(self.returns)) > self._margin(slice(None)):
            return []
        message = (
            f"The size of the returns changes over time, but {self.title} stays the same. "
            "Score against `proxies: [squared_return]` instead."
        )
        return [Note("implausible", message)]

    def _typical_step(self) -> float:
        """The median size of a change in the logarithm."""
        steps = np.abs(np.diff(np.log(self.values[self.values > 0])))
        return float(np.median(steps)) if len(steps) >= 30 else 1.0

    def scale_notes(self, scale: float, rows: slice) -> list[Note]:
        if _LOWEST_SCALE <= scale <= _HIGHEST_SCALE:
            return []
        known = np.isfinite(self.values[rows])
        larger = (self.values[rows] if scale < 1 else self.returns[rows] ** 2)[known]
        message = (
            f"To match the variance of the returns, {self.title} had to be scaled by {scale:.3g}. "
            "The two may not measure the same thing."
        )
        if (share := larger.max() / larger.sum()) > 0.25:
            message += (
                f" {self.dates[rows][known][larger.argmax()]} alone makes up {share:.0%} of "
                f"{'it' if scale < 1 else 'that variance'}."
            )
        return [Note("implausible", message)]


def is_a_square_root(values: np.ndarray, returns: np.ndarray) -> bool:
    """Squared returns grow in step with a variance, and twice as fast as a volatility, in logs."""
    known = (values > 0) & (np.abs(returns) > 0) & np.isfinite(values)
    if known.sum() < 100:
        return False
    logs, squares = np.log(values[known]), 2 * np.log(np.abs(returns[known]))
    logs = np.clip(logs, *np.quantile(logs, [0.01, 0.99]))
    if (spread := logs.std()) < 1e-6:
        return False
    slope = np.cov(logs, squares)[0, 1] / spread**2
    error = (squares - slope * logs).std() / spread / len(logs) ** 0.5
    return bool(slope > max(1.6, 1.25 + 3 * error))
