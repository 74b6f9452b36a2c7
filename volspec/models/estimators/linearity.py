"""Whether an equation has the form for which a quick multi-step forecast is exact.

The forms are found by evaluating the equation at arbitrary points, since a user's equation can be
linear without looking so: |e|^delta is linear in the state sigma^delta.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from volspec.models.catalog.model import Model
from volspec.models.catalog.parameters import Parameterization, parameterization_of
from volspec.models.kernels.expectation import over
from volspec.models.kernels.recursions import averaged, future_days, window_arguments
from volspec.models.symbolic.graph import Node, evaluate, variable

_POINTS = 6
_STEP = 0.3
_ROUNDING = 1e-9


class Linearity(NamedTuple):
    in_expectation: bool  # the expected state is linear in earlier states: recursion gives E[s]
    additive: bool  # and each shock adds a term of its own, whatever the state was


def linearity(model: Model) -> Linearity:
    return _linearity(replace(model, mean="zero"))


@lru_cache(maxsize=512)
def _linearity(model: Model) -> Linearity:
    layout = parameterization_of(model)
    states, shocks = ([variable((x, lag)) for lag in range(layout.depth)] for x in ("s", "z"))
    points = _arbitrary_points(layout, [*states, *shocks])
    following = expected = layout.next_state(future_days(layout, states, shocks))
    is_linear = True
    for state, shock in zip(states, shocks, strict=True):
        expected = averaged(expected, [shock], over(layout.distribution))
        is_linear &= _has_one_slope(expected, state, points)
    is_additive = is_linear and all(_has_one_slope(following, x, points) for x in states)
    for shock in shocks:
        others_fixed = {**points, shock.value: points[shock.value][0]}
        is_additive &= _has_one_slope(following, shock, others_fixed)
    return Linearity(is_linear, is_additive)


def _arbitrary_points(layout: Parameterization, varying: Sequence[Node]) -> dict[Any, Any]:
    """One value for each parameter, none of them zero, and several for each of `varying`."""
    random = np.random.default_rng(0)
    parameters = random.uniform(0.1, 0.3, len(layout.slots)).clip(layout.lower, layout.upper)
    return {
        **layout.by_key(parameters),
        **{each.value: 1.0 for each in window_arguments(layout)},
        **{each.value: random.uniform(1, 2, _POINTS) for each in varying},
        **{each.value: random.normal(size=_POINTS) for each in varying[layout.depth :]},
    }


def _has_one_slope(root: Node, moved: Node, points: dict[Any, Any]) -> bool:
    """Whether a step in one variable changes the expression equally at all the points."""
    (before,) = evaluate([root], points)
    (after,) = evaluate([root], {**points, moved.value: points[moved.value] + _STEP})
    return bool(np.ptp(after - before) <= _ROUNDING * np.max(np.abs(before)))
