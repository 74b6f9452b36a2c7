"""Two kinds of local maximum are artefacts of the likelihood, and they forecast badly.

In the first, one day's variance is pushed toward zero, so that the likelihood has no upper bound.
In the second, the filter is not invertible: a change of the presample variance grows over time
instead of fading.
"""

from volspec.models.kernels.workspace import Workspace, run_filter, set_all_lanes
from volspec.native import Vector, inner

_COLLAPSED = 1e-3  # a day's variance, relative to its neighbours' and to the window's
_PERTURBATION = 1e-7  # of the presample variance, relative
_LARGEST_GROWTH = 10  # of that perturbation, by the end of the window


@inner
def is_degenerate(workspace: Workspace, point: Vector) -> bool:
    """Lane 0 runs the filter as it is, and lane 1 runs it with the perturbation."""
    variances, mean_square = workspace.variances, workspace.lagged_products[0]
    level, last = mean_square[0], workspace.days - 1
    set_all_lanes(workspace, point)
    mean_square[1] = level * (1 + _PERTURBATION)
    run_filter(workspace, workspace.days)
    mean_square[1] = level
    for t in range(last + 1):
        before = variances[t - 1][0] if t > 0 else level
        usual = min(before, variances[t + 1][0] if t < last else level, level)
        if variances[t][0] < _COLLAPSED * usual:
            return True
    return not abs(variances[last][1] / variances[last][0] - 1) < _LARGEST_GROWTH * _PERTURBATION
