"""Chooses among the tables of a file that holds named objects."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from volspec.data.messages import Ambiguity, quoted, some
from volspec.data.sources import TableSource
from volspec.data.tables.column_names import role_of
from volspec.data.tables.formats.frames import frame_of, whole_table
from volspec.data.tables.index_columns import date_columns
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

Frames = dict[str, pd.DataFrame]  # by the name that `sheet` takes; "" is the file itself
Columns = list[tuple[str, Any]]


def child(path: str, name: object) -> str:
    return f"{path}.{name}" if path else str(name)


def by_length(path: str, variables: Mapping[str, Columns]) -> Frames:
    """Variables of one length make one table, which is named after the first of them."""
    groups: dict[int, list[str]] = {}
    for name, columns in variables.items():
        groups.setdefault(len(columns[0][1]), []).append(name)
    return {
        path if path and len(groups) == 1 else child(path, names[0]): frame_of(
            [column for name in names for column in variables[name]]
        )
        for names in groups.values()
    }


def choose(frames: Frames, file: str, kind: str, sheet: str | None, hint: str = "") -> SourceTable:
    """The table that `sheet` names, or else the only one that can hold the series."""
    tables = {
        name: table
        for name, frame in frames.items()
        if len(frame) > 1
        and frame.shape[1]
        and (
            {"date", "number"} & set((table := whole_table(file, kind, frame)).kinds)
            or has_dates(table)
        )
    }
    if not tables:
        remedy = "Save the series in it as a table, with one row for each date."
        raise InputError(Problem(f"The {kind} file holds no table of numbers.{hint}", remedy, file))
    if sheet is None:
        name = _evident(tables, {name: len(frames[name]) for name in tables})
    elif list(tables) == [""]:
        message = "`sheet` has no effect: the file holds one table, which has no name."
        raise InputError(Problem(message, "Remove it.", key="sheet"))
    else:
        alike = [name for name in tables if name.casefold() == sheet.casefold()]
        name = sheet if sheet in tables else alike[0] if len(alike) == 1 else None
    if name is None:
        sizes = (f"{quoted(name)} ({len(frames[name]):,} rows)" for name in tables)
        settings = [f"sheet: {json.dumps(name, ensure_ascii=False)}" for name in tables][:20]
        asked = "Which table is the data" if sheet is None else f"No table {quoted(sheet)} among"
        message = f"{asked}: {some(sizes, len(tables), 10)}{'?' if sheet is None else '.'}"
        raise Ambiguity(Problem(message, f"Set `sheet`, such as `{settings[0]}`.", file), settings)
    table = replace(tables[name], description=f"{kind}, table {quoted(name)}" if name else kind)
    if sheet is None and (others := [other for other in tables if other != name]):
        message = (
            f"Read {quoted(name)}, the only table with dates and a series, and not "
            f"{some(map(quoted, others), len(others))}. `sheet` chooses another."
        )
        table.notes["sheet"] = Note("assumption", message, "info")
    return table


def has_dates(table: SourceTable) -> bool:
    return date_columns(table, TableSource())[0] is not None


def _evident(tables: Mapping[str, SourceTable], rows: Mapping[str, int]) -> str | None:
    if len(tables) == 1:
        return next(iter(tables))
    dated = [name for name, table in tables.items() if _has_dated_series(table)]
    # A short table with dates may only describe a long one without.
    return dated[0] if len(dated) == 1 and rows[dated[0]] >= 0.9 * max(rows.values()) else None


def _has_dated_series(table: SourceTable) -> bool:
    date = date_columns(table, TableSource())[0]
    return date is not None and any(
        kind == "number" and position != date and role_of(table.names[position])[0] != "other"
        for position, kind in enumerate(table.kinds)
    )
