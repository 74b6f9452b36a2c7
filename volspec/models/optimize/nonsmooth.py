"""Further starts near a fit that ended on a kink.

A power below one puts a cusp in the likelihood wherever a shock is zero. Many of these cusps are
small local maxima, and the gradient does not lead from one to the next.
"""

from math import isnan, nan, sqrt

from volspec.models.kernels.lanes import run_filter
from volspec.models.kernels.likelihood import MEAN
from volspec.models.kernels.windows import set_lane
from volspec.models.optimize.candidates import Search, add_start, best_candidate
from volspec.models.optimize.linalg import TINY
from volspec.models.optimize.requests import MOST_BUSY, TOGETHER, evaluate, set_slot
from volspec.native import Suspends, Vector, inner

_SAMPLED_POINTS = 32  # in each round
_RADIUS = 1.5  # in standard errors
_SHRINKAGE = 0.6  # of the radius, from one group to the next
_LARGEST_ERROR = 5  # times the standard error of a sample mean
_BESIDE_CUSP = 1e-8  # so that rounding the returns does not change the likelihood
_CUSP_ROUND_EVERY = 3


@inner
def _evaluate_and_keep_best(search: Search, count: int) -> Suspends:
    """The slots are dealt out to TOGETHER groups, and each group remembers its best point."""
    requests, parameters = search.requests, search.requests.parameters
    for slot in range(count):
        for i in range(search.size):
            parameters[i][slot] = min(max(parameters[i][slot], search.lower[i]), search.upper[i])
    yield from evaluate(requests, count)
    for slot in range(count):
        group = slot % TOGETHER
        if requests.objective[slot] > search.nearby_logliks[group]:
            search.nearby_logliks[group] = requests.objective[slot]
            for i in range(search.size):
                search.nearby_points[group][i] = parameters[i][slot]


@inner
def _sample_nearby(search: Search, first: int) -> Suspends:
    """Move the kinked parameters of the best candidate, following their covariance."""
    requests, best = search.requests, best_candidate(search)
    covariance, largest_error = best.measured_inverse, _LARGEST_ERROR / sqrt(search.window.days)
    shrinkage = 1.0
    for n in range(first, first + _SAMPLED_POINTS):
        slot = n % MOST_BUSY
        shrinkage = _SHRINKAGE * shrinkage if n % TOGETHER else 1.0
        set_slot(requests, slot, best.point)
        for i in range(search.size):
            if search.is_kinked[i]:
                error = sqrt(abs(covariance[i][i])) + TINY
                turns = n * sqrt(2.3 + i)  # a Weyl sequence: evenly spread, and not random
                offset = (2 * (turns - int(turns)) - 1) * _RADIUS * shrinkage
                for j in range(search.size):
                    move = offset * covariance[i][j] / error * min(1.0, largest_error / error)
                    requests.parameters[j][slot] += move if search.is_kinked[j] else 0.0
        if slot == MOST_BUSY - 1:
            yield from _evaluate_and_keep_best(search, MOST_BUSY)


@inner
def _find_shocks(search: Search, point: Vector) -> None:
    window = search.window
    set_lane(window, 0, point)
    run_filter(window.lanes, window.days)
    for t in range(window.days):
        search.shocks[t] = window.data[0][window.first + t] - window.lanes.records[t][MEAN][0]


@inner
def _try_cusps(search: Search) -> Suspends:
    """Each nearby intercept that makes one shock zero, and a mean of zero, where the cusps of all
    days without a price change coincide."""
    requests, point = search.requests, best_candidate(search).point
    days, slot = search.window.days, 1
    _find_shocks(search, point)
    for i in range(search.size):
        requests.parameters[i][0] = 0.0 if search.is_kinked[i] else point[i]
    for t in range(days):
        shock = search.shocks[t]
        if abs(shock) < _RADIUS / sqrt(days):
            set_slot(requests, slot, point)
            requests.parameters[0][slot] += shock + _BESIDE_CUSP
            slot += 1
        if slot == MOST_BUSY or (slot and t == days - 1):
            yield from _evaluate_and_keep_best(search, slot)
            slot = 0


@inner
def add_nearby_starts(search: Search, round_number: int, within: float) -> Suspends:
    """Up to TOGETHER starts, whose log-likelihoods are at most `within` below the best one."""
    for slot in range(TOGETHER):
        search.nearby_logliks[slot] = -best_candidate(search).objective - within
        search.nearby_points[slot][0] = nan
    has_intercept = search.is_kinked[0]  # the mean's parameters come first
    if round_number % _CUSP_ROUND_EVERY == 1 and has_intercept:
        yield from _try_cusps(search)
    else:
        yield from _sample_nearby(search, round_number * _SAMPLED_POINTS)
    for slot in range(TOGETHER):
        if not isnan(search.nearby_points[slot][0]):
            add_start(search, search.nearby_points[slot], 0)
