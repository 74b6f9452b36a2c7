"""Dense linear algebra for the optimiser's small matrices. `n` is the number of rows in use."""

from math import sqrt

from volspec.native import Matrix, Vector, inner

TINY = 1e-300  # added to a divisor that may be zero

# A ridge raises each diagonal element by that share of itself.
_FIRST_RIDGE, _SECOND_RIDGE, _LARGEST_RIDGE = 1e-9, 1e-5, 1e12
_RIDGE_GROWTH = 4


@inner
def dot(a: Vector, b: Vector, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


@inner
def copy(source: Vector, target: Vector, n: int) -> None:
    for i in range(n):
        target[i] = source[i]


@inner
def cholesky(matrix: Matrix, n: int, ridge: float, factor: Matrix) -> bool:
    """Write the lower Cholesky factor. False if the matrix is not positive definite."""
    for i in range(n):
        for j in range(i + 1):
            rest = matrix[i][j] * (1 + ridge) if i == j else matrix[i][j]
            for k in range(j):
                rest -= factor[i][k] * factor[j][k]
            if i == j and not rest > 0:
                return False
            factor[i][j] = sqrt(rest) if i == j else rest / factor[j][j]
    return True


@inner
def cholesky_solve(factor: Matrix, n: int, x: Vector) -> None:
    """Replace the right-hand side `x` by the solution."""
    for i in range(n):
        for k in range(i):
            x[i] -= factor[i][k] * x[k]
        x[i] /= factor[i][i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            x[i] -= factor[k][i] * x[k]
        x[i] /= factor[i][i]


@inner
def invert_with_ridge(matrix: Matrix, n: int, factor: Matrix, inverse: Matrix) -> None:
    """The inverse, after a ridge that is large enough to make the matrix positive definite."""
    ridge = _FIRST_RIDGE
    while not cholesky(matrix, n, ridge, factor) and ridge < _LARGEST_RIDGE:
        ridge = max(_RIDGE_GROWTH * ridge, _SECOND_RIDGE)
    if ridge > _FIRST_RIDGE:  # a matrix that is only just positive would give a huge step
        cholesky(matrix, n, 2 * ridge, factor)
    for i in range(n):
        for j in range(n):
            inverse[i][j] = 1.0 if i == j else 0.0
        cholesky_solve(factor, n, inverse[i])
