"""What goes into estimation and what comes out: plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from volspec.models.serialization import Packed

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MultiStep = Literal["expected", "recursion", "simulation"]
MULTI_STEPS: tuple[str, ...] = get_args(MultiStep)

STATUSES = ("converged", "boundary", "carried", "failed")
CONVERGED, BOUNDARY, CARRIED, FAILED = range(4)


@dataclass(frozen=True)
class Input:
    """A daily series that a model reads beside the returns, never scaled with later data."""

    values: Floats  # one for each return; NaN where missing
    is_variance: bool = True  # a proxy in percent squared, rather than any data column
    rescale: bool = False  # the proxy has `scale: true`: HAR scales by each window's own factor
    by_period: Mapping[str, Floats] = field(default_factory=dict)  # for weeks or months, by period


@dataclass(frozen=True)
class KnownData:
    """A dataset as a user's code sees it, up to the last day of a task."""

    dataset: str
    dates: NDArray[np.datetime64]
    columns: Mapping[str, Floats]  # the return, then each proxy and input; NaN where missing

    def at(self, origin: int) -> str:
        return f"on '{self.dataset}' at the origin {self.dates[origin]}"


@dataclass(frozen=True)
class ModelData:
    returns: Floats  # all NaN where there are only measures
    inputs: Mapping[str, Input] = field(default_factory=dict)
    noun: str = "day"  # what the notes call a row
    dates: NDArray[np.datetime64] | None = None  # only for a model that reads weeks or months
    history: KnownData | None = None  # only for a model that runs a user's code


@dataclass(frozen=True)
class Forecasting:
    horizons: tuple[int, ...] = (1,)
    method: MultiStep = "expected"
    seed: int = 1
    risk_levels: tuple[float, ...] = ()
    risk_horizons: tuple[int, ...] = (1,)  # in increasing order, and always from 1

    @property
    def risk_cases(self) -> list[tuple[int, float]]:
        """The horizon and the level of each column of VaR and ES."""
        return [(days, level) for days in self.risk_horizons for level in self.risk_levels]

    @property
    def simulates_returns(self) -> bool:
        return len(self.risk_horizons) > 1

    @property
    def all_horizons(self) -> tuple[int, ...]:
        """Those at which variances are needed, apart from the next day's."""
        return tuple(sorted({*self.horizons, *self.risk_horizons[1:]}))


@dataclass(frozen=True)
class Fits(Packed):
    """A row for each window of a block. A failed row is NaN.

    A carried row repeats the estimates of an earlier window.
    """

    names: tuple[str, ...]
    values: Floats  # [window, name], in the units of the data
    n_obs: NDArray[np.int64]
    loglik: Floats
    aic: Floats
    bic: Floats
    persistence: Floats
    status: NDArray[np.int8]  # indices into STATUSES
    objective: Floats  # what was maximised: `loglik`, plus that of a measurement equation
    point: Floats  # [window, ...]: the estimates in the estimator's own form
    unit: Floats  # what the returns were divided by for `point`
    starts_agreeing: Floats  # how many starts reached this optimum; zero if it is on a kink


@dataclass(frozen=True)
class Forecasts(Packed):
    """A row for each of a block's origins; NaN where there is no usable fit."""

    variance: Floats  # [origin, horizon]: the average daily variance over the horizon
    mean: Floats  # [origin, horizon]: the average daily mean
    next_variance: Floats  # [origin]: one step ahead, whatever the horizons
    next_mean: Floats
    value_at_risk: Floats  # [origin, risk case]: a quantile of the sum of the next returns
    shortfall: Floats  # [origin, risk case]: the mean of that sum below its quantile
    # [origin, risk horizon], as daily averages; only where the VaR is to come from past errors
    risk_variance: Floats
    risk_mean: Floats
    clamped: NDArray[np.bool_]  # [origin]
    filtered: NDArray[np.bool_]  # [origin]: the insanity filter replaced a forecast
    notes: tuple[str, ...]  # a note has the same wording in every block, after "KIND: "


@dataclass(frozen=True)
class Summary:
    """Details of a block's last fit. The arrays are empty if that fit failed."""

    std_errors: Floats  # robust, one for each of `Fits.names`; NaN at a bound or if not identified
    residuals: Floats  # standardized, one for each day of the window
    shocks: Floats  # the news impact curve: yesterday's shock e ...
    impact: Floats  # ... and today's variance; both empty for a model that has no such curve
    half_life: float = np.nan  # of a shock, in days
    components: Floats | None = None  # each day's variance, and its long-run part
