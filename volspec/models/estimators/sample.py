"""A model's data as one table: the returns, then its inputs with their gaps filled."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from volspec.models.catalog.family import MEASURE, RETURN
from volspec.models.catalog.model import Model
from volspec.models.catalog.regression.families import MEASURE_INPUTS
from volspec.models.catalog.regression.terms import term_values
from volspec.models.containers import Floats, Input, Integers, KnownData, ModelData
from volspec.notes import Note

MOST_MISSING = 0.2
# Outside these standard deviations of a column, the search may stop short of its coefficient.
_LEAST_SPREAD, _LARGEST_SPREAD = 5e-4, 1e8


@dataclass(frozen=True)
class Sample:
    table: Floats  # [day, column]
    is_variance: list[bool]  # for each column after the returns
    is_present: NDArray[np.bool_]  # [day]: no input had a gap
    notes: tuple[str, ...]
    rescale: bool  # the measure is to be scaled to the variance of each window
    has_returns: bool  # if not, their column is NaN and the first input is a measure
    terms: Floats  # [term, day], for a regression
    noun: str
    history: KnownData | None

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

    def until(self, last: int) -> "Sample":
        """What `sample_of` gives for an earlier last day, if there are no notes and no history."""
        days = slice(last + 1)
        return replace(
            self,
            table=self.table[days],
            is_present=self.is_present[days],
            terms=self.terms[:, days],
        )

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

    def filled(values: Floats, is_usable: NDArray[np.bool_], fault: str) -> Floats:
        if is_usable.all():
            return values
        is_present[~is_usable] = False
        notes.append(
            f"On {data.noun}s where {fault}, the model reads its last earlier value. "
            f"A window with more than {MOST_MISSING:.0%} such {data.noun}s is not fitted."
        )
        return _carried_forward(values, is_usable)

    needs_positive = model.is_in_logs or model.weights == "wls" or model.family.measurement
    for name in () if model.forecaster else model.daily_inputs:
        values = data.inputs[name].values[: last + 1]
        if name == model.measure and needs_positive:
            columns.append(filled(values, values > 0, f"{name} is missing or zero"))
        else:
            columns.append(filled(values, np.isfinite(values), f"{name} is missing"))
        is_variance.append(data.inputs[name].is_variance)
    for own in model.periodic_columns.values():
        assert data.dates is not None
        source = data.inputs[own.source] if own.source else Input(returns**2)
        values = source.by_period.get(own.period, source.values)[: last + 1]
        lagged, has_value = own.table(values, data.dates[: last + 1])
        is_known = np.isfinite(lagged[0])
        is_overdue = data.dates[: last + 1] > data.dates[0] + np.timedelta64(own.waiting_days, "D")
        if own.source and ((is_known | is_overdue) & ~has_value).any():
            notes.append(
                f"A {own.period} without a value of {own.source} repeats the one before. "
                f"A window with more than {MOST_MISSING:.0%} such {own.period}s is not fitted."
            )
        is_present &= has_value
        columns += list(np.where(is_known, lagged, lagged[:, is_known.argmax(), None]))
        is_variance += [own.source is None] * own.count
    notes += _scale_notes(model, data, last) if model.family.equation else []
    has_returns = not np.isnan(returns[0])
    if model.forecaster and data.history and not has_returns:  # the first proxy sets the level
        values = next(iter(data.history.columns.values()))[: last + 1]
        columns.append(_carried_forward(values, np.isfinite(values)))
    table, terms = np.column_stack(columns), np.empty((0, len(returns)))
    if model.family.terms:
        padded = np.vstack([table[:1].repeat(model.depth - 1, axis=0), table])
        terms = term_values(model.terms, term_series(model, padded.T.copy()))
        for row, text in zip(terms, model.terms, strict=True):
            row[:] = filled(row, np.isfinite(row), f"the term {text} is undefined")
    rescale = bool(model.measure and data.inputs[model.measure].rescale)
    found = table, is_variance, is_present, tuple(notes), rescale, has_returns
    return Sample(*found, terms, data.noun, data.history)


def _scale_notes(model: Model, data: ModelData, last: int) -> list[str]:
    """Proxies are in the unit of the returns. Any other column enters the search as it is."""
    notes, periodic = list[str](), {own.source for own in model.periodic_columns.values()}
    for name in dict.fromkeys(model.inputs):
        values = data.inputs[name].values[: last + 1]
        values = values[np.isfinite(values)]
        if (data.inputs[name].is_variance and name not in periodic) or len(np.unique(values)) < 2:
            continue
        if not _LEAST_SPREAD <= (spread := values.std()) <= _LARGEST_SPREAD:
            message = (
                f"The values of {name} are so {'small' if spread < 1 else 'large'} that the search "
                "may miss the best fit. Change their unit, so that they vary by about 1."
            )
            notes.append(Note("implausible", message))
    return notes


def _carried_forward(values: Floats, is_usable: NDArray[np.bool_]) -> Floats:
    if not is_usable.any():
        return np.full(len(values), np.nan)
    latest = np.maximum.accumulate(np.where(is_usable, np.arange(len(values)), -1))
    # Days before the first value take that value, which is inside every window that is fitted.
    return values[np.where(latest < 0, np.argmax(is_usable), latest)]


def term_series(model: Model, columns: Floats) -> dict[str, Floats]:
    """The columns of a sample's table, by the names that the terms of a regression use."""
    series = dict(zip((RETURN, *model.series), columns, strict=True))
    for name in model.family.inputs:
        if name not in series:
            series[name] = series[MEASURE] - series[str(MEASURE_INPUTS[name].complement)]
    return series
