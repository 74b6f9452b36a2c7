"""One model: a family at chosen orders, with a mean and a distribution."""

from dataclasses import dataclass
from typing import Any

from volspec.errors import refuse
from volspec.models.catalog.distributions import DISTRIBUTIONS, find_distribution
from volspec.models.catalog.families import FAMILIES, find_family
from volspec.models.catalog.family import Family
from volspec.models.catalog.means import ar_order, find_mean, mean_parameters
from volspec.models.symbolic.lowering import references
from volspec.models.symbolic.syntax import MAX_LAG

MAX_PARAMETERS = 60
MIN_OBSERVATIONS = 50
OBSERVATIONS_PER_PARAMETER = 10
HAR_SPANS = (1, 5, 22)

_DEFAULTS = {"p": 1, "q": 1, "mean": "constant", "distribution": "normal", "decay": 0.94}


@dataclass(frozen=True)
class Model:
    """An option that the family does not take is None, except that ARCH has p = 0."""

    family: Family
    p: int | None = None
    q: int | None = None
    mean: str = "constant"
    distribution: str | None = None
    window: int | None = None
    decay: float | None = None
    measure: str | None = None

    def __hash__(self) -> int:
        return hash((self.family.name, self.p, self.q, self.mean, self.distribution, self.measure))

    @property
    def name(self) -> str:
        inside = ",".join(str(getattr(self, option)) for option in bracketed_options(self.family))
        head = f"{self.family.name}({inside})" if inside else self.family.name
        return "-".join(part for part in (head, self.mean, self.distribution) if part)

    @property
    def orders(self) -> tuple[int, int]:
        return self.p or 0, self.q or 0

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names, in `Series.inputs`, of the series that it reads beside the returns."""
        return (self.measure,) if self.measure else self.family.inputs

    @property
    def parameter_count(self) -> int:
        """How many parameters are estimated."""
        family = self.family
        count = len(mean_parameters(self.mean))
        count += len(DISTRIBUTIONS[self.distribution or "normal"].parameters)
        if family.method == "likelihood":
            declared = {parameter.name for parameter in family.parameters}
            read = references(family.equation, *self.orders)
            if family.measurement:
                read += references(f"sigma_u + {family.measurement}", *self.orders)
            return count + sum(name in declared for name, _ in read) - len(family.derived)
        return (
            count
            + {"average": 0, "har": 1 + len(HAR_SPANS), "figarch": 2 + sum(self.orders)}[
                family.method
            ]
        )

    @property
    def min_observations(self) -> int:
        """The shortest estimation window on which a fit means anything."""
        if self.family.method == "average":
            return max(self.window or 2, OBSERVATIONS_PER_PARAMETER * self.parameter_count)
        lost = HAR_SPANS[-1] if self.family.method == "har" else ar_order(self.mean)
        return lost + max(MIN_OBSERVATIONS, OBSERVATIONS_PER_PARAMETER * self.parameter_count)


def bracketed_options(family: Family) -> list[str]:
    return [option for option in family.options if option not in ("mean", "distribution")]


def _check_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        refuse(f"{name} is {value!r}.", f"Use a whole number from {least} to {most:,}.")


def make_model(family: Family | str, **options: Any) -> Model:
    """A checked model with defaults filled in. An option given as None counts as left out."""
    family = find_family(family) if isinstance(family, str) else family
    given = {key: value for key, value in options.items() if value is not None}
    if family is FAMILIES["arch"] and given.get("p") == 0:
        del given["p"]
    for key in given.keys() - family.options:
        refuse(f"{family.name} has no option '{key}'.", f"It takes {', '.join(family.options)}.")
    values = {key: given.get(key, _DEFAULTS.get(key)) for key in family.options}
    for key, example in (("window", "10"), ("measure", "rv5")):
        if key in values and values[key] is None:
            refuse(f"{family.name} needs a {key}.", f"Add one, such as `{key}: {example}`.")
    most_lags = 1 if family.method == "figarch" else MAX_LAG
    for key, least, most in (
        ("p", 0, most_lags),
        ("q", int(family.method != "figarch"), most_lags),
        ("window", 1, 100_000),
    ):
        if key in values:
            _check_whole(f"{key} of {family.name}", values[key], least, most)
    if "decay" in values and not (isinstance(values["decay"], float) and 0 < values["decay"] < 1):
        refuse(f"decay is {values['decay']!r}.", "Use a number between 0 and 1, such as 0.94.")
    values["mean"] = find_mean(str(values["mean"]))
    if values["mean"] == "in_mean" and family.method != "likelihood":
        refuse(f"{family.name} cannot have the mean in_mean.", "Use zero, constant or ar(k).")
    if "distribution" in values:
        values["distribution"] = find_distribution(str(values["distribution"])).name
    if "q" in values:
        values.setdefault("p", 0)
    model = Model(family, **values)
    if model.parameter_count > MAX_PARAMETERS:
        refuse(
            f"{model.name} has {model.parameter_count} parameters; the limit is {MAX_PARAMETERS}.",
            "Use fewer lags.",
        )
    return model
