"""One asset's days as they were read, before a study's proxies and split are added."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from volspec.notes import Note


@dataclass
class AssetSeries:
    """The daily rows of one asset, with the notes from reading them.

    `days` is indexed by increasing date. It has `return`, which is NaN on the day of the first
    price. It may have `price`, `open`, `high`, `low`, `close`, extra columns and intraday measures.
    """

    asset: str  # "" where the source holds only one
    file: str
    days: pd.DataFrame
    notes: list[Note] = field(default_factory=list)
    reading: list[tuple[str, str]] = field(default_factory=list)
    return_unit: str | None = None  # where the file holds returns
    unit_is_guess: bool = False  # nothing in the file confirms that unit
    changes: str | None = "log"  # one of CHANGES; None for measures without returns
    titles: dict[str, str] = field(default_factory=dict)  # role -> its column, as messages name it
    measure: str | None = None  # the extra column that was recognised as a realized variance
    measures: tuple[str, ...] = ()  # with it, all its columns that are named like a measure
    signature: pd.DataFrame | None = None  # by date, the `daily_signature` of intraday prices
    left_out: pd.DataFrame | None = None  # by date, the extra columns of rows without a price


def day_numbers(days: pd.DataFrame) -> np.ndarray:
    return days.index.to_numpy().astype("datetime64[D]")


def log_returns(prices: np.ndarray) -> np.ndarray:
    """100 ln(P_t / P_{t-1}), NaN for the first price."""
    return 100 * np.diff(np.log(prices), prepend=np.nan)
