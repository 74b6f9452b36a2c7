"""What every way of estimating a model provides."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from volspec.models.catalog.model import Model
from volspec.models.containers import FAILED, Fits, Floats, Forecasting
from volspec.models.estimators.sample import Sample

Spans = NDArray[np.int64]  # a row for each fit: first and last day, then first and last origin

SMALLEST_FORECAST, LARGEST_FORECAST = 1e-6, 1e6  # times the variance of the window


@dataclass(frozen=True)
class Inspection:
    """One fit in detail. The arrays of days cover its window."""

    std_errors: dict[str, Floats]  # by kind: always robust, and hessian and opg where they exist
    shocks: Floats
    variance: Floats
    news_shocks: Floats
    news_impact: Floats
    half_life: float = np.nan  # in days


class Method(Protocol):
    def fit(self, model: Model, sample: Sample, spans: Spans, stationary: bool) -> Fits:
        """A row for each window, all of which `Sample.can_fit`."""

    def forecast(
        self, model: Model, sample: Sample, spans: Spans, fits: Fits, forecasting: Forecasting
    ) -> tuple[Floats, Floats]:
        """For each origin served: the variance of each day up to the longest horizon, and the
        mean of the first."""

    def inspect(self, model: Model, sample: Sample, span: Spans, fit: Fits) -> Inspection:
        """`fit` has one row."""


def assemble(
    model: Model,
    names: tuple[str, ...],
    spans: Spans,
    status: NDArray[np.generic],
    values: Floats,
    loglik: Floats,
    persistence: Floats,
    **rest: Floats,
) -> Fits:
    """Fits with their information criteria, and nothing but NaN in the rows that failed."""
    n_obs, count = spans[:, 1] - spans[:, 0] + 1, model.parameter_count
    columns = {
        "values": values,
        "loglik": loglik,
        "aic": 2 * count - 2 * loglik,
        "bic": count * np.log(n_obs) - 2 * loglik,
        "persistence": persistence,
        "objective": loglik,
        "point": np.empty((len(spans), 0)),
        "unit": np.ones(len(spans)),
        "starts_agreeing": np.full(len(spans), np.inf),
    } | rest
    has_failed = (status == FAILED) | ~np.isfinite(loglik) | ~np.isfinite(values).all(axis=1)
    blanked = {name: np.where(has_failed, np.nan, column.T).T for name, column in columns.items()}
    return Fits(
        names, n_obs=n_obs, status=np.where(has_failed, FAILED, status).astype(np.int8), **blanked
    )
