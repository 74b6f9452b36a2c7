"""A model's log-likelihood as a loop over the days of a window."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from math import log as ln
from math import pi

from volspec.models.catalog.family import MEASURE
from volspec.models.catalog.parameters import Day, ExpandedModel
from volspec.models.kernels.days import (
    Read,
    presample_days,
    statistic,
    window_arguments,
)
from volspec.models.kernels.expectation import (
    averaged,
    over_signs,
)
from volspec.models.kernels.properties import (
    persistence,
)
from volspec.models.symbolic.autodiff import adjoints, without_powers
from volspec.models.symbolic.graph import (
    ONE,
    ZERO,
    Node,
    log,
    topological_order,
    total,
    variable,
)
from volspec.models.symbolic.scan import Scan, cell, fixed_cell

RECORDS = 4
STATE, MEAN, VARIANCE, LOGLIK = range(RECORDS)  # what the likelihood records of each day


def _mean(expanded: ExpandedModel, last_variance: Node, lagged: Callable[[int], Node]) -> Node:
    mean = total(variable(f"phi{lag}") * lagged(lag) for lag in range(1, expanded.ar_order + 1))
    mean += variable("mu") if expanded.model.mean != "zero" else ZERO
    return mean + (variable("lambda") * last_variance if expanded.model.mean == "in_mean" else ZERO)


def _mean_square_shock(expanded: ExpandedModel) -> Node:
    """mean(e^2) over the window at the current mean parameters, from the window's moments."""
    variance = statistic("product", 0, 0) - statistic("lag", 0) * statistic("lag", 0)
    level = _mean(expanded, variance, lambda _: ZERO)
    weights = [ONE, *(-variable(f"phi{lag}") for lag in range(1, expanded.ar_order + 1))]
    squares = total(
        weights[a] * weights[b] * (statistic("product", a, b) * (1 if a == b else 2))
        for a, b in combinations_with_replacement(range(len(weights)), 2)
    )
    centre = total(weight * statistic("lag", lag) for lag, weight in enumerate(weights))
    return squares + level * (level - 2 * centre)


def _observe(
    expanded: ExpandedModel, s: Node, last: Day, read: Read
) -> tuple[Day, list[Node], Node]:
    """A day of the data: the day, its records, and the log density of its return."""
    level = expanded.level(s)
    mean = _mean(expanded, last.h, lambda lag: read(0, lag))
    e = read(0, 0) - mean
    z = e / level.sigma
    inputs = {name: read(column, 0) for column, name in enumerate(expanded.input_names, 1)}
    day = Day(s, e, z, level.h, level.sigma, inputs)
    z_squared = e * e / s if expanded.family.state == "variance" else z * z
    joint = of_return = expanded.distribution.log_density(z, z_squared) - 0.5 * level.log_h
    if expanded.family.measurement:
        u = (log(inputs[MEASURE]) - expanded.expected_log_measure(day)) / variable("sigma_u")
        joint = of_return - 0.5 * u * u - (log(variable("sigma_u")) + 0.5 * ln(2 * pi))
    return day, [s, mean, level.h, joint], of_return


def _carried_days(expanded: ExpandedModel) -> list[Day]:
    columns = list(enumerate(expanded.input_names, 1))
    return [
        Day.of_variables(lag, {name: cell(column, lag) for column, name in columns})
        for lag in range(1, expanded.depth + 1)
    ]


def _cell_before(row: int, column: int, lag: int) -> Node:
    return fixed_cell(column, row - lag)


def _fields(days: Sequence[Day]) -> list[Node]:
    return [each for day in days for each in (day.s, day.e, day.z, day.h, day.sigma)]


@lru_cache(maxsize=512)
def _slopes(root: Node) -> dict[Node, Node]:
    variables = [each for each in topological_order([root]) if each.op == "variable"]
    return adjoints([(without_powers([root])[root], ONE)], variables)


def likelihood_scan(expanded: ExpandedModel) -> Scan:
    """Totals: the log-likelihood, then the returns' part of it. Outputs: the persistence, the
    constraints with stationarity last, then each constraint's gradient."""
    days, shocks = presample_days(expanded, _mean_square_shock(expanded))
    first_records, first_joint, first_own = [], ZERO, ZERO
    for row in range(expanded.shock_depth):
        s = averaged(expanded.next_state(days), shocks, over_signs)
        day, records, own = _observe(expanded, s, days[0], partial(_cell_before, row))
        days = [day, *days[:-1]]
        first_records.append(records)
        first_joint, first_own = first_joint + records[LOGLIK], first_own + own
    carried = _carried_days(expanded)
    day, records, own = _observe(expanded, expanded.next_state(carried), carried[0], cell)
    steps = zip(_fields(days), _fields([day, *carried[:-1]]), strict=True)
    kept, declared = persistence(expanded), expanded.family.persistence
    limits = [*expanded.constraints, 1 - kept]
    slopes = [_slopes(each).get(x, ZERO) for each in limits for x in expanded.variables]
    return Scan(
        arguments=[*expanded.variables, *window_arguments(expanded)],
        carry=dict(zip(_fields(carried), steps, strict=True)),
        records=records,
        width=1 + len(expanded.input_names),
        shared_rows=True,
        first_records=first_records,
        totals=[(first_joint, records[LOGLIK]), (first_own, own)],
        outputs=[expanded.expression(declared) if declared else kept, *limits, *slopes],
        derivatives=len(expanded.variables),
    )
