"""Exact derivatives of expression graphs, by reverse-mode automatic differentiation."""

from collections.abc import Callable, Collection, Iterable, Mapping

from volspec.models.symbolic.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    depending_on,
    exp,
    less,
    log,
    sqrt,
    topological_order,
    where,
)


def without_powers(roots: Iterable[Node]) -> dict[Node, Node]:
    """Each node under the roots, rewritten with products, roots, exp and log for its powers."""
    new: dict[Node, Node] = {}
    for each in topological_order(roots):
        args = tuple(map(new.__getitem__, each.args))
        if each.op == "power":
            new[each] = _power(*args)
        else:
            new[each] = each if args == each.args else apply(each.op, *args)
    return new


def _power(base: Node, exponent: Node) -> Node:
    n = exponent.value if exponent.op == "number" else None
    if n == 0.5:
        return sqrt(base)
    if n is not None and n.is_integer():
        if n < 0:
            return 1 / _power(base, -exponent)
        result, whole = ONE, int(n)
        while whole:
            result, base, whole = result * base if whole & 1 else result, base * base, whole >> 1
        return result
    # A zero base is common (a day without a price change) and must give zero, with no derivative.
    return where(less(0, abs(base)), exp(exponent * log(base + 1e-150)), 0)


def adjoints(
    seeds: Iterable[tuple[Node, Node]], sources: Collection[Node], constants: Collection[Node] = ()
) -> dict[Node, Node]:
    """The derivative of the sum of weight * root over the seeds, for each source.

    Sources and `constants` count as independent, whatever they are made of.
    """
    seeds = list(seeds)
    order = topological_order([root for root, _ in seeds], {*sources, *constants})
    active = set(sources)
    for each in order:
        if each not in constants and not active.isdisjoint(each.args):
            active.add(each)
    found: dict[Node, Node] = {}
    for root, weight in seeds:
        found[root] = found.get(root, ZERO) + weight
    for each in reversed(order):
        if each in found and each in active and each not in sources:
            for arg, part in _contributions(each, found[each]):
                if arg in active and part is not ZERO:
                    found[arg] = found.get(arg, ZERO) + part
    return {source: found.get(source, ZERO) for source in sources}


def _piecewise_constant(*_: Node) -> list[Node]:
    return []


# Each rule takes the adjoint w of the result y, then y, then the arguments. It returns what each
# argument's adjoint receives. Powers need no rule, because `without_powers` rewrites them first.
DERIVATIVE_RULES: dict[str, Callable[..., list[Node]]] = {
    "add": lambda w, y, a, b: [w, w],
    "multiply": lambda w, y, a, b: [(2 * w) * a] if a is b else [w * b, w * a],
    "negate": lambda w, y, a: [-w],
    "reciprocal": lambda w, y, a: [-(w * (y * y))],
    "sqrt": lambda w, y, a: [w * (0.5 / y)],
    "abs": lambda w, y, a: [w * apply("sign", a)],
    "exp": lambda w, y, a: [w * y],
    "log": lambda w, y, a: [w / a],
    "log1p": lambda w, y, a: [w / (1 + a)],
    "where": lambda w, y, test, a, b: [ZERO, where(test, w, 0), where(test, 0, w)],
    "sign": _piecewise_constant,
    "less": _piecewise_constant,
}


def _contributions(result: Node, adjoint: Node) -> Iterable[tuple[Node, Node]]:
    if result.op not in DERIVATIVE_RULES:
        raise NotImplementedError(f"The operation '{result.op}' has no derivative rule.")
    parts = DERIVATIVE_RULES[result.op](adjoint, result, *result.args)
    return zip(result.args, parts, strict=False)


def still_needed(carry: Mapping[Node, Node], roots: Iterable[Node]) -> list[Node]:
    """The carried variables that the roots read, now or on a later day."""
    read = set(topological_order(roots))
    while missing := [new for old, new in carry.items() if old in read and new not in read]:
        read.update(topological_order(missing))
    return [old for old in carry if old in read]


def moved_by(sources: Collection[Node], carry: Mapping[Node, tuple[Node, Node]]) -> list[Node]:
    """The carried variables that change with the sources."""
    moving: list[Node] = []
    while True:
        changing = depending_on([*sources, *moving], [x for pair in carry.values() for x in pair])
        found = [old for old, pair in carry.items() if not changing.isdisjoint(pair)]
        if found == moving:
            return found
        moving = found
