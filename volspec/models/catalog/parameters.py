"""A model's parameters as one vector, and its equation as a graph over them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from volspec.models.catalog.family import MEASURE, Parameter
from volspec.models.catalog.model import Model
from volspec.models.catalog.states import Level
from volspec.models.containers import Floats
from volspec.models.symbolic.graph import ONE, ZERO, Node, evaluate, substitute, variable
from volspec.models.symbolic.lowering import expand
from volspec.models.symbolic.syntax import SERIES

FACTOR = variable("*c")


@dataclass(frozen=True)
class Slot:
    """One number to estimate: a parameter at one lag."""

    parameter: Parameter
    lags: tuple[int, ...] = ()

    @cached_property
    def name(self) -> str:
        return self.parameter.stored_name(self.lags)

    @property
    def key(self) -> str:
        """The name of its variable in graphs."""
        return self.name if self.lags else self.parameter.name

    @property
    def indices(self) -> dict[str, int]:
        return dict(zip("ik", self.lags, strict=False))


@dataclass(frozen=True)
class Day:
    """The values of one day that an equation can read."""

    s: Node
    e: Node
    z: Node
    h: Node
    sigma: Node
    inputs: Mapping[str, Node] = field(default_factory=dict)

    @classmethod
    def of_variables(cls, tag: object, inputs: Mapping[str, Node]) -> "Day":
        """Its variables are called ("s", tag), ("e", tag) and so on."""
        return cls(**{name: variable((name, tag)) for name in SERIES}, inputs=inputs)


class ExpandedModel:
    """A model at its orders. A point holds a value for each of `slots`, as the search uses it."""

    def __init__(self, model: Model) -> None:
        self.model, self.family = model, model.family
        self.mean, self.distribution = model.conditional_mean, model.density
        self.state, read = self.family.state_type, self.family.references_at(*model.orders)
        self.variance_slots = {
            (parameter.name, lags): Slot(parameter, lags)
            for parameter, lags in self.family.parameters_at(*model.orders)
        }
        series = (*SERIES, *self.family.inputs)
        declared = self._declared = {each.name for each in self.family.parameters}
        lagged = [(name, lags[0]) for name, lags in read if name in series and name not in declared]
        self.depth = max([1, *(lag for _, lag in lagged)])
        self.shock_depth = max([0, *(lag for name, lag in lagged if name in ("e", "z"))])
        self.stored = [
            *map(Slot, self.mean.parameters),
            *self.variance_slots.values(),
            *map(Slot, self.distribution.parameters),
        ]
        self.derived = {
            name: substitute(self._expand(text, {}, {}), {variable(name): ZERO})
            for name, text in self.family.derived
        }
        self.slots = [slot for slot in self.stored if slot.name not in self.derived]
        self.keys = [slot.key for slot in self.slots]
        self.names = tuple(slot.name for slot in self.stored)
        self.variables = [variable(key) for key in self.keys]
        self.lower = np.array([slot.parameter.min for slot in self.slots], dtype=float)
        self.upper = np.array([slot.parameter.max for slot in self.slots], dtype=float)
        self.kinked = np.array([slot.parameter.kinked for slot in self.slots])
        self.delta = variable("delta") if ("delta", ()) in self.variance_slots else ONE

    def _expand(
        self, text: str, derived: Mapping[str, Node], days: Mapping[int, Day], **bound: int
    ) -> Node:
        def lookup(name: str, lags: tuple[int, ...]) -> Node:
            if slot := self.variance_slots.get((name, lags)):
                return derived.get(slot.key, variable(slot.key))
            if lags and lags[0] in days:
                day = days[lags[0]]
                return day.inputs[name] if name in day.inputs else getattr(day, name)
            if name == "mean_abs_z":
                return self.distribution.mean_abs
            if name in self._declared:  # at a lag that this model does not have
                return ZERO
            if name == "c":
                return FACTOR
            for parameter in self.mean.parameters:
                if name.removesuffix("_") == parameter.name:  # lambda is a keyword of Python
                    return variable(parameter.name)
            raise NameError(f"{self.model.name} has no {name}{list(lags) or ''}, used in {text}.")

        return expand(text, *self.model.orders, lookup, **bound)

    def expression(self, text: str, **bound: int) -> Node:
        """An expression in this model's parameters."""
        return self._expand(text, self.derived, {}, **bound)

    def next_state(self, days: Sequence[Day]) -> Node:
        """Today's state, from the days before it, yesterday first."""
        return self._expand(self.family.equation, self.derived, dict(enumerate(days, 1)))

    def expected_log_measure(self, day: Day) -> Node:
        return self._expand(self.family.measurement or "", self.derived, {0: day})

    def level(self, s: Node) -> Level:
        return self.state.level(s, self.delta)

    def state_of(self, h: Node) -> Node:
        return self.state.of_variance(h, self.delta)

    @property
    def input_names(self) -> tuple[str, ...]:
        """The data columns after the returns, as the equation calls them."""
        return (MEASURE,) if self.model.measure else self.family.inputs

    @cached_property
    def constraints(self) -> list[Node]:
        """Expressions that must be at least zero, apart from the bounds and stationarity."""
        found = list(self.derived.values())
        for text in self.family.constraints:
            per_lag = "[i]" in re.sub(r"sum_q\(.*?\)", "", text)
            lags = range(1, self.model.orders[1] + 1) if per_lag else [0]
            found += [self.expression(text, i=lag) for lag in lags]
        return [each for each in found if each.op != "number"] + self.mean.constraints

    @cached_property
    def _rescaled(self) -> list[Node]:
        return [
            self.expression(slot.parameter.rescaled, **slot.indices)
            if slot.parameter.rescaled
            else variable(slot.key)
            for slot in self.slots
        ]

    def by_key(self, points: Floats) -> dict[str, Floats]:
        return {key: points[..., place] for place, key in enumerate(self.keys)}

    def compute(self, roots: Sequence[Node], points: Floats, factor: Floats | float = 1) -> Floats:
        """Expressions in the parameters, a column for each, at every row of `points`."""
        values = evaluate(roots, {**self.by_key(points), FACTOR.value: factor})
        table = np.empty((*points.shape[:-1], len(roots)))
        for place, value in enumerate(values):
            table[..., place] = value
        return table

    def rescale(self, points: Floats, factor: Floats | float) -> Floats:
        """The parameters that describe the same model after the returns are multiplied."""
        is_same = (np.asarray(factor) == 1).all()
        return points.copy() if is_same else self.compute(self._rescaled, points, factor)

    @cached_property
    def _published(self) -> list[Node]:
        return [
            slot.parameter.to_stored(self.derived.get(slot.key, variable(slot.key)))
            for slot in self.stored
        ]

    def publish(self, points: Floats, unit: Floats | float) -> Floats:
        """The stored parameters, in the units of the data, from points of the search."""
        return self.compute(self._published, self.rescale(points, unit))

    def point(self, parameters: Mapping[str, float], unit: float) -> Floats:
        """The inverse of `publish`."""
        values = [slot.parameter.to_stored(parameters[slot.name]) for slot in self.slots]
        return self.rescale(np.array(values, dtype=float), 1 / unit)


@lru_cache(maxsize=4096)
def expand_model(model: Model) -> ExpandedModel:
    return ExpandedModel(model)
