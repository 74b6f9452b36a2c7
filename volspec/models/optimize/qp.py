"""The linear algebra of one search step, in compiled code."""

import numpy as np
from numpy.typing import NDArray

from volspec.models.codegen.jit import inner
from volspec.models.containers import Floats

SLACK = 1e-11  # a constraint missed by less than this is met


@inner
def dot(a: Floats, b: Floats) -> float:
    summed = 0.0
    for i in range(len(a)):
        summed += a[i] * b[i]
    return summed


@inner
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def factor(matrix: Floats, n: int, ridge: float, root: Floats) -> bool:
    """Cholesky's factor of the leading n rows, with the diagonal raised by the share `ridge`."""
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[i, j] * (1 + ridge) if i == j else matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if i == j and not rest > 0:
                return False
            root[i, j] = np.sqrt(rest) if i == j else rest / root[j, j]
    return True


@inner
def solve(root: Floats, n: int, x: Floats) -> None:
    for i in range(n):
        for k in range(i):
            x[i] -= root[i, k] * x[k]
        x[i] /= root[i, i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            x[i] -= root[k, i] * x[k]
        x[i] /= root[i, i]


@inner
def invert_positive(matrix: Floats, root: Floats, inverse: Floats) -> None:
    """The inverse, after raising the diagonal as far as it takes to be positive definite."""
    n, ridge = len(inverse), 1e-9
    while not factor(matrix, n, ridge, root) and ridge < 1e12:
        ridge = max(4 * ridge, 1e-5)
    if ridge > 1e-9:  # just positive would mean a nearly endless step
        factor(matrix, n, 2 * ridge, root)
    for i in range(n):
        for j in range(n):
            inverse[i, j] = i == j
        solve(root, n, inverse[i])


@inner
def update_inverse(
    inverse: Floats, step: Floats, change: Floats, expected: Floats, work: Floats
) -> None:
    """BFGS, with Powell's damping of a gradient `change` far below the `expected` one."""
    n, found, modelled = len(step), dot(step, change), dot(step, expected)
    if not modelled > 0:
        return
    if found < 0.2 * modelled:
        share = 0.8 * modelled / (modelled - found)
        for i in range(n):
            change[i] = share * change[i] + (1 - share) * expected[i]
        found = 0.2 * modelled
    for i in range(n):
        work[i] = dot(inverse[i], change) / found
    weight = (1 + dot(change, work)) / found
    for i in range(n):
        for j in range(n):
            inverse[i, j] += weight * step[i] * step[j] - work[i] * step[j] - step[i] * work[j]


@inner
def constrained_step(
    inverse: Floats,
    normals: Floats,
    margins: Floats,
    step: Floats,
    prices: Floats,
    active: NDArray[np.int64],
    work: Floats,
) -> None:
    """Turn the free Newton `step` into the best with margins + normals @ step >= 0.

    Lawson and Hanson's active-set method on the dual problem; `prices` are its multipliers.
    """
    size, count = len(step), 0
    pushes, gram, root = work[0], work[1], work[2]
    free, trial = work[3, 0], work[3, 1]
    copy(step, free)
    for row in range(len(margins)):
        prices[row] = 0
    for _ in range(3 * size + 5):
        worst, depth = -1, SLACK
        for row in range(len(margins)):
            if margins[row] < np.inf and prices[row] == 0:
                missed = -margins[row] - dot(normals[row], step)
                if missed > depth:
                    worst, depth = row, missed
        if worst < 0 or count == len(active):
            return
        active[count] = worst
        count += 1
        while count:
            for a in range(count):
                normal = normals[active[a]]
                for i in range(size):
                    pushes[a, i] = dot(inverse[i], normal)
                for b in range(a + 1):
                    gram[a, b] = dot(normal, pushes[b])
                trial[a] = -margins[active[a]] - dot(normal, free)
            if not factor(gram, count, 1e-13, root):
                return
            solve(root, count, trial)
            reach, leaving = 1.0, -1
            for a in range(count):
                price = prices[active[a]]
                if trial[a] <= 0 and price <= reach * (price - trial[a]):
                    reach, leaving = price / (price - trial[a] + 1e-300), a
            for a in range(count):
                prices[active[a]] += reach * (trial[a] - prices[active[a]])
            if leaving < 0:
                break
            prices[active[leaving]] = 0
            count -= 1
            active[leaving] = active[count]
        copy(free[:size], step)
        for a in range(count):
            for i in range(size):
                step[i] += prices[active[a]] * pushes[a, i]
