"""Variance forecasts beyond the first day, by recursion or by simulation."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from volspec.models.jit import call_kernel, entry
from volspec.models.kernels import kernel
from volspec.models.layout import Layout, layout_of
from volspec.models.model import Model
from volspec.models.results import Floats
from volspec.models.vector_ir import LANES
from volspec.models.window import Integers

PATHS = 2048
_SHARES = (np.arange(PATHS) + 0.5) / PATHS


@entry
def _run_each(address: int, arguments: Floats, rows: Floats, records: Floats) -> None:
    for group in range(len(arguments)):
        call_kernel(
            address, arguments[group], rows, len(rows), records[group], 8 * LANES, rows, rows
        )


@entry
def _run_paths(
    address: int,
    arguments: Floats,
    draws: Floats,
    order: Integers,
    rows: Floats,
    records: Floats,
    means: Floats,
) -> None:
    for origin in range(len(arguments)):
        for group in range(len(order)):
            for day in range(len(rows)):
                for column in range(2):
                    for lane in range(LANES):
                        rows[day, column, lane] = draws[column, order[group, day, column, lane]]
            call_kernel(address, arguments[origin], rows, len(rows), records, 8 * LANES, rows, rows)
            for day in range(len(rows)):
                for lane in range(LANES):
                    means[origin, day] += records[day, lane] / PATHS


def _for_future(layout: Layout, told: Floats, given: Floats) -> Floats:
    """A likelihood's arguments as those of a kernel that knows no mean."""
    size, inputs, lags = len(layout.slots), 2 * len(layout.input_names), layout.ar_order + 1
    of_mean = size - len(layout_of(_without_mean(layout.model)).slots)
    kept = [*range(of_mean, size + inputs + 1), size + inputs + lags]
    return np.hstack([told[:, kept], given.reshape(len(given), -1)])


def _without_mean(model: Model) -> Model:
    return replace(model, mean="zero")


def by_recursion(layout: Layout, told: Floats, given: Floats, days: int) -> Floats:
    """[origin, day], from each origin's arguments and given[origin, lag] = s, z and the inputs."""
    arguments = _for_future(layout, told, given)
    padded = np.resize(arguments, (-(-len(given) // LANES) * LANES, arguments.shape[1]))
    grouped = padded.reshape(-1, LANES, arguments.shape[1]).transpose(0, 2, 1).copy()
    is_known = np.arange(days)[:, None] <= np.arange(layout.depth)
    records = np.empty((len(grouped), days, LANES))
    rows = np.repeat(is_known[..., None].astype(float), LANES, axis=2)
    _run_each(kernel(layout.model, "recursion").address, grouped, rows, records)
    return records.transpose(0, 2, 1).reshape(-1, days)[: len(given)]


@lru_cache(maxsize=2)
def _orders(seed: int, days: int) -> Integers:
    """Latin hypercube: on each day the paths take every quantile once. A day's order does not
    depend on how many days follow."""
    random = np.random.default_rng(seed)
    orders = random.permuted(np.tile(np.arange(PATHS), (days, 2, 1)), axis=2)
    return orders.reshape(days, 2, -1, LANES).transpose(2, 0, 1, 3).copy()


def by_simulation(layout: Layout, told: Floats, given: Floats, days: int, seed: int) -> Floats:
    from scipy.special import ndtri

    arguments = np.repeat(_for_future(layout, told, given)[..., None], LANES, axis=2)
    address, means = kernel(layout.model, "simulation").address, np.zeros((len(given), days))
    size = len(layout.slots)
    shapes = told[:, size - len(layout.distribution.parameters) : size]
    changes = [0, *np.flatnonzero((shapes[1:] != shapes[:-1]).any(axis=1)) + 1, len(given)]
    for first, end in pairwise(changes):
        draws = np.array(
            [layout.distribution.quantile(_SHARES, layout.by_key(told[first])), ndtri(_SHARES)]
        )
        draws = (draws - draws.mean(axis=1, keepdims=True)) / draws.std(axis=1, keepdims=True)
        work = np.empty((days, 2, LANES)), np.empty((days, LANES))
        _run_paths(
            address, arguments[first:end], draws, _orders(seed, days), *work, means[first:end]
        )
    return means


def one_path(layout: Layout, told: Floats, given: Floats, draws: Floats) -> Floats:
    """The variances that follow from draws[day] = z and the measurement's standardized error."""
    arguments = np.repeat(_for_future(layout, told, given)[..., None], LANES, axis=2)
    records = np.empty((1, len(draws), LANES))
    rows = np.repeat(draws[..., None], LANES, axis=2)
    _run_each(kernel(layout.model, "simulation").address, arguments, rows, records)
    return records[0, :, 0]
