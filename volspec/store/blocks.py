"""Blocks: finished pieces of work, found again by a key that hashes all they depend on."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.store.connection import Connection
from volspec.store.grids.columns import Columns, among, as_table
from volspec.store.grids.fits import FitGrid, load_fits
from volspec.store.grids.forecasts import ForecastGrid, load_forecasts
from volspec.store.sql import append, next_id
from volspec.store.views.declaration import PRIVATE

Batch = Mapping[str, pa.Table]  # rows for the tables of blocks, by table name
Grid = FitGrid | ForecastGrid

_BLOCKS_PER_QUERY = 2048
_WIDEST_GAP = 2048  # reading past this many other blocks takes longer than another query


@dataclass(frozen=True)
class StoredBlock:
    block_id: int
    key: str | None  # None for what is never looked up, such as a combination's forecasts
    payload: bytes  # opaque to the store
    grid: Grid | None = None


def to_batch(blocks: Collection[StoredBlock], run_id: int) -> Batch:
    ids = pa.array([block.block_id for block in blocks], pa.int64())
    batch = {
        "blocks": pa.table(
            {
                "block_id": ids,
                "key": pa.array([block.key for block in blocks], pa.string()),
                "has_forecasts": [isinstance(block.grid, ForecastGrid) for block in blocks],
                "payload": pa.array([block.payload for block in blocks], pa.large_binary()),
            }
        ),
        "block_uses": pa.table({"run_id": np.full(len(ids), run_id), "block_id": ids}),
    }
    parts: defaultdict[str, list[tuple[int, Columns]]] = defaultdict(list)
    for block in blocks:
        for table, columns in block.grid.rows() if block.grid else ():
            parts[table].append((block.block_id, columns))
    return batch | {table: as_table(own) for table, own in parts.items()}


def insert(connection: Connection, batch: Batch, *, renumber: bool = False) -> None:
    """Store a batch. Block numbers only increase, so a repeated insert adds no duplicates."""
    free = next_id(connection, "blocks", "block_id")
    first = batch["blocks"]["block_id"][0].as_py()
    for table, rows in batch.items():
        if renumber:
            place = rows.schema.get_field_index("block_id")
            rows = rows.set_column(place, "block_id", pc.add(rows[place], free - first))
        elif first < free:
            rows = rows.filter(pc.field("block_id") >= free)
        append(connection, table, rows)


def numbers(connection: Connection) -> dict[str, int]:
    """The newest block under each key."""
    query = f"SELECT key, max(block_id) FROM {PRIVATE}.blocks WHERE key IS NOT NULL GROUP BY key"
    return dict(connection.execute(query).fetchall())


def load(connection: Connection, block_ids: Collection[int]) -> list[StoredBlock]:
    found = []
    for some in _neighbours(sorted(block_ids)):
        rows = connection.execute(
            f"SELECT block_id, key, payload, has_forecasts FROM {PRIVATE}.blocks "
            f"WHERE {among(some)}"
        ).fetchall()
        grids: dict[int, Grid] = {
            **load_fits(connection, [row[0] for row in rows if not row[3]]),
            **load_forecasts(connection, [row[0] for row in rows if row[3]]),
        }
        found += [StoredBlock(n, key, payload, grids.get(n)) for n, key, payload, _ in rows]
    return found


def _neighbours(ids: list[int]) -> Iterator[list[int]]:
    start = 0
    for stop in range(1, len(ids) + 1):
        is_last = stop == len(ids) or ids[stop] - ids[stop - 1] > _WIDEST_GAP
        if is_last or stop - start == _BLOCKS_PER_QUERY:
            yield ids[start:stop]
            start = stop
