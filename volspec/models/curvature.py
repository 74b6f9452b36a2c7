"""Standard errors of a maximum-likelihood fit: Hessian, outer-product and robust."""

from collections.abc import Callable

import numpy as np

from volspec.models.layout import Layout
from volspec.models.results import Floats
from volspec.models.window import LIMITS

KINDS = ("robust", "hessian", "opg")
AT_LIMIT = 1e-8


def standard_errors(
    layout: Layout,
    point: Floats,
    unit: float,
    results_at: Callable[[Floats], Floats],
    daily_at: Callable[[Floats], Floats],
) -> dict[str, Floats]:
    """For the stored parameters. One at a bound or not identified has none; the others' take the
    bounds and constraints that hold as known. The robust kind is Bollerslev and Wooldridge's."""
    size = len(point)
    room = np.minimum(point - layout.lower, layout.upper - point)
    free = np.flatnonzero(room > AT_LIMIT)
    missing = {kind: np.full(len(layout.names), np.nan) for kind in KINDS}
    if not len(free):
        return missing
    narrow = np.minimum(1e-5 * np.maximum(np.abs(point), 1e-2), room / 2)[free]

    def slopes(function: Callable[[Floats], Floats], widths: Floats) -> Floats:
        steps = np.eye(size)[free] * widths[:, None]
        up, down = np.split(function(np.vstack([point + steps, point - steps])), 2)
        return (up - down) / (2 * widths[:, None])

    def downhill(points: Floats) -> Floats:
        return -results_at(points)[:, -size:][:, free]

    hessian = slopes(downhill, narrow)
    if layout.kinked[free].any():  # on a kink the narrow difference measures the kink alone
        wide = slopes(downhill, np.where(layout.kinked[free], 0.02, narrow))
        on_kink = np.abs(np.diag(hessian) - np.diag(wide)) > 0.5 * np.abs(np.diag(wide))
        hessian[on_kink] = wide[on_kink]
    hessian, scores = (hessian + hessian.T) / 2, slopes(daily_at, narrow)
    outer = scores @ scores.T
    published = slopes(lambda points: layout.publish(points, unit), narrow)
    if not (np.isfinite(hessian).all() and np.isfinite(outer).all()):
        return missing
    results, count = results_at(point[None])[0], len(layout.constraints) + 1
    normals = results[LIMITS + count : LIMITS + count * (size + 1)].reshape(count, size)[:, free]
    holds = np.abs(results[LIMITS : LIMITS + count]) < AT_LIMIT
    is_flat = np.diag(outer) * np.maximum(point[free] ** 2, 1) < 1e-8
    basis = _free_directions(np.vstack([normals[holds], np.eye(len(free))[is_flat]]))
    by_hessian, by_outer = (
        basis @ _inverse(basis.T @ x @ basis) @ basis.T for x in (hessian, outer)
    )
    found = {}
    for kind, covariance in zip(
        KINDS, (by_hessian @ outer @ by_hessian, by_hessian, by_outer), strict=True
    ):
        variances = np.einsum("ia,ij,ja->a", published, covariance, published)
        is_known = variances > (1e-7 * layout.publish(point, unit)) ** 2
        is_known[
            [
                slot in layout.slots and room[layout.slots.index(slot)] <= AT_LIMIT
                for slot in layout.stored
            ]
        ] = False
        found[kind] = np.sqrt(np.where(is_known, variances, np.nan))
    return found


def _free_directions(normals: Floats) -> Floats:
    if not len(normals):
        return np.eye(normals.shape[1])
    _, lengths, directions = np.linalg.svd(normals)
    return directions[np.count_nonzero(lengths > 1e-9) :].T


def _inverse(matrix: Floats) -> Floats:
    """NaN unless the matrix is clearly positive definite."""
    if not len(matrix) or (np.diag(matrix) <= 0).any():
        return np.full_like(matrix, np.nan)
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    if np.linalg.eigvalsh(matrix / scale)[0] < 1e-10:
        return np.full_like(matrix, np.nan)
    return np.linalg.inv(matrix / scale) / scale
