"""Joins a date whose year, month and day have a column each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from volspec.data.parsing import counts
from volspec.data.parsing.dates import FIRST_YEAR, LAST_YEAR, full_year, month_number, plain
from volspec.data.sources import TableSource
from volspec.data.tables.column_names import PRICE_ROLES, key, role_of
from volspec.data.tables.index_columns import date_columns, is_mostly_sorted
from volspec.data.tables.source_table import SourceTable

_NAMES = {
    "year": """year yr yyyy yy y jahr annee an ano anno jaar ar aar vuosi rok y\u0131l год 年 年份
        년 연도""",
    "month": """month mon mo mth mnth mm m monat mois mes mese maand manad maned kuukausi miesiac
        mesic ay месяц 月 月份 월""",
    "day": "day dy dd d dom tag jour dia giorno dag paiva dzien den gun день 日 일",
    "quarter": "quarter qtr q quartal trimestre kwartaal kvartal квартал 季度",
    "week": "week wk ww woche kw semaine semana settimana vecka неделя 周",
}
_PARTS = {key(name): part for part, names in _NAMES.items() for name in names.split()}
_LARGEST = {"month": 12, "day": 31, "quarter": 4, "week": 53}

Parts = dict[str, int]  # the column of each part, in the order in which the date is written


def with_whole_dates(table: SourceTable, source: TableSource) -> SourceTable:
    """The column of the smallest part gets the whole date."""
    is_undated = (source.date_format or "").lower() == counts.NO_DATES
    if is_undated or "date" in table.kinds or not (parts := _find_parts(table)):
        return table
    target = parts["day"] if "day" in parts else list(parts.values())[-1]
    if "day" not in parts and _has_finer_dates(table, source, parts):
        return table

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        for chunk in table.chunks(sorted({*positions, *parts.values()})):
            chunk[target] = _joined(chunk, parts)
            yield chunk

    # Under an unknown name, the other parts would be taken for series.
    hidden = [at for at in parts.values() if at != target and not role_of(table.names[at])[0]]
    dates = _joined(pd.DataFrame({at: table.sample(at) for at in parts.values()}), parts)
    sample = [
        (
            line,
            [
                date if at == target else "" if at in hidden else cell
                for at, cell in enumerate(cells)
            ],
        )
        for (line, cells), date in zip(table.layout.sample, dates, strict=True)
    ]
    names = ["" if at in hidden else name for at, name in enumerate(table.names)]
    return replace(table, layout=replace(table.layout, names=names, sample=sample), chunks=chunks)


def _has_finer_dates(table: SourceTable, source: TableSource, parts: Parts) -> bool:
    date = date_columns(table, source)[0]
    return date is not None and date not in parts.values() and bool(table.kinds[date])


def _joined(cells: pd.DataFrame, parts: Parts) -> pd.Series:
    text = {
        part: cells[at].astype("str").fillna("").str.replace(r"\.0+$", "", regex=True)
        for part, at in parts.items()
    }
    is_empty = np.logical_and.reduce([column == "" for column in text.values()])
    short = text["year"].str.fullmatch("[0-9]{1,2}")
    text["year"] = text["year"].mask(short, text["year"][short].map(full_year).astype("str"))
    first, second, *rest = text.values()
    mark = "-Q" if "quarter" in parts else "-W" if "week" in parts else "-"
    return (first + mark + second + ("-" + rest[0] if rest else "")).mask(is_empty, "")


def _find_parts(table: SourceTable) -> Parts:
    found = {_PARTS.get(key(name), ""): at for at, name in reversed(list(enumerate(table.names)))}
    named = {part: at for part, at in found.items() if part and _holds(table, at, part)}
    if {"year", "month", "day"} <= set(named):
        return {part: named[part] for part in ("year", "month", "day")}
    if unnamed := _by_content(table, 3):
        return unnamed
    for part in ("week", "month", "quarter"):
        if {"year", part} <= set(named):
            return {"year": named["year"], part: named[part]}
    return _by_content(table, 2)


def _numbers(table: SourceTable, position: int, part: str) -> np.ndarray:
    if part == "month" and table.kinds[position] == "text":
        return np.array([month_number(plain(cell)) or 0 for cell in table.sample(position) if cell])
    return table.sample_values(position)


def _holds(table: SourceTable, position: int, part: str) -> bool:
    values = _numbers(table, position, part)
    if part == "year":
        fits = ((values >= FIRST_YEAR) & (values <= LAST_YEAR)) | ((values >= 0) & (values < 100))
    else:
        fits = (values >= 1) & (values <= _LARGEST[part])
    return len(values) > 0 and (fits & (values % 1 == 0)).mean() > 0.8


def _by_content(table: SourceTable, count: int) -> Parts:
    """Neighbouring columns, whatever their names, that together run through the calendar."""
    orders = [("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year")]
    for start in range(min(4, len(table.names) - count)):
        positions = range(start, start + count)
        if any(role_of(table.names[at])[0] in PRICE_ROLES for at in positions):
            continue
        fitting = [
            parts
            for order in (orders if count == 3 else [("year", "month"), ("month", "year")])
            if _is_calendar(table, parts := dict(zip(order, positions, strict=True)))
        ]
        if len(fitting) > 1:  # as written, so that the parser asks whether the day is first
            return fitting[0]
        if fitting:
            parts = fitting[0]
            if count == 2 and set(_numbers(table, parts["month"], "month")) == {1, 2, 3, 4}:
                return {"year": parts["year"], "quarter": parts["month"]}
            return {part: parts[part] for part in ("year", "month", "day")[:count]}
    return {}


def _is_calendar(table: SourceTable, parts: Parts) -> bool:
    if not all(_holds(table, at, part) for part, at in parts.items()):
        return False
    values = {part: _numbers(table, at, part) for part, at in parts.items()}
    rows = min(map(len, values.values()))
    year, month = values["year"][:rows], values["month"][:rows]
    order = 372 * year + 31 * month + (values["day"][:rows] if "day" in values else 0)
    if "day" in parts and table.names[parts["day"]] and len(set(12 * year + month)) == rows:
        return False  # in monthly rows, it may be the number of trading days
    is_varied = len(set(order)) >= max(5, rows / 20 if "day" in values else rows / 2)
    return bool(np.median(year) >= FIRST_YEAR and is_varied and is_mostly_sorted(order))
