"""A fitted model, as `volspec.fit` returns it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal
from warnings import warn

import numpy as np
import pandas as pd

from volspec.errors import refuse, suggest
from volspec.models.blocks import forecast_block, inspect_last
from volspec.models.catalog.model import Model
from volspec.models.containers import MULTI_STEPS, Fits, Forecasting, ModelData, MultiStep
from volspec.models.estimators.base import Inspection
from volspec.models.rolling.schedule import Block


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
            refuse(f"{self.model} has no '{kind}' standard errors.", suggest(kind, errors))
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
            refuse(f"The horizon is {horizon!r}.", "Use a whole number of days from 1 to 100,000.")
        if method not in MULTI_STEPS:
            refuse(f"There is no method '{method}'.", suggest(method, MULTI_STEPS))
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
