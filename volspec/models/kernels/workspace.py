"""One model's likelihood on one window of data, in compiled code."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from volspec.models.catalog.parameters import Parameterization
from volspec.models.codegen.jit import call_kernel, entry, inner
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import Floats
from volspec.models.kernels.cache import Kernel
from volspec.models.kernels.recursions import VARIANCE, window_arguments

Integers = NDArray[np.int64]

NUDGE = 1e-7
RECORDS = 4
RECORD_BYTES = 8 * RECORDS * LANES
JOINT, OF_RETURNS, PERSISTENCE, LIMITS = range(4)  # the first rows of a kernel's results


class Workspace(NamedTuple):
    """A kernel and the memory that it works in."""

    address: int
    size: int  # how many parameters
    limit_count: int
    ar_order: int
    padding: int  # rows before the window's first, which hold its means
    arguments: Floats  # [argument, lane]
    rows: Floats
    records: Floats  # [day, record, lane]
    tape: Floats
    results: Floats  # [result, lane]


def aligned(*shape: int) -> Floats:
    """Uninitialised memory in which no vector straddles two cache lines."""
    count = int(np.prod(shape))
    memory = np.empty(count + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + count].reshape(shape)


def new_workspace(
    layout: Parameterization, kernel: Kernel, longest: int, follows: list[bool]
) -> Workspace:
    size, limits = len(layout.slots), len(layout.constraints) + 1
    arguments = np.zeros((size + len(window_arguments(layout)), LANES))
    arguments[size : size + len(follows)] = np.reshape(follows, (-1, 1))
    padding = max(layout.ar_order, layout.depth)
    return Workspace(
        *(kernel.address, size, limits, layout.ar_order, padding, arguments),
        rows=np.empty((padding + longest + 1, 1 + len(follows))),
        records=aligned(longest + 1, RECORDS, LANES),
        tape=aligned((longest + 1) * kernel.tape_width * LANES),
        results=np.empty((LIMITS + limits * (size + 1) + size, LANES)),
    )


@inner
def _tell(window: Workspace, place: int, value: float) -> None:
    for lane in range(LANES):
        window.arguments[place, lane] = value


@inner
def _mean_product(rows: Floats, first: int, other: int, n: int) -> float:
    a = b = c = d = 0.0  # separate sums do not wait on each other
    x, y = rows[first:], rows[other:]
    for t in range(n // 4):
        a += x[4 * t, 0] * y[4 * t, 0]
        b += x[4 * t + 1, 0] * y[4 * t + 1, 0]
        c += x[4 * t + 2, 0] * y[4 * t + 2, 0]
        d += x[4 * t + 3, 0] * y[4 * t + 3, 0]
    for t in range(n - n % 4, n):
        a += x[t, 0] * y[t, 0]
    return (a + b + c + d) / n


@inner
def load(window: Workspace, data: Floats, first: int, last: int, through: int) -> None:
    """Take in the window first..last and the days after it up to `through`."""
    rows, padding, n, inputs = window.rows, window.padding, last - first + 1, data.shape[1] - 1
    for column in range(inputs + 1):
        summed = 0.0
        for t in range(through - first + 1):
            rows[padding + t, column] = data[first + t, column]
            if t < n:
                summed += data[first + t, column]
        for t in range(padding):
            rows[t, column] = summed / n
        rows[padding + through - first + 1, column] = summed / n  # the day that is forecast
        if column:
            _tell(window, window.size + inputs + column - 1, summed / n)
    place, mean = window.size + 2 * inputs, rows[0, 0]
    lagged = mean
    for lag in range(window.ar_order + 1):
        _tell(window, place + lag, lagged)
        lagged += (mean - rows[padding + n - 1 - lag, 0]) / n
    place += window.ar_order + 1
    for a in range(window.ar_order + 1):
        for b in range(a, window.ar_order + 1):
            _tell(window, place, _mean_product(rows, padding - a, padding - b, n))
            place += 1


@inner
def run(window: Workspace, n: int, step: int) -> None:
    rows = window.rows[window.padding :]
    call_kernel(
        window.address, window.arguments, rows, n, window.records, step, window.tape, window.results
    )


@inner
def place_point(window: Workspace, lane: int, point: Floats) -> None:
    for i in range(window.size):
        window.arguments[i, lane] = point[i]


@inner
def place_in_all_lanes(window: Workspace, point: Floats) -> None:
    for lane in range(LANES):
        place_point(window, lane, point)


@inner
def is_degenerate(window: Workspace, point: Floats, n: int) -> bool:
    """Two kinds of peak are artefacts, and forecast badly. In one, a single day's variance is
    squeezed toward zero, so that the likelihood has no bound. In the other the filter is not
    invertible: it magnifies a change of its presample variance instead of forgetting it."""
    lags = window.ar_order + 1
    mean_square = len(window.arguments) - lags * (lags + 1) // 2
    level, records = window.arguments[mean_square, 0], window.records
    place_in_all_lanes(window, point)
    window.arguments[mean_square, 1] = level * (1 + NUDGE)
    run(window, n, RECORD_BYTES)
    window.arguments[mean_square, 1] = level
    for t in range(1, n - 1):
        around = min(records[t - 1, VARIANCE, 0], records[t + 1, VARIANCE, 0], level)
        if records[t, VARIANCE, 0] < 1e-3 * around:
            return True
    return not abs(records[n - 1, VARIANCE, 1] / records[n - 1, VARIANCE, 0] - 1) < 10 * NUDGE


@entry
def evaluate_points(
    window: Workspace,
    data: Floats,
    first: int,
    last: int,
    points: Floats,
    results: Floats,
    records: Floats,
) -> None:
    """Fill records[point, record, day], or if that is empty results[point, result]."""
    n = last - first + 1
    load(window, data, first, last, last)
    for start in range(0, len(points), LANES):
        for lane in range(LANES):
            place_point(window, lane, points[min(start + lane, len(points) - 1)])
        run(window, n, RECORD_BYTES if len(records) else 0)
        for lane in range(min(LANES, len(points) - start)):
            for i in range(len(window.results)):
                results[start + lane, i] = window.results[i, lane]
            for t in range(n if len(records) else 0):
                for i in range(RECORDS):
                    records[start + lane, i, t] = window.records[t, i, lane]


@entry
def filter_origins(
    window: Workspace, data: Floats, spans: Integers, points: Floats, recent: Floats, told: Floats
) -> None:
    """Run each fit's filter through the origins that it serves.

    A span is the window's first and last day, then its first and last origin. recent[origin, back]
    gets the records of the day after the origin and of the days before; `told` the arguments.
    """
    for fit in range(len(spans)):
        first, last, since, through = spans[fit, 0], spans[fit, 1], spans[fit, 2], spans[fit, 3]
        load(window, data, first, last, through)
        place_in_all_lanes(window, points[fit])
        run(window, through - first + 2, RECORD_BYTES)
        for i in range(told.shape[1]):
            told[fit, i] = window.arguments[i, 0]
        for origin in range(since, through + 1):
            for back in range(recent.shape[1]):
                for i in range(RECORDS):
                    day = max(0, origin + 1 - first - back)
                    recent[origin - spans[0, 2], back, i] = window.records[day, i, 0]
