"""Sums of penalties[model, origin] over trailing windows, and the model with the least sum.

A window of T at origin t covers the origins t-delay-T+1 .. t-delay. An origin before the first, or
one where no model has a penalty, counts as zero for all. Sums are built from pieces of 1, 2, 4, ...
origins. Differences of running totals would be simpler, but would let the rounding of one huge loss
decide choices long afterwards.
"""

from collections.abc import Sequence
from math import isfinite, isnan

import numpy as np

from volspec.evaluation.scratch import aligned_zeros
from volspec.native import IntegerMatrix, IntegerVector, Matrix, Vector, inner, vectorised

MISSING = 1e290  # the penalty for a missing forecast: above any loss, and still safe to add up
TIE = 1e-9  # sums closer than this, relatively, differ by rounding alone
NO_MODEL = -1


def trailing_sums(penalties: np.ndarray, window: int, delay: int) -> np.ndarray:
    """sums[model, origin]"""
    penalties, sums = np.ascontiguousarray(penalties, float), np.empty(penalties.shape)
    window = min(window, penalties.shape[1])
    _sum_all(penalties, window, delay, *_scratch(penalties, window), sums)
    return sums


def least_sums(
    penalties: np.ndarray, forecasts: np.ndarray, windows: Sequence[int], delay: int
) -> np.ndarray:
    """[window, origin]: the first model with the least sum among those that have a forecast."""
    penalties, forecasts = (np.ascontiguousarray(x, float) for x in (penalties, forecasts))
    origins = penalties.shape[1]
    lengths = np.array([min(window, origins) for window in windows], dtype=np.int64)
    least = aligned_zeros(len(lengths), origins)
    choices, sums = aligned_zeros(*least.shape).view(np.int64), aligned_zeros(1, origins)[0]
    least[:], choices[:] = np.inf, NO_MODEL
    gaps, pieces = _scratch(penalties, int(lengths.max()))
    _choose(penalties, forecasts, lengths, delay, gaps, pieces, sums, least, choices)
    return choices


def _scratch(penalties: np.ndarray, longest: int) -> tuple[np.ndarray, np.ndarray]:
    """What a gap counts as at each origin, and room for one model's pieces."""
    gaps = MISSING * np.isfinite(penalties).any(axis=0)
    return gaps, aligned_zeros(longest.bit_length(), len(gaps))


@inner
def _build_pieces(penalties: Vector, gaps: Vector, pieces: Matrix) -> None:
    origins, size = len(penalties), 1
    for origin in range(origins):
        penalty, gap = penalties[origin], gaps[origin]
        pieces[0, origin] = penalty if isfinite(penalty) else gap
    for power in range(1, len(pieces)):
        halves, whole = pieces[power - 1], pieces[power]
        for origin in range(size):
            whole[origin] = halves[origin]
        for origin in range(size, origins):
            whole[origin] = halves[origin] + halves[origin - size]
        size *= 2


@inner
def _add_pieces(pieces: Matrix, window: int, delay: int, sums: Vector) -> None:
    for origin in range(len(sums)):
        sums[origin] = 0.0
    size, lag = 1, delay
    for power in range(len(pieces)):
        if window & size:
            piece = pieces[power]
            for origin in range(lag, len(sums)):
                sums[origin] += piece[origin - lag]
            lag += size
        size *= 2


@vectorised
def _sum_all(
    penalties: Matrix, window: int, delay: int, gaps: Vector, pieces: Matrix, sums: Matrix
) -> None:
    for model in range(len(penalties)):
        _build_pieces(penalties[model], gaps, pieces)
        _add_pieces(pieces, window, delay, sums[model])


@vectorised
def _choose(
    penalties: Matrix,
    forecasts: Matrix,
    windows: IntegerVector,
    delay: int,
    gaps: Vector,
    pieces: Matrix,
    sums: Vector,
    least: Matrix,
    choices: IntegerMatrix,
) -> None:
    # Backwards, the last model to tie with the least sum so far is the first to tie with the least.
    for model in range(len(penalties) - 1, -1, -1):
        _build_pieces(penalties[model], gaps, pieces)
        for place in range(len(windows)):
            _add_pieces(pieces, windows[place], delay, sums)
            for origin in range(len(sums)):
                own, best, chosen = sums[origin], least[place, origin], choices[place, origin]
                counts = isfinite(own) & (not isnan(forecasts[model, origin]))
                best = own if counts & (own < best) else best
                ties = counts & (own <= best + TIE * abs(best))
                least[place, origin], choices[place, origin] = best, model if ties else chosen
