"""Parses dates that are numbers: Unix time, and the day numbers of Excel and other programs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from volspec.data.messages import Ambiguity, quoted
from volspec.data.parsing.dates import day_number
from volspec.data.parsing.numbers import parse_numbers
from volspec.data.parsing.times import DAY, MIDNIGHT, NO_TIME, SECOND
from volspec.errors import Problem

NO_DATES = "none"  # the `date_format` under which a file is read as if it had no dates
_LAST_SECOND = 9e9  # in the year 2255
_UNIX_UNITS = (SECOND, 1e3, 1.0, 1e-3)


class Count(NamedTuple):
    description: str
    unit: float  # in microseconds
    at_1970: int = 0


# Each is a value of `date_format`.
DAY_COUNTS = {
    "excel": Count("Excel's day numbers", DAY, 25_569),
    "matlab": Count("MATLAB's day numbers", DAY, 719_529),
    "stata": Count("days since 1960", DAY, 3_653),
    "r": Count("days since 1970", DAY),
    "ordinal": Count("days since the year 1", DAY, 719_163),
}


def learn(cells: pd.Series, file: str) -> Count:
    """What a column of numbers counts. Raises an Ambiguity unless its values show that."""
    values = _values(cells)
    known = values[np.isfinite(values)]
    if count := _unix_time(known):
        return count
    names = _day_counts(known)
    if names in (["excel"], ["matlab"]):
        return DAY_COUNTS[names[0]]
    at = int(np.isfinite(values).argmax())
    cell = str(cells.iloc[at]).removesuffix(".0")
    formats = names or _digit_formats(cell)
    settings = [f"date_format: {name}" for name in (*formats, NO_DATES)]
    choices = [f"`date_format: {name}` for {DAY_COUNTS[name].description}" for name in names]
    choices = choices or [f"`{setting}`" for setting in settings[:-1]]
    remedy = (
        f"Set {' or '.join(choices) or '`columns.date` to a column of dates'}. "
        f"`{settings[-1]}` takes the rows as oldest first, without dates."
    )
    message = f"Cannot tell which date the number {quoted(cell)} stands for."
    raise Ambiguity(Problem(message, remedy, file, int(cells.index[at])), settings)


def is_evident(values: np.ndarray) -> bool:
    """Whether sorted numbers are dates even if their column has no name that says so."""
    if _unix_time(values):
        return bool(np.median(values) > 3e8 or _is_whole_minutes(values))
    return len(values) >= 20 and _day_counts(values) == ["matlab"]


def could_be_matlab_days(values: np.ndarray) -> bool:
    """Whether the values lie from 1800 to 2100, and are not dates of the 1970s written YYMMDD."""
    if not len(values) or not ((values > 657_400) & (values < 767_100)).all():
        return False
    return any(day_number(f"19{value:.0f}", "ymd") is None for value in values[:500])


def timestamps(cells: pd.Series, count: Count) -> tuple[np.ndarray, np.ndarray]:
    """The timestamps, and their offsets from UTC: zero for Unix time, unknown for days."""
    values = _values(cells)
    with np.errstate(all="ignore"):
        if count.unit == DAY:
            # A double holds MATLAB's day numbers only to about ten microseconds.
            micros = np.round((values - count.at_1970) * 86_400_000) * 1000
            if count == DAY_COUNTS["excel"]:
                micros[(values < 1) | (values >= 73_051)] = np.nan
        else:
            micros = np.round(values * _units(values, count.unit))
    valid = np.abs(micros) < _LAST_SECOND * SECOND
    wall = np.where(valid, micros, 0).astype(np.int64).astype("datetime64[us]")
    offsets = np.full(len(wall), NO_TIME if count.unit == DAY else MIDNIGHT)
    return np.where(valid, wall, np.datetime64("NaT", "us")), offsets


def _values(cells: pd.Series) -> np.ndarray:
    values = parse_numbers(cells, ".")[0]
    return parse_numbers(cells, ",")[0] if np.isnan(values).all() else values


def _units(values: np.ndarray, usual: float) -> np.ndarray | float:
    """Vendors have changed the unit within a file. Size shows it, except in the years near 1970."""
    own = np.select([values >= 1e17, values >= 1e14, values >= 1e11], _UNIX_UNITS[:0:-1], SECOND)
    seconds = (values * own / SECOND)[np.isfinite(values)]
    is_clear = ((seconds >= 1e8) & (seconds < _LAST_SECOND / 2)).all()
    return own if is_clear else usual


def _unix_time(values: np.ndarray) -> Count | None:
    sizes = np.abs(values)
    # Smaller numbers may be dates without separators, like 31012024.
    if not len(values) or (np.median(sizes) < 1e8 and not _is_whole_minutes(values)):
        return None
    large = np.quantile(sizes, 0.9)
    # Near 1970 the size fits several units, but only one leaves less than a year between rows.
    step = np.median(np.diff(np.unique(values))) if len(np.unique(values)) > 4 else 0
    fitting = (
        unit
        for unit in _UNIX_UNITS
        if large * unit < _LAST_SECOND * SECOND and step * unit <= 366 * DAY
    )
    return Count("Unix time", next(fitting, _UNIX_UNITS[-1]))


def _is_whole_minutes(values: np.ndarray) -> bool:
    steps = np.abs(np.diff(np.unique(values)))
    return len(steps) >= 4 and np.median(steps) >= 86_400 and not (values % 60).any()


def _day_counts(values: np.ndarray) -> list[str]:
    """The counts that fit. Under the wrong one, trading days fall on weekends."""
    if could_be_matlab_days(values):
        names = ["matlab", "ordinal"]
        return [name for name in names if _weekend_share(values, name) < 0.02] or names
    if not len(values) or not 1e4 < np.median(values) < 73_051 or values.min() == 1:
        on_weekdays = len(values) >= 20 and _weekend_share(values, "excel") == 0
        return ["excel"] if on_weekdays and 1 < values.min() < 1e4 else []
    if len(np.unique(np.floor(values) % 7)) == 5 and _weekend_share(values, "excel") > 0.1:
        others = [name for name in ("stata", "r") if _weekend_share(values, name) == 0]
        if len(values) >= 20 and np.median(values) < 30_000:
            return [*others, "excel"]
    return ["excel"]


def _weekend_share(values: np.ndarray, name: str) -> float:
    weekdays = (np.floor(values) - DAY_COUNTS[name].at_1970 + 3) % 7  # 1970 began on a Thursday
    return float((weekdays >= 5).mean())


def _digit_formats(cell: str) -> list[str]:
    """The formats under which the digits are a date."""
    formats = {4: ["%Y"], 6: ["%y%m%d", "%d%m%y", "%m%d%y"], 8: ["%d%m%Y", "%m%d%Y"]}
    return [
        f'"{form}"'
        for form in formats.get(len(cell), [])
        if pd.notna(pd.to_datetime(cell, format=form, errors="coerce"))
    ]
