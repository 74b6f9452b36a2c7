"""Simulated markets with everything that a vendor's file may hold, and the truth about them."""

from functools import cache

import numpy as np
import pandas as pd

OHLC = ["Date", "Open", "High", "Low", "Close"]


def market(rows=400, seed=0, std=1.0, freq="B"):
    """A GARCH(1,1) with 78 prices a row. `std` is that of a row's return, in percent."""
    return _market(rows, seed, std, freq).copy()


@cache
def _market(rows, seed, std, freq):
    steps = np.random.default_rng(seed).standard_normal((rows, 78)) / 78**0.5
    variance = np.ones(rows)
    for row, shock in enumerate(steps.sum(axis=1)[:-1]):
        variance[row + 1] = 0.04 + (0.1 * shock**2 + 0.86) * variance[row]
    steps *= std / 100 * np.sqrt(variance)[:, None]
    prices = 50 * np.exp(steps.cumsum().reshape(steps.shape))
    return pd.DataFrame(
        {
            "Date": pd.date_range("2001-01-01", periods=rows, freq=freq),
            "Open": prices[:, 0],
            "High": prices.max(axis=1),
            "Low": prices.min(axis=1),
            "Close": prices[:, -1],
            "log": steps.sum(axis=1),
            "simple": np.expm1(steps.sum(axis=1)),
            "rv5": (steps**2).sum(axis=1),
        }
    )


def table(frame, **columns):
    """The dates, and for each name a column of `frame` or values of its own."""
    values = {name: frame[x] if isinstance(x, str) else x for name, x in columns.items()}
    return pd.DataFrame({"Date": frame["Date"], **values})


def csv(frame):
    return frame.to_csv(index=False, float_format="%.7g")


def cautions(*datasets):
    return [note for each in datasets for note in each.notes if note.severity == "caution"]
