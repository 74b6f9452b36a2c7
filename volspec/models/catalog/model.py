"""One model: a family at chosen orders, with a mean and a distribution."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from volspec.errors import refuse
from volspec.models.catalog.density import Distribution
from volspec.models.catalog.distributions import DISTRIBUTIONS, NORMAL, find_distribution
from volspec.models.catalog.equations.conventions import PRESAMPLES, PresampleRule
from volspec.models.catalog.equations.periods import PeriodicColumns
from volspec.models.catalog.estimator_types import ESTIMATORS, EstimatorType
from volspec.models.catalog.families import find_family
from volspec.models.catalog.family import MEASURE, RETURN, Family
from volspec.models.catalog.mean import Mean
from volspec.models.catalog.means import MEANS, find_mean
from volspec.models.catalog.regression import options as keywords
from volspec.models.catalog.regression.families import MEASURE_INPUTS
from volspec.models.catalog.regression.learners import Learner
from volspec.models.catalog.regression.terms import depth_of, lag_weights, series_read
from volspec.models.containers import Floats
from volspec.models.symbolic.equation_syntax import MAX_LONG_LAGS, MAX_PERIODS
from volspec.models.symbolic.long_lags import SQUARED_RETURNS, LongSum, Periodic
from volspec.models.symbolic.syntax import SHAPES
from volspec.models.tails import TAILS, Tail
from volspec.plugins.user_code import UserCode

MAX_PARAMETERS = 60

_DEFAULTS = {"p": 1, "q": 1, "mean": "constant", "distribution": "normal", "decay": 0.94}
_DEFAULTS |= {"period": "month", "publication_lag": 0, "presample": "mean"} | keywords.DEFAULTS
_IN_BRACKETS = ("p", "q", "window", "decay", "measure")
_LEAST_ROWS_PER_COEFFICIENT = 5  # at the longest horizon of a direct forecast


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
    column: str | None = None  # what `periodic(column)` reads; None for the squared returns
    period: str | None = None
    publication_lag: int | None = None
    presample: str = "mean"
    bounds: str = "positive"
    burn_in: int = 0  # the first days of a window that are filtered, but not in its likelihood
    sources: tuple[tuple[str, str], ...] = ()  # a name that it reads, and that series in the data
    transform: str | None = None
    weights: str | None = None
    forecast: str | None = None
    filter: bool | None = None
    learner: Learner | None = None  # None for least squares
    forecaster: UserCode | None = None
    label: str | None = field(default=None, repr=False)  # in place of the usual name

    def __hash__(self) -> int:
        parts = (
            self.p,
            self.q,
            self.mean,
            self.distribution,
            self.measure,
            self.transform,
            self.window,
        )
        return hash((self.family.name, *parts, self.label))

    @property
    def name(self) -> str:
        return self.label or self.name_without(())

    def name_without(self, hidden: Collection[str]) -> str:
        """A keyword stands in the brackets only if it is not the family's default."""
        words = [str(getattr(self, option)) for option in bracketed_options(self.family)]
        words += [self.column] if self.column else []
        words += [self.period] if self.period and self.period != _DEFAULTS["period"] else []
        words += [f"lag{self.publication_lag}"] if self.publication_lag else []
        for option, spelled in keywords.KEYWORDS.items() if self.family.terms else ():
            value = getattr(self, option)
            if option not in hidden and value not in (None, default_of(self.family, option)):
                words.append(spelled[value])
        inside = ",".join([*words, self.learner.name] if self.learner else words)
        head = f"{self.family.name}({inside})" if inside else self.family.name
        return "-".join(part for part in (head, self.mean, self.distribution) if part)

    @property
    def orders(self) -> tuple[int, int]:
        return self.p or 0, self.q or 0

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names, in `ModelData.inputs`, of the series that it reads beside the returns."""
        return tuple(self.series.values())

    @property
    def daily_inputs(self) -> tuple[str, ...]:
        """Those that it reads by day, and not only by week or month."""
        names = self.family.daily_inputs if self.family.equation else self.series
        return tuple(self.series[name] for name in names)

    @cached_property
    def series(self) -> dict[str, str]:
        """The same, by the names that its equation or its terms use."""
        given = dict(self.sources) | ({MEASURE: self.measure} if self.measure else {})
        given |= {"column": self.column} if self.column else {}
        found = {}
        for name in (*self.family.inputs, *given):
            other = self.family.terms and name in MEASURE_INPUTS and MEASURE_INPUTS[name].complement
            name = other if other and name not in given else name
            found[name] = given.get(name, name)
        return found

    def lags_of(self, long_sum: LongSum) -> int:
        return long_sum.lags or self.window or 0

    @cached_property
    def periodic_columns(self) -> dict[Periodic, PeriodicColumns]:
        """The weekly and monthly series that its equation reads, with their numbers of lags."""
        counts: dict[Periodic, int] = {}
        for call in self.family.reads_at(*self.orders).long_lags:
            own = (
                dict.fromkeys(call.periodic, self.lags_of(call))
                if isinstance(call, LongSum)
                else {call: 1}
            )
            counts |= {x: max(count, counts.get(x, 0)) for x, count in own.items()}
        return {
            x: PeriodicColumns(
                None if x.series == SQUARED_RETURNS else self.series.get(x.series),
                x.period or str(self.period),
                (self.publication_lag or 0) if x.publication_lag is None else x.publication_lag,
                count,
            )
            for x, count in counts.items()
        }

    @property
    def presample_rule(self) -> PresampleRule:
        """A family may have its own rule in place of the usual one."""
        is_usual = self.presample == _DEFAULTS["presample"]
        return PRESAMPLES[default_of(self.family, "presample") if is_usual else self.presample]

    def with_conventions(self, presample: str, bounds: str) -> "Model":
        is_affected = self.estimator.compiles_equation
        return replace(self, presample=presample, bounds=bounds) if is_affected else self

    @property
    def is_in_logs(self) -> bool:
        return self.transform == "log" or self.family.state_type.scale == "log"

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return "omega", *(term.name for term in self.family.terms)

    @cached_property
    def terms(self) -> tuple[str, ...]:
        """Those of a regression, as they enter it."""
        return tuple(x.in_logs if self.is_in_logs else x.in_levels for x in self.family.terms)

    @property
    def depth(self) -> int:
        """How many days the terms of a regression read."""
        return depth_of(self.terms)

    @property
    def lag_weights(self) -> Floats | None:
        return lag_weights(self.terms, self.is_in_logs)

    @property
    def needs_returns(self) -> bool:
        """Whether it does so even with a zero mean."""
        return self.estimator.needs_returns or RETURN in series_read(self.terms)

    @property
    def user_code(self) -> UserCode | None:
        return self.learner.code if self.learner else self.forecaster

    @property
    def conditional_mean(self) -> Mean:
        return find_mean(self.mean)

    @property
    def density(self) -> Distribution:
        """That of its likelihood: the normal, unless it names another that has a density."""
        return NORMAL if self.tail or not self.distribution else DISTRIBUTIONS[self.distribution]

    @property
    def tail(self) -> Tail | None:
        """The distribution of its VaR, if that is estimated after the fit."""
        return TAILS.get(self.distribution or default_of(self.family, "distribution"))

    @property
    def uses_past_errors(self) -> bool:
        return bool(self.tail) and self.estimator.tail_sample == "past errors"

    @cached_property
    def as_fitted(self) -> "Model":
        """Models share their fits if they differ only in such a tail, or in their label."""
        if self.distribution not in TAILS:
            return replace(self, label=None) if self.label else self
        usual = NORMAL.name if "distribution" in self.family.options else None
        return replace(self, distribution=usual, label=None)

    @property
    def estimator(self) -> EstimatorType:
        return ESTIMATORS["learner" if self.learner else self.family.estimator]

    @property
    def parameter_count(self) -> int:
        """How many parameters are estimated."""
        others = len(self.conditional_mean.terms) + len(self.density.parameters)
        return self.estimator.variance_parameters(self) + others

    @property
    def min_observations(self) -> int:
        """The shortest estimation window on which a fit is meaningful."""
        return self.estimator.min_observations(self)

    def min_observations_at(self, horizon: int) -> int:
        """The same for a study's longest horizon, whose outcomes must end within the window."""
        if not (self.forecast == "direct" or self.filter):
            return self.min_observations
        rows = _LEAST_ROWS_PER_COEFFICIENT * self.estimator.variance_parameters(self)
        return max(self.min_observations, self.depth + horizon - 1 + rows)

    @property
    def advised_observations(self) -> int:
        """The shortest estimation window on which estimation error costs the forecasts little."""
        return self.estimator.advised_observations(self)

    def without_mean(self) -> "Model":
        return replace(self, mean="zero")

    def for_forecasting(self) -> "Model":
        """Future variances do not depend on the mean or the conventions, so models share work."""
        return replace(self, mean="zero", presample=Model.presample, bounds=Model.bounds, burn_in=0)


def bracketed_options(family: Family) -> list[str]:
    return [option for option in family.options if option in _IN_BRACKETS]


def default_of(family: Family, option: str) -> Any:
    return dict(family.defaults).get(option, _DEFAULTS.get(option))


def _check_whole(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        refuse(f"{name} is {value!r}.", f"Use a whole number from {least} to {most:,}.")


def _one_of(words: list[str]) -> str:
    return f"Use {' or '.join(filter(None, [', '.join(words[:-1]), words[-1]]))}."


def shapes_lacking(model: Model) -> list[str]:
    """The parameters of a distribution that its equation reads, and its own does not have."""
    own = {each.stored_name() for each in (*model.density.parameters, *model.family.parameters)}
    read = {name for name, lags in model.family.reads_at(*model.orders).names if not lags}
    return [name for name in SHAPES if name in read | model.family.side_words and name not in own]


def _check_parts_fit(model: Model) -> None:
    """Whether the mean and the distribution can go with the family and its estimator."""
    family, estimator, regressors = model.family, model.estimator, set(model.estimator.regressors)
    if not model.conditional_mean.regressors <= regressors:
        usable = [x.form for x in MEANS.values() if x.example.regressors <= regressors]
        refuse(f"{family.name} cannot have the mean {model.mean}.", _one_of(usable))
    reads = family.reads_at(*model.orders)
    if shapes := shapes_lacking(model):
        usable = [
            x.name
            for x in DISTRIBUTIONS.values()
            if not shapes_lacking(replace(model, distribution=x.name))
        ]
        message = f"{family.name} reads {shapes[0]}, which the {model.density.name} does not have."
        refuse(message, f"Set `distribution` to one of: {', '.join(usable)}.")
    for each in reads.long_lags:
        if isinstance(each, LongSum) and each.lags is None:
            most = MAX_PERIODS if each.periodic else MAX_LONG_LAGS
            _check_whole(f"window of {family.name}", model.window, 1, most)
    if model.forecast == "iterated" and (model.learner or model.lag_weights is None):
        cause = "a learner fits it" if model.learner else "its terms are not linear in the measure"
        refuse(f"{model.name} cannot be iterated, as {cause}.", "Use `forecast: direct`.")
    if estimator.compiles_equation:
        own = {x.stored_name(lags) for x, lags in family.parameters_at(*model.orders)}
        for parameter in (*model.conditional_mean.parameters, *model.density.parameters):
            if (name := parameter.stored_name()) in own:
                message = f"{model.name} would have two parameters called {name}."
                refuse(message, f"Rename the one in the equation of {family.name}.")


def make_model(family: Family | str, **options: Any) -> Model:
    """A checked model with defaults filled in. An option given as None counts as left out."""
    family = find_family(family) if isinstance(family, str) else family
    given = {key: value for key, value in options.items() if value is not None}
    if "q" in family.options and "p" not in family.options and given.get("p") == 0:
        del given["p"]
    # Any family can have a tail, even one that has no choice of density.
    word = given.get("distribution")
    tail = TAILS.get(find_distribution(str(word)).name) if word else None
    for key in given.keys() - family.options - ({"distribution"} if tail else set()):
        refuse(f"{family.name} has no option '{key}'.", f"It takes {', '.join(family.options)}.")
    if given.get("learner"):
        given.setdefault("forecast", "direct")
    values = {key: given.get(key, default_of(family, key)) for key in ("mean", *family.options)}
    if "inputs" in values:
        values["sources"] = tuple(dict(values.pop("inputs") or {}).items())
    for key, example in (("window", "10"), ("measure", "rv5")):
        if key in values and values[key] is None:
            refuse(f"{family.name} needs a {key}.", f"Add one, such as `{key}: {example}`.")
    for key, least, most in (
        ("p", 0, family.orders[1]),
        ("q", *family.orders),
        ("window", 1, 100_000),
    ):
        if key in values:
            _check_whole(f"{key} of {family.name}", values[key], least, most)
    if "decay" in values and not (isinstance(values["decay"], float) and 0 < values["decay"] < 1):
        refuse(f"decay is {values['decay']!r}.", "Use a number between 0 and 1, such as 0.94.")
    values["mean"] = find_mean(str(values["mean"])).name
    if "distribution" in values:
        values["distribution"] = find_distribution(str(values["distribution"])).name
    elif tail and tail.name != default_of(family, "distribution"):
        values["distribution"] = tail.name
    if "q" in values:
        values.setdefault("p", 0)
    model = Model(family, **values)
    _check_parts_fit(model)
    if model.parameter_count > MAX_PARAMETERS:
        refuse(
            f"{model.name} has {model.parameter_count} parameters; the limit is {MAX_PARAMETERS}.",
            "Use fewer lags.",
        )
    return model
