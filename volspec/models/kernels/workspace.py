"""The memory in which a likelihood kernel runs, and the compiled code that fills and runs it."""

from math import prod
from typing import NamedTuple

import numpy as np

from volspec.models.catalog.parameters import ExpandedModel
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.containers import Floats
from volspec.models.kernels.cache import Kernel
from volspec.models.kernels.days import window_arguments
from volspec.models.kernels.likelihood import MEAN, RECORDS, VARIANCE
from volspec.native import IntegerMatrix, Matrix, Struct, Tensor, Vector, call_kernel, entry, inner
from volspec.native.kinds import address_of

_RECORD_BYTES = 8 * RECORDS * LANES


class KernelResults(NamedTuple):
    """The parts of a kernel's results, in their order. The last axis is the lane or the point."""

    objective: Floats  # the log-likelihood, including that of a measurement equation
    returns_loglik: Floats
    persistence: Floats
    constraints: Floats  # [constraint]: each must be at least zero; stationarity is last
    jacobian: Floats  # [constraint, parameter]
    gradient: Floats  # [parameter], of the objective

    @classmethod
    def of(cls, results: Floats, size: int, constraints: int) -> "KernelResults":
        """Views of results[result, lane], for a model with `size` parameters."""
        values, jacobian, gradient = _slices(results[3:], constraints, constraints * size, size)
        jacobian = jacobian.reshape(constraints, size, -1)
        return cls(results[0], results[1], results[2], values, jacobian, gradient)


def _slices(array: Floats, *lengths: int) -> list[Floats]:
    found, first = [], 0
    for length in lengths:
        found.append(array[first : first + length])
        first += length
    return found


class Workspace(Struct):
    """A kernel with its inputs and outputs. It evaluates one parameter vector in each lane."""

    kernel_address: int
    size: int  # the number of parameters
    input_count: int  # the data columns after the returns
    return_lags: int  # of the mean
    padding: int  # the rows before the window, which hold the window's means
    days: int  # the length of the loaded window; only compiled code sees it

    argument_count: int
    arguments: Matrix  # [argument, lane]; the next four are slices of it
    parameters: Matrix
    input_means: Matrix
    lagged_means: Matrix  # of the returns, at lags 0 to `return_lags`
    lagged_products: Matrix  # the means of their products; the first is the mean square

    rows: Matrix  # [padding + day, column]
    tape: Vector  # what the reverse pass needs from the forward pass

    records: Tensor  # [day, record, lane]; the next two are slices of it
    means: Matrix
    variances: Matrix

    result_count: int
    results: Matrix  # [result, lane]; the rest are slices of it, as in `KernelResults`
    objective: Vector
    returns_loglik: Vector
    persistence: Vector
    constraints: Matrix
    jacobian: Tensor
    gradient: Matrix


def _aligned(*shape: int) -> Floats:
    """Uninitialised memory in which no vector of lanes crosses a cache line."""
    count = prod(shape)
    memory = np.empty(count + 8)
    skip = -address_of(memory) % 64 // 8
    return memory[skip : skip + count].reshape(shape)


def new_workspace(
    expanded: ExpandedModel, kernel: Kernel, longest: int, is_proxy: list[bool]
) -> Workspace:
    """For windows of up to `longest` days. `is_proxy` has an element for each input."""
    size, constraints = len(expanded.slots), len(expanded.constraints) + 1
    inputs, lags = len(is_proxy), expanded.mean.lags("return")
    arguments = np.zeros((size + len(window_arguments(expanded)), LANES))
    parameters, proxy_flags, input_means, lagged_means, lagged_products = _slices(
        arguments, size, inputs, inputs, lags + 1, (lags + 1) * (lags + 2) // 2
    )
    proxy_flags.T[:] = is_proxy
    padding, records = max(lags, expanded.depth), _aligned(longest + 1, RECORDS, LANES)
    results = np.empty((3 + constraints * (size + 1) + size, LANES))
    return Workspace(
        kernel_address=kernel.address,
        size=size,
        input_count=inputs,
        return_lags=lags,
        padding=padding,
        days=0,
        argument_count=len(arguments),
        arguments=arguments,
        parameters=parameters,
        input_means=input_means,
        lagged_means=lagged_means,
        lagged_products=lagged_products,
        rows=np.empty((padding + longest + 1, 1 + inputs)),
        tape=_aligned((longest + 1) * kernel.tape_width * LANES),
        records=records,
        means=records[:, MEAN],
        variances=records[:, VARIANCE],
        result_count=len(results),
        results=results,
        **KernelResults.of(results, size, constraints)._asdict(),
    )


@inner
def _fill_lanes(lanes: Vector, value: float) -> None:
    for lane in range(LANES):
        lanes[lane] = value


@inner
def _mean_product(rows: Matrix, x: int, y: int, n: int) -> float:
    """Of the n returns from row x on and those from row y on."""
    a = b = c = d = 0.0  # the processor can add to separate sums at the same time
    for t in range(0, n - n % 4, 4):
        a += rows[x + t][0] * rows[y + t][0]
        b += rows[x + t + 1][0] * rows[y + t + 1][0]
        c += rows[x + t + 2][0] * rows[y + t + 2][0]
        d += rows[x + t + 3][0] * rows[y + t + 3][0]
    for t in range(n - n % 4, n):
        a += rows[x + t][0] * rows[y + t][0]
    return (a + b + c + d) / n


@inner
def load_window(workspace: Workspace, data: Matrix, first: int, last: int, through: int) -> None:
    """Copy in the window first..last and the days after it up to `through`, with its means."""
    rows, padding, lags = workspace.rows, workspace.padding, workspace.return_lags
    n = workspace.days = last - first + 1
    for column in range(workspace.input_count + 1):
        total = 0.0
        for t in range(through - first + 1):
            value = rows[padding + t][column] = data[first + t][column]
            if t < n:
                total += value
        for t in range(padding):
            rows[t][column] = total / n
        rows[padding + through - first + 1][column] = total / n  # the day that is forecast
        if column:
            _fill_lanes(workspace.input_means[column - 1], total / n)
    lagged = mean = rows[0][0]
    pair = 0
    for lag in range(lags + 1):
        _fill_lanes(workspace.lagged_means[lag], lagged)
        lagged += (mean - rows[padding + n - 1 - lag][0]) / n
        for other in range(lag, lags + 1):
            product = _mean_product(rows, padding - lag, padding - other, n)
            _fill_lanes(workspace.lagged_products[pair], product)
            pair += 1


@inner
def _run(workspace: Workspace, days: int, record_bytes: int) -> None:
    call_kernel(
        workspace.kernel_address,
        workspace.arguments[0],
        workspace.rows[workspace.padding],
        days,
        workspace.records[0][0],
        record_bytes,
        workspace.tape,
        workspace.results[0],
    )


@inner
def run_likelihood(workspace: Workspace) -> None:
    """Fill the results, at each lane's parameters."""
    _run(workspace, workspace.days, 0)


@inner
def run_filter(workspace: Workspace, days: int) -> None:
    """Fill the records of that many days, at each lane's parameters."""
    _run(workspace, days, _RECORD_BYTES)


@inner
def set_lane(workspace: Workspace, lane: int, point: Vector) -> None:
    for i in range(workspace.size):
        workspace.parameters[i][lane] = point[i]


@inner
def set_all_lanes(workspace: Workspace, point: Vector) -> None:
    for i in range(workspace.size):
        _fill_lanes(workspace.parameters[i], point[i])


class PointBatch(Struct):
    """Parameter vectors to evaluate on one window, and room for their results or their records."""

    data: Matrix
    first: int
    last: int
    count: int
    points: Matrix
    wants_records: bool
    results: Matrix  # [result, point]
    records: Tensor  # [point, record, day]


@entry
def evaluate_points(workspace: Workspace, batch: PointBatch) -> None:
    load_window(workspace, batch.data, batch.first, batch.last, batch.last)
    for start in range(0, batch.count, LANES):
        for lane in range(LANES):
            set_lane(workspace, lane, batch.points[min(start + lane, batch.count - 1)])
        _run(workspace, workspace.days, _RECORD_BYTES if batch.wants_records else 0)
        for lane in range(min(LANES, batch.count - start)):
            if batch.wants_records:
                for t in range(workspace.days):
                    for i in range(RECORDS):
                        batch.records[start + lane][i][t] = workspace.records[t][i][lane]
            else:
                for i in range(workspace.result_count):
                    batch.results[i][start + lane] = workspace.results[i][lane]


class FitBatch(Struct):
    """Fits whose filters run on to their origins, and room for what forecasts start from."""

    data: Matrix
    count: int
    spans: IntegerMatrix  # [fit]: the window's first and last day, then the first and last origin
    points: Matrix
    arguments: Matrix  # [fit, argument], as the kernel received them
    depth: int
    recent: Tensor  # [origin, n, record]: the day after the origin, then `depth` earlier days


@entry
def filter_to_origins(workspace: Workspace, batch: FitBatch) -> None:
    for fit in range(batch.count):
        span = batch.spans[fit]
        first, last, first_origin, last_origin = span[0], span[1], span[2], span[3]
        load_window(workspace, batch.data, first, last, last_origin)
        set_all_lanes(workspace, batch.points[fit])
        run_filter(workspace, last_origin - first + 2)
        for i in range(workspace.argument_count):
            batch.arguments[fit][i] = workspace.arguments[i][0]
        for origin in range(first_origin, last_origin + 1):
            recent = batch.recent[origin - batch.spans[0][2]]
            for back in range(batch.depth + 1):
                records = workspace.records[max(0, origin + 1 - first - back)]
                for i in range(RECORDS):
                    recent[back][i] = records[i][0]
