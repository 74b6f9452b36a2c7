"""The columns that identify a row: its date, its time and its ticker."""

import re

import numpy as np

from volspec.data.sources import TableSource
from volspec.data.tables.column_names import PRICE_ROLES, role_of
from volspec.data.tables.table import SourceTable


def date_columns(table: SourceTable, source: TableSource) -> tuple[int | None, int | None]:
    """The column of dates, if any, and the column of times where it is a separate one."""
    date, time = (
        table.find(source.columns[role], f"`columns.{role}`")[0] if role in source.columns else None
        for role in ("date", "time")
    )
    if date is None:
        date = _detect_date(table, source.date_format is not None)
    if time is None and date is not None and not _has_times(table, date):
        times = [position for position, kind in enumerate(table.kinds) if kind == "time"]
        by_name = named(table, "time")
        if (
            by_name is not None
            and by_name != date
            and all(len(cell) <= 9 for cell in table.sample(by_name))
        ):
            times.append(by_name)
        time = next((position for position in times if table.kinds[position]), None)
    return date, time


def _detect_date(table: SourceTable, has_format: bool) -> int | None:
    def score(position: int) -> tuple[int, bool, int] | None:
        role, rank = role_of(table.names[position])
        is_named = role in ("date", "time")
        if table.kinds[position] == "date" and (is_named or role not in (*PRICE_ROLES, "ticker")):
            return (4 if is_named else 3), _has_times(table, position), -rank
        if table.kinds[position] == "number" and role not in PRICE_ROLES:
            if _is_numeric_time(table.sample_values(position), 1e4 if is_named else 3e8):
                return (2 if is_named else 1), False, -rank
            if not (is_named and has_format):
                return None
        return (0, False, -rank) if is_named and table.kinds[position] else None

    scores = {position: found for position in range(len(table.names)) if (found := score(position))}
    if scores:
        return max(scores, key=scores.__getitem__)
    # A table whose date format is unknown must not be taken for a table without dates.
    return next(
        (
            position
            for position, kind in enumerate(table.kinds)
            if kind == "text"
            and all(re.search("[0-9]{2}", cell) for cell in table.sample(position)[:5])
        ),
        None,
    )


def _is_numeric_time(values: np.ndarray, minimum: float) -> bool:
    """Whether the numbers are large enough for Excel's days or Unix time, and mostly sorted."""
    steps = np.diff(values)
    against = min((steps < 0).sum(), (steps > 0).sum())
    return bool(len(values) and np.median(values) > minimum and against <= 0.1 * len(steps))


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
        if position == date or (kind == "date" and name and table.names[position] == name)
    ]


def named(table: SourceTable, role: str) -> int | None:
    """The column with the most trusted name for the role."""
    ranks = {
        position: rank
        for position, (found, rank) in enumerate(map(role_of, table.names))
        if found == role
        and (role != "ticker" or table.kinds[position] == "text" or table.is_whole(position))
    }
    return min(ranks, key=ranks.__getitem__, default=None)
