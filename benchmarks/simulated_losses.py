"""Losses of the size and kind of the IBM study's, for timing the tests."""

import numpy as np

MODELS, DAYS, REPLICATIONS, BLOCK = 330, 795, 10_000, 2


def simulated_losses() -> np.ndarray:
    """QLIKE[model, day] of forecasts that miss a wandering variance by differing amounts."""
    generator = np.random.default_rng(1)
    variance = np.exp(np.cumsum(generator.normal(0, 0.05, DAYS)))
    proxy = variance * generator.chisquare(5, DAYS) / 5
    misses = generator.normal(0, generator.uniform(0.2, 0.3, (MODELS, 1)), (MODELS, DAYS))
    forecasts = variance * np.exp(misses)
    return np.log(forecasts) + proxy / forecasts
