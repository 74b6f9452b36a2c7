"""The backtracking line search on the merit function (Nocedal and Wright 2006, section 3.5).

`slope` is the merit function's derivative along the direction, which is negative. `change` is how
much the merit function rose after a step of that `length`.
"""

from volspec.native import inner

_ARMIJO = 1e-4  # the share of the predicted decrease that a step must reach
_ROUNDING = 1e-14  # relative to the objective
_LEAST_FACTOR, _LARGEST_FACTOR = 0.1, 0.5  # by which one backtrack multiplies the length
_BLIND_FACTOR = 0.25  # where there is no value to interpolate


@inner
def decreases_enough(change: float, length: float, slope: float, objective: float) -> bool:
    """Armijo's condition."""
    return change <= _ARMIJO * length * slope + _ROUNDING * abs(objective)


@inner
def shorter_length(change: float, length: float, slope: float) -> float:
    """The minimum of the parabola through both ends of the step. `change` is NaN if unknown."""
    factor = -0.5 * slope * length / (change - slope * length)
    if not factor > 0:
        return length * _BLIND_FACTOR
    return length * min(_LARGEST_FACTOR, max(_LEAST_FACTOR, factor))
