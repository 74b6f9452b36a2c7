"""What follows from a model's equation without any data: persistence and news impact."""

from functools import lru_cache

from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import ExpandedModel, expand_model
from volspec.models.kernels.days import (
    day_of,
    future_days,
    presample_days,
    window_mean,
    with_future_inputs,
)
from volspec.models.kernels.expectation import averaged, over, over_signs
from volspec.models.symbolic.graph import (
    ONE,
    Node,
    node,
    variable,
)


def expected_state(expanded: ExpandedModel, s: Node) -> Node:
    """The expected next state after days that all had the state s."""
    return _expected_state(expanded.model.without_mean(), s)


@lru_cache(maxsize=512)
def _expected_state(model: Model, s: Node) -> Node:
    expanded = expand_model(model)
    shocks = [variable(("shock", lag)) for lag in range(expanded.depth)]
    days = future_days(expanded, [s] * expanded.depth, shocks)
    return averaged(expanded.next_state(days), shocks, over(expanded.distribution))


def persistence(expanded: ExpandedModel) -> Node:
    """How much of a rise in the state is expected to be left a day later."""
    return expected_state(expanded, node(2)) - expected_state(expanded, ONE)


def news_impact(expanded: ExpandedModel) -> Node:
    """Today's variance after a shock "*z", when all earlier days had the variance "*h"."""
    days, shocks = presample_days(expanded, variable("*h"))
    days[0] = day_of(expanded, days[0].s, variable("*z"), dict(days[0].inputs))
    if expanded.family.measurement:
        days[0] = with_future_inputs(expanded, days[0], window_mean)
    return expanded.level(averaged(expanded.next_state(days), shocks[1:], over_signs)).h
