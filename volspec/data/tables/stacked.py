"""Ends a table where another begins below it, as in Kenneth French's files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from volspec.data.messages import quoted
from volspec.data.tables.source_table import SourceTable
from volspec.notes import Note


def first_table(table: SourceTable) -> SourceTable:
    """The table up to a heading below which come years, or the same dates again."""
    first = table.sample(0)[0]
    is_dated = first.isdigit() and (len(first) == 6 or (len(first) == 8 and not table.names[0]))
    if not is_dated or len(table.names) < 2 or set(table.kinds[1:]) != {"number"}:
        return table

    def until_second(chunks: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        heading: list[tuple[int, str]] = []  # the lines of text since the last row of data
        for chunk in chunks:
            starts, seconds = (chunk[at].astype("str").fillna("") for at in (0, 1))
            is_data = starts.str.isdigit().to_numpy(bool)
            # Only the rows of text, and the row after each, need a look.
            for at in np.flatnonzero(~is_data | np.append(True, ~is_data[:-1])[: len(chunk)]):
                cell = starts.iloc[at]
                if not is_data[at]:
                    heading += [(chunk.index[at], cell)] if cell or seconds.iloc[at] else []
                elif (heading and len(cell) == 4) or (len(heading) > 1 and cell == first):
                    table.notes["second table"] = _note(*heading[0], is_annual=len(cell) == 4)
                    yield chunk[chunk.index < heading[0][0]]
                    return
                else:
                    heading = []
            yield chunk

    def chunks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        for chunk in until_second(table.chunks(sorted({0, 1, *positions}))):
            yield chunk[list(positions)]

    sample = table.layout.sample
    head = pd.DataFrame([cells[:2] for _, cells in sample], index=[line for line, _ in sample])
    sample = sample[: len(next(until_second(iter([head]))))]
    return replace(table, layout=replace(table.layout, sample=sample), chunks=chunks)


def _note(line: int, title: str, is_annual: bool) -> Note:
    what = quoted(title) if title else "years" if is_annual else "the same dates"
    message = f"Left out a second table ({what}), from line {line} to the end of the file."
    return Note("dropped_rows", message, "info" if is_annual else "caution")
