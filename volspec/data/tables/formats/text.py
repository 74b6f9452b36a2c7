"""Reads delimited text."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from volspec.data.messages import quoted
from volspec.data.sources import TableSource
from volspec.data.tables import files, sniffer
from volspec.data.tables.encodings.detection import detect_encoding
from volspec.data.tables.rows import RowChecker, chunk_of_rows
from volspec.data.tables.source_table import SourceTable
from volspec.notes import Note


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    path, file = data.path, str(data.path)
    encoding = detect_encoding(path, source.encoding)
    start = next(files.text_blocks(path, encoding.name), "")
    delimiter = sniffer.detect_delimiter(start, file)
    head = sniffer.sample_rows(sniffer.split_rows(start, delimiter, 1, file))
    found = sniffer.find_layout(head, file)
    notes: dict[str, Note] = {}
    checker = RowChecker(found, delimiter, file, notes)
    checker.check_titles(row for row in head if row[0] < found.first_line)

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        line = 1
        for block in files.text_blocks(path, encoding.name):
            if line == 1:
                line, block = found.first_line, block.split("\n", found.first_line - 1)[-1]
            lines = range(line, line + block.count("\n"))
            chunk = _regular_chunk(block, delimiter, len(found.names), positions, lines)
            if chunk is None:
                rows = map(checker.checked, sniffer.split_rows(block, delimiter, line, file))
                chunk = chunk_of_rows(rows, len(found.names), positions, file)
            yield chunk
            line = lines.stop

    split = sniffer.DELIMITERS.get(delimiter, quoted(delimiter))
    description = f"{encoding.name.removesuffix('-sig')} text"
    description += f" split at {split}" if split else ""
    table = SourceTable(file, description, found, chunks, delimiter, encoding.name, notes)
    return encoding.noted(table)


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
