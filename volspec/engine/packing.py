"""Serialises results into the store's blocks, and reads them back."""

import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from volspec.models.containers import Fits, Forecasts
from volspec.store.blocks import ForecastGrid, StoredBlock


def pack_improved(improved: Mapping[str, Fits]) -> bytes:
    packed = {name: fits.to_bytes() for name, fits in improved.items()}
    sizes = json.dumps({name: len(content) for name, content in packed.items()})
    return b"".join([sizes.encode(), b"\n", *packed.values()])


def unpack_improved(payload: bytes) -> dict[str, Fits]:
    sizes, _, content = payload.partition(b"\n")
    improved, start = {}, 0
    for name, size in json.loads(sizes).items():
        improved[name] = Fits.from_bytes(content[start : start + size])
        start += size
    return improved


def pack_forecasts(
    forecasts: Forecasts, origins: np.ndarray, horizons: np.ndarray
) -> tuple[bytes, ForecastGrid]:
    """The two large arrays are stored only in the grid, which views and later runs both read."""
    rest = replace(forecasts, variance=np.empty(0), mean=np.empty(0))
    return rest.to_bytes(), ForecastGrid(origins, horizons, forecasts.variance, forecasts.mean)


def unpack_forecasts(block: StoredBlock) -> Forecasts:
    """Restore every field except `mean`, which no later stage needs."""
    assert block.grid is not None
    rest = Forecasts.from_bytes(block.payload)
    return replace(rest, variance=block.grid.variance)
