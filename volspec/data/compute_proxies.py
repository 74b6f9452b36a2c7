"""Computes a study's proxies for one asset, with their overnight parts and scale factors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from volspec.data.dataset import Proxy, scale_factor
from volspec.data.messages import quoted, tally
from volspec.data.proxies.definitions import DEFAULT_FROM_RETURNS, DEFAULT_RANGE, DEFAULT_REALIZED
from volspec.data.proxies.registry import PROXIES
from volspec.data.proxies.units import UnitConverter
from volspec.data.series import quality
from volspec.data.series.asset_series import AssetSeries, day_numbers
from volspec.data.series.intraday import MEASURE
from volspec.data.sources import ProxyDefinition
from volspec.data.tables.column_roles import EXTRA
from volspec.errors import InputError, Problem
from volspec.notes import Note

# If the intraday and daily returns differ by more than this, in percent, a split is assumed.
_SPLIT = 15


class NoProxy(InputError):
    """A proxy that has no value on any scored day."""


class ProxyCalculator:
    """Computes the proxies of one dataset, and collects the notes about them."""

    def __init__(
        self,
        daily: AssetSeries,
        days: pd.DataFrame,
        intraday: AssetSeries | None,
        first_scored: int,
        days_per_year: float,
    ) -> None:
        self.file, self.days, self.intraday = daily.file, days, intraday
        self.dates, self.returns = day_numbers(days), days["return"].to_numpy()
        self.first_scored = first_scored
        self.units = UnitConverter(self.returns, days_per_year)
        self.prices, self.notes = quality.checked_ranges(days)
        self._day_before = daily.days.index.to_series().shift().reindex(days.index)

    def best(self) -> ProxyDefinition:
        """The least noisy proxy that the scored days allow."""
        if (
            self.intraday
            and np.isfinite(self._realized(DEFAULT_REALIZED)[self.first_scored :]).any()
        ):
            return DEFAULT_REALIZED
        if "high" in self.prices and "low" in self.prices:
            has_range = self.prices["high"] > self.prices["low"]
            if has_range[self.first_scored :].mean() >= 0.9:
                return DEFAULT_RANGE
        return DEFAULT_FROM_RETURNS

    def measure(self, definition: ProxyDefinition) -> Proxy:
        kind = PROXIES[definition.type]
        self._require(kind.needs, f"The proxy {quoted(definition.name)}")
        series = {"return": self.returns, **self.prices}
        if kind.needs_whole_bar:
            series, notes = quality.within_range(series, self.dates)
            self.notes += [note for note in notes if note not in self.notes]
        if definition.column:
            series["column"] = self._column(definition, definition.column)
        values = kind.daily(series) if kind.daily else self._realized(definition)
        if definition.overnight:
            values = values + self._overnight(definition) ** 2
        values = np.where(np.isfinite(values), values, np.nan)
        self._check_coverage(definition, values)
        return Proxy(definition, values, self._scale(definition, values))

    def _require(self, roles: Sequence[str], who: str) -> None:
        if lacking := [role for role in roles if role not in self.prices]:
            message = f"{who} needs each day's {' and '.join(lacking)}, which the file lacks."
            remedy = (
                f"Name the column with `columns: {{{lacking[0]}: NAME}}`, or use another proxy."
            )
            raise InputError(Problem(message, remedy, self.file))

    def _realized(self, definition: ProxyDefinition) -> np.ndarray:
        if self.intraday is None:
            message = f"The proxy {quoted(definition.name)} needs intraday prices."
            raise InputError(Problem(message, "Add `intraday: {path: ...}` to the dataset."))
        measures = self.intraday.days.reindex(self.days.index, columns=[MEASURE + definition.name])
        return measures.iloc[:, 0].to_numpy(float)

    def _column(self, definition: ProxyDefinition, column: str) -> np.ndarray:
        values = self.days[EXTRA + column].to_numpy()
        self.notes += tally(
            "suspect_value",
            self.dates[values < 0],
            "negative value",
            f"of {quoted(column)} left out",
        )
        values = np.where(values < 0, np.nan, values)
        unit = definition.unit or self.units.infer_unit(values, column, self.file)
        if definition.unit is None:
            self.notes.append(
                Note("unit", f"{quoted(column)} was taken as {unit}; `unit` sets it.")
            )
        elif words := self.units.mismatch(values, unit):
            self.notes.append(
                Note("unit", f"{quoted(column)}, {words}. Check its `unit`.", "caution")
            )
        return self.units.to_percent_squared(values, unit)

    def _overnight(self, definition: ProxyDefinition) -> np.ndarray:
        """The close-to-open return: the day's return minus the open-to-close return.

        Computed in this way, it is adjusted for splits and dividends whenever the daily returns
        are.
        """
        if not definition.sampling or self.intraday is None:
            self._require(("open", "close"), f"`overnight` of {quoted(definition.name)}")
            return self.returns - 100 * np.log(self.prices["close"] / self.prices["open"])
        intraday = self.intraday.days.reindex(columns=["open", "close", "return"])
        intraday = intraday.assign(before=intraday.index.to_series().shift()).reindex(
            self.days.index
        )
        by_day = 100 * np.log(intraday["close"] / intraday["open"])
        # Prefer the previous close in the intraday file, if that file has the previous day.
        is_usable = ~(intraday["before"] < self._day_before)
        is_usable &= (intraday["return"] - self.returns).abs() < _SPLIT
        return (intraday["return"].where(is_usable, self.returns) - by_day).to_numpy(float)

    def _check_coverage(self, definition: ProxyDefinition, values: np.ndarray) -> None:
        name, absent = quoted(definition.name), np.isnan(values)
        if absent[self.first_scored :].all():
            known = self.dates[~absent]
            if len(known):
                remedy = f"It covers {known[0]} to {known[-1]}: move `evaluate_from` or `end`."
            else:
                remedy = f"Check that its data covers {self.dates[0]} to {self.dates[-1]}."
            message = f"The proxy {name} has no value from {self.dates[self.first_scored]} on."
            raise NoProxy(Problem(message, remedy))
        scored = self.dates[self.first_scored :][absent[self.first_scored :]]
        self.notes += tally("missing_value", scored, "scored day", f"without the proxy {name}")

    def _scale(self, definition: ProxyDefinition, values: np.ndarray) -> float:
        if not definition.scale:
            return 1.0
        factor = scale_factor(self.returns[self.first_scored :], values[self.first_scored :])
        if np.isnan(factor):
            message = f"Cannot scale {quoted(definition.name)}: the scored days show no variance."
            raise NoProxy(Problem(message, "Score more days, or set `scale: false`."))
        return factor
