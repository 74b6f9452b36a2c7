"""The mean, and the Gaussian likelihood, of models that are not fitted by maximum likelihood."""

import numpy as np

from volspec.models.catalog.model import Model
from volspec.models.containers import Floats
from volspec.models.estimators.base import SMALLEST_FORECAST


def mean_names(model: Model) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in model.conditional_mean.parameters)


def solve(regressors: Floats, target: Floats) -> Floats:
    return np.asarray(np.linalg.lstsq(regressors, target)[0], float)


def robust_errors(regressors: Floats, residuals: Floats) -> Floats:
    """White's (1980) standard errors."""
    return np.sqrt(((np.linalg.pinv(regressors) * residuals) ** 2).sum(axis=1))


def bounded(variance: Floats, returns: Floats) -> Floats:
    return np.maximum(variance, SMALLEST_FORECAST * returns.var())


def gaussian_loglik(shocks: Floats, variance: Floats) -> float:
    return float(-0.5 * np.sum(np.log(2 * np.pi * variance) + shocks**2 / variance))
