"""The parts of the optimiser, each against an independent result."""

from itertools import combinations

import numpy as np
import pytest
from fitted_models import SP500
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import volspec
from volspec.models.optimize.hessian import bfgs_update
from volspec.models.optimize.linalg import invert_with_ridge
from volspec.models.optimize.line_search import decreases_enough, shorter_length
from volspec.models.optimize.qp import new_qp_solver, solve_qp

SEEDS = st.integers(0, 10_000)


def positive_definite(random, n):
    root = random.normal(size=(n, n))
    return root @ root.T + 0.1 * np.eye(n)


def qp_by_enumeration(hessian, gradient, jacobian, slack):
    """Solve the Karush-Kuhn-Tucker equations of each active set, until one is optimal."""
    n, rows = len(gradient), range(len(slack))
    for active in (list(x) for count in range(n + 1) for x in combinations(rows, count)):
        normals = jacobian[active]
        system = np.block([[hessian, -normals.T], [normals, np.zeros((len(active),) * 2)]])
        solution = np.linalg.solve(system, -np.append(gradient, slack[active]))
        step, multipliers = solution[:n], np.zeros(len(slack))
        multipliers[active] = solution[n:]
        if (slack + jacobian @ step > -1e-9).all() and (multipliers >= 0).all():
            return step, multipliers
    raise AssertionError("The problem has no solution.")


@given(SEEDS, st.integers(1, 4), st.integers(1, 6))
def test_the_qp_step_and_its_multipliers_are_optimal(seed, n, rows):
    random = np.random.default_rng(seed)
    hessian, gradient = positive_definite(random, n), 3 * random.normal(size=n)
    jacobian = random.normal(size=(rows, n))
    slack = random.uniform(0, 1, rows) - jacobian @ random.normal(size=n)  # some start violated
    inverse, multipliers = np.linalg.inv(hessian), np.empty(rows)
    step = -inverse @ gradient
    solve_qp(new_qp_solver(n, rows), inverse, jacobian, slack, step, multipliers)
    expected = qp_by_enumeration(hessian, gradient, jacobian, slack)
    assert step == pytest.approx(expected[0], abs=1e-6)
    assert multipliers == pytest.approx(expected[1], rel=1e-5, abs=1e-6)


@given(SEEDS, st.integers(1, 6))
def test_the_inverse_is_exact_where_it_exists_and_is_always_positive(seed, n):
    matrix = positive_definite(np.random.default_rng(seed), n)
    factor, inverse = np.zeros((2, n, n))
    invert_with_ridge(matrix, n, factor, inverse)
    assert inverse == pytest.approx(np.linalg.inv(matrix), rel=1e-5, abs=1e-6)
    invert_with_ridge(np.where(np.eye(n), 1, 5.0), n, factor, inverse)
    assert np.linalg.eigvalsh(inverse).min() > 0


@given(SEEDS)
def test_the_bfgs_update_with_damping_equals_scipys(seed):
    random = np.random.default_rng(seed)
    hessian, (step, change) = positive_definite(random, 4), random.normal(size=(2, 4))
    peer = optimize.BFGS("damp_update", min_curvature=0.2, init_scale=hessian)
    peer.initialize(4, "hess")
    peer.update(step, change.copy())
    inverse = np.linalg.inv(hessian)
    bfgs_update(inverse, 4, step, change, hessian @ step, np.empty(4))
    assert inverse == pytest.approx(np.linalg.inv(peer.get_matrix()), rel=1e-7, abs=1e-9)


def backtrack(function, slope):
    length, tried = 1.0, 1
    while not decreases_enough(change := function(length) - function(0), length, slope, 0.0):
        length, tried = shorter_length(change, length, slope), tried + 1
    return length, tried


@given(st.floats(0.1, 0.49))
def test_one_backtrack_finds_the_minimum_of_a_parabola(minimum):
    assert backtrack(lambda x: (x - minimum) ** 2, -2 * minimum) == (pytest.approx(minimum), 2)


def test_the_line_search_keeps_a_good_step_and_limits_each_backtrack():
    assert backtrack(lambda x: (x - 0.8) ** 2, -1.6) == (1, 1)
    assert backtrack(lambda x: (x - 0.004) ** 2, -0.008) == (pytest.approx(0.004), 4)
    assert backtrack(lambda x: -x if x < 0.1 else np.nan, -1) == (1 / 16, 3)


@pytest.mark.parametrize("growth", [0, 0.01], ids=["interior", "on the constraint"])
def test_a_fit_equals_scipys_slsqp(growth):
    returns = SP500[:600] * np.exp(growth * np.arange(600) - 300 * growth)
    names = ("mu", "omega", "alpha1", "beta1")
    peer = optimize.minimize(
        lambda x: -volspec.loglik(returns, "garch", dict(zip(names, x, strict=True))) / 600,
        [0, 0.01, 0.1, 0.85],
        method="SLSQP",
        bounds=[(-1, 1), (1e-8, 1), (0, 1), (0, 1)],
        constraints={"type": "ineq", "fun": lambda x: 1 - x[2] - x[3]},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    fit = volspec.fit(returns)
    assert (fit.status == "boundary") == (growth > 0)
    assert fit.loglik == pytest.approx(-600 * peer.fun, abs=1e-3)
    assert list(fit.parameters.values()) == pytest.approx(peer.x, abs=1e-3)
