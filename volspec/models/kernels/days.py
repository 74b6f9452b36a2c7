"""Days as expressions: the days before a window, and those that have not yet been observed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations_with_replacement

from volspec.models.catalog.family import MEASURE
from volspec.models.catalog.parameters import Day, ExpandedModel
from volspec.models.symbolic.graph import (
    ZERO,
    Node,
    exp,
    variable,
    where,
)

Read = Callable[[int, int], Node]  # column and lag: that number from the data


def statistic(*name: object) -> Node:
    """A mean over the estimation window: of a column, a lagged return or a product of two."""
    return variable(("statistic", *name))


def is_proxy(column: int) -> Node:
    """1 if that input is a proxy, which is forecast to move with the variance; 0 if it stays."""
    return variable(("is proxy", column))


@lru_cache(maxsize=4096)
def window_arguments(expanded: ExpandedModel) -> list[Node]:
    """A kernel's arguments after the parameters, in the order of a `Window`'s statistics."""
    inputs, lags = range(1, 1 + len(expanded.input_names)), range(expanded.mean.lags("return") + 1)
    return [
        *(is_proxy(column) for column in inputs),
        *(statistic("column", column) for column in inputs),
        *(statistic("lag", lag) for lag in lags),
        *(statistic("product", *pair) for pair in combinations_with_replacement(lags, 2)),
    ]


def day_of(expanded: ExpandedModel, s: Node, z: Node, inputs: dict[str, Node] | None = None) -> Day:
    level = expanded.level(s)
    return Day(s, level.sigma * z, z, level.h, level.sigma, inputs or {})


def with_future_inputs(expanded: ExpandedModel, day: Day, held: Read, noise: Node = ZERO) -> Day:
    if expanded.family.measurement:
        return replace(day, inputs={MEASURE: exp(expanded.expected_log_measure(day) + noise)})
    relative = day.h / statistic("product", 0, 0)
    inputs = {
        name: where(is_proxy(column), statistic("column", column) * relative, held(column, 1))
        for column, name in enumerate(expanded.input_names, 1)
    }
    return replace(day, inputs=inputs)


def window_mean(column: int, _lag: int) -> Node:
    return statistic("column", column)


def future_days(
    expanded: ExpandedModel, states: Sequence[Node], shocks: Sequence[Node]
) -> list[Day]:
    """Days that have not been observed, with these states and shocks."""
    pairs = zip(states, shocks, strict=True)
    return [with_future_inputs(expanded, day_of(expanded, s, z), window_mean) for s, z in pairs]


def presample_days(expanded: ExpandedModel, h: Node) -> tuple[list[Day], list[Node]]:
    """Days of variance h, and their shocks, which are to be averaged over -1 and 1."""
    inputs = {name: window_mean(column, 0) for column, name in enumerate(expanded.input_names, 1)}
    shocks = [variable(("shock", lag)) for lag in range(expanded.depth)]
    return [day_of(expanded, expanded.state_of(h), z, inputs) for z in shocks], shocks
