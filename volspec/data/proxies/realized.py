"""One day's value of an intraday proxy: its sampler gives returns, and the proxy reduces them."""

import numpy as np

from volspec.data.proxies.registry import PROXIES
from volspec.data.proxies.samplers import SAMPLERS
from volspec.data.sources import ProxyDefinition


def realized_measure(times: np.ndarray, prices: np.ndarray, proxy: ProxyDefinition) -> float:
    """The value in percent squared, or NaN for a day with a single price.

    `times` are strictly increasing seconds from the open, and `prices` are 100 x log prices.
    """
    if len(times) < 2:
        return np.nan
    kind, sampler = PROXIES[proxy.type], SAMPLERS[proxy.sampling or ""]
    prices, options = prices - prices[0], dict(proxy.sampler_options)
    if sampler.returns and kind.reduce:
        return float(kind.reduce(sampler.returns(times, prices, **options)))
    if sampler.variance and kind.accepts_direct_variance:
        return sampler.variance(times, prices, **options)
    raise TypeError(f"The proxy '{kind.name}' cannot use the sampler '{sampler.name}'.")
