"""A small dataset with forecasts made by exponential smoothing, to test scoring without fits."""

import numpy as np

from volspec.data import Dataset, Proxy, make_proxy
from volspec.engine.scoring import ModelForecasts

LEVELS = (0.01, 0.05)
_QUANTILES, _SHORTFALLS = np.array([-2.3263, -1.6449]), np.array([-2.6652, -2.0627])


def garch_returns(days, seed=0):
    returns, variance = np.random.default_rng(seed).standard_normal(days), 1.0
    for day in range(days):
        returns[day] *= np.sqrt(variance)
        variance = 0.05 + 0.12 * returns[day] ** 2 + 0.83 * variance
    return returns


def dataset(returns, first_scored, proxy=None):
    values = returns**2 if proxy is None else proxy
    dates = np.datetime64("2020-01-01") + np.arange(len(returns))
    proxies = {"x": Proxy(make_proxy("squared_return", "x"), values)}
    return Dataset("toy", dates, returns, first_scored, proxies)


def smoother(returns, decay, first_origin, horizons, parameter_count=1, name=None):
    variance, path = 1.0, np.empty(len(returns))
    for day, value in enumerate(returns):
        path[day] = variance = 0.02 + decay * variance + (0.98 - decay) * value**2
    surprise = np.cumsum(np.log(path[:-1]) + returns[1:] ** 2 / path[:-1])
    deviance, path = np.append(0, surprise)[first_origin:], path[first_origin:]
    return ModelForecasts(
        name=name or f"m{decay:g}",
        parameter_count=parameter_count,
        variance=1 + np.outer(path - 1, decay ** (np.array(horizons) - 1.0)),
        one_step_mean=np.full(len(path), decay / 20),
        one_step_variance=path,
        aic=deviance + 2 * parameter_count,
        bic=deviance + 6 * parameter_count,
        value_at_risk=np.outer(np.sqrt(path), _QUANTILES),
        expected_shortfall=np.outer(np.sqrt(path), _SHORTFALLS),
    )
