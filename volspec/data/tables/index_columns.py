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
        clocks = [place for place, kind in enumerate(table.kinds) if kind == "clock"]
        by_name = named(table, "time")
        if (
            by_name is not None
            and by_name != date
            and all(len(cell) <= 9 for cell in table.sample(by_name))
        ):
            clocks.append(by_name)
        time = next((place for place in clocks if table.kinds[place]), None)
    return date, time


def _detect_date(table: SourceTable, has_format: bool) -> int | None:
    def merit(place: int) -> tuple[int, bool, int] | None:
        role, rank = role_of(table.names[place])
        is_named = role in ("date", "time")
        if table.kinds[place] == "date" and (is_named or role not in (*PRICE_ROLES, "ticker")):
            return (4 if is_named else 3), _has_times(table, place), -rank
        if table.kinds[place] == "number" and role not in PRICE_ROLES:
            if _counts_time(table.sample_values(place), 1e4 if is_named else 3e8):
                return (2 if is_named else 1), False, -rank
            if not (is_named and has_format):
                return None
        return (0, False, -rank) if is_named and table.kinds[place] else None

    merits = {place: found for place in range(len(table.names)) if (found := merit(place))}
    if merits:
        return max(merits, key=merits.__getitem__)
    # Dates in a spelling that we do not know must not pass for a table without dates.
    return next(
        (
            place
            for place, kind in enumerate(table.kinds)
            if kind == "text"
            and all(re.search("[0-9]{2}", cell) for cell in table.sample(place)[:5])
        ),
        None,
    )


def _counts_time(values: np.ndarray, least: float) -> bool:
    """Whether numbers are large enough for Excel's days or Unix time, and run one way."""
    steps = np.diff(values)
    against = min((steps < 0).sum(), (steps > 0).sum())
    return bool(len(values) and np.median(values) > least and against <= 0.1 * len(steps))


def _has_times(table: SourceTable, place: int) -> bool:
    clocks = {match[0] for cell in table.sample(place) if (match := re.search(r"\d+:\d\d.*", cell))}
    return len(clocks) > 1


def twins(table: SourceTable, date: int) -> list[int]:
    """The date column and any others of the same name."""
    name = table.names[date]
    return [
        place
        for place, kind in enumerate(table.kinds)
        if place == date or (kind == "date" and name and table.names[place] == name)
    ]


def named(table: SourceTable, role: str) -> int | None:
    """The column with the most trusted name for the role."""
    ranks = {
        place: rank
        for place, (found, rank) in enumerate(map(role_of, table.names))
        if found == role
        and (role != "ticker" or table.kinds[place] == "text" or table.is_whole(place))
    }
    return min(ranks, key=ranks.__getitem__, default=None)
