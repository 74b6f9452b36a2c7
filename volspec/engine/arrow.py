"""Arrow tables from arrays, without a Python object for each row."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from volspec.store.writer import Rows


def stacked(table: str, parts: Iterable[Mapping[str, Any]], **same: Any) -> Iterator[Rows]:
    """Concatenate the parts into one table. NaN and NaT become NULL.

    A scalar is repeated for every row of its part. The values in `same` are added to every part.
    """
    filled = [{**same, **part} for part in parts]
    if not filled:
        return
    arrays = [name for name, value in filled[0].items() if isinstance(value, np.ndarray)]
    lengths = [len(part[arrays[0]]) if arrays else 1 for part in filled]
    part_of_row = pa.array(np.repeat(np.arange(len(filled), dtype=np.int32), lengths))
    columns = {}
    for name in filled[0]:
        values = [part[name] for part in filled]
        if name in arrays:
            columns[name] = pa.array(np.concatenate(values), from_pandas=True)
        elif all(isinstance(value, str) for value in values):
            columns[name] = pa.DictionaryArray.from_arrays(part_of_row, values)
        else:
            columns[name] = pa.array(values, from_pandas=True).take(part_of_row)
    yield table, pa.table(columns)
