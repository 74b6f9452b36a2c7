"""One asset, ready for a study. Every array has one element for each return."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from volspec.data.options import ProxyDefinition
from volspec.data.proxies import PROXIES


@dataclass(frozen=True, eq=False)
class Proxy:
    """A daily measure of variance in percent squared, NaN on days without one.

    `values` depends on no later day, so a model may read it. `scale` is Hansen and Lunde's (2005)
    c, or 1 for an unscaled proxy. It is known only after the last day: use it for scoring alone.
    """

    definition: ProxyDefinition
    values: np.ndarray
    scale: float = 1.0

    @property
    def name(self) -> str:
        return self.definition.name

    @property
    def scaled(self) -> np.ndarray:
        return self.scale * self.values

    @property
    def min_horizon(self) -> int:
        return PROXIES[self.definition.type].min_horizon


@dataclass(frozen=True, eq=False)
class Dataset:
    """The returns of one asset with all that is measured on the same days."""

    name: str
    dates: np.ndarray  # datetime64[D], rising
    returns: np.ndarray  # 100 x log return
    first_scored: int  # index of the first day that is scored
    proxies: Mapping[str, Proxy]  # in the study's order
    prices: np.ndarray | None = None  # the closes behind the returns
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # for equations; NaN if absent
    notes: tuple[str, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()  # (label, text): how the files were read
    asset: str | None = None  # the ticker, column or file stem, where the source holds several

    def target(self, proxy: str, horizon: int) -> np.ndarray:
        """What a forecast is scored against: element t covers days t+1..t+horizon, scaled.

        NaN where one of those days has no proxy or lies past the data, and throughout for a
        horizon below the proxy's `min_horizon`.
        """
        measure = self.proxies[proxy]
        targets = np.full(len(self.returns), np.nan)
        if measure.min_horizon <= horizon < len(targets):
            over_days = PROXIES[measure.definition.type].over_days
            targets[:-horizon] = over_days(measure.values[1:], self.returns[1:], horizon)
        return measure.scale * targets
