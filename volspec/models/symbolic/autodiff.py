"""Exact derivatives of expression graphs, by reverse accumulation."""

from collections.abc import Collection, Iterable, Mapping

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
            for arg, share in _shares(each, found[each]):
                if arg in active:
                    found[arg] = found.get(arg, ZERO) + share
    return {source: found.get(source, ZERO) for source in sources}


def _shares(result: Node, weight: Node) -> list[tuple[Node, Node]]:
    a, b = result.args[0], result.args[-1]
    match result.op:
        case "add":
            return [(a, weight), (b, weight)]
        case "multiply":
            return [(a, (2 * weight) * a)] if a is b else [(a, weight * b), (b, weight * a)]
        case "negate":
            return [(a, -weight)]
        case "reciprocal":
            return [(a, -(weight * (result * result)))]
        case "sqrt":
            return [(a, weight * (0.5 / result))]
        case "abs":
            return [(a, weight * apply("sign", a))]
        case "exp":
            return [(a, weight * result)]
        case "log":
            return [(a, weight / a)]
        case "log1p":
            return [(a, weight / (1 + a))]
        case "where":
            return [(result.args[1], where(a, weight, 0)), (b, where(a, 0, weight))]
    return []  # comparisons and signs are flat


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
