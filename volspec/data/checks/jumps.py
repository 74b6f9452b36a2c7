"""Finds single moves that look wrong. They are reported and never changed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volspec.data.checks.ranges import Bars
from volspec.data.checks.statistics import shifted, trailing_median, typical_size
from volspec.data.messages import quoted, tally
from volspec.frequency import Frequency
from volspec.notes import Note

# Sizes of a move, in standard deviations.
_SPIKE, _EXTREME = 7, 15
_HUGE, _HUGE_PERCENT = 10, 40
_SPLIT_FALL, _SPLIT_RISE = 5, 8
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])


def undone(changes: np.ndarray, typical: np.ndarray, least: float) -> np.ndarray:
    """A mask of the changes of over `least` standard deviations that the next one reverses."""
    size, left = np.abs(changes), np.abs(changes + shifted(changes, -1))
    return (size > least * typical) & (left < np.clip(3 * typical, 0.2 * size, 0.35 * size))


@dataclass(frozen=True, eq=False)
class Moves:
    """A series' returns, with the evidence on whether a large one really happened."""

    places: np.ndarray  # how a note names each row
    returns: np.ndarray
    bars: Bars
    frequency: Frequency
    is_log: bool = True
    is_adjusted: bool = False

    @cached_property
    def size(self) -> np.ndarray:
        return np.abs(self.returns)

    @cached_property
    def typical(self) -> np.ndarray:
        return typical_size(self.returns)

    @cached_property
    def ranges(self) -> np.ndarray:
        return self._difference("high", "low")

    def _difference(self, first: str, second: str) -> np.ndarray:
        unknown = np.full(len(self.returns), np.nan)
        return self.bars.get(first, unknown) - self.bars.get(second, unknown)

    def notes(self) -> list[Note]:
        size, typical = self.size, self.typical
        was_traded = np.fmax(self.ranges, shifted(self.ranges, -1)) > 0.5 * size
        spike = undone(self.returns, typical, _SPIKE) & ~was_traded
        alone = ~spike & ~np.roll(spike, 1)
        near_split = self._near_a_split_ratio() & alone & ~(self.ranges > 0.5 * size)
        large = alone & (near_split | (size > _EXTREME * typical))
        if self.is_log:
            large |= alone & (size > np.maximum(_HUGE_PERCENT, _HUGE * typical))
        split = np.zeros(len(size), bool)
        for row in np.flatnonzero(near_split).tolist():
            split[row] = self._was_calm(row)
        return [
            *tally(
                "suspect_value",
                self._described(spike),
                "large move",
                f"undone the next {self.frequency.noun}, kept as given",
                remedy="If that is a bad price, correct it or leave it out with `skip`.",
            ),
            *tally(
                "suspect_value",
                self._described(split),
                "likely split",
                "kept as given",
                remedy="Adjusted closes have none.",
            ),
            *tally(
                "suspect_value",
                self._described(large & ~split),
                "return",
                "of many standard deviations, which can dominate fits and losses",
            ),
        ]

    def _near_a_split_ratio(self) -> np.ndarray:
        near = np.zeros(len(self.size), bool)
        if self.is_log and not self.is_adjusted:
            overnight = self.returns - self._difference("close", "open")
            least = np.where(self.returns < 0, _SPLIT_FALL, _SPLIT_RISE)
            for row in np.flatnonzero(self.size > least * self.typical):
                # A reverse split is never as small as 2 for 3.
                ratios = _SPLIT_RATIOS if self.returns[row] < 0 else _SPLIT_RATIOS[1:]
                moves = np.abs([[self.returns[row]], [overnight[row]]])
                miss = np.nanmin(np.abs(moves - 100 * np.log(ratios)))
                near[row] = miss < np.clip(3 * self.typical[row], 2, 6)
        return near

    def _was_calm(self, row: int) -> bool:
        """A split leaves the market calm and lasts. A crash has a wide range and aftershocks."""
        before, after = self.size[max(0, row - 60) : row], self.size[row + 1 : row + 6]
        usual = before.mean() if len(before) >= 20 else 0.8 * self.typical[row]
        has_aftershocks = len(after) > 0 and after.mean() > 2 * usual
        recovered = -self.returns[row + 1 : row + 21].sum() / self.returns[row]
        is_wide = self.ranges[row] > 2.5 * trailing_median(self.ranges)[row]
        # An index such as the VIX can double. Without a range, a fall by a third is as likely
        # to be real, and so is any move of a series that often moves by a tenth.
        is_unconfirmed = 0 < self.returns[row] < 100 or (
            np.isnan(self.ranges[row]) and (self.size[row] < 50 or self.typical[row] > 10)
        )
        return not (has_aftershocks or recovered > 0.5 or is_wide or is_unconfirmed)

    def _described(self, mask: np.ndarray) -> list[str]:
        changes = self.returns[mask] / 100
        if self.is_log:
            sizes = [f"{change:+.0%}" for change in np.expm1(np.minimum(changes, 20))]
        else:
            sizes = [f"{change:+.4g}" for change in changes]
        return [f"{place} ({size})" for place, size in zip(self.places[mask], sizes, strict=True)]


def outlier_notes(dates: np.ndarray, values: np.ndarray, name: str) -> list[Note]:
    """For any other series: single values that are far from those on both sides."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < 30:
        return []
    series = values[known]
    is_positive = np.mean(series <= 0) < 0.01 and np.quantile(series, 0.01) > 0
    if is_positive:
        series = np.log(np.maximum(series, np.median(series) * 1e-9))
    with np.errstate(over="ignore", invalid="ignore"):
        changes = np.diff(series, prepend=np.nan)
        # A positive series must at least treble, because forecasts and indices can jump.
        typical = np.maximum(typical_size(changes), is_positive * np.log(3) / _HUGE)
        is_odd = undone(changes, typical, _HUGE)
        for end, step, neighbour in ((0, 1, 1), (-1, -1, -2)):
            is_odd[end] = abs(changes[step]) > _EXTREME * typical[step] and not is_odd[neighbour]
    rows = known[is_odd]
    found = [f"{dates[row]} ({values[row]:.4g})" for row in rows]
    remark = f"of {quoted(name)} far from those before and after, kept as given"
    return tally("suspect_value", found, "value", remark)
