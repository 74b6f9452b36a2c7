"""Further starts near a fit that ended on a kink.

A power below one puts a cusp in the likelihood wherever a shock is zero. Many of these cusps are
small local maxima, and the gradient does not lead from one to the next.
"""

from math import isnan, nan, sqrt

from volspec.models.codegen.llvm_ops import LANES
from volspec.models.kernels.workspace import run_filter, run_likelihood, set_all_lanes, set_lane
from volspec.models.optimize.candidates import Search, add_start, best_candidate
from volspec.models.optimize.linalg import TINY
from volspec.native import inner

_SAMPLED_POINTS = 32  # in each round
_RADIUS = 1.5  # in standard errors
_SHRINKAGE = 0.6  # of the radius, from one lane to the next
_LARGEST_ERROR = 5  # times the standard error of a sample mean
_BESIDE_CUSP = 1e-8  # so that rounding the returns does not change the likelihood
_CUSP_ROUND_EVERY = 3


@inner
def _evaluate_and_keep_best(search: Search) -> None:
    """Each lane remembers the best point that it has evaluated."""
    workspace, parameters = search.workspace, search.workspace.parameters
    for lane in range(LANES):
        for i in range(search.size):
            parameters[i][lane] = min(max(parameters[i][lane], search.lower[i]), search.upper[i])
    run_likelihood(workspace)
    for lane in range(LANES):
        if workspace.objective[lane] > search.nearby_logliks[lane]:
            search.nearby_logliks[lane] = workspace.objective[lane]
            for i in range(search.size):
                search.nearby_points[lane][i] = parameters[i][lane]


@inner
def _sample_nearby(search: Search, first: int) -> None:
    """Move the kinked parameters of the best candidate, following their covariance."""
    workspace, best = search.workspace, best_candidate(search)
    covariance, largest_error = best.measured_inverse, _LARGEST_ERROR / sqrt(workspace.days)
    shrinkage = 1.0
    for n in range(first, first + _SAMPLED_POINTS):
        lane = n % LANES
        shrinkage = _SHRINKAGE * shrinkage if lane else 1.0
        set_lane(workspace, lane, best.point)
        for i in range(search.size):
            if search.is_kinked[i]:
                error = sqrt(abs(covariance[i][i])) + TINY
                turns = n * sqrt(2.3 + i)  # a Weyl sequence: evenly spread, and not random
                offset = (2 * (turns - int(turns)) - 1) * _RADIUS * shrinkage
                for j in range(search.size):
                    move = offset * covariance[i][j] / error * min(1.0, largest_error / error)
                    workspace.parameters[j][lane] += move if search.is_kinked[j] else 0.0
        if lane == LANES - 1:
            _evaluate_and_keep_best(search)


@inner
def _try_cusps(search: Search) -> None:
    """Each nearby intercept that makes one shock zero, and a mean of zero, where the cusps of all
    days without a price change coincide."""
    workspace, point = search.workspace, best_candidate(search).point
    days, lane = workspace.days, 1
    set_all_lanes(workspace, point)
    run_filter(workspace, days)
    for i in range(search.size):
        workspace.parameters[i][0] = 0.0 if search.is_kinked[i] else point[i]
    for t in range(days):
        shock = workspace.rows[workspace.padding + t][0] - workspace.means[t][0]
        if abs(shock) < _RADIUS / sqrt(days):
            set_lane(workspace, lane, point)
            workspace.parameters[0][lane] += shock + _BESIDE_CUSP
            lane += 1
        if lane == LANES or t == days - 1:
            _evaluate_and_keep_best(search)
            lane = 0


@inner
def add_nearby_starts(search: Search, round_number: int, within: float) -> None:
    """Up to LANES starts, whose log-likelihoods are at most `within` below the best one."""
    for lane in range(LANES):
        search.nearby_logliks[lane] = -best_candidate(search).objective - within
        search.nearby_points[lane][0] = nan
    has_intercept = search.is_kinked[0]  # the mean's parameters come first
    if round_number % _CUSP_ROUND_EVERY == 1 and has_intercept:
        _try_cusps(search)
    else:
        _sample_nearby(search, round_number * _SAMPLED_POINTS)
    for lane in range(LANES):
        if not isnan(search.nearby_points[lane][0]):
            add_start(search, search.nearby_points[lane], 0)
