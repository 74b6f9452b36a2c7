"""The loop over the days after an origin, by recursion or along a simulated path."""

from volspec.models.catalog.parameters import ExpandedModel
from volspec.models.kernels.days import day_of, window_arguments, window_mean, with_future_inputs
from volspec.models.kernels.expectation import Average, averaged, over
from volspec.models.symbolic.graph import (
    ZERO,
    log,
    variable,
    where,
)
from volspec.models.symbolic.scan import Scan, cell


def _unless_known(lag: int, average: Average) -> Average:
    return lambda part, z: where(cell(lag), part, average(part, z))


def forecast_scan(expanded: ExpandedModel, simulated: bool) -> Scan:
    """The variances and states of the days after an origin.

    The arguments end with s, z and the inputs of the origin and of the days before it. In a
    simulation, a day's row holds its z and a normal draw for the measurement. Otherwise the row has
    a 1 for each lag whose shock is known. An unknown shock is replaced by its expected effect.
    """
    names, has_noise = expanded.input_names, bool(expanded.family.measurement)
    lags = range(expanded.depth)
    given = [[variable(("given", lag, n)) for n in range(2 + len(names))] for lag in lags]
    carried = [[variable(("carried", lag, n)) for n in range(2 + len(names))] for lag in lags]
    firsts = [list(row) for row in given]
    days = [day_of(expanded, s, z, dict(zip(names, rest, strict=True))) for s, z, *rest in carried]
    if has_noise:  # carry the measurement's error, so that x stays a function of z
        for first in firsts:
            first[2] = log(first[2]) - expanded.expected_log_measure(
                day_of(expanded, first[0], first[1])
            )
        days = [
            with_future_inputs(expanded, d, window_mean, row[2])
            for d, row in zip(days, carried, strict=True)
        ]
    s, average = expanded.next_state(days), over(expanded.distribution)
    for lag in () if simulated else lags:
        s = averaged(s, [days[lag].z], _unless_known(lag, average))
    day = day_of(expanded, s, cell(0) if simulated else ZERO)
    if has_noise:
        rest = [variable("sigma_u") * cell(1) if simulated else ZERO]
    else:
        rest = list(
            with_future_inputs(
                expanded, day, lambda column, _: carried[0][1 + column]
            ).inputs.values()
        )
    following = [[s, day.z, *rest], *carried[:-1]]
    return Scan(
        arguments=[
            *expanded.variables,
            *window_arguments(expanded),
            *(x for row in given for x in row),
        ],
        carry={
            old: (first, new)
            for rows in zip(carried, firsts, following, strict=True)
            for old, first, new in zip(*rows, strict=True)
        },
        records=[day.h, s],
        width=2 if simulated else expanded.depth,
    )
