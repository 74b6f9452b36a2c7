"""The values of a column for models, with those whose own row has no price, such as a Sunday's."""

import numpy as np
import pandas as pd

from volspec.data.series.asset_series import AssetSeries
from volspec.data.tables.column_roles import EXTRA

_PANDAS_PERIODS = {"week": "W-SUN", "month": "M"}


class ColumnValues:
    def __init__(self, daily: AssetSeries, days: pd.DataFrame, name: str) -> None:
        self._column = days[EXTRA + name]
        strays = [daily.days[EXTRA + name].iloc[: int("price" in daily.days)]]  # no return yet
        strays += [] if daily.left_out is None else [daily.left_out[EXTRA + name]]
        self._strays = pd.concat(strays).dropna()

    def by_day(self) -> np.ndarray:
        """Such a value is known on the next row, and goes there if that is empty."""
        values = self._column.to_numpy(float, copy=True)
        rows = self._column.index.searchsorted(self._strays.index)
        is_free = np.append(np.isnan(values), False)[rows]
        values[rows[is_free]] = self._strays[is_free]
        return values

    def by_period(self) -> dict[str, np.ndarray]:
        """For a model that reads a period's mean, it goes to an empty row of its own period."""
        return {period: self._within(code) for period, code in _PANDAS_PERIODS.items()}

    def _within(self, code: str) -> np.ndarray:
        values, days = self._column.to_numpy(float, copy=True), self._column.index
        if not np.isnan(values).any():
            return values
        own, theirs = (pd.PeriodIndex(x, freq=code).asi8 for x in (days, self._strays.index))
        for day, value, number in zip(self._strays.index, self._strays, theirs, strict=True):
            rows = np.arange(*own.searchsorted([number, number + 1]))
            if len(rows := rows[np.isnan(values[rows])]):
                values[rows[np.abs(days[rows] - day).argmin()]] = value
        return values
