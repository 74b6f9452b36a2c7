"""Reads the name of a model, such as garch(1,1)-constant-normal."""

import re
from collections.abc import Mapping

from volspec.errors import refuse
from volspec.models.catalog.families import find_family
from volspec.models.catalog.family import Family
from volspec.models.catalog.means import names_a_mean
from volspec.models.catalog.model import Model, bracketed_options, make_model

_HEAD = re.compile(r"(?P<family>[^()]+)(?:\((?P<inside>[^()]*)\))?")
_LONGEST_NAME = 300


def _split(name: str) -> tuple[str, str | None, str | None]:
    """The family with its brackets, the mean and the distribution. Each may hold a hyphen."""
    parts = re.sub(r"\s*([(),-])\s*", r"\1", name.strip()).split("-")
    for first in reversed(range(1, len(parts))):
        for end in range(first + 1, len(parts) + 1):
            if names_a_mean(mean := "-".join(parts[first:end])):
                return "-".join(parts[:first]), mean, "-".join(parts[end:]) if parts[end:] else None
    return "-".join(parts), None, None


def parse_model(
    name: str, families: Mapping[str, Family] | None = None, default_mean: str | None = None
) -> Model:
    """The model called `name`, such as garch(1,1)-constant-normal. `families` are a user's own."""
    head, mean, distribution = _split(name) if len(name) < _LONGEST_NAME else ("", None, None)
    found = _HEAD.fullmatch(head)
    if not found:
        refuse(
            f"'{name}' is not a model's name.",
            "Write family(p,q)-mean-distribution, such as garch(1,1)-constant-normal.",
        )
    own = {key.lower(): family for key, family in (families or {}).items()}
    family = own.get(found["family"].lower()) or find_family(found["family"])
    keys, words = bracketed_options(family), found["inside"].split(",") if found["inside"] else []
    if words and len(words) != len(keys):
        form = f"{family.name}({','.join(keys)})" if keys else family.name
        refuse(f"'{name}' has {len(words)} values in its brackets.", f"Write {form}.")
    options = {
        key: word if key == "measure" else _number(word)
        for key, word in zip(keys, words, strict=False)
    }
    return make_model(family, mean=mean or default_mean, distribution=distribution, **options)


def _number(word: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(word)
        except ValueError:
            continue
    return word
