"""Conditional means: zero, constant, in_mean and ar(k)."""

import re
from functools import cache

from volspec.errors import InputError, Problem, suggest
from volspec.models.catalog.families import spelling
from volspec.models.catalog.family import Parameter
from volspec.models.symbolic.syntax import MAX_LAG

MEANS = ("zero", "constant", "in_mean", "ar(1)")

_SPELLINGS = {
    "zero": "zero",
    "constant": "constant",
    "const": "constant",
    "inmean": "in_mean",
    "garchinmean": "in_mean",
    "garchm": "in_mean",
}


def find_mean(word: str) -> str:
    if found := re.fullmatch(r"ar *(?:\( *([0-9]{1,9}) *\)|([0-9]{1,9}))", word.strip().lower()):
        order = int(found[1] or found[2])
        if order > MAX_LAG:
            raise InputError(
                Problem(f"ar({order}) is past the limit of {MAX_LAG} lags.", "Use fewer.")
            )
        return f"ar({order})" if order else "constant"
    if spelling(word) not in _SPELLINGS:
        raise InputError(Problem(f"There is no mean '{word}'.", suggest(word, MEANS)))
    return _SPELLINGS[spelling(word)]


def ar_order(mean: str) -> int:
    return int(mean[3:-1]) if mean.startswith("ar(") else 0


def mean_parameters(mean: str) -> tuple[Parameter, ...]:
    found = [] if mean == "zero" else [Parameter("mu", rescaled="mu * c", kinked=True)]
    if mean == "in_mean":
        found.append(Parameter("lambda", rescaled="lambda_ / c", kinked=True))
    found += [Parameter(f"phi{lag}", kinked=True) for lag in range(1, ar_order(mean) + 1)]
    return tuple(found)


@cache
def mean_nests(larger: str, smaller: str) -> bool:
    return set(mean_parameters(smaller)) <= set(mean_parameters(larger))
