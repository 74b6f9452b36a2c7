"""The mean, and the Gaussian likelihood, of models that are not fitted by maximum likelihood."""

import numpy as np

from volspec.models.catalog.means import ar_order, mean_parameters
from volspec.models.catalog.model import Model
from volspec.models.containers import Floats
from volspec.models.estimators.base import SMALLEST_FORECAST


def mean_names(model: Model) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in mean_parameters(model.mean))


def mean_regressors(model: Model, returns: Floats, n: int) -> Floats:
    """A row for each return and one for the next day. Earlier returns are the first n's mean."""
    order = ar_order(model.mean)
    padded = np.concatenate([np.full(order, returns[:n].mean()), returns])
    lags = [padded[order - lag : len(padded) + 1 - lag] for lag in range(1, order + 1)]
    return np.column_stack([np.ones(len(returns) + 1), *lags])[:, : len(mean_names(model))]


def solve(regressors: Floats, target: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(regressors, target)[0], float)


def robust_errors(regressors: Floats, residuals: Floats) -> Floats:
    """White's (1980) standard errors."""
    return np.sqrt(((np.linalg.pinv(regressors) * residuals) ** 2).sum(axis=1))


def bounded(variance: Floats, returns: Floats) -> Floats:
    return np.maximum(variance, SMALLEST_FORECAST * returns.var())


def gaussian_loglik(shocks: Floats, variance: Floats) -> float:
    return float(-0.5 * np.sum(np.log(2 * np.pi * variance) + shocks**2 / variance))
