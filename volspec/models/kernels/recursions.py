"""What follows from a family's equation: its likelihood, persistence and steps into the future."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from math import log as ln
from math import pi

from volspec.errors import InputError, Problem
from volspec.models.catalog.family import MEASURE
from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import Day, Parameterization, parameterization_of
from volspec.models.kernels.expectation import Average, expected, over, over_signs
from volspec.models.symbolic.autodiff import adjoints, without_powers
from volspec.models.symbolic.graph import (
    ONE,
    ZERO,
    Node,
    exp,
    log,
    node,
    topological_order,
    total,
    variable,
    where,
)
from volspec.models.symbolic.scan import Scan, cell, fixed_cell

MAX_GRAPH_SIZE = 20_000
RECORDS = 4
STATE, MEAN, VARIANCE, LOGLIK = range(RECORDS)  # what the likelihood records of each day

Read = Callable[[int, int], Node]  # column and lag: that number from the data


def statistic(*name: object) -> Node:
    """A mean over the estimation window: of a column, a lagged return or a product of two."""
    return variable(("statistic", *name))


def follows_variance(column: int) -> Node:
    """1 if that input is a proxy, whose future moves with the variance; 0 if it is held."""
    return variable(("follows", column))


def window_arguments(layout: Parameterization) -> list[Node]:
    """What a kernel is told of the window, in the order in which the driver computes it."""
    inputs, lags = range(1, 1 + len(layout.input_names)), range(layout.ar_order + 1)
    return [
        *(follows_variance(column) for column in inputs),
        *(statistic("column", column) for column in inputs),
        *(statistic("lag", lag) for lag in lags),
        *(statistic("product", *pair) for pair in combinations_with_replacement(lags, 2)),
    ]


def averaged(state: Node, shocks: Sequence[Node], average: Average) -> Node:
    for z in shocks:
        state = expected(state, z, average)
        if len(topological_order([state])) > MAX_GRAPH_SIZE:
            raise InputError(
                Problem(
                    f"The equation's expected value is past the limit of {MAX_GRAPH_SIZE:,} terms.",
                    "Use fewer lags, or let the shocks of different days enter separate terms.",
                )
            )
    return state


def _day(layout: Parameterization, s: Node, z: Node, inputs: dict[str, Node] | None = None) -> Day:
    level = layout.level(s)
    return Day(s, level.sigma * z, z, level.h, level.sigma, inputs or {})


def _with_future_inputs(layout: Parameterization, day: Day, held: Read, noise: Node = ZERO) -> Day:
    if layout.family.measurement:
        return replace(day, inputs={MEASURE: exp(layout.expected_log_measure(day) + noise)})
    relative = day.h / statistic("product", 0, 0)
    inputs = {
        name: where(
            follows_variance(column), statistic("column", column) * relative, held(column, 1)
        )
        for column, name in enumerate(layout.input_names, 1)
    }
    return replace(day, inputs=inputs)


def _window_mean(column: int, _lag: int) -> Node:
    return statistic("column", column)


def future_days(
    layout: Parameterization, states: Sequence[Node], shocks: Sequence[Node]
) -> list[Day]:
    """Days that have not been observed, with these states and shocks."""
    pairs = zip(states, shocks, strict=True)
    return [_with_future_inputs(layout, _day(layout, s, z), _window_mean) for s, z in pairs]


def expected_state(layout: Parameterization, s: Node) -> Node:
    """The expected next state after days that all had the state s."""
    return _expected_state(replace(layout.model, mean="zero"), s)


@lru_cache(maxsize=512)
def _expected_state(model: Model, s: Node) -> Node:
    layout = parameterization_of(model)
    shocks = [variable(("shock", lag)) for lag in range(layout.depth)]
    days = future_days(layout, [s] * layout.depth, shocks)
    return averaged(layout.next_state(days), shocks, over(layout.distribution))


def persistence(layout: Parameterization) -> Node:
    """How much of a rise in the state is expected to be left a day later."""
    return expected_state(layout, node(2)) - expected_state(layout, ONE)


def _presample(layout: Parameterization, h: Node) -> tuple[list[Day], list[Node]]:
    """Days of variance h, and their shocks, which are to be averaged over -1 and 1."""
    inputs = {name: _window_mean(column, 0) for column, name in enumerate(layout.input_names, 1)}
    shocks = [variable(("shock", lag)) for lag in range(layout.depth)]
    return [_day(layout, layout.state_of(h), z, inputs) for z in shocks], shocks


def news_impact(layout: Parameterization) -> Node:
    """Today's variance after a shock "*z", with all else as before a window of variance "*h"."""
    days, shocks = _presample(layout, variable("*h"))
    days[0] = _day(layout, days[0].s, variable("*z"), dict(days[0].inputs))
    if layout.family.measurement:
        days[0] = _with_future_inputs(layout, days[0], _window_mean)
    return layout.level(averaged(layout.next_state(days), shocks[1:], over_signs)).h


def _mean(layout: Parameterization, last_variance: Node, lagged: Callable[[int], Node]) -> Node:
    mean = total(variable(f"phi{lag}") * lagged(lag) for lag in range(1, layout.ar_order + 1))
    mean += variable("mu") if layout.model.mean != "zero" else ZERO
    return mean + (variable("lambda") * last_variance if layout.model.mean == "in_mean" else ZERO)


def _mean_square_shock(layout: Parameterization) -> Node:
    """mean(e^2) over the window at the current mean parameters, from the window's moments."""
    variance = statistic("product", 0, 0) - statistic("lag", 0) * statistic("lag", 0)
    level = _mean(layout, variance, lambda _: ZERO)
    weights = [ONE, *(-variable(f"phi{lag}") for lag in range(1, layout.ar_order + 1))]
    squares = total(
        weights[a] * weights[b] * (statistic("product", a, b) * (1 if a == b else 2))
        for a, b in combinations_with_replacement(range(len(weights)), 2)
    )
    centre = total(weight * statistic("lag", lag) for lag, weight in enumerate(weights))
    return squares + level * (level - 2 * centre)


def _observe(
    layout: Parameterization, s: Node, last: Day, read: Read
) -> tuple[Day, list[Node], Node]:
    """A day of the data: the day, its records, and the log density of its return."""
    level = layout.level(s)
    mean = _mean(layout, last.h, lambda lag: read(0, lag))
    e = read(0, 0) - mean
    z = e / level.sigma
    inputs = {name: read(column, 0) for column, name in enumerate(layout.input_names, 1)}
    day = Day(s, e, z, level.h, level.sigma, inputs)
    z_squared = e * e / s if layout.family.state == "variance" else z * z
    joint = of_return = layout.distribution.log_density(z, z_squared) - 0.5 * level.log_h
    if layout.family.measurement:
        u = (log(inputs[MEASURE]) - layout.expected_log_measure(day)) / variable("sigma_u")
        joint = of_return - 0.5 * u * u - (log(variable("sigma_u")) + 0.5 * ln(2 * pi))
    return day, [s, mean, level.h, joint], of_return


def _carried_days(layout: Parameterization) -> list[Day]:
    columns = list(enumerate(layout.input_names, 1))
    return [
        Day.of_variables(lag, {name: cell(column, lag) for column, name in columns})
        for lag in range(1, layout.depth + 1)
    ]


def _cell_before(row: int, column: int, lag: int) -> Node:
    return fixed_cell(column, row - lag)


def _unless_known(lag: int, average: Average) -> Average:
    return lambda part, z: where(cell(lag), part, average(part, z))


def _fields(days: Sequence[Day]) -> list[Node]:
    return [each for day in days for each in (day.s, day.e, day.z, day.h, day.sigma)]


@lru_cache(maxsize=512)
def _slopes(root: Node) -> dict[Node, Node]:
    variables = [each for each in topological_order([root]) if each.op == "variable"]
    return adjoints([(without_powers([root])[root], ONE)], variables)


def likelihood(layout: Parameterization) -> Scan:
    """Totals: the log-likelihood, then the returns' part of it. Outputs: the persistence, the
    constraints with stationarity last, then each constraint's gradient."""
    days, shocks = _presample(layout, _mean_square_shock(layout))
    first_records, first_joint, first_own = [], ZERO, ZERO
    for row in range(layout.shock_depth):
        s = averaged(layout.next_state(days), shocks, over_signs)
        day, records, own = _observe(layout, s, days[0], partial(_cell_before, row))
        days = [day, *days[:-1]]
        first_records.append(records)
        first_joint, first_own = first_joint + records[LOGLIK], first_own + own
    carried = _carried_days(layout)
    day, records, own = _observe(layout, layout.next_state(carried), carried[0], cell)
    steps = zip(_fields(days), _fields([day, *carried[:-1]]), strict=True)
    kept, declared = persistence(layout), layout.family.persistence
    limits = [*layout.constraints, 1 - kept]
    slopes = [_slopes(each).get(x, ZERO) for each in limits for x in layout.variables]
    return Scan(
        arguments=[*layout.variables, *window_arguments(layout)],
        carry=dict(zip(_fields(carried), steps, strict=True)),
        records=records,
        width=1 + len(layout.input_names),
        shared_rows=True,
        first_records=first_records,
        totals=[(first_joint, records[LOGLIK]), (first_own, own)],
        outputs=[layout.expression(declared) if declared else kept, *limits, *slopes],
        derivatives=len(layout.variables),
    )


def future(layout: Parameterization, simulated: bool) -> Scan:
    """The variances and states of the days after an origin.

    The arguments end with s, z and the inputs of the origin and of the days before it. A simulated
    day's row holds its z and a normal draw for the measurement; otherwise it holds, for each lag,
    1 if that day is known, and the unknown ones are replaced by their expected effect.
    """
    names, has_noise = layout.input_names, bool(layout.family.measurement)
    lags = range(layout.depth)
    given = [[variable(("given", lag, n)) for n in range(2 + len(names))] for lag in lags]
    carried = [[variable(("carried", lag, n)) for n in range(2 + len(names))] for lag in lags]
    firsts = [list(row) for row in given]
    days = [_day(layout, s, z, dict(zip(names, rest, strict=True))) for s, z, *rest in carried]
    if has_noise:  # carry the measurement's error, so that x stays a function of z
        for first in firsts:
            first[2] = log(first[2]) - layout.expected_log_measure(_day(layout, first[0], first[1]))
        days = [
            _with_future_inputs(layout, d, _window_mean, row[2])
            for d, row in zip(days, carried, strict=True)
        ]
    s, average = layout.next_state(days), over(layout.distribution)
    for lag in () if simulated else lags:
        s = averaged(s, [days[lag].z], _unless_known(lag, average))
    day = _day(layout, s, cell(0) if simulated else ZERO)
    if has_noise:
        rest = [variable("sigma_u") * cell(1) if simulated else ZERO]
    else:
        rest = list(
            _with_future_inputs(
                layout, day, lambda column, _: carried[0][1 + column]
            ).inputs.values()
        )
    following = [[s, day.z, *rest], *carried[:-1]]
    return Scan(
        arguments=[
            *layout.variables,
            *window_arguments(layout),
            *(x for row in given for x in row),
        ],
        carry={
            old: (first, new)
            for rows in zip(carried, firsts, following, strict=True)
            for old, first, new in zip(*rows, strict=True)
        },
        records=[day.h, s],
        width=2 if simulated else layout.depth,
    )
