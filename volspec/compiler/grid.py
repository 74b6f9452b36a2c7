"""The spec's `models` and `families`, expanded to a list of models."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from volspec import limits
from volspec.compiler.faults import Faults
from volspec.errors import InputError, Problem, suggest
from volspec.models.catalog.custom import custom_family, series_named
from volspec.models.catalog.families import FAMILIES, find_family, is_built_in
from volspec.models.catalog.family import Family
from volspec.models.catalog.model import Model, make_model
from volspec.models.catalog.names import parse_model
from volspec.models.catalog.presets import PRESETS
from volspec.spec.document import keyword_form
from volspec.spec.models import EXTERNAL, GRID_KEYS, ModelEntry
from volspec.spec.study import Draft


def is_external(entry: ModelEntry) -> bool:
    return any(word.lower() == EXTERNAL for word in entry.family or ())


def refuse_idle_keys(entry: ModelEntry, used: Collection[str], on: str, faults: Faults) -> None:
    for key in entry.given():
        if key not in used:
            faults.add(f"`{key}` has no effect on {on}.", _remedy_for(key, on), entry.line(key))


def _remedy_for(key: str, on: str) -> str:
    if on == "a preset":
        return "Remove it, or write it in a further entry of `models`."
    if (key, on) == ("p", "arch"):
        return "Here p counts lagged variances and q lagged shocks: write q."
    if key == "window":
        return "The estimation window is `window` under `estimation`."
    return "Remove it."


def own_families(spec: Draft, proxies: Collection[str], faults: Faults) -> dict[str, Family]:
    """The user's valid equations, by their names in lower case."""
    families: dict[str, Family] = {}
    for name, entry in spec.families.items():
        if name.lower() in (EXTERNAL, *families):
            message = f"The name '{name}' is taken."
            faults.add(message, "Rename the family.", spec.line("families", name))
            continue
        parameters = {key: value.given() for key, value in entry.parameters.items()}
        inputs = (*proxies, *series_named(entry.equation, parameters))
        with faults.at(entry.line("equation"), quiet=entry.damaged()):
            families[name.lower()] = custom_family(
                name, entry.state, entry.equation, parameters, inputs, proxies
            )
    return families


class PlacedModel(NamedTuple):
    """A model, and where the spec asks for it."""

    model: Model
    entry: ModelEntry
    line: int | None


class ModelGrid:
    """Gathers the models of the spec's entries, each once, in the order written."""

    def __init__(
        self, spec: Draft, proxies: Collection[str], faults: Faults, default_mean: str | None
    ) -> None:
        self.spec, self.proxies, self.faults = spec, proxies, faults
        self.default_mean = default_mean
        before = len(faults.problems)
        self.families = own_families(spec, proxies, faults)
        self.models: dict[str, Model] = {}
        self.placed: list[PlacedModel] = []
        self.tried = 0
        for place, entry in enumerate(spec.models):
            if not is_external(entry) and self.tried <= limits.MODELS:
                line = entry.line() or spec.line("models", place)
                for model in self._expand(entry):
                    self.models[model.name] = model
                    self.placed.append(PlacedModel(model, entry, line))
        damaged = any(map(spec.damaged, ("models", "families", "proxies")))
        self.is_whole = len(faults.problems) == before and not damaged

    def parse(self, name: str) -> Model:
        return parse_model(name, self.families, self.default_mean)

    def _expand(self, entry: ModelEntry) -> Iterator[Model]:
        if entry.preset:
            refuse_idle_keys(entry, ("preset",), "a preset", self.faults)
            for preset in entry.preset:
                yield from PRESETS[preset]
        elif entry.family:
            yield from self._grid(entry)
        elif entry.model:
            refuse_idle_keys(entry, ("model",), "a model given by its name", self.faults)
            yield from self._named(entry.model, entry.line() or self.spec.line("models"))
        elif not entry.damaged():
            remedy = "Add one, as in `- {family: garch}`."
            line = entry.line() or self.spec.line("models")
            self.faults.add("An entry of `models` needs a `family` or a `preset`.", remedy, line)

    def _named(self, name: str, line: int | None) -> Iterator[Model]:
        with self.faults.at(line, quiet=len(self.families) < len(self.spec.families)):
            if keyword_form(name) in PRESETS:
                raise InputError(Problem(f"'{name}' is a preset.", f"Write `preset: {name}`."))
            model = self.parse(name)
            if model.measure:
                options = {key: getattr(model, key) for key in model.family.options}
                options["measure"] = self._proxy(model.measure)
                model = make_model(model.family, **options)
            yield model

    def _grid(self, entry: ModelEntry) -> Iterator[Model]:
        families = list(self._families(entry))
        axes = {key: tuple(dict.fromkeys(x)) for key, x in entry.given(*GRID_KEYS).items()}
        if families and len(families) == len(entry.family or ()) and not entry.damaged("family"):
            used = {"family", *(key for family in families for key in family.options)}
            used |= {"p"} if axes.get("p") == (0,) and FAMILIES["arch"] in families else set()
            on = " or ".join(family.name for family in families)
            refuse_idle_keys(entry, used, on, self.faults)
        if "measure" in axes:
            words, axes["measure"] = axes["measure"], ()
            for word in words:
                with self.faults.at(entry.line("measure"), quiet=self.spec.damaged("proxies")):
                    axes["measure"] += (self._proxy(word),)
        for family in families:
            own = {key: values for key, values in axes.items() if key in family.options}
            self.tried += math.prod(map(len, own.values()))
            with self.faults.at(entry.line(), quiet=entry.damaged() and self._has_room()):
                yield from self._of_family(family, own)
            if not self._has_room():
                return

    def _has_room(self) -> bool:
        return self.tried <= limits.MODELS

    def _of_family(self, family: Family, axes: Mapping[str, tuple[object, ...]]) -> Iterator[Model]:
        if not self._has_room():
            raise InputError(limits.exceeded("models in the grids", self.tried, limits.MODELS))
        for values in product(*axes.values()):
            options = {"mean": self.default_mean, **dict(zip(axes, values, strict=True))}
            yield make_model(family, **options)

    def _families(self, entry: ModelEntry) -> Iterator[Family]:
        declared = [name.lower() for name in self.spec.families]
        for place, word in enumerate(entry.family or ()):
            if word.lower() in self.families:
                yield self.families[word.lower()]
            elif is_built_in(word):
                yield find_family(word)
            elif word.lower() not in declared and not self._lost_family(word):
                remedy = suggest(word, [*FAMILIES, *declared, EXTERNAL])
                if "(" in word:
                    remedy = "Give the orders as `p` and `q`, or the whole name as the entry."
                self.faults.add(f"Unknown family '{word}'.", remedy, entry.line("family", place))

    def _lost_family(self, word: str) -> bool:
        return self.spec.damaged("families", keyword_form(word))

    def _proxy(self, word: str) -> str:
        # A faulty proxy has been reported already, so its name counts too.
        declared = [*self.proxies, *(entry.name for entry in self.spec.proxies if entry.name)]
        for name in sorted(declared, key=lambda name: name != word):
            if name.lower() == word.lower():
                return name
        remedy = "Declare it under `proxies`, with that `name`."
        if self.proxies:
            remedy = suggest(word, self.proxies)
        raise InputError(Problem(f"The measure '{word}' is not one of the proxies.", remedy))
