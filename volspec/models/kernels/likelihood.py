"""A model's log-likelihood as a loop over the days of a window."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import combinations_with_replacement
from math import log as ln
from math import pi

from volspec.models.catalog.family import MEASURE
from volspec.models.catalog.mean import Regressor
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


def _mean_square_shock(expanded: ExpandedModel) -> Node:
    """mean(e^2) over the window at the current parameters of the mean, from the window's moments.

    A moving-average part multiplies the mean square of the shocks by 1 + sum of theta^2.
    """
    mean = expanded.mean
    variance = statistic("product", 0, 0) - statistic("lag", 0) * statistic("lag", 0)
    level = mean.expression(lambda regressor, _: variance if regressor == "variance" else ZERO)
    weights = [ONE, *(-each for each in mean.coefficients("return"))]
    squares = total(
        weights[a] * weights[b] * (statistic("product", a, b) * (1 if a == b else 2))
        for a, b in combinations_with_replacement(range(len(weights)), 2)
    )
    centre = total(weight * statistic("lag", lag) for lag, weight in enumerate(weights))
    inflation = 1 + total(each * each for each in mean.coefficients("shock"))
    return (squares + level * (level - 2 * centre)) / inflation


def _observe(
    expanded: ExpandedModel, s: Node, last: Day, past_shocks: Sequence[Node], read: Read
) -> tuple[Day, list[Node], Node]:
    """A day of the data: the day, its records, and the log density of its return."""

    def past(regressor: Regressor, lag: int) -> Node:
        if regressor == "shock":
            return past_shocks[lag - 1]
        return last.h if regressor == "variance" else read(0, lag)

    level, mean = expanded.level(s), expanded.mean.expression(past)
    e = read(0, 0) - mean
    z = e / level.sigma
    inputs = {name: read(column, 0) for column, name in enumerate(expanded.input_names, 1)}
    day = Day(s, e, z, level.h, level.sigma, inputs)
    z_squared = e * e / s if expanded.state.scale == "variance" else z * z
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
def _gradient(root: Node) -> dict[Node, Node]:
    variables = [each for each in topological_order([root]) if each.op == "variable"]
    return adjoints([(without_powers([root])[root], ONE)], variables)


def likelihood_scan(expanded: ExpandedModel) -> Scan:
    """The totals and outputs are in the order of `KernelResults`."""
    days, shocks = presample_days(expanded, _mean_square_shock(expanded))
    first_records, first_joint, first_of_return = [], ZERO, ZERO
    # The mean has its own copy of the earlier shocks. For the mean, presample shocks are zero.
    carried_shocks = [variable(("mean's shock", n)) for n in range(expanded.mean.lags("shock"))]
    first_shocks = [ZERO] * len(carried_shocks)
    for row in range(expanded.shock_depth):  # the days whose variance reads a presample shock
        s = averaged(expanded.next_state(days), shocks, over_signs)
        day, records, of_return = _observe(
            expanded, s, days[0], first_shocks, partial(_cell_before, row)
        )
        days, first_shocks = [day, *days[:-1]], [day.e, *first_shocks][:-1]
        first_records.append(records)
        first_joint, first_of_return = first_joint + records[LOGLIK], first_of_return + of_return
    carried = _carried_days(expanded)
    s = expanded.next_state(carried)
    day, records, of_return = _observe(expanded, s, carried[0], carried_shocks, cell)
    following = [*_fields([day, *carried[:-1]]), *[day.e, *carried_shocks][:-1]]
    steps = zip([*_fields(days), *first_shocks], following, strict=True)
    slope, declared = persistence(expanded), expanded.family.persistence
    constraints = [*expanded.constraints, 1 - slope]
    jacobian = [_gradient(each).get(x, ZERO) for each in constraints for x in expanded.variables]
    return Scan(
        arguments=[*expanded.variables, *window_arguments(expanded)],
        carry=dict(zip([*_fields(carried), *carried_shocks], steps, strict=True)),
        records=records,
        width=1 + len(expanded.input_names),
        first_records=first_records,
        totals=[(first_joint, records[LOGLIK]), (first_of_return, of_return)],
        outputs=[expanded.expression(declared) if declared else slope, *constraints, *jacobian],
        derivatives=len(expanded.variables),
    )
