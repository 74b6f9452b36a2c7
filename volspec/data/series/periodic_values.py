"""Keeps a weekly or monthly value whose row has no return, such as a month's first on a Sunday."""

from collections.abc import Collection

import numpy as np
import pandas as pd

_PANDAS_PERIODS = {"week": "W-SUN", "month": "M"}


def placed_in_period(column: pd.Series, strays: pd.Series, periods: Collection[str]) -> np.ndarray:
    """The column, with each of `strays` on the nearest empty row of its own week or month.

    Both are indexed by date. A model reads only a period's mean, so the row does not matter.
    """
    values, strays = column.to_numpy(float, copy=True), strays.dropna()
    own, theirs = (
        np.array([pd.PeriodIndex(x.index, freq=_PANDAS_PERIODS[name]).asi8 for name in periods]).T
        for x in (column, strays)
    )
    for day, value, numbers in zip(strays.index, strays, theirs, strict=True):
        rows = np.arange(*own[:, 0].searchsorted([numbers[0], numbers[0] + 1]))
        rows = rows[(own[rows] == numbers).all(axis=1) & np.isnan(values[rows])]
        if len(rows):
            values[rows[np.abs(column.index[rows] - day).argmin()]] = value
    return values
