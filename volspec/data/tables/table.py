"""Opens any source as a table that is read in chunks, with rows indexed by line number."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, time
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from volspec.data.messages import quoted, some
from volspec.data.parsing.numbers import evident_decimal, parse_numbers
from volspec.data.sources import TableSource
from volspec.data.tables import files, sniffer
from volspec.data.tables.column_names import key, role_of
from volspec.data.tables.sniffer import Row, TableLayout
from volspec.errors import InputError, Problem, suggest

_CHUNK_ROWS = 200_000

# Takes the positions of the wanted columns, and gives frames with those positions as column labels.
Chunks = Callable[[Sequence[int]], Iterator[pd.DataFrame]]


@dataclass(frozen=True)
class SourceTable:
    file: str
    description: str
    layout: TableLayout
    chunks: Chunks
    delimiter: str = ","
    encoding: str | None = None  # of a text file

    @property
    def names(self) -> list[str]:
        return self.layout.names

    def sample(self, position: int) -> list[str]:
        return [cells[position] for _, cells in self.layout.sample]

    def sample_values(self, position: int) -> np.ndarray:
        """The numbers among the first rows of a column."""
        cells = self.sample(position)
        values = parse_numbers(pd.Series(cells, dtype="str"), evident_decimal(cells) or ".")[0]
        return values[np.isfinite(values)]

    def is_whole(self, position: int) -> bool:
        return sum(map(str.isdigit, self.sample(position))) > 0.9 * len(self.layout.sample)

    @cached_property
    def kinds(self) -> list[str]:
        return [sniffer.column_kind(self.sample(position)) for position in range(len(self.names))]

    def title(self, position: int) -> str:
        """How messages refer to a column."""
        name = " ".join(filter(None, (self.layout.labels[position], self.names[position])))
        return quoted(name) if name else f"column {position + 1}"

    def matches(self, name: str) -> list[int]:
        """The columns with exactly that name, or else with it ignoring case and punctuation."""
        exact = [position for position, known in enumerate(self.names) if known == name]
        alike = [
            position for position, known in enumerate(self.names) if key(known) == key(name) != ""
        ]
        return exact or alike

    def find(self, column: str | int, purpose: str) -> list[int]:
        """The columns that the spec means by a name, or by a position counted from 1."""
        if positions := self.matches(str(column)):
            return positions
        if re.fullmatch("[0-9]{1,9}", str(column)) and 1 <= int(column) <= len(self.names):
            return [int(column) - 1]
        named = {name.lower(): name for name in self.names[:50] if name}
        remedy = suggest(str(column), named) if named else f"Count from 1 to {len(self.names)}."
        message = f"No column {quoted(column)} for {purpose}."
        raise InputError(Problem(message, remedy, self.file))


def open_tables(source: TableSource, only: Iterable[str] = ()) -> Iterator[tuple[str, SourceTable]]:
    """Each table of the source, with its file's stem where the source is a glob.

    If `only` names some of the stems, the other files stay unopened.
    """
    if source.frame is not None:
        _refuse_options(source, "a DataFrame", "sheet", "encoding")
        yield "", _with_whole_dates(_frame_table(source.frame))
        return
    if source.path is None:
        raise InputError(Problem("There is no file to read.", "Set `path`."))
    pattern = Path(source.path)
    paths = files.find_files(pattern)
    stems = [files.stem(path) if files.is_pattern(pattern) else "" for path in paths]
    if len(set(stems)) < len(stems):
        root = next(folder for folder in pattern.parents if folder.is_dir())
        stems = [path.relative_to(root).as_posix() for path in paths]
    readers = {"text": _text_table, "parquet": _parquet_table, "workbook": _workbook_table}
    chosen = {name.casefold() for name in only} & {stem.casefold() for stem in stems}
    for stem, path in zip(stems, paths, strict=True):
        if not chosen or stem.casefold() in chosen:
            yield stem, _with_whole_dates(readers[files.file_format(path)](path, source))


def _with_whole_dates(table: SourceTable) -> SourceTable:
    """Where year, month and day have a column each, the day's column gets the whole date."""
    parts = [position for name in ("year", "month", "day") for position in table.matches(name)]
    if len(parts) != 3 or "date" in table.kinds:
        return table
    for _, cells in table.layout.sample:
        cells[parts[2]] = "-".join(cells[position] for position in parts)

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        for chunk in table.chunks(sorted({*positions, *parts})):
            year, month, day = (chunk[position].astype("str") for position in parts)
            chunk[parts[2]] = (year + "-" + month + "-" + day).replace("--", "")
            yield chunk

    return replace(table, chunks=chunks)


def _refuse_options(source: TableSource, what: str, *keys: str) -> None:
    for option in keys:
        if getattr(source, option) is not None:
            raise InputError(
                Problem(f"`{option}` has no effect on {what}.", "Remove it.", key=option)
            )


def _text_table(path: Path, source: TableSource) -> SourceTable:
    _refuse_options(source, "a text file", "sheet")
    file = str(path)
    encoding = files.detect_encoding(path, source.encoding)
    start = next(files.text_blocks(path, encoding), "")
    delimiter = sniffer.detect_delimiter(start, file)
    found = sniffer.find_layout(
        sniffer.sample_rows(sniffer.split_rows(start, delimiter, 1, file)), file
    )

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        line = 1
        for block in files.text_blocks(path, encoding):
            if line == 1:
                line, block = found.first_line, block.split("\n", found.first_line - 1)[-1]
            lines = range(line, line + block.count("\n"))
            chunk = _regular_chunk(block, delimiter, len(found.names), positions, lines)
            if chunk is None:
                rows = sniffer.split_rows(block, delimiter, line, file)
                chunk = _chunk_of_rows(rows, len(found.names), positions, file)
            yield chunk
            line = lines.stop

    split = sniffer.DELIMITERS.get(delimiter, quoted(delimiter))
    description = f"{encoding.removesuffix('-sig')} text" + (f" split at {split}" if split else "")
    return SourceTable(file, description, found, chunks, delimiter, encoding)


def _regular_chunk(
    block: str, delimiter: str, width: int, positions: Sequence[int], lines: range
) -> pd.DataFrame | None:
    """The block read by Arrow, or None unless each line is one row of the table's width."""
    if delimiter == "\0" or not delimiter.isascii():
        return None
    if delimiter == " " and any(gap in f"\n{block}" for gap in ("  ", "\n ", "\t")):
        return None
    wanted = [str(position) for position in positions]
    with suppress(pa.ArrowInvalid):
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.encode()),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=8 * files.BLOCK_CHARACTERS,
                column_names=[str(position) for position in range(width)],
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.large_string()), include_columns=wanted
            ),
        )
        if table.num_rows == len(lines):
            trimmed = (pc.utf8_trim(column, sniffer.PADDING) for column in table.columns)
            columns = [pd.array(column, dtype="str") for column in trimmed]
            return pd.DataFrame(dict(zip(positions, columns, strict=True)), index=lines)
    return None


def _chunk_of_rows(
    rows: Iterable[Row], width: int, positions: Sequence[int], file: str
) -> pd.DataFrame:
    lines, kept = [], []
    for line, cells in rows:
        if any("\n" in cell and len(cell) > 500 for cell in cells) or _swallows_rows(cells):
            remedy = "Close or remove the quotation mark."
            raise InputError(Problem("A quoted cell runs on over other rows.", remedy, file, line))
        if any(cells[width:]) and _is_shifted(cells, width):
            message = f"The row has {len(cells)} cells, and the table {width} columns."
            remedy = "Put quotes around a number that holds the delimiter, or name every column."
            raise InputError(Problem(message, remedy, file, line))
        cells = sniffer.padded(cells, width)
        lines.append(line)
        kept.append([cells[position] for position in positions])
    return pd.DataFrame(kept, index=lines, columns=list(positions), dtype="str")


def _is_shifted(cells: list[str], width: int) -> bool:
    kinds = list(map(sniffer.kind_of, cells))
    return kinds[width] == "number" and any(kind in sniffer.VALUES for kind in kinds[:width])


def _swallows_rows(cells: list[str]) -> bool:
    return any(re.search(r"\n[0-9]+[-/.][0-9]+[-/.][0-9]+[,;\t]", cell) for cell in cells)


def _workbook_table(path: Path, source: TableSource) -> SourceTable:
    from python_calamine import CalamineError, CalamineWorkbook

    _refuse_options(source, "a workbook", "encoding")
    file = str(path)
    try:
        with files.reading(path), path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        sheets = workbook.sheet_names
        if source.sheet is not None:
            sheets = [name for name in sheets if name.lower() == str(source.sheet).lower()]
        for sheet in sheets:
            cells = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
            rows = [(line, list(map(_cell_text, row))) for line, row in enumerate(cells, 1)]
            rows = [row for row in rows if any(row[1])]
            with suppress(InputError):  # a cover sheet
                found = sniffer.find_layout(sniffer.sample_rows(iter(rows)), file)
                if len(found.sample) >= 10 or len(sheets) == 1:
                    break
        else:
            names = some(map(quoted, workbook.sheet_names), len(workbook.sheet_names))
            which = "No sheet" if source.sheet is None else f"No sheet {quoted(source.sheet)}"
            remedy = f"The sheets are {names}; `sheet` chooses one."
            raise InputError(Problem(f"{which} holds dates and numbers.", remedy, file))
    except CalamineError as error:
        remedy = "Save it again, without a password, or as CSV."
        raise InputError(Problem(f"Cannot read the workbook: {error}.", remedy, file)) from error
    data = [row for row in rows if row[0] >= found.first_line]

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        yield _chunk_of_rows(data, len(found.names), positions, file)

    others = f" of {len(sheets)} (`sheet` chooses another)" if len(sheets) > 1 else ""
    return SourceTable(file, f"sheet {quoted(sheet)}{others}", found, chunks)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time() and cell.tzinfo is None:
        cell = cell.date()
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell).strip(sniffer.PADDING)


def _parquet_table(path: Path, source: TableSource) -> SourceTable:
    import pyarrow.parquet

    _refuse_options(source, "a Parquet file", "sheet", "encoding")

    def frames(rows: int) -> Iterator[pd.DataFrame]:
        try:
            with pyarrow.parquet.ParquetFile(
                path, buffer_size=1 << 20, pre_buffer=False
            ) as parquet:
                for batch in parquet.iter_batches(rows, use_threads=False):
                    yield batch.to_pandas(ignore_metadata=True)
        except (pa.ArrowException, OSError, ValueError) as error:
            problem = Problem(f"Cannot read the file: {error}", "Export it again.", str(path))
            raise InputError(problem) from error

    head = next(frames(sniffer.SAMPLE_ROWS), pd.DataFrame())
    return _typed_table(str(path), "Parquet", head, partial(frames, _CHUNK_ROWS))


def _frame_table(data: Any) -> SourceTable:
    try:
        frame = pd.DataFrame(data.to_pandas() if hasattr(data, "to_pandas") else data)
    except (ValueError, TypeError) as error:
        message = f"Cannot make a table of a {type(data).__name__}."
        raise InputError(Problem(message, "Pass a path or a pandas DataFrame.")) from error
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if isinstance(frame.columns, pd.RangeIndex):
        frame = frame.set_axis([""] * frame.shape[1], axis="columns")
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)

    def frames() -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), _CHUNK_ROWS):
            yield frame.iloc[start : start + _CHUNK_ROWS]

    return _typed_table("DataFrame", "in memory", frame.head(sniffer.SAMPLE_ROWS), frames)


def _typed_table(
    file: str, description: str, head: pd.DataFrame, frames: Callable[[], Iterator[pd.DataFrame]]
) -> SourceTable:
    """A table whose header is known and whose columns keep their types. Each row is a line."""
    if head.empty:
        raise InputError(Problem("The table has no rows.", "Check how it was made.", file))
    levels = [list(map(str, head.columns.get_level_values(i))) for i in range(head.columns.nlevels)]
    names = max(levels, key=lambda level: sum(bool(role_of(name)[0]) for name in level))
    labels = next((level for level in levels if level is not names), [""] * len(names))
    cells = head.astype(object).where(head.notna(), None).map(_cell_text).fillna("")
    sample = sniffer.sample_rows(enumerate(cells.to_numpy().tolist(), 1))

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        line = 1
        for frame in frames():
            chunk = frame.iloc[:, list(positions)].set_axis(list(positions), axis="columns")
            yield chunk.set_axis(range(line, line + len(frame)))
            line += len(frame)

    return SourceTable(file, description, TableLayout(names, labels, sample), chunks)
