"""A model's data as one table: the returns, then its inputs with their gaps filled."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volspec.models.catalog.model import Model
from volspec.models.containers import Floats, Integers, ModelData

MOST_MISSING = 0.2


@dataclass(frozen=True)
class Sample:
    table: Floats  # [day, column]
    is_variance: list[bool]  # for each input
    is_present: NDArray[np.bool_]  # [day]: no input had a gap
    notes: tuple[str, ...]
    rescale: bool  # the measure is to be scaled to the variance of each window
    has_returns: bool  # if not, their column is NaN and the first input is a measure

    def can_fit(self, spans: NDArray[np.int64]) -> NDArray[np.bool_]:
        """For each window, whether the modelled series varies and inputs have few enough gaps."""
        first, last, series = spans[:, 0], spans[:, 1], self.table[:, 0 if self.has_returns else 1]
        differs = np.abs(series[1:] - series[:-1]) > 1e-6 * np.abs(series[1:])
        varies = _count_between(differs, first, last) > 0
        if not self.is_variance:
            return varies
        gaps = _count_between(~self.is_present, first, last + 1)
        return varies & (gaps <= MOST_MISSING * (last + 1 - first))

    @property
    def powers(self) -> Integers:
        """The power of the returns' unit that each column is in."""
        return np.array([1, *(2 * each for each in self.is_variance)])

    def in_units(self, unit: float) -> Floats:
        return rounded(self.table / unit**self.powers)


def _count_between(flags: NDArray[np.bool_], starts: Integers, stops: Integers) -> Integers:
    (places,) = flags.nonzero()
    return places.searchsorted(stops) - places.searchsorted(starts)


def rounded(values: Floats) -> Floats:
    """Round to ten digits, so that the same returns in another unit give identical numbers."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 2.0**32), exponent - 32)


def sample_of(model: Model, data: ModelData, last: int) -> Sample:
    """Days 0..last. A gap is filled with the value before it, never with a later one."""
    returns = np.asarray(data.returns[: last + 1], dtype=float)
    columns, is_variance, notes = [returns], [], []
    is_present = np.ones(len(returns), bool)
    for name in model.inputs:
        given = data.inputs[name]
        values = given.values[: last + 1]
        needs_positive = bool(model.measure) and model.family.state_type.scale == "log"
        is_usable = values > 0 if needs_positive else np.isfinite(values)
        if not is_usable.all():
            fault = "missing or zero" if needs_positive else "missing"
            notes.append(
                f"On {data.noun}s where {name} is {fault}, the model reads its last earlier value. "
                f"A window with more than {MOST_MISSING:.0%} such {data.noun}s is not fitted."
            )
        is_present &= is_usable
        latest = np.maximum.accumulate(np.where(is_usable, np.arange(len(values)), -1))
        # Days before the first value take that value, which is inside every window that is fitted.
        filled = values[np.where(latest < 0, np.argmax(is_usable), latest)]
        columns.append(filled if is_usable.any() else np.full(len(values), np.nan))
        is_variance.append(given.is_variance)
    rescale = bool(model.measure and data.inputs[model.measure].rescale)
    table, has_returns = np.column_stack(columns), not np.isnan(returns[0])
    return Sample(table, is_variance, is_present, tuple(notes), rescale, has_returns)
