"""Checks that each row's cells stand in the right columns."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from volspec.data.messages import quoted, some
from volspec.data.tables import sniffer
from volspec.data.tables.sniffer import DELIMITERS, VALUES, Row, TableLayout, is_value, kind_of
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

_SEPARATORS = [mark for mark, name in DELIMITERS.items() if name]


def chunk_of_rows(
    rows: Iterable[Row], width: int, positions: Sequence[int], file: str
) -> pd.DataFrame:
    lines, kept = [], []
    for line, cells in rows:
        if any(cells[width:]) and _is_shifted(cells, width):
            message = f"The row has {len(cells)} cells, and the table {width} columns."
            remedy = "Put quotes around a number that holds the delimiter, or name every column."
            raise InputError(Problem(message, remedy, file, line))
        cells = sniffer.padded(cells, width)
        lines.append(line)
        kept.append([cells[position] for position in positions])
    return pd.DataFrame(kept, index=lines, columns=list(positions), dtype="str")


def _is_shifted(cells: list[str], width: int) -> bool:
    kinds = list(map(kind_of, cells))
    return kinds[width] == "number" and any(kind in VALUES for kind in kinds[:width])


class RowChecker:
    """Compares the rows of a text file with the first rows of its table."""

    def __init__(
        self, layout: TableLayout, delimiter: str, file: str, notes: dict[str, Note]
    ) -> None:
        self.delimiter, self.file, self.notes = delimiter, file, notes
        columns = zip(*(cells for _, cells in layout.sample[:20]), strict=True)
        filled = ([cell for cell in column if kind_of(cell)] for column in columns)
        self.holds_values = [2 * sum(map(is_value, cells)) > len(cells) for cells in filled]
        # The columns after the last one of dates or numbers hold remarks, and may be left off.
        self.needed = max(
            (at + 1 for at, holds in enumerate(self.holds_values) if holds), default=0
        )
        self.short_lines: list[int] = []

    def check_titles(self, rows: Iterable[Row]) -> None:
        """A first row of data that has another delimiter must not pass for a title."""
        for line, cells in rows:
            self._check_separators(line, cells)

    def checked(self, row: Row) -> Row:
        line, cells = row
        if any("\n" in cell and self._holds_rows(cell) for cell in cells):
            message, remedy = (
                "A quoted cell runs on over other rows.",
                "Close or remove the quotation mark.",
            )
            raise InputError(Problem(message, remedy, self.file, line))
        if len(cells) < self.needed:
            self._check_separators(line, cells)
            if len(cells) > 1 and self._fits(cells) and sum(map(is_value, cells)) > 1:
                self._too_short(line, len(cells))
        return row

    def _fits(self, cells: list[str]) -> bool:
        """Whether no text stands where the table has dates or numbers."""
        pairs = zip(cells[:30], self.holds_values, strict=False)
        return all(is_value(cell) or not kind_of(cell) for cell, holds in pairs if holds)

    def _is_data(self, cells: list[str]) -> bool:
        has_values = sum(map(is_value, cells[:30])) >= min(2, sum(self.holds_values))
        return len(cells) >= self.needed and has_values and self._fits(cells)

    def _holds_rows(self, cell: str) -> bool:
        """Whether a cell of several lines holds rows of the table, rather than a disclaimer."""
        rows = (_pieces(line, self.delimiter) for line in cell.split("\n")[1:])
        return any(
            self._is_data(cells)
            or (len(cells) > 1 and kind_of(cells[0]) == "date" and is_value(cells[1]))
            for cells in rows
        )

    def _check_separators(self, line: int, cells: list[str]) -> None:
        if len(cells) >= self.needed:
            return
        for mark in _SEPARATORS:
            pieces = [piece for cell in cells for piece in _pieces(cell, mark) or [""]]
            if (
                mark != self.delimiter
                and len(pieces) <= len(self.holds_values)
                and self._is_data(pieces)
            ):
                raise InputError(_other_separator(mark, self.delimiter, self.file, line))

    def _too_short(self, line: int, count: int) -> None:
        if self.delimiter == " ":
            message = (
                f"The row has {count} cells, and the table {len(self.holds_values)} columns. "
                "Spaces do not show which cell is empty."
            )
            raise InputError(Problem(message, "Write NA in each empty cell.", self.file, line))
        if not self.short_lines or line > self.short_lines[-1]:
            self.short_lines.append(line)
            lines = some(self.short_lines, len(self.short_lines))
            message = (
                f"Rows with too few cells were taken to lack their last columns (lines: {lines}). "
                "If an earlier cell is missing, write NA in it."
            )
            self.notes["short rows"] = Note("assumption", message)


def joined_cells(cell: str, table: SourceTable, line: int) -> Problem | None:
    """The fault, if an unreadable cell of a text file is several values with another separator."""
    if table.encoding is None or len(table.names) == 1:
        return None
    for mark in _SEPARATORS:
        pieces = [piece for piece in _pieces(cell, mark) if kind_of(piece)]
        if mark == table.delimiter or len(pieces) < 2 or not all(map(is_value, pieces)):
            continue
        # A comma or a space also stands inside mistyped numbers and dates, like 1,2,3.
        is_plain = mark not in ", " or kind_of(pieces[0]) == "date" or all("." in p for p in pieces)
        if is_plain and kind_of(pieces[-1]) == "number":
            return _other_separator(mark, table.delimiter, table.file, line)
    return None


def _pieces(text: str, mark: str) -> list[str]:
    pieces = re.split(" +|\t", text.strip()) if mark == " " else text.split(mark)
    return [piece.strip(sniffer.PADDING) for piece in pieces]


def _other_separator(mark: str, delimiter: str, file: str, line: int) -> Problem:
    usual = DELIMITERS.get(delimiter) or quoted(delimiter)
    message = f"This row has {DELIMITERS[mark]} as a separator, and the other rows have {usual}."
    return Problem(message, f"Separate its cells by {usual}, one between two cells.", file, line)
