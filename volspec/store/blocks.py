"""Blocks: finished pieces of work, found again by a key that hashes all they depend on."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volspec.store.connection import Connection
from volspec.store.sql import append, next_id
from volspec.store.views.declaration import PRIVATE

Batch = Mapping[str, pa.Table]  # rows for the three tables of blocks, by table name

MEAN_TOLERANCE = 1e-12
_STEEPEST = 10
_BLOCKS_PER_QUERY = 128


@dataclass(frozen=True)
class ForecastGrid:
    """Forecasts [origin, horizon], kept as the rows that the views show."""

    origins: np.ndarray  # dates in increasing order
    horizons: np.ndarray  # in increasing order
    variance: np.ndarray
    mean: np.ndarray | None = None  # only the views read it, so it is None in a loaded block


@dataclass(frozen=True)
class StoredBlock:
    block_id: int
    key: str | None  # None for what is never looked up, such as a combination's forecasts
    payload: bytes  # opaque to the store
    grid: ForecastGrid | None = None


def to_batch(blocks: Collection[StoredBlock], run_id: int) -> Batch:
    ids = pa.array([block.block_id for block in blocks], pa.int64())
    batch = {
        "blocks": pa.table(
            {
                "block_id": ids,
                "key": pa.array([block.key for block in blocks], pa.string()),
                "has_forecasts": [block.grid is not None for block in blocks],
                "payload": pa.array([block.payload for block in blocks], pa.large_binary()),
            }
        ),
        "block_uses": pa.table({"run_id": np.full(len(ids), run_id), "block_id": ids}),
    }
    parts = [_rows(block.block_id, block.grid) for block in blocks if block.grid is not None]
    if parts:
        batch["forecast_values"] = pa.table(
            {
                name: pa.array(np.concatenate([part[name] for part in parts]), from_pandas=True)
                for name in parts[0]
            }
        )
    return batch


def _rows(block_id: int, grid: ForecastGrid) -> dict[str, np.ndarray]:
    mean = np.full_like(grid.variance, np.nan) if grid.mean is None else grid.mean
    with np.errstate(all="ignore"):
        slope, offset = split_mean(mean, grid.horizons)
    return {
        "block_id": np.full(grid.variance.size, block_id, dtype=np.int64),
        "origin": np.repeat(grid.origins, len(grid.horizons)),
        "horizon": np.tile(grid.horizons.astype(np.int32), len(grid.origins)),
        "variance": grid.variance.ravel(),
        "mean_slope": np.repeat(slope, len(grid.horizons)),
        "mean_offset": offset.ravel(),
    }


def split_mean(mean: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Write mean[origin, N] as slope[origin] + offset[origin, N] / N, to within MEAN_TOLERANCE / N.

    The expected return over N days soon becomes a straight line in N. Its offset then repeats,
    and repeats take no space: with 100 horizons that is a fifth of the store.
    """
    slope = mean[:, -1].copy()
    if len(horizons) > 1:
        slope += (slope - mean[:, -2]) * horizons[-2] / (horizons[-1] - horizons[-2])
    slope[~(np.abs(slope) <= _STEEPEST)] = 0  # an explosive mean would swamp the short horizons
    offset = (mean - slope[:, None]) * horizons
    settled = np.abs(offset - offset[:, -1:]) <= MEAN_TOLERANCE
    return slope, np.where(settled, offset[:, -1:], offset)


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


def numbers(connection: Connection, keys: Collection[str], before: int | None) -> dict[str, int]:
    """The newest block under each of the keys that has one, among those numbered below `before`."""
    connection.register("wanted", pa.table({"key": pa.array(list(keys), pa.string())}))
    rows = connection.execute(
        f"SELECT key, max(block_id) FROM {PRIVATE}.blocks SEMI JOIN wanted USING (key) "
        "WHERE $1 IS NULL OR block_id < $1 GROUP BY key",
        [before],
    ).fetchall()
    connection.unregister("wanted")
    return dict(rows)


def load(connection: Connection, block_ids: Collection[int]) -> list[StoredBlock]:
    ids = sorted(block_ids)
    found = []
    for start in range(0, len(ids), _BLOCKS_PER_QUERY):
        some = ids[start : start + _BLOCKS_PER_QUERY]
        # The range lets DuckDB skip the rest of the table, so the cost does not grow with it.
        where = (
            f"WHERE block_id BETWEEN {some[0]} AND {some[-1]} "
            f"AND block_id IN ({', '.join(map(str, some))})"
        )
        rows = connection.execute(
            f"SELECT block_id, key, payload, has_forecasts FROM {PRIVATE}.blocks {where}"
        ).fetchall()
        grids = _grids(connection, where) if any(row[3] for row in rows) else {}
        found += [StoredBlock(n, key, payload, grids.get(n)) for n, key, payload, _ in rows]
    return found


def _grids(connection: Connection, where: str) -> dict[int, ForecastGrid]:
    table = connection.sql(
        f"SELECT block_id, origin, horizon, variance FROM {PRIVATE}.forecast_values {where} "
        "ORDER BY block_id, origin, horizon"
    ).to_arrow_table()
    ids, origins, horizons, variance = (column.to_numpy() for column in table.columns)
    starts = np.flatnonzero(np.diff(ids, prepend=-1))
    grids = {}
    for start, stop in zip(starts, [*starts[1:], len(ids)], strict=True):
        width = int(np.searchsorted(origins[start:stop], origins[start], side="right"))
        grids[int(ids[start])] = ForecastGrid(
            origins[start:stop:width].copy(),
            horizons[start : start + width].copy(),
            variance[start:stop].reshape(-1, width),
        )
    return grids
