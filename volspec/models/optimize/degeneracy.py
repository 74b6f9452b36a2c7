"""Two kinds of local maximum are artefacts of the likelihood, and they forecast badly.

In the first, one day's variance is pushed toward zero, so that the likelihood has no upper bound.
In the second, the filter is not invertible: a change of the presample variance grows over time
instead of fading.
"""

from volspec.models.kernels.lanes import run_filter
from volspec.models.kernels.likelihood import VARIANCE
from volspec.models.kernels.windows import Window, mean_square_place, set_lane
from volspec.native import Vector, inner

_COLLAPSED = 1e-3  # a day's variance, relative to its neighbours' and to the window's
_PERTURBATION = 1e-7  # of the presample variance, relative
_LARGEST_GROWTH = 10  # of that perturbation, by the end of the window


@inner
def is_degenerate(window: Window, point: Vector) -> bool:
    """Lane 0 runs the filter as it is, and lane 1 runs it with the perturbation."""
    lanes, last = window.lanes, window.days - 1
    set_lane(window, 0, point)
    set_lane(window, 1, point)
    mean_square = lanes.arguments[lanes.size + mean_square_place(window)]
    level = mean_square[0]
    mean_square[1] = level * (1 + _PERTURBATION)
    run_filter(lanes, window.days)
    mean_square[1] = level
    records = lanes.records
    for t in range(last + 1):
        before = records[t - 1][VARIANCE][0] if t > 0 else level
        usual = min(before, records[t + 1][VARIANCE][0] if t < last else level, level)
        if records[t][VARIANCE][0] < _COLLAPSED * usual:
            return True
    final = records[last][VARIANCE]
    return not abs(final[1] / final[0] - 1) < _LARGEST_GROWTH * _PERTURBATION
