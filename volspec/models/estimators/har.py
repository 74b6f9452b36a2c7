"""HAR (Corsi 2009): a measure, or its logarithm, regressed on its last day, week and month."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volspec.models.catalog.estimator_types import HAR_SPANS
from volspec.models.catalog.model import Model
from volspec.models.containers import CONVERGED, Fits, Floats, Forecasting
from volspec.models.estimators import ols
from volspec.models.estimators.base import Inspection, Prediction, Spans, assemble
from volspec.models.estimators.sample import Sample

MONTH = HAR_SPANS[-1]
SLOPES = ("omega", "beta_d", "beta_w", "beta_m")
_AVERAGING = np.array([(np.arange(MONTH) >= MONTH - span) / span for span in HAR_SPANS]).T


def _is_log(model: Model) -> bool:
    return model.family.state_type.scale == "log"


def _names(model: Model, sample: Sample) -> tuple[str, ...]:
    return (
        *ols.mean_names(model),
        *SLOPES,
        *["sigma_u"] * _is_log(model),
        *["scale"] * sample.rescale,
    )


def _iterate(months: Floats, intercept: float, weights: Floats, steps: int) -> Floats:
    """The autoregression's next values after each month."""
    path = np.hstack([months, np.empty((len(months), steps))])
    for step in range(steps):
        path[:, MONTH + step] = intercept + (path[:, step : MONTH + step] * weights).sum(axis=1)
    return path[:, MONTH:]


class _HarData:
    """Days first..through, of which the first n are the estimation window."""

    def __init__(self, model: Model, sample: Sample, first: int, last: int, through: int) -> None:
        self.model, self.n = model, last + 1 - first
        self.returns, self.measure = sample.table[first : through + 1].T
        self.target = np.log(self.measure) if _is_log(model) else self.measure
        padded = np.concatenate([np.full(MONTH, self.target[: self.n].mean()), self.target])
        self.months = sliding_window_view(padded, MONTH)  # before each day, and after the last
        self.regressors = np.column_stack([np.ones(len(self.months)), self.months @ _AVERAGING])
        self.of_mean = model.conditional_mean.design_matrix(self.returns, self.n)
        self.rows = slice(MONTH, self.n)

    def mean(self, values: dict[str, float]) -> Floats:
        return self.of_mean @ np.array([values[name] for name in ols.mean_names(self.model)])

    def ahead(self, values: dict[str, float], days: slice, steps: int) -> Floats:
        """The variances of `steps` days from each of `days` on."""
        weights = _AVERAGING @ [values[name] for name in SLOPES[1:]]
        path = _iterate(self.months[days], values["omega"], weights, steps)
        if _is_log(self.model):  # the mean of a log-normal whose variance grows with the step
            (later,) = _iterate(np.eye(MONTH)[-1:], 0, weights, steps - 1)
            spread = values["sigma_u"] ** 2 * np.cumsum(np.append(1, later**2))
            path = np.exp(path + 0.5 * spread)
        return path * values.get("scale", 1.0)

    def in_sample(self, values: dict[str, float]) -> tuple[Floats, Floats]:
        variance = self.ahead(values, slice(self.n), 1)[:, 0]
        return self.returns - self.mean(values)[:-1], ols.bounded(variance, self.returns)


def fit(model: Model, sample: Sample, spans: Spans, stationary: bool) -> Fits:
    names, rows, loglik, persistence = _names(model, sample), [], [], []
    for first, last in spans[:, :2]:
        days = _HarData(model, sample, first, last, last)
        regressors, target = days.regressors[days.rows], days.target[days.rows]
        slopes = ols.solve(regressors, target)
        of_mean = ols.solve(days.of_mean[:-1], days.returns) if sample.has_returns else ()
        values = dict(zip(names, [*of_mean, *slopes], strict=False))
        values["sigma_u"] = np.sqrt(
            np.sum((target - regressors @ slopes) ** 2) / (len(target) - len(slopes))
        )
        values["scale"] = days.returns.var() / days.measure.mean() if sample.rescale else 1.0
        rows.append([values[name] for name in names])
        if sample.has_returns:
            loglik.append(ols.gaussian_loglik(*days.in_sample(values)))
        persistence.append(slopes[1:].sum())
    status, known = np.full(len(spans), CONVERGED), np.array(loglik) if loglik else None
    return assemble(model, names, spans, status, np.array(rows), known, np.array(persistence))


def forecast(
    model: Model, sample: Sample, spans: Spans, fits: Fits, forecasting: Forecasting
) -> Prediction:
    variances, means = [], []
    for (first, last, since, through), row in zip(spans, fits.values, strict=True):
        days, values = (
            _HarData(model, sample, first, last, through),
            dict(zip(fits.names, row, strict=True)),
        )
        served = slice(since - first + 1, None)
        variances.append(days.ahead(values, served, max(forecasting.horizons)))
        means.append(days.mean(values)[served])
    return Prediction(np.concatenate(variances), np.concatenate(means))


def inspect(model: Model, sample: Sample, span: Spans, fit: Fits) -> Inspection:
    days = _HarData(model, sample, span[0, 0], span[0, 1], span[0, 1])
    values = dict(zip(fit.names, fit.values[0], strict=True))
    shocks, variance = days.in_sample(values)
    regressors = days.regressors[days.rows]
    residuals = days.target[days.rows] - regressors @ [values[name] for name in SLOPES]
    errors = [
        *ols.robust_errors(days.of_mean[:-1], shocks),
        *ols.robust_errors(regressors, residuals),
    ]
    errors += [np.nan] * (len(values) - len(errors))
    return Inspection({"robust": np.array(errors)}, shocks, variance, np.empty(0), np.empty(0))
