"""Moving averages of squared shocks. Only their mean is fitted, and their forecast is flat."""

import numpy as np
import pandas as pd

from volspec.models.catalog.model import Model
from volspec.models.containers import CONVERGED, Fits, Floats, Forecasting
from volspec.models.estimators import ols
from volspec.models.estimators.base import Inspection, Prediction, Spans, assemble
from volspec.models.estimators.sample import Sample


def _weighted_sums(model: Model, values: Floats) -> Floats:
    if model.decay:
        return pd.Series(values).ewm(alpha=1 - model.decay).sum().to_numpy()
    return np.convolve(values, np.ones(model.window or 1))[: len(values)]


def _in_sample(model: Model, returns: Floats, shocks: Floats) -> Floats:
    """Each day's variance, with the mean squared shock standing in for days before the window."""
    level, full_weight = np.mean(shocks**2), model.window or 1 / (1 - (model.decay or 0))
    excess = _weighted_sums(model, shocks[:-1] ** 2 - level) / full_weight
    return ols.bounded(level + np.append(0, excess), returns)


def fit(model: Model, sample: Sample, spans: Spans, stationary: bool) -> Fits:
    values, loglik = [], []
    for first, last in spans[:, :2]:
        returns = sample.table[first : last + 1, 0]
        regressors = model.conditional_mean.design_matrix(returns, len(returns))[:-1]
        values.append(ols.solve(regressors, returns))
        shocks = returns - regressors @ values[-1]
        loglik.append(ols.gaussian_loglik(shocks, _in_sample(model, returns, shocks)))
    status, persistence = np.full(len(spans), CONVERGED), np.ones(len(spans))
    return assemble(
        model, ols.mean_names(model), spans, status, np.array(values), np.array(loglik), persistence
    )


def forecast(
    model: Model, sample: Sample, spans: Spans, fits: Fits, forecasting: Forecasting
) -> Prediction:
    variances, means = [], []
    for (first, last, since, through), values in zip(spans, fits.values, strict=True):
        returns = sample.table[first : through + 1, 0]
        mean = model.conditional_mean.design_matrix(returns, last + 1 - first) @ values
        sums = _weighted_sums(model, (returns - mean[:-1]) ** 2)
        variances.append((sums / _weighted_sums(model, np.ones(len(sums))))[since - first :])
        means.append(mean[since - first + 1 :])
    flat = np.ones(max(forecasting.horizons))
    return Prediction(np.outer(np.concatenate(variances), flat), np.concatenate(means))


def inspect(model: Model, sample: Sample, span: Spans, fit: Fits) -> Inspection:
    returns = sample.table[span[0, 0] : span[0, 1] + 1, 0]
    regressors = model.conditional_mean.design_matrix(returns, len(returns))[:-1]
    shocks = returns - regressors @ fit.values[0]
    news = np.linspace(-4, 4, 41) * returns.std()
    weight = 1 / model.window if model.window else 1 - (model.decay or 0)
    return Inspection(
        {"robust": ols.robust_errors(regressors, shocks)},
        *(shocks, _in_sample(model, returns, shocks)),
        *(news, (1 - weight) * returns.var() + weight * news**2),
    )
