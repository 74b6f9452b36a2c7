"""Every operation of the expression graphs: its derivative, its machine code and its refusals."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from volspec.models.catalog.names import parse_model
from volspec.models.catalog.parameters import expand_model
from volspec.models.codegen.llvm_loops import kernel_text
from volspec.models.codegen.llvm_ops import LANES
from volspec.models.symbolic import graph
from volspec.models.symbolic.autodiff import adjoints, without_powers
from volspec.models.symbolic.graph import ONE, OPERATIONS, apply, evaluate, variable
from volspec.models.symbolic.scan import Scan
from volspec.models.symbolic.special import exprel, log_gamma
from volspec.native import machine_code

X, Y, Z = VARIABLES = [variable(name) for name in "xyz"]
POINTS = {
    "x": np.array([0.3, 1.7, 0.9, 2.5]),
    "y": np.array([1.2, -0.4, 2.0, 0.7]),
    "z": np.ones(4),
}


def of_variables(op):
    function = OPERATIONS[op]
    count = getattr(function, "nin", None) or function.__code__.co_argcount
    return apply(op, *VARIABLES[:count])


def gradient(root, point):
    slopes = adjoints([(without_powers([root])[root], ONE)], VARIABLES)
    return np.array(np.broadcast_arrays(*evaluate(slopes.values(), point), point["x"])[:3])


def central_differences(root, point, step=1e-6):
    def at(name, move):
        return evaluate([root], {**point, name: point[name] + move})[0] + 0 * point["x"]

    return np.array([(at(name, step) - at(name, -step)) / (2 * step) for name in "xyz"])


def compiled(root, name):
    text, _ = kernel_text(
        Scan(VARIABLES, {}, [root], width=1), name, machine_code.processor().has_fma
    )
    address = machine_code.load_function(machine_code.compile_module(text), name)
    arguments, records = np.tile(list(POINTS.values()), LANES // 4), np.zeros(LANES)
    kernel = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 7)(address)
    kernel(arguments.ctypes.data, 0, 1, records.ctypes.data, 8 * LANES, 0, 0)
    return records[-4:]


@pytest.mark.parametrize("op", OPERATIONS)
def test_each_derivative_equals_finite_differences(op):
    root = of_variables(op)
    assert gradient(root, POINTS) == pytest.approx(central_differences(root, POINTS), abs=1e-7)


@pytest.mark.parametrize("op", OPERATIONS)
def test_machine_code_equals_numpy(op):
    root = of_variables(op)
    assert compiled(root, f"test_{op}") == pytest.approx(evaluate([root], POINTS)[0], rel=1e-14)


SMOOTH = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b * b),
    lambda a, b: graph.sqrt(1 + a * a) - b,
    lambda a, b: graph.log1p(a * a) * graph.exp(-b * b),
    lambda a, b: (1 + a * a) ** (1 / (2 + b * b)),
]
EXPRESSIONS = st.recursive(
    st.sampled_from(VARIABLES),
    lambda parts: st.builds(lambda f, a, b: f(a, b), st.sampled_from(SMOOTH), parts, parts),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_the_chain_rule_holds_where_parts_are_shared(root):
    expected = central_differences(root, POINTS)
    assert gradient(root, POINTS) == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_special_functions_and_their_derivatives_equal_scipys():
    assert evaluate([log_gamma(X)], POINTS)[0] == pytest.approx(special.gammaln(POINTS["x"]))
    assert gradient(log_gamma(X), POINTS)[0] == pytest.approx(special.digamma(POINTS["x"]))
    x = np.array([-2, -1e-4, 0, 1e-12, 1.001e-3, 3])
    assert evaluate([exprel(X)], {"x": x})[0] == pytest.approx(special.exprel(x), rel=1e-12)


def test_an_operation_that_is_not_fully_declared_raises(monkeypatch):
    with pytest.raises(NotImplementedError, match="no operation 'tanh'"):
        apply("tanh", X)
    monkeypatch.setitem(OPERATIONS, "tanh", np.tanh)
    with pytest.raises(NotImplementedError, match="no derivative rule"):
        gradient(apply("tanh", X), POINTS)
    with pytest.raises(NotImplementedError, match="no LLVM instructions"):
        compiled(apply("tanh", X), "never")


def test_an_unbound_variable_raises():
    with pytest.raises(NameError, match="'w' has no value"):
        evaluate([X + variable("w")], POINTS)
    with pytest.raises(NameError, match="'w' is not an input"):
        compiled(X + variable("w"), "never")
    with pytest.raises(NameError, match="has no alhpa"):
        expand_model(parse_model("garch")).expression("1 - alhpa[1]")
