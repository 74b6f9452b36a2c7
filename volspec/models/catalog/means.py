"""The registry of conditional means."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from volspec.errors import refuse, suggest
from volspec.models.catalog.family import Parameter, spelling
from volspec.models.catalog.mean import Mean, Regressor, Term
from volspec.models.symbolic.syntax import MAX_LAG


@dataclass(frozen=True)
class MeanType:
    name: str
    description: str
    terms: Callable[..., Iterable[Term]]  # takes the orders
    orders: tuple[str, ...] = ()  # the letters that stand for them
    aliases: tuple[str, ...] = ()  # in lower case, without punctuation

    def written(self, orders: Sequence[object]) -> str:
        return f"{self.name}({','.join(map(str, orders))})" if orders else self.name

    @property
    def form(self) -> str:
        return self.written(self.orders)

    @property
    def example(self) -> Mean:
        return self.at([1] * len(self.orders))

    def at(self, orders: Sequence[int]) -> Mean:
        return Mean(self.written(orders), tuple(self.terms(*orders)))


# A parameter of the mean moves the shocks, and with them the kinks of |e|.
_MU = Term("constant", 0, Parameter("mu", rescaled="mu * c", kinked=True))
_LAMBDA = Term("variance", 1, Parameter("lambda", rescaled="lambda_ / c", kinked=True))


def _autoregressive(order: int) -> list[Term]:
    return [Term("return", k, Parameter(f"phi{k}", kinked=True)) for k in range(1, order + 1)]


def _arma(p: int, q: int) -> list[Term]:
    # With phi1 = -theta1 the two cancel. The likelihood often has several maxima near that line.
    starts = (0.9, -0.9, 0.5, -0.5, 0.98, -0.98) if p and q else ()

    def term(regressor: Regressor, stem: str, k: int, sign: int) -> Term:
        others = tuple(sign * x for x in starts) if k == 1 else ()
        return Term(regressor, k, Parameter(f"{stem}{k}", alternatives=others, kinked=True))

    of_returns = [term("return", "phi", k, 1) for k in range(1, p + 1)]
    return [_MU, *of_returns, *(term("shock", "theta", k, -1) for k in range(1, q + 1))]


# A mean that equals an earlier one takes that one's name, so ar(0) is constant.
MEANS = {
    each.name: each
    for each in (
        MeanType("zero", "0", lambda: []),
        MeanType("constant", "mu", lambda: [_MU], aliases=("const",)),
        MeanType(
            "in_mean",
            "mu + lambda h, with the previous variance h",
            lambda: [_MU, _LAMBDA],
            aliases=("garchinmean", "garchm"),
        ),
        MeanType(
            "ar",
            "mu, and phi times each of the last k returns",
            lambda k: [_MU, *_autoregressive(k)],
            orders=("k",),
        ),
        MeanType(
            "arma", "As ar(p), and theta times each of the last q shocks", _arma, orders=("p", "q")
        ),
    )
}

_WITH_ORDERS = re.compile(r"(.*?) *(?:\(([0-9, ]{1,30})\)|([0-9]{1,9}))?", re.DOTALL)


def _split(word: str) -> tuple[MeanType | None, list[str]]:
    name, bracketed, bare = _WITH_ORDERS.fullmatch(word.strip()).groups()  # type: ignore[union-attr]
    known = (x for x in MEANS.values() if spelling(name) in (spelling(x.name), *x.aliases))
    orders = bracketed or bare
    return next(known, None), [each.strip() for each in orders.split(",")] if orders else []


def names_a_mean(word: str) -> bool:
    return _split(word)[0] is not None


def _simplest_name(kind: MeanType, orders: Sequence[int]) -> Mean:
    mean = kind.at(orders)
    others = (x.at(orders[: len(x.orders)]) for x in MEANS.values() if len(x.orders) <= len(orders))
    return next(each for each in others if each.terms == mean.terms)


@lru_cache(maxsize=1024)
def find_mean(word: str) -> Mean:
    kind, orders = _split(word)
    if kind is None:
        examples = (each.example.name for each in MEANS.values())
        refuse(f"There is no mean '{word}'.", suggest(word, examples))
    if len(orders) != len(kind.orders) or not all(map(str.isdigit, orders)):
        example = f", such as {kind.example.name}" * bool(kind.orders)
        refuse(f"There is no mean '{word}'.", f"Write {kind.form}{example}.")
    numbers = list(map(int, orders))
    if max(numbers, default=0) > MAX_LAG:
        refuse(f"{kind.written(numbers)} is past the limit of {MAX_LAG} lags.", "Use fewer.")
    return _simplest_name(kind, numbers)


def simpler_means(mean: Mean) -> list[Mean]:
    """The means that it nests and that have one term fewer."""
    kind, written = _split(mean.name)
    orders = list(map(int, written))
    found = [each.at([]) for each in MEANS.values() if not each.orders]
    for place, order in enumerate(orders):
        if kind and order:
            found.append(_simplest_name(kind, [*orders[:place], order - 1, *orders[place + 1 :]]))
    smaller = (x for x in found if mean.nests(x) and len(x.terms) == len(mean.terms) - 1)
    return list(dict.fromkeys(smaller))
