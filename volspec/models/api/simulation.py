"""Draws returns and variances from a model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from volspec.errors import refuse
from volspec.models.api.arguments import expand_with
from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import Day
from volspec.models.containers import (
    Floats,
)
from volspec.models.estimators import multistep
from volspec.models.kernels.days import window_arguments
from volspec.models.symbolic.graph import ONE, evaluate

BURN_IN = 1000


def simulate(
    model: str | Model, parameters: Mapping[str, float], days: int, seed: int = 1
) -> pd.DataFrame:
    """Draw a series from a model, after a burn-in of 1,000 days.

    Args:
        model: A name, as for `fit`, of a family that is an equation.
        parameters: A value for each of the model's parameters, by the names that `fit` gives.
        days: The number of days to return.
        seed: The same seed gives the same series.

    Returns:
        A row for each day, with the columns `return` and `variance`. Realized GARCH also has its
        measure.

    Raises:
        InputError: The model or the names of the parameters are not valid, or the model reads data
            for which it has no equation.
    """
    expanded = expand_with(model, parameters)
    if expanded.input_names and not expanded.family.measurement:
        refuse(
            f"{expanded.model.name} reads data that it has no equation for.",
            "Simulate another model.",
        )
    point, random = expanded.point(parameters, 1.0), np.random.default_rng(seed)
    z = expanded.distribution.quantile(random.random(days + BURN_IN), expanded.by_key(point))
    noise = random.standard_normal(len(z))
    fit_arguments = np.append(point, np.ones(len(window_arguments(expanded))))
    given = np.ones((1, expanded.depth, 2 + len(expanded.input_names)))
    given[..., 0] = expanded.compute([expanded.state_of(ONE)], point)
    (variance,) = multistep.along(expanded, fit_arguments[None], given, np.column_stack([z, noise]))
    returns = expanded.mean.simulate(parameters, variance, np.sqrt(variance) * z)
    columns = {"return": returns, "variance": variance}
    if expanded.model.measure:
        known: dict[Any, Floats] = {("s", 0): np.log(variance), ("z", 0): z}
        known |= expanded.by_key(point)
        (centre,) = evaluate([expanded.expected_log_measure(Day.of_variables(0, {}))], known)
        columns[expanded.model.measure] = np.exp(centre + parameters["sigma_u"] * noise)
    return pd.DataFrame(columns)[BURN_IN:].reset_index(drop=True)
