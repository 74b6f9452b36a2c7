"""Reads Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from volspec import limits
from volspec.data.messages import over_limit, quoted, some
from volspec.data.sources import TableSource
from volspec.data.tables import files, sniffer
from volspec.data.tables.formats.frames import cell_text
from volspec.data.tables.rows import chunk_of_rows
from volspec.data.tables.sniffer import Row, TableLayout
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

_COVER_ROWS = 10  # a sheet with fewer rows of data is a cover sheet


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    """The first sheet with a table: a workbook's sheets have an order that its author chose."""
    from python_calamine import CalamineWorkbook

    file = str(data.path)
    with files.parsing(data.path, "the workbook", "Save it again, without a password, or as CSV."):
        workbook = CalamineWorkbook.from_filelike(_content(data))
        sheets = workbook.sheet_names
        if source.sheet is not None:
            sheets = [name for name in sheets if name.lower() == str(source.sheet).lower()]
        fewest = _COVER_ROWS if len(sheets) > 1 else 1
        layouts = {
            name: layout
            for name in sheets
            if (layout := _layout(workbook, name, file)) and len(layout.sample) >= fewest
        }
        if not layouts:
            names = some(map(quoted, workbook.sheet_names), len(workbook.sheet_names))
            which = "No sheet" if source.sheet is None else f"No sheet {quoted(source.sheet)}"
            remedy = f"The sheets are {names}; `sheet` chooses one."
            raise InputError(Problem(f"{which} holds dates and numbers.", remedy, file))
        sheet, *others = layouts
        found = layouts[sheet]
        rows = [row for row in _rows(workbook, sheet) if row[0] >= found.first_line]

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        yield chunk_of_rows(rows, len(found.names), positions, file)

    among = f" of {len(sheets)} (`sheet` chooses another)" if len(sheets) > 1 else ""
    table = SourceTable(file, f"sheet {quoted(sheet)}{among}", found, chunks)
    if others:
        message = (
            f"Read the sheet {quoted(sheet)}, and not the tables in "
            f"{some(map(quoted, others), len(others))}. `sheet` chooses one."
        )
        table.notes["sheet"] = Note("assumption", message)
    return table


def _content(data: files.DataFile) -> io.BytesIO:
    with files.decompressed(data.path) as stream:
        content = stream.read(limits.WORKBOOK_BYTES + 1)
    size = len(content)
    if content.startswith(files.ZIP) and size <= limits.WORKBOOK_BYTES:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > limits.WORKBOOK_BYTES:
        what = "bytes in an unpacked workbook"
        raise over_limit(what, limits.WORKBOOK_BYTES, "Save the sheet as CSV.", str(data.path))
    return io.BytesIO(content)


def _rows(workbook: Any, sheet: str) -> Iterator[Row]:
    cells = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    rows = ((line, list(map(cell_text, row))) for line, row in enumerate(cells, 1))
    return (row for row in rows if any(row[1]))


def _layout(workbook: Any, sheet: str, file: str) -> TableLayout | None:
    try:
        return sniffer.find_layout(sniffer.sample_rows(_rows(workbook, sheet)), file)
    except InputError:
        return None
