"""Between the arrays of single blocks and the long columns of a table."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from volspec.store.connection import Connection
from volspec.store.views.declaration import PRIVATE

Columns = Mapping[str, np.ndarray]


def as_table(parts: Sequence[tuple[int, Columns]]) -> pa.Table:
    """The rows of several numbered blocks. NaN becomes NULL."""
    ids, blocks = zip(*parts, strict=True)
    columns = {"block_id": np.repeat(ids, [len(block["origin"]) for block in blocks])}
    columns |= {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return pa.table({name: pa.array(x, from_pandas=True) for name, x in columns.items()})


def by_block(
    connection: Connection, table: str, selection: str, block_ids: Sequence[int]
) -> Iterator[tuple[int, list[np.ndarray]]]:
    """The selected columns of each block, in the order in which its rows were written."""
    if not block_ids:
        return
    query = f"SELECT rowid, block_id, {selection} FROM {PRIVATE}.{table} WHERE {among(block_ids)}"
    places, *columns = (x.to_numpy() for x in connection.sql(query).to_arrow_table().columns)
    # The rows nearly always arrive in order, and ORDER BY would take longer than reading them.
    if (places[1:] < places[:-1]).any():
        order = np.argsort(places, kind="stable")
        columns = [column[order] for column in columns]
    ids, *columns = columns
    starts = np.flatnonzero(np.diff(ids, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(ids)], strict=False):
        yield int(ids[start]), [column[start:stop] for column in columns]


def among(block_ids: Sequence[int]) -> str:
    """The range lets DuckDB skip the rest of a table, so the cost does not grow with it."""
    listed = ",".join(map(str, block_ids))
    return f"block_id BETWEEN {min(block_ids)} AND {max(block_ids)} AND block_id IN ({listed})"
