"""Checks the arguments of the public functions."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from volspec.errors import refuse, suggest
from volspec.models.catalog.equations.conventions import BOUNDS, PRESAMPLES
from volspec.models.catalog.model import Model
from volspec.models.catalog.names import parse_model
from volspec.models.catalog.parameters import ExpandedModel, expand_model
from volspec.models.catalog.regression.families import MEASURE_INPUTS
from volspec.models.containers import (
    Floats,
    Input,
    ModelData,
)
from volspec.models.estimators.sample import sample_of

parse_cached = lru_cache(maxsize=1024)(parse_model)
_PLAUSIBLE = 15  # a measure's mean is within this factor of the returns' variance
_CONVENTIONS = {"presample": tuple(PRESAMPLES), "bounds": BOUNDS}


def _numbers(values: Any, what: str) -> Floats:
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError):
        refuse(f"The {what} are not all numbers.", "Pass a list, an array or a Series of numbers.")
    if found.ndim == 0 or found.size != len(found):
        refuse(f"The {what} have the shape {found.shape}.", "Pass one column.")
    return found.ravel()


def _dates(returns: Any, model: Model) -> NDArray[np.datetime64]:
    index = getattr(returns, "index", None)
    if not isinstance(index, pd.DatetimeIndex):
        message = (
            f"{model.name} reads weeks or months, and the returns have no dates as their index."
        )
        warn(f"{message} They are taken as consecutive weekdays.", stacklevel=4)
        return np.busday_offset(np.datetime64("2001-01-01"), np.arange(len(returns)))
    if not (index.is_monotonic_increasing and index.is_unique):
        refuse("The dates of the returns do not increase.", "Sort them, with one row for each day.")
    return index.tz_localize(None).to_numpy("datetime64[D]")


def model_of(model: str | Model, **conventions: Any) -> Model:
    """A convention that is None stays as the model has it."""
    model = parse_cached(model) if isinstance(model, str) else model
    given = {key: x for key, x in conventions.items() if x not in (None, getattr(model, key))}
    for key, value in given.items():
        if key == "burn_in" and not (isinstance(value, int | np.integer) and value >= 0):
            refuse(f"`burn_in` is {value!r}.", "Use a whole number of days.")
        if key in _CONVENTIONS and value not in _CONVENTIONS[key]:
            refuse(f"`{key}` is {value!r}.", suggest(str(value), _CONVENTIONS[key]))
        if not model.estimator.compiles_equation:
            refuse(f"`{key}` has no effect on {model.name}.", "Leave it out.")
    return replace(model, **given) if given else model


def _check_alignment(name: str, column: Any, returns: Any) -> None:
    remedy = "Pass one for each return. For a Series, use `.reindex(returns.index)`."
    if len(column) != len(returns):
        refuse(f"There are {len(column)} values of '{name}' and {len(returns)} returns.", remedy)
    own, wanted = (getattr(x, "index", None) for x in (column, returns))
    if (
        isinstance(own, pd.DatetimeIndex)
        and isinstance(wanted, pd.DatetimeIndex)
        and (own.date != wanted.date).any()
    ):
        message = f"'{name}' has other dates than the returns, and is matched by position."
        warn(f"{message} To match by date, use `.reindex(returns.index)`.", stacklevel=4)


def _check_level(name: str, measure: Floats, returns: Floats) -> None:
    """A regression forecasts its measure, so that must be in the unit of the variance."""
    known, variance = measure[np.isfinite(measure)], returns.var()
    if (
        len(known)
        and variance
        and not 1 / _PLAUSIBLE < (ratio := known.mean() / variance) < _PLAUSIBLE
    ):
        message = f"'{name}' is {ratio:.3g} times the variance of the returns on average."
        warn(f"{message} Give it in the square of their unit.", stacklevel=4)


def model_data(returns: Any, model: Model, inputs: Mapping[str, Any] | None) -> ModelData:
    values = _numbers(returns, "returns")
    if not np.isfinite(values).all():
        place = np.flatnonzero(~np.isfinite(values))[0]
        refuse(
            f"The return at position {place} is {values[place]}.",
            "Drop missing days first, with .dropna().",
        )
    if len(values) < (needed := model.min_observations + model.burn_in):
        refuse(
            f"{model.name} needs {needed} returns and got {len(values)}.",
            "Use more days.",
        )
    given = {name: _numbers(column, f"values of {name}") for name, column in (inputs or {}).items()}
    for name in model.inputs:
        if inputs is None or name not in inputs:
            remedy = f"Pass inputs={{'{name}': ...}}, one for each return."
            refuse(f"{model.name} reads '{name}'.", remedy)
        _check_alignment(name, inputs[name], returns)
    if model.terms and model.measure:
        _check_level(model.measure, given[model.measure], values)
    for name, source in model.series.items() if model.terms else ():
        known = MEASURE_INPUTS.get(name)
        if fault := known and known.fault(given[source], given[str(model.measure)]):
            refuse(f"'{source}' {fault}", "Give it in the unit of the measure.")
    dates = _dates(returns, model) if model.periodic_columns else None
    data = ModelData(values, {name: Input(column) for name, column in given.items()}, dates=dates)
    sample = sample_of(model, data, len(values) - 1)
    if not sample.can_fit(np.array([[0, len(values) - 1]]))[0]:
        refuse(" ".join(sample.notes) or "The returns do not vary.", "Check the data.")
    for note in sample.notes:
        warn(note, stacklevel=3)
    return data


def expand_with(model: str | Model, parameters: Mapping[str, float]) -> ExpandedModel:
    model = parse_cached(model) if isinstance(model, str) else model
    if not model.estimator.compiles_equation:
        refuse(f"{model.name} is not declared as an equation.", "Use a GARCH-type family.")
    if model.tail:
        refuse(f"{model.name} has no density.", f"Use {model.as_fitted.name}, which has its fits.")
    expanded = expand_model(model)
    if set(parameters) | set(expanded.derived) != set(expanded.names):
        refuse(
            f"Got the parameters {', '.join(parameters)}.",
            f"{model.name} has {', '.join(expanded.names)}.",
        )
    return expanded
