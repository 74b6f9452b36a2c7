"""Parses months, quarters and weeks. Many of their spellings are dates only as a whole column."""

import re
from calendar import monthrange
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from volspec.data.messages import quoted
from volspec.data.parsing.dates import FIRST_YEAR, LAST_YEAR, full_year, month_number, plain
from volspec.errors import InputError, Problem

_YEAR = "(?P<year>[0-9]{4})"
_SHORT_YEAR = "(?P<year>[0-9]{2})"
_NUMBER = "(?P<number>[0-9]{1,2})"
_NAME = r"(?P<number>[a-z]{3,10})\.?"
_GAP = "[-/:.,_' ]{0,2}"
_FRIDAY = 5
_plain = lru_cache(maxsize=1 << 12)(plain)


def _month_end(year: int, number: str) -> date:
    month = month_number(number) or 0
    return date(year, month, monthrange(year, month)[1])


def _quarter_end(year: int, number: str) -> date:
    return _month_end(year, str(3 * int(number)))


def _friday(year: int, number: str) -> date:
    return date.fromisocalendar(year, int(number), _FRIDAY)


def _hundredths(year: int, digits: str) -> date:
    """Shiller's 1990.10 is a number, and so it is saved as 1990.1."""
    return _month_end(year, digits.ljust(2, "0"))


def _part_of_year(parts: int) -> Callable[[int, str], date]:
    """R's 1990.083 is February, and in a quarterly series 1990.25 is the second quarter."""

    def end(year: int, digits: str) -> date:
        before = float(f"0.{digits}0") * parts
        if abs(before - round(before)) > 0.07:
            raise ValueError(digits)
        return _month_end(year, str((round(before) + 1) * 12 // parts))

    return end


@dataclass(frozen=True)
class PeriodForm:
    unit: str
    pattern: str
    end: Callable[[int, str], date]
    is_evident: bool = True  # else a column has this form only if its periods follow one another

    @property
    def description(self) -> str:
        if self.unit == "week":
            return "ISO weeks, each dated by its Friday"
        return f"{self.unit}s, each dated by its last day"

    def match(self, cell: str) -> re.Match[str] | None:
        return re.fullmatch(self.pattern, _plain(cell)) if len(cell) <= 24 else None

    def day(self, cell: str) -> date | None:
        if (match := self.match(cell)) and FIRST_YEAR <= full_year(match["year"]) <= LAST_YEAR:
            with suppress(ValueError):
                return self.end(full_year(match["year"]), match["number"] or "")
        return None


_YEAR_FRACTION = f"{_YEAR}(?:[.,](?P<number>[0-9]+))?"
# Where two forms fit a column equally well, the earlier one is taken.
_FORMS = (
    PeriodForm(
        "month", f"{_YEAR}(?:[-/:]|[- ]?m|[年년] ?){_NUMBER}(?:月|{plain('월')})?", _month_end
    ),
    PeriodForm("month", f"{_NUMBER}[-/]{_YEAR}", _month_end),
    PeriodForm("month", f"{_NAME}{_GAP}{_YEAR}", _month_end),
    PeriodForm("month", f"{_YEAR}{_GAP}{_NAME}", _month_end),
    PeriodForm("quarter", f"{_YEAR}{_GAP}q{_NUMBER}", _quarter_end),
    PeriodForm("quarter", f"q(?P<number>[1-4]){_GAP}{_YEAR}", _quarter_end),
    PeriodForm("quarter", f"{_NUMBER}q{_GAP}{_YEAR}", _quarter_end),
    PeriodForm("week", f"{_YEAR}{_GAP}w{_NUMBER}", _friday),
    PeriodForm("month", f"{_NAME}{_GAP}{_SHORT_YEAR}", _month_end, False),
    PeriodForm("month", f"{_SHORT_YEAR}{_GAP}{_NAME}", _month_end, False),
    PeriodForm("month", f"{_YEAR}(?P<number>[0-9]{{2}})", _month_end, False),
    PeriodForm("month", f"{_YEAR}[.,]{_NUMBER}", _hundredths, False),
    PeriodForm("month", f"{_YEAR}[., ]{_NUMBER}", _month_end, False),
    PeriodForm("month", f"{_NUMBER}[.]{_YEAR}", _month_end, False),
    PeriodForm("quarter", f"{_YEAR}[-/:., ]?{_NUMBER}", _quarter_end, False),
    PeriodForm("quarter", _YEAR_FRACTION, _part_of_year(4), False),
    PeriodForm("month", _YEAR_FRACTION, _part_of_year(12), False),
)


def is_period(cell: str) -> bool:
    """Whether the cell can be a month, a quarter or a week, and is more than a year."""
    return len(cell) > 4 and any(form.day(cell) for form in _FORMS)


def detect(cells: Sequence[str]) -> PeriodForm | None:
    """The form in which the column names months, quarters or weeks, if it does."""
    distinct = [cell for cell in dict.fromkeys(cells) if re.search("[0-9]", cell)]
    scores = {}
    for form in _FORMS:
        shaped = [cell for cell in distinct if form.match(cell)]
        days = [day for day in map(form.day, shaped) if day]
        if 2 * len(days) <= len(distinct) or len(days) < 0.9 * len(shaped):
            continue
        # Jan-02, Jan-03 may be days without a year, and sorted they would pass for months.
        regularity = _regularity(days if _SHORT_YEAR in form.pattern else sorted(days), form.unit)
        if form.is_evident or (regularity >= 0.8 and len(days) >= 4):
            scores[form] = len(days), regularity
    return max(scores, key=scores.__getitem__, default=None)


def _regularity(days: list[date], unit: str) -> float:
    """The share of the steps that lead to the next month or quarter."""
    steps = np.abs(np.diff(np.array(days, "datetime64[M]")).astype(int))
    lengths = (1, 3) if unit == "month" else (3,)
    return max(float((steps == length).sum()) for length in lengths) / max(1, len(steps))


def check_centuries(form: PeriodForm, cells: pd.Series, file: str) -> None:
    """Refuses two-digit years that run past the year at which the century is taken to change."""
    if _SHORT_YEAR not in form.pattern:
        return
    years = cells.drop_duplicates().map(form.day).dropna().map(lambda day: day.year)
    jumps = years.diff().abs() > 90
    if jumps.any():
        line = jumps.idxmax()
        message = f"The century of the dates around {quoted(cells[line])} cannot be told."
        raise InputError(Problem(message, "Write the years with four digits.", file, int(line)))
