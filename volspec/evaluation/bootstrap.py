"""The stationary bootstrap of mean losses (Politis and Romano 1994).

A resample's mean needs only how often it drew each day, so all the means are one matrix product.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from volspec.evaluation.duplicates import loss_representatives, rounding_error
from volspec.native import Matrix, vectorised
from volspec.native.kinds import UINT16, ArrayKind

MIN_DAYS = 12
_CHUNK = 500_000  # values held as floats at a time

_Counts = Annotated[np.ndarray, ArrayKind(UINT16, 2)]


@dataclass(frozen=True, eq=False)
class Resampled:
    """Mean losses in the sample and the resamples. Forecasters with equal losses share a row."""

    rows: np.ndarray  # [forecaster]: its row in the arrays below
    means: np.ndarray  # [row]
    errors: np.ndarray  # [row, replication]: the resample's mean minus the sample's
    noise: np.ndarray  # [row]: a standard error below this is rounding
    days: int


@vectorised
def _count_draws(uniforms: Matrix, restart: float, counts: _Counts) -> None:
    days = len(counts[0])
    for replication in range(len(counts)):
        day = 0
        for step in range(days):
            # Given that a uniform is below `chance`, their ratio is uniform too: it picks the day.
            chance = restart if step else 1.0
            uniform = uniforms[replication, step]
            day = int(uniform / chance * days) if uniform < chance else day + 1
            day = day if day < days else 0
            counts[replication, day] += 1


def draw_counts(days: int, replications: int, block_length: float, seed: int) -> np.ndarray:
    """counts[replication, day], from blocks of geometric length that wrap around the sample."""
    generator = np.random.default_rng(seed)
    counts = np.zeros((replications, days), dtype=np.uint16)
    step = max(1, _CHUNK // days)
    for start in range(0, replications, step):
        part = counts[start : start + step]
        _count_draws(generator.random(part.shape), 1 / block_length, part)
    return counts


def resample(losses: np.ndarray, counts: np.ndarray) -> Resampled:
    """The means of losses[forecaster, day] under the resamples in counts[replication, day]."""
    if not np.isfinite(losses).all():
        raise ValueError("Every loss must be finite.")
    distinct, rows = np.unique(loss_representatives(losses), return_inverse=True)
    losses = losses[distinct]
    days = losses.shape[1]
    means = losses.mean(axis=1)
    centred = (losses - means[:, None]) / days
    errors = np.empty((len(losses), len(counts)))
    step = max(1, _CHUNK // days)
    for start in range(0, len(counts), step):
        part = slice(start, start + step)
        np.matmul(centred, counts[part].astype(float).T, out=errors[:, part])
    return Resampled(rows, means, errors, rounding_error(losses), days)
