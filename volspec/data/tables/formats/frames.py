"""Makes tables of DataFrames, whose header is known and whose columns have types."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from typing import Any

import numpy as np
import pandas as pd

from volspec import limits
from volspec.data.messages import over_limit
from volspec.data.tables import sniffer
from volspec.data.tables.column_names import role_of
from volspec.data.tables.sniffer import TableLayout
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem

CHUNK_ROWS = 200_000


def cell_text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time() and cell.tzinfo is None:
        cell = cell.date()
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return "" if cell is None else str(cell).strip(sniffer.PADDING)


def frame_of(columns: Sequence[tuple[str, Any]]) -> pd.DataFrame:
    """A frame of named columns of one length. The names may repeat or be empty."""
    values = {at: _as_typed(pd.Series(column)) for at, (_, column) in enumerate(columns)}
    return pd.DataFrame(values).set_axis([name for name, _ in columns], axis="columns")


def _as_typed(column: pd.Series) -> pd.Series:
    """The values as they were typed in: 100.1 and 10107, not 100.099998 and 10107.0."""
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    column = column.infer_objects()
    if not pd.api.types.is_float_dtype(column):
        return column
    if ((column % 1 == 0) & (column.abs() < 2**53) | column.isna()).all():
        return column.astype("Int64")
    if column.dtype == np.float32:
        return pd.Series(column.to_numpy().astype(str).astype(float))
    return column


def frame_table(data: Any) -> SourceTable:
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
    return whole_table("DataFrame", "in memory", frame)


def whole_table(file: str, description: str, frame: pd.DataFrame) -> SourceTable:
    def frames() -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), CHUNK_ROWS):
            yield frame.iloc[start : start + CHUNK_ROWS]

    return typed_table(file, description, frame.head(sniffer.SAMPLE_ROWS), frames)


def typed_table(
    file: str, description: str, head: pd.DataFrame, frames: Callable[[], Iterator[pd.DataFrame]]
) -> SourceTable:
    """A table whose header is known and whose columns keep their types. Each row is a line."""
    if head.empty:
        raise InputError(Problem("The table has no rows.", "Check how it was made.", file))
    if head.shape[1] > limits.COLUMNS:
        raise over_limit("columns", limits.COLUMNS, "Put one row on each day.", file)
    levels = [list(map(str, head.columns.get_level_values(i))) for i in range(head.columns.nlevels)]
    names = max(levels, key=lambda level: sum(bool(role_of(name)[0]) for name in level))
    labels = next((level for level in levels if level is not names), [""] * len(names))
    cells = head.astype(object).where(head.notna(), None).map(cell_text).fillna("")
    sample = sniffer.sample_rows(enumerate(cells.to_numpy().tolist(), 1))

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        line = 1
        for frame in frames():
            chunk = frame.iloc[:, list(positions)].set_axis(list(positions), axis="columns")
            yield chunk.set_axis(range(line, line + len(frame)))
            line += len(frame)

    return SourceTable(file, description, TableLayout(names, labels, sample), chunks)
