"""Standard errors of a maximum-likelihood fit: Hessian, outer-product and robust."""

from collections.abc import Callable
from itertools import product

import numpy as np

from volspec.models.catalog.parameters import ExpandedModel
from volspec.models.containers import Floats
from volspec.models.kernels.lanes import KernelResults
from volspec.models.kernels.likelihood import LOGLIK, MEAN, VARIANCE
from volspec.models.symbolic.graph import evaluate, variable

KINDS = ("robust", "hessian", "opg")
AT_LIMIT = 1e-8


def standard_errors(
    expanded: ExpandedModel,
    point: Floats,
    unit: float,
    returns: Floats,
    results_at: Callable[[Floats], KernelResults],
    records_at: Callable[[Floats], Floats],
) -> dict[str, Floats]:
    """The standard errors of the stored parameters, by kind.

    A parameter that is at a bound or not identified has no standard error. The others treat active
    bounds and constraints as fixed. The robust kind is from Bollerslev and Wooldridge (1992).
    """
    size = len(point)
    room = np.minimum(point - expanded.lower, expanded.upper - point)
    free = np.flatnonzero(room > AT_LIMIT)
    missing = {kind: np.full(len(expanded.names), np.nan) for kind in KINDS}
    if not len(free):
        return missing
    widths = np.minimum(1e-5 * np.maximum(np.abs(point), 1e-2), room / 2)[free]

    def slopes(function: Callable[[Floats], Floats]) -> Floats:
        steps = np.eye(size)[free] * widths[:, None]
        up, down = np.split(function(np.vstack([point + steps, point - steps])), 2)
        return ((up - down).T / (2 * widths)).T

    hessian = slopes(lambda points: -results_at(points).gradient.T[:, free])
    hessian, daily = (hessian + hessian.T) / 2, slopes(records_at)
    outer = daily[:, LOGLIK] @ daily[:, LOGLIK].T
    if not np.isfinite(outer).all():
        return missing
    results = results_at(point[None])
    normals, holds = results.jacobian[:, free, 0], np.abs(results.constraints[:, 0]) < AT_LIMIT
    is_flat = np.diag(outer) * np.maximum(point[free] ** 2, 1) < 1e-8
    basis = _free_directions(np.vstack([normals[holds], np.eye(len(free))[is_flat]]))
    (by_hessian, ridges), (by_outer, _) = _inverse(hessian, basis), _inverse(outer, basis)
    may_be_on_kink = expanded.kinked[free] & ~is_flat
    if not expanded.family.measurement and (ridges.size or may_be_on_kink.any()):
        expected = _expected_hessian(
            expanded, point, free, returns, records_at(point[None])[0], daily
        )
        ratios = (np.diag(hessian) / np.diag(expected))[may_be_on_kink]
        is_on_kink = not ((ratios > 1 / 3) & (ratios < 3)).all()
        if is_on_kink or ridges.size:
            hessian, (by_hessian, ridges) = expected, _inverse(expected, basis)
    published = slopes(lambda points: expanded.publish(points, unit))
    at_bound = {slot for slot, gap in zip(expanded.slots, room, strict=True) if gap <= AT_LIMIT}
    is_known = np.array([slot not in at_bound for slot in expanded.stored])
    scaled = published / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-300))[:, None]
    is_known &= (np.abs(ridges.T @ published) <= 1e-3 * np.abs(scaled).max(axis=0)).all(axis=0)
    found, least = {}, (1e-7 * expanded.publish(point, unit)) ** 2
    covariances = by_hessian @ outer @ by_hessian, by_hessian, by_outer
    for kind, covariance in zip(KINDS, covariances, strict=True):
        variances = np.einsum("ia,ij,ja->a", published, covariance, published)
        found[kind] = np.sqrt(np.where(is_known & (variances > least), variances, np.nan))
    return found


def _expected_hessian(
    expanded: ExpandedModel,
    point: Floats,
    free: np.ndarray,
    returns: Floats,
    records: Floats,
    daily: Floats,
) -> Floats:
    """The Hessian without the second derivatives of the filter.

    Those have mean zero, and are infinite on a kink. What remains is the mean curvature of the
    density in its location, log scale and shape parameters.
    """
    sigma, count = np.sqrt(records[VARIANCE]), len(expanded.distribution.parameters)
    shapes = [place for place in range(len(point) - count, len(point)) if place in free]
    room = np.minimum(point - expanded.lower, expanded.upper - point)[shapes]
    steps = np.diag([0.02, 0.02, *np.minimum(1e-3, room / 3)])
    corners = [a * x + b * y for x, y in product(steps, steps) for a in (1, -1) for b in (1, -1)]
    moves, order = np.unique(np.add(corners, 0.0), axis=0, return_inverse=True)
    points = np.tile(point, (len(moves), 1, 1))
    points[:, 0, shapes] += moves[:, 2:]
    z, shocks = variable("*z"), (returns - records[MEAN]) / sigma
    known = {**expanded.by_key(points), z.value: (shocks - moves[:, :1]) * np.exp(-moves[:, 1:2])}
    (densities,) = evaluate([expanded.distribution.log_density(z, z * z)], known)
    differences = densities.mean(axis=1)[order].reshape(len(steps), len(steps), 4) @ [-1, 1, 1, -1]
    curvature = differences / (4 * np.outer(np.diag(steps), np.diag(steps)))
    of_shapes = [np.outer(free == place, np.ones(len(returns))) for place in shapes]
    moved = np.array([daily[:, MEAN] / sigma, daily[:, VARIANCE] / (2 * sigma**2), *of_shapes])
    return np.tensordot(moved, np.tensordot(curvature, moved, 1), ([0, 2], [0, 2]))


def _free_directions(normals: Floats) -> Floats:
    if not len(normals):
        return np.eye(normals.shape[1])
    _, lengths, directions = np.linalg.svd(normals)
    return directions[np.count_nonzero(lengths > 1e-9) :].T


def _inverse(matrix: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The pseudo-inverse within the span of the basis, and a column for each direction in which
    the matrix is not clearly positive."""
    matrix = basis.T @ matrix @ basis
    if not np.isfinite(matrix).all():
        return np.full((len(basis), len(basis)), np.nan), basis
    scale = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-300))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    directions, is_positive = basis @ (vectors / scale[:, None]), values > 1e-10
    kept = directions[:, is_positive]
    return (kept / values[is_positive]) @ kept.T, directions[:, ~is_positive]
