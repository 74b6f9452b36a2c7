"""The stationary bootstrap of mean losses (Politis and Romano 1994).

A resample's mean needs only how often it drew each day, so all the means are one matrix product.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np

from volspec.evaluation.duplicates import loss_representatives, rounding_error
from volspec.native import Matrix, vectorised
from volspec.native.kinds import UINT16, ArrayKind

MIN_DAYS = 12
_CHUNK = 500_000  # values held as floats at a time
_MOST_KEPT = 100_000_000  # counts of one bootstrap; more are drawn again for each use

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


def _parts(days: int, replications: int) -> Iterator[slice]:
    step = max(1, _CHUNK // days)
    return (slice(x, min(x + step, replications)) for x in range(0, replications, step))


def _draw(days: int, replications: int, block_length: float, seed: int) -> Iterator[np.ndarray]:
    generator = np.random.default_rng(seed)
    for part in _parts(days, replications):
        counts = np.zeros((part.stop - part.start, days), dtype=np.uint16)
        _count_draws(generator.random((len(counts), days)), 1 / block_length, counts)
        yield counts


def draw_counts(days: int, replications: int, block_length: float, seed: int) -> np.ndarray:
    """counts[replication, day], from blocks of geometric length that wrap around the sample."""
    counts, drawn = (
        np.empty((replications, days), np.uint16),
        _draw(days, replications, block_length, seed),
    )
    for part in _parts(days, replications):
        counts[part] = next(drawn)
    return counts


_kept_counts = lru_cache(maxsize=3)(draw_counts)


def draw_resamples(
    losses: np.ndarray, replications: int, block_length: float, seed: int
) -> Resampled:
    """`resample` with `draw_counts`, in bounded memory."""
    arguments = losses.shape[1], replications, block_length, seed
    if losses.shape[1] * replications <= _MOST_KEPT:
        return resample(losses, _kept_counts(*arguments))
    return _resample_parts(losses, replications, _draw(*arguments))


def resample(losses: np.ndarray, counts: np.ndarray) -> Resampled:
    """The means of losses[forecaster, day] under the resamples in counts[replication, day]."""
    parts = (counts[part] for part in _parts(losses.shape[1], len(counts)))
    return _resample_parts(losses, len(counts), parts)


def _resample_parts(
    losses: np.ndarray, replications: int, parts: Iterable[np.ndarray]
) -> Resampled:
    if not np.isfinite(losses).all():
        raise ValueError("Every loss must be finite.")
    distinct, rows = np.unique(loss_representatives(losses), return_inverse=True)
    losses = losses[distinct]
    days = losses.shape[1]
    means = losses.mean(axis=1)
    centred = (losses - means[:, None]) / days
    errors = np.empty((len(losses), replications))
    for part, counts in zip(_parts(days, replications), parts, strict=True):
        np.matmul(centred, counts.astype(float).T, out=errors[:, part])
    return Resampled(rows, means, errors, rounding_error(losses), days)
