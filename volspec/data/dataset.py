"""One asset, ready for a study. Every array has one element for each return."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volspec.data.checks.stale import long_runs
from volspec.data.proxies.registry import PROXIES
from volspec.data.proxies.signature import SignaturePoint
from volspec.data.sources import ProxyDefinition
from volspec.frequency import DAILY, Frequency
from volspec.notes import Note


def scale_factor(returns: np.ndarray, proxy: np.ndarray) -> float:
    """c = sum (r - mean r)^2 / sum proxy, from Hansen and Lunde (2005), equation 1.

    Both sums are over the days that have the proxy. The result is NaN if either sum is 0.
    """
    known = ~np.isnan(proxy)
    if not known.any():
        return np.nan
    squares, total = np.var(returns[known]) * known.sum(), proxy[known].sum()
    return float(squares / total) if squares > 0 and total > 0 else np.nan


@dataclass(frozen=True, eq=False)
class Proxy:
    """A daily measure, NaN on days without one. A variance is in percent squared.

    No value depends on a later day, so a model may read `values`. `scale` is Hansen and Lunde's
    (2005) c, or 1 for an unscaled proxy. It is known only after the last day, so use it only for
    scoring.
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
    """The returns of one asset, and everything else that is measured on the same days."""

    name: str
    dates: np.ndarray  # datetime64[D], increasing
    returns: np.ndarray  # 100 x the change that `changes` names; all NaN if there is none
    first_scored: int  # index of the first day that is scored
    proxies: Mapping[str, Proxy]  # what forecasts are scored against, in the study's order
    days_per_year: float = 252.0  # converts between daily and annual figures, both ways
    prices: np.ndarray | None = None  # the closing prices that gave the returns
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # for equations; NaN if absent
    # The same columns for models that read weeks or months, by that period
    by_period: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    left_out: tuple[Note, ...] = ()  # on the assets of the same source that gave no dataset
    reading: tuple[tuple[str, str], ...] = ()  # (label, text): how the files were read
    asset: str | None = None  # the ticker, column or file stem, where the source holds several
    frequency: Frequency = DAILY
    changes: str | None = "log"  # one of CHANGES; None for measures without returns
    inputs: Mapping[str, Proxy] = field(default_factory=dict)  # measures that only models read
    signature: tuple[SignaturePoint, ...] = ()  # by increasing interval, with intraday prices

    @property
    def has_returns(self) -> bool:
        return self.changes is not None

    @property
    def has_stale_scored_days(self) -> bool:
        """Whether a scored forecast was made after a long run of unchanged prices."""
        return any(run.stop >= self.first_scored for run in long_runs(self.returns))

    def target(self, proxy: str, horizon: int) -> np.ndarray:
        """What forecasts are scored against, scaled. Element t covers days t+1..t+horizon.

        An element is NaN if one of those days has no proxy or is after the end of the data. All are
        NaN if the horizon is below the proxy's `min_horizon`.
        """
        measure = self.proxies[proxy]
        targets = np.full(len(self.returns), np.nan)
        if measure.min_horizon <= horizon < len(targets):
            over_days = PROXIES[measure.definition.type].over_days
            targets[:-horizon] = over_days(measure.values[1:], self.returns[1:], horizon)
        return measure.scale * targets

    def scale_influence(self, proxy: str, horizon: int) -> np.ndarray | None:
        """The influence of each scored origin's days on the relative error of the scale factor.

        That error is approximately the mean of these values. None if the proxy is not scaled.
        """
        if not self.proxies[proxy].definition.scale:
            return None
        values = self.proxies[proxy].values[self.first_scored :]
        known, influence = ~np.isnan(values), np.zeros(len(values))
        returns = self.returns[self.first_scored :][known]
        squares = (returns - returns.mean()) ** 2
        influence[known] = squares / squares.mean() - values[known] / values[known].mean()
        return sliding_window_view(influence, horizon).mean(axis=1)

    def scored_on(self, days: range) -> "Dataset":
        """A copy that scores only these days. It ends with them, and they set the scale factors."""
        proxies, scored = {}, slice(days.start, days.stop)
        for name, proxy in self.proxies.items():
            values = proxy.values[: days.stop]
            scale = (
                scale_factor(self.returns[scored], values[scored]) if proxy.definition.scale else 1
            )
            proxies[name] = Proxy(proxy.definition, values, scale)
        return replace(
            self,
            dates=self.dates[: days.stop],
            returns=self.returns[: days.stop],
            first_scored=days.start,
            proxies=proxies,
            prices=None,
            columns={},
            by_period={},
            inputs={},
        )

    def scored_days(self, first: date, last: date) -> range:
        """The indices of the scored days from one date to another."""
        start = np.searchsorted(self.dates, np.datetime64(first))
        stop = np.searchsorted(self.dates, np.datetime64(last), side="right")
        return range(max(int(start), self.first_scored), int(stop))
