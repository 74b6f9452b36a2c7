"""Expected values of an expression over a shock z, again as an expression.

On each side of zero most equations are a sum of powers of |z|, whose moments have closed forms.
Any other part, such as |z - kappa|^nu, is integrated numerically, outward from its kink.
"""

from collections.abc import Callable, Sequence
from itertools import product

from volspec.errors import InputError, Problem
from volspec.models.catalog.density import Distribution
from volspec.models.symbolic.graph import (
    HALF,
    ONE,
    ZERO,
    Node,
    apply,
    depending_on,
    less,
    node,
    substitute,
    topological_order,
    total,
    where,
)

Powers = dict[Node, Node]  # exponent of |z|: coefficient
Average = Callable[[Node, Node], Node]

_MOST_TERMS = 12
MAX_GRAPH_SIZE = 20_000


def expected(root: Node, z: Node, average: Average) -> Node:
    """Apply `average` to each part of the expression that z enters other than linearly."""
    random = depending_on([z], [root])

    def is_linear(part: Node) -> bool:
        if part.op == "multiply":
            return not all(arg in random for arg in part.args)
        return part.op in ("add", "negate") or (part.op == "where" and part.args[0] not in random)

    leaves = {part for part in random if not is_linear(part)}
    reached = [part for part in topological_order([root], leaves) if part in leaves]
    return substitute(root, {part: average(part, z) for part in reached})


def averaged(state: Node, shocks: Sequence[Node], average: Average) -> Node:
    for z in shocks:
        state = expected(state, z, average)
        if len(topological_order([state])) > MAX_GRAPH_SIZE:
            raise InputError(
                Problem(
                    f"The equation's expected value is past the limit of {MAX_GRAPH_SIZE:,} terms.",
                    "Use fewer lags, or let the shocks at different lags enter separate terms.",
                )
            )
    return state


def over_signs(part: Node, z: Node) -> Node:
    """The average for z = -1 and z = 1."""
    down, up = (substitute(part, {z: node(sign)}) for sign in (-1, 1))
    return up if up is down else 0.5 * (down + up)


def over(distribution: Distribution) -> Average:
    def average(part: Node, z: Node) -> Node:
        sides = {side: _powers(part, z, side) for side in (-1, 1)}
        if part in sides[-1] and part in sides[1]:
            return total(
                coefficient * distribution.half_moment(side, power)
                for side, found in sides.items()
                for power, coefficient in found[part].items()
            )
        kink = _kink(part, sides[1])
        points = [each for side in (-1, 1) for each in distribution.quadrature(kink, side)]
        masses = [(point, weight * distribution.density(point)) for point, weight in points]
        weighted = total(mass * substitute(part, {z: point}) for point, mass in masses)
        return weighted / total(mass for _, mass in masses)

    return average


def _kink(part: Node, powers: dict[Node, Powers]) -> Node:
    for each in topological_order([part]):
        if each.op in ("abs", "less") and all(arg in powers for arg in each.args):
            line = _difference(*(powers[arg] for arg in each.args))
            if line.keys() == {ZERO, ONE}:
                return -line[ZERO] / line[ONE]
    return ZERO


def _powers(root: Node, z: Node, side: int) -> dict[Node, Powers]:
    """For z on one side of zero, every node under the root that is a sum of powers of |z|."""
    random = depending_on([z], [root])
    found: dict[Node, Powers] = {}
    for each in topological_order([root], set(topological_order([root])) - random):
        if each not in random:
            found[each] = {} if each is ZERO else {ZERO: each}
        elif each is z:
            found[each] = {ONE: node(side)}
        elif all(arg in found for arg in each.args):
            combined = _combine(each.op, [found[arg] for arg in each.args])
            if combined is not None and len(combined) <= _MOST_TERMS:
                found[each] = {n: c for n, c in combined.items() if c is not ZERO}
    return found


def _combine(op: str, args: list[Powers]) -> Powers | None:
    first, last = args[0], args[-1]
    constants = [arg.get(ZERO, ZERO) if arg.keys() <= {ZERO} else None for arg in args]
    if None not in constants:
        return {ZERO: apply(op, *filter(None, constants))}
    if op == "add":
        return _collect([*first.items(), *last.items()])
    if op == "negate":
        return _difference({}, first)
    if op == "multiply":
        return _product(first, last)
    if op == "where" and (condition := constants[0]):
        return {
            n: where(condition, args[1].get(n, ZERO), last.get(n, ZERO)) for n in args[1] | last
        }
    if op == "less" and len(gap := _difference(first, last)) == 1:
        return {ZERO: less(total(gap.values()), 0)}
    if op == "abs" and len(first) == 1:
        return {n: abs(c) for n, c in first.items()}
    exponent = {"sqrt": HALF, "power": constants[-1]}.get(op)
    if exponent and len(first) == 1:
        return {n * exponent: c**exponent for n, c in first.items()}
    if exponent and exponent.op == "number" and exponent.value in (2, 3, 4):
        result = first
        for _ in range(int(exponent.value) - 1):
            result = _product(result, first)
        return result
    return None


def _collect(terms: list[tuple[Node, Node]]) -> Powers:
    found: Powers = {}
    for power, coefficient in terms:
        found[power] = found.get(power, ZERO) + coefficient
    return found


def _difference(first: Powers, second: Powers | None = None) -> Powers:
    return _collect([*first.items(), *((n, -c) for n, c in (second or {}).items())])


def _product(first: Powers, second: Powers) -> Powers:
    return _collect([(m + n, a * b) for (m, a), (n, b) in product(first.items(), second.items())])
