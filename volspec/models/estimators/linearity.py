"""Whether an equation has the form for which a quick multi-step forecast is exact.

The forms are found by evaluating the equation at arbitrary points, since a user's equation can be
linear without looking so: |e|^delta is linear in the state sigma^delta.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import ExpandedModel, expand_model
from volspec.models.kernels.days import future_days, window_arguments
from volspec.models.kernels.expectation import averaged, over
from volspec.models.symbolic.graph import Node, evaluate, variable

_POINTS = 6
_STEP = 0.3
_ROUNDING = 1e-9


class Linearity(NamedTuple):
    in_expectation: bool  # the expected state is linear in earlier states: recursion gives E[s]
    additive: bool  # and each shock adds a term of its own, whatever the state was


def linearity(model: Model) -> Linearity:
    return _linearity(model.without_mean())


@lru_cache(maxsize=512)
def _linearity(model: Model) -> Linearity:
    expanded = expand_model(model)
    states, shocks = ([variable((x, lag)) for lag in range(expanded.depth)] for x in ("s", "z"))
    points = _arbitrary_points(expanded, [*states, *shocks])
    following = expected = expanded.next_state(future_days(expanded, states, shocks))
    is_linear = True
    for state, shock in zip(states, shocks, strict=True):
        expected = averaged(expected, [shock], over(expanded.distribution))
        is_linear &= _has_one_slope(expected, state, points)
    is_additive = is_linear and all(_has_one_slope(following, x, points) for x in states)
    for shock in shocks:
        others_fixed = {**points, shock.value: points[shock.value][0]}
        is_additive &= _has_one_slope(following, shock, others_fixed)
    return Linearity(is_linear, is_additive)


def _arbitrary_points(expanded: ExpandedModel, varying: Sequence[Node]) -> dict[Any, Any]:
    """One value for each parameter, none of them zero, and several for each of `varying`."""
    random = np.random.default_rng(0)
    parameters = random.uniform(0.1, 0.3, len(expanded.slots)).clip(expanded.lower, expanded.upper)
    return {
        **expanded.by_key(parameters),
        **{each.value: 1.0 for each in window_arguments(expanded)},
        **{each.value: random.uniform(1, 2, _POINTS) for each in varying},
        **{each.value: random.normal(size=_POINTS) for each in varying[expanded.depth :]},
    }


def _has_one_slope(root: Node, moved: Node, points: dict[Any, Any]) -> bool:
    """Whether a step in one variable changes the expression equally at all the points."""
    (before,) = evaluate([root], points)
    (after,) = evaluate([root], {**points, moved.value: points[moved.value] + _STEP})
    return bool(np.ptp(after - before) <= _ROUNDING * np.max(np.abs(before)))
