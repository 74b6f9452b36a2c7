"""The columns that identify a row: its date, its time and its ticker."""

import re

import numpy as np

from volspec.data.parsing import counts, periods
from volspec.data.sources import TableSource
from volspec.data.tables.column_names import PRICE_ROLES, key, role_of
from volspec.data.tables.source_table import SourceTable
from volspec.data.tables.ticker_columns import misleading_tickers
from volspec.errors import InputError, Problem


def date_columns(table: SourceTable, source: TableSource) -> tuple[int | None, int | None]:
    """The column of dates, if any, and the column of times where it is a separate one."""
    date, time = (
        table.find(source.columns[role], f"`columns.{role}`")[0] if role in source.columns else None
        for role in ("date", "time")
    )
    if (source.date_format or "").lower() == counts.NO_DATES:
        if date is not None or time is not None:
            message = f"`date_format: {counts.NO_DATES}` contradicts the dates in `columns`."
            raise InputError(Problem(message, "Remove one of them.", key="date_format"))
        return None, None
    if date is None:
        date = _detect_date(table, source.date_format)
    if time is None and date is not None and not _has_times(table, date):
        times = [position for position, kind in enumerate(table.kinds) if kind == "time"]
        by_name = named(table, "time")
        numbers = [at for at, kind in enumerate(table.kinds) if kind == "number" and at != date]
        if (
            by_name is not None
            and by_name != date
            and all(len(cell) <= 9 for cell in table.sample(by_name))
            and by_name not in misleading_tickers(table, numbers)
        ):
            times.append(by_name)
        time = next((position for position in times if table.kinds[position]), None)
    return date, time


def _detect_date(table: SourceTable, date_format: str | None) -> int | None:
    def score(position: int) -> tuple[int, bool, int] | None:
        role, rank = role_of(table.names[position])
        is_named = role in ("date", "time")
        if table.kinds[position] == "date" and (is_named or role not in (*PRICE_ROLES, "ticker")):
            return (4 if is_named else 3), _has_times(table, position), -rank
        is_number = table.kinds[position] == "number" and role not in PRICE_ROLES
        if is_number and _is_numeric_time(table.sample_values(position), is_named):
            return (2 if is_named else 1), False, -rank
        if is_number and date_format is None and _counts_rows(table.sample_values(position)):
            return None
        # A column that is named as a date is read or refused, even if it is empty.
        return (0 if table.kinds[position] else -1, False, -rank) if is_named else None

    scores = {position: found for position in range(len(table.names)) if (found := score(position))}
    best = max(scores, key=scores.__getitem__, default=None)
    # Beside a column of days, a column of months is a contract or a grouping.
    days = 0 if best is None or scores[best][0] <= 0 else _distinct(table, best)
    for position in dict.fromkeys([*scores, *range(min(10, len(table.names)))]):
        could_be = role_of(table.names[position])[0] not in (*PRICE_ROLES, "ticker")
        if (
            could_be
            and _distinct(table, position) > days
            and periods.detect(table.sample(position))
        ):
            return position
    return _unreadable_date(table, date_format) if best is None else best


def _unreadable_date(table: SourceTable, date_format: str | None) -> int | None:
    """A table whose date format is unknown must not be taken for a table without dates."""
    for position, kind in enumerate(table.kinds):
        cells = table.sample(position)
        if kind == "text" and all(re.search("[0-9]{2}", cell) for cell in cells[:5]):
            return position
        is_period = key(table.names[position]) in ("year", "quarter", "month", "week")
        if is_period and _distinct(table, position) == len(cells):
            return position
    return 0 if date_format and len(table.names) > 1 and not table.names[0] else None


def _counts_rows(values: np.ndarray) -> bool:
    return bool(len(values) and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _distinct(table: SourceTable, position: int) -> int:
    return len(set(table.sample(position)) - {""})


def _is_numeric_time(values: np.ndarray, is_named: bool) -> bool:
    """Whether the numbers are large enough for day numbers or Unix time, and mostly sorted."""
    if not is_mostly_sorted(values):
        return False
    return bool(is_named and np.median(np.abs(values)) > 1e4) or counts.is_evident(values)


def is_mostly_sorted(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(len(values) and min((steps < 0).sum(), (steps > 0).sum()) <= 0.1 * len(steps))


def _has_times(table: SourceTable, position: int) -> bool:
    times = {
        match[0] for cell in table.sample(position) if (match := re.search(r"\d+:\d\d.*", cell))
    }
    return len(times) > 1


def same_name_date_columns(table: SourceTable, date: int) -> list[int]:
    """The date column and any others of the same name."""
    name = table.names[date]
    return [
        position
        for position, kind in enumerate(table.kinds)
        if position == date
        or (kind in ("date", table.kinds[date]) and name and table.names[position] == name)
    ]


def named(table: SourceTable, role: str) -> int | None:
    """The column with the most trusted name for the role."""
    ranks = {
        position: rank
        for position, (found, rank) in enumerate(map(role_of, table.names))
        if found == role
        and (role != "ticker" or table.kinds[position] == "text" or table.holds_codes(position))
    }
    return min(ranks, key=ranks.__getitem__, default=None)
