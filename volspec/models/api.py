"""One model on one series of returns, from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Literal, NoReturn
from warnings import warn

import numpy as np
import pandas as pd

from volspec.errors import InputError, Problem, VolspecError, suggest
from volspec.models.blocks import forecast_block, inspect_last
from volspec.models.catalog.model import Model, parse_model
from volspec.models.catalog.parameters import Day, Parameterization, parameterization_of
from volspec.models.containers import (
    FAILED,
    MULTI_STEPS,
    STATUSES,
    Fits,
    Floats,
    Forecasting,
    Input,
    ModelData,
    MultiStep,
)
from volspec.models.estimators import multistep
from volspec.models.estimators.base import Inspection
from volspec.models.estimators.mle import Likelihood
from volspec.models.estimators.sample import sample_of
from volspec.models.kernels.recursions import window_arguments
from volspec.models.rolling.nested_restarts import fit_with_nested
from volspec.models.rolling.schedule import Block, Estimation
from volspec.models.symbolic.graph import ONE, evaluate

DEFAULT_MODEL = "garch(1,1)-constant-normal"
BURN_IN = 1000

_parsed = lru_cache(maxsize=1024)(parse_model)


@dataclass(frozen=True)
class Fit:
    """A fitted model, in the unit of the returns that it was given."""

    model: str
    parameters: dict[str, float]
    loglik: float
    aic: float
    bic: float
    persistence: float
    status: str
    n_obs: int
    _source: tuple[Model, ModelData, Block, Fits] = field(repr=False, compare=False)
    _index: Any = field(repr=False, compare=False)

    @cached_property
    def _inspection(self) -> Inspection:
        return inspect_last(*self._source)

    @property
    def variance(self) -> pd.Series:
        """Each day's conditional variance."""
        return pd.Series(self._inspection.variance, self._index, name="variance")

    @property
    def residuals(self) -> pd.Series:
        """Each day's standardized residual."""
        found = self._inspection
        return pd.Series(found.shocks / np.sqrt(found.variance), self._index, name="residual")

    def std_errors(self, kind: Literal["robust", "hessian", "opg"] = "robust") -> dict[str, float]:
        """NaN for a parameter that is at a bound or not identified."""
        errors = self._inspection.std_errors
        if kind not in errors:
            _refuse(f"{self.model} has no '{kind}' standard errors.", suggest(kind, errors))
        return dict(zip(self.parameters, errors[kind].tolist(), strict=True))

    def forecast(
        self,
        horizon: int = 1,
        method: MultiStep = Forecasting.method,
        seed: int = 1,
    ) -> pd.DataFrame:
        """A row for each horizon up to this one: `variance` and `mean` are daily averages over
        the horizon, as in the store, and `day_variance` is the variance of its last day."""
        if not (isinstance(horizon, int | np.integer) and 1 <= horizon <= 100_000):
            _refuse(f"The horizon is {horizon!r}.", "Use a whole number of days from 1 to 100,000.")
        if method not in MULTI_STEPS:
            _refuse(f"There is no method '{method}'.", suggest(method, MULTI_STEPS))
        horizons = np.arange(1, horizon + 1)
        made = forecast_block(*self._source, Forecasting(tuple(horizons.tolist()), method, seed))
        if made.clamped[0]:
            warn(
                f"A forecast of {self.model} was clamped to 1e-6 or 1e6 times the variance.",
                stacklevel=2,
            )
        daily = np.diff(made.variance[0] * horizons, prepend=0)
        columns = {"variance": made.variance[0], "mean": made.mean[0], "day_variance": daily}
        return pd.DataFrame(columns, pd.Index(horizons, name="horizon"))


def _refuse(message: str, remedy: str) -> NoReturn:
    raise InputError(Problem(message, remedy))


def _numbers(values: Any, what: str) -> Floats:
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError):
        _refuse(f"The {what} are not all numbers.", "Pass a list, an array or a Series of numbers.")
    if found.ndim == 0 or found.size != len(found):
        _refuse(f"The {what} have the shape {found.shape}.", "Pass one column.")
    return found.ravel()


def _series(returns: Any, model: Model, inputs: Mapping[str, Any] | None) -> ModelData:
    values = _numbers(returns, "returns")
    if not np.isfinite(values).all():
        place = np.flatnonzero(~np.isfinite(values))[0]
        _refuse(
            f"The return at position {place} is {values[place]}.",
            "Drop missing days first, with .dropna().",
        )
    if len(values) < model.min_observations:
        _refuse(
            f"{model.name} needs {model.min_observations} returns and got {len(values)}.",
            "Use more days.",
        )
    given = {name: _numbers(column, f"values of {name}") for name, column in (inputs or {}).items()}
    for name in model.inputs:
        if len(given.get(name, ())) != len(values):
            _refuse(
                f"{model.name} reads '{name}'.",
                f"Pass inputs={{'{name}': ...}}, one for each return.",
            )
    series = ModelData(values, {name: Input(column) for name, column in given.items()})
    sample = sample_of(model, series, len(values) - 1)
    if not sample.can_fit(np.array([[0, len(values) - 1]]))[0]:
        _refuse(" ".join(sample.notes) or "The returns do not vary.", "Check the data.")
    for note in sample.notes:
        warn(note, stacklevel=3)
    return series


def fit(
    returns: Any,
    model: str | Model = DEFAULT_MODEL,
    *,
    stationary: bool = True,
    inputs: Mapping[str, Any] | None = None,
    thorough: bool = False,
) -> Fit:
    """Fit one model to returns in any unit. `inputs` holds the measure that a HAR or Realized
    GARCH model names, as a variance in the square of that unit.

    Where the starts disagree, the models that this one nests are fitted as further starts.
    `thorough` does that in any case, as a study does with the models that it holds."""
    model = _parsed(model) if isinstance(model, str) else model
    series = _series(returns, model, inputs)
    n = len(series.returns)
    block = Block(((0, n - 1),), range(n - 1, n))
    fits = fit_with_nested(model, series, block, Estimation(stationary=stationary), thorough)
    if fits.status[0] == FAILED:
        raise VolspecError(
            f"{model.name} could not be fitted to these returns. Try a smaller model."
        )
    return Fit(
        model=model.name,
        parameters=dict(zip(fits.names, fits.values[0].tolist(), strict=True)),
        loglik=float(fits.loglik[0]),
        aic=float(fits.aic[0]),
        bic=float(fits.bic[0]),
        persistence=float(fits.persistence[0]),
        status=STATUSES[fits.status[0]],
        n_obs=n,
        _source=(model, series, block, fits),
        _index=returns.index if isinstance(returns, pd.Series | pd.DataFrame) else None,
    )


def _layout_for(model: str | Model, parameters: Mapping[str, float]) -> Parameterization:
    model = _parsed(model) if isinstance(model, str) else model
    if model.family.method != "likelihood":
        _refuse(f"{model.name} is not declared as an equation.", "Use a GARCH-type family.")
    layout = parameterization_of(model)
    if set(parameters) | set(layout.derived) != set(layout.names):
        _refuse(
            f"Got the parameters {', '.join(parameters)}.",
            f"{model.name} has {', '.join(layout.names)}.",
        )
    return layout


def loglik(
    returns: Any,
    model: str | Model,
    parameters: Mapping[str, float],
    *,
    inputs: Mapping[str, Any] | None = None,
) -> float:
    """The log-likelihood that `fit` maximises, at given parameters. NaN where it is undefined."""
    layout = _layout_for(model, parameters)
    series = _series(returns, layout.model, inputs)
    last = len(series.returns) - 1
    surface = Likelihood(
        layout.model, sample_of(layout.model, series, last), np.array([[0, last]]), 1.0
    )
    return float(surface.results_at(layout.point(parameters, 1.0)[None]).objective[0])


def simulate(
    model: str | Model, parameters: Mapping[str, float], days: int, seed: int = 1
) -> pd.DataFrame:
    """Columns `return` and `variance`, and for Realized GARCH the measure, after a burn-in."""
    layout = _layout_for(model, parameters)
    if layout.input_names and not layout.family.measurement:
        _refuse(
            f"{layout.model.name} reads data that it has no equation for.",
            "Simulate another model.",
        )
    point, random = layout.point(parameters, 1.0), np.random.default_rng(seed)
    z = layout.distribution.quantile(random.random(days + BURN_IN), layout.by_key(point))
    noise = random.standard_normal(len(z))
    told = np.append(point, np.ones(len(window_arguments(layout))))
    given = np.ones((1, layout.depth, 2 + len(layout.input_names)))
    given[..., 0] = layout.compute([layout.state_of(ONE)], point)
    (variance,) = multistep.along(layout, told[None], given, np.column_stack([z, noise]))
    returns = (
        parameters.get("mu", 0)
        + parameters.get("lambda", 0) * np.roll(variance, 1)
        + np.sqrt(variance) * z
    )
    if layout.ar_order:
        from scipy.signal import lfilter

        returns = lfilter(
            [1], [1, *(-parameters[f"phi{k + 1}"] for k in range(layout.ar_order))], returns
        )
    columns = {"return": returns, "variance": variance}
    if layout.model.measure:
        known: dict[Any, Floats] = {("s", 0): np.log(variance), ("z", 0): z}
        known |= layout.by_key(point)
        (centre,) = evaluate([layout.expected_log_measure(Day.of_variables(0, {}))], known)
        columns[layout.model.measure] = np.exp(centre + parameters["sigma_u"] * noise)
    return pd.DataFrame(columns)[BURN_IN:].reset_index(drop=True)
