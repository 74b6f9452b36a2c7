"""A file of forecasts, read once however many assets and forecasters it holds."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import cached_property

import pandas as pd

from volspec import limits
from volspec.data.messages import SkippedLines, over_limit, quoted
from volspec.data.sources import TableSource
from volspec.data.tables.index_columns import date_columns
from volspec.data.tables.reader import CellReader
from volspec.data.tables.table import SourceTable, open_tables
from volspec.errors import InputError, Problem, suggest


class NotCovered(InputError):
    """A file of forecasts lacks an asset."""


class NamedRows:
    """Cells that can be picked by the name in a column, without a search through all of them."""

    def __init__(self, cells: pd.DataFrame, file: str) -> None:
        self.cells, self._file = cells, file
        self._groups: dict[int, dict[str, NamedRows]] = {}

    def pick(self, position: int, names: Sequence[str], must_match: bool, what: str) -> "NamedRows":
        """The rows that have one of the names.

        Unless `must_match`, a file that has only one name is accepted whatever that name is.
        """
        groups = self._grouped(position)
        wanted = dict.fromkeys(name.casefold().strip("\"' ") for name in names)
        matches = [groups[name] for name in wanted if name in groups]
        if len(matches) == 1:
            return matches[0]
        if matches:
            return NamedRows(pd.concat([x.cells for x in matches]).sort_index(), self._file)
        present = [name for name in groups if name]
        if len(present) <= 1 and not must_match:
            return self
        written = (str(groups[name].cells[position].iloc[0]) for name in present[:20])
        choices = suggest(names[-1], written)
        message = f"No forecasts for the {what} {quoted(names[0])}."
        if what == "model":
            raise InputError(
                Problem(message, f"Set `model` to one of the file's. {choices}", self._file)
            )
        remedy = f"Add them, or list only the file's assets in `assets`. {choices}"
        raise NotCovered(Problem(message, remedy, self._file))

    def _grouped(self, position: int) -> dict[str, "NamedRows"]:
        if position not in self._groups:
            # An export puts an apostrophe before a name that a spreadsheet would read as a formula.
            found = self.cells[position].astype("str").fillna("").str.lstrip("'").str.casefold()
            self._groups[position] = {
                str(name): NamedRows(cells, self._file)
                for name, cells in self.cells.groupby(found, sort=False)
            }
        return self._groups[position]


class ForecastFile:
    def __init__(self, table: SourceTable, source: TableSource) -> None:
        self.table, self._reader = table, CellReader(table, source)
        self._rows: NamedRows | None = None

    @cached_property
    def date_columns(self) -> tuple[int | None, int | None]:
        return date_columns(self.table, self._reader.source)

    def reader(self) -> CellReader:
        """It knows how the dates and numbers are written, and has skipped no line yet."""
        self._reader.skipped = SkippedLines()
        return self._reader

    def rows(self, positions: Collection[int]) -> NamedRows:
        """All rows, with at least these columns."""
        if self._rows is None:
            self._rows = self._read(positions)
        elif not all(position in self._rows.cells for position in positions):
            # The file has a column for each asset or forecaster, so the others will be wanted too.
            numeric = (at for at, kind in enumerate(self.table.kinds) if kind == "number")
            self._rows = self._read({*positions, *numeric, *map(int, self._rows.cells.columns)})
        return self._rows

    def _read(self, positions: Collection[int]) -> NamedRows:
        chunks, count, file = [], 0, self.table.file
        for chunk in self.table.chunks(sorted(positions)):
            if (count := count + len(chunk)) > limits.DAILY_ROWS:
                raise over_limit("rows of forecasts", limits.DAILY_ROWS, "Export fewer.", file)
            chunks.append(chunk)
        return NamedRows(pd.concat(chunks), file)


class ForecastFiles:
    """The files that a study has opened. Of a glob, only the latest asset's file is kept."""

    def __init__(self) -> None:
        self._opened: dict[str, tuple[str | None, ForecastFile]] = {}

    def open(self, source: TableSource, asset: str) -> ForecastFile:
        hints = [getattr(source, x.name) for x in fields(TableSource) if x.name != "frame"]
        key = repr([id(source.frame), *hints])
        if key not in self._opened or self._opened[key][0] not in (None, asset):
            tables = dict(open_tables(source, [asset]))
            if len(tables) > 1:
                message = f"None of the forecast files is named after {quoted(asset)}."
                remedy = "Name each file after its asset."
                raise NotCovered(Problem(message, remedy, str(source.path)))
            ((stem, table),) = tables.items()
            self._opened[key] = asset if stem else None, ForecastFile(table, source)
        return self._opened[key][1]
