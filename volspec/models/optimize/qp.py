"""The quadratic programme (QP) that gives one step of the search.

    minimise    gradient @ step + step @ hessian @ step / 2
    subject to  slack + jacobian @ step >= 0

Rows that `jacobian` lacks are bounds: a lower bound on each variable, and then an upper bound.
It is solved by Lawson and Hanson's (1974) active-set method on the dual problem.
"""

from math import inf

import numpy as np

from volspec.models.optimize.linalg import TINY, cholesky, cholesky_solve, copy, dot
from volspec.native import IntegerVector, Matrix, Struct, Vector, inner

_NEGLIGIBLE_VIOLATION = 1e-11
_RIDGE = 1e-13  # lets nearly parallel constraints be active together


class QpSolver(Struct):
    size: int  # the number of variables
    rows: int  # the number of constraints
    newton_step: Vector  # the solution without constraints
    active: IntegerVector  # the active set
    responses: Matrix  # [active]: how the step changes with that multiplier
    gram: Matrix  # [active, active]: the Hessian of the dual problem
    factor: Matrix
    solution: Vector  # [active]: the multipliers that make the active constraints equalities


def new_qp_solver(size: int, rows: int) -> QpSolver:
    responses, gram, factor = np.zeros((3, size + 1, size + 1))
    return QpSolver(
        size=size,
        rows=rows,
        newton_step=np.zeros(size),
        active=np.zeros(size + 1, np.int64),
        responses=responses,
        gram=gram,
        factor=factor,
        solution=np.zeros(size + 1),
    )


@inner
def _times_row(qp: QpSolver, jacobian: Matrix, row: int, x: Vector) -> float:
    place = row - len(jacobian)
    if place < 0:
        return dot(jacobian[row], x, qp.size)
    return x[place] if place < qp.size else -x[place - qp.size]


@inner
def solve_qp(
    qp: QpSolver,
    inverse_hessian: Matrix,
    jacobian: Matrix,
    slack: Vector,
    step: Vector,
    multipliers: Vector,
) -> None:
    """Replace `step`, which is the Newton step, by the solution. Also write the multipliers."""
    size, active, solution, count = qp.size, qp.active, qp.solution, 0
    copy(step, qp.newton_step, size)
    for row in range(qp.rows):
        multipliers[row] = 0.0
    for _ in range(3 * size + 5):  # rounding could otherwise make the active set cycle
        entering, largest = -1, _NEGLIGIBLE_VIOLATION
        for row in range(qp.rows):
            if slack[row] < inf and multipliers[row] == 0:
                violation = -slack[row] - _times_row(qp, jacobian, row, step)
                if violation > largest:
                    entering, largest = row, violation
        if entering < 0 or count > size:
            return
        active[count] = entering
        count += 1
        while count:
            for a in range(count):
                row = active[a]
                for i in range(size):
                    qp.responses[a][i] = _times_row(qp, jacobian, row, inverse_hessian[i])
                for b in range(a + 1):
                    qp.gram[a][b] = _times_row(qp, jacobian, row, qp.responses[b])
                solution[a] = -slack[row] - _times_row(qp, jacobian, row, qp.newton_step)
            if not cholesky(qp.gram, count, _RIDGE, qp.factor):
                return
            cholesky_solve(qp.factor, count, solution)
            # Move toward that solution until a multiplier reaches zero; its constraint leaves.
            fraction, leaving = 1.0, -1
            for a in range(count):
                now = multipliers[active[a]]
                if solution[a] <= 0 and now <= fraction * (now - solution[a]):
                    fraction, leaving = now / (now - solution[a] + TINY), a
            for a in range(count):
                multipliers[active[a]] += fraction * (solution[a] - multipliers[active[a]])
            if leaving < 0:
                break
            multipliers[active[leaving]] = 0.0
            count -= 1
            active[leaving] = active[count]
        copy(qp.newton_step, step, size)
        for a in range(count):
            for i in range(size):
                step[i] += multipliers[active[a]] * qp.responses[a][i]
