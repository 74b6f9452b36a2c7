"""The registry of variance proxies. Each is in percent squared, like the forecasts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# A dataset's daily series by name: "return", and those of "open", "high", "low" and "close" that
# it has, in the unit of the returns: 100 x the log price, or 100 x the level. For a proxy with the
# option `column`, "column" is that column in percent squared.
Days = Mapping[str, np.ndarray]

BAR = ("open", "high", "low", "close")
_OPTIONS = ("scale", "overnight", "column", "unit")


def _mean_over_days(values: np.ndarray, returns: np.ndarray, horizon: int) -> np.ndarray:
    return sliding_window_view(values, horizon).mean(axis=1)


def _variance_over_days(values: np.ndarray, returns: np.ndarray, horizon: int) -> np.ndarray:
    """Sum of (r - mean r)^2 / (N - 1) over N days: Degiannakis and Xekalaki (2007), eq. 13."""
    return sliding_window_view(returns, horizon).var(axis=1, ddof=1)


@dataclass(frozen=True)
class ProxyType:
    """A way to measure a day's variance, and to extend the measure over several days.

    It declares exactly one of two functions. `daily` computes all days from the daily series.
    `reduce` computes one day from its intraday returns; the proxy then also takes `sampling` and
    the sampler's options.
    """

    name: str
    description: str
    daily: Callable[[Days], np.ndarray] | None = None
    reduce: Callable[[np.ndarray], float] | None = None
    accepts_direct_variance: bool = False  # a sampler's own `variance` may replace `reduce`
    needs: tuple[str, ...] = ()  # the price columns that `daily` reads
    options: tuple[str, ...] = ("scale", "overnight")  # spec keys besides `type` and `name`
    aliases: tuple[str, ...] = ()
    min_horizon: int = 1
    is_from_returns: bool = False  # it reads nothing else, so the returns cannot contradict it
    over_days: Callable[[np.ndarray, np.ndarray, int], np.ndarray] = _mean_over_days

    def __post_init__(self) -> None:
        reads_daily_file = self.needs or {"column", "unit"} & set(self.options)
        faults = {
            "must declare `daily` or `reduce`": (self.daily is None) == (self.reduce is None),
            f"can list only the options {_OPTIONS}": set(self.options) - set(_OPTIONS),
            f"can need only the prices {BAR}": set(self.needs) - set(BAR),
            "cannot read daily columns in `reduce`": self.reduce and reads_daily_file,
            "has no sampler to give a variance": self.daily and self.accepts_direct_variance,
        }
        for fault, is_present in faults.items():
            if is_present:
                raise TypeError(f"The proxy '{self.name}' {fault}.")

    @property
    def is_intraday(self) -> bool:
        return self.reduce is not None

    @property
    def needs_whole_bar(self) -> bool:
        """Whether it reads open, high, low and close, which must then be consistent."""
        return set(self.needs) == set(BAR)


def _move(days: Days, end: str, start: str) -> np.ndarray:
    return days[end] - days[start]


def _squared_return(days: Days) -> np.ndarray:
    return days["return"] ** 2


def _parkinson(days: Days) -> np.ndarray:
    """ln(H/L)^2 / (4 ln 2): Parkinson (1980)."""
    return _move(days, "high", "low") ** 2 / (4 * np.log(2))


def _garman_klass(days: Days) -> np.ndarray:
    """ln(H/L)^2 / 2 - (2 ln 2 - 1) ln(C/O)^2: Garman and Klass (1980)."""
    body = _move(days, "close", "open")
    return _move(days, "high", "low") ** 2 / 2 - (2 * np.log(2) - 1) * body**2


def _rogers_satchell(days: Days) -> np.ndarray:
    """ln(H/C) ln(H/O) + ln(L/C) ln(L/O): Rogers and Satchell (1991)."""
    above = _move(days, "high", "close") * _move(days, "high", "open")
    return above + _move(days, "low", "close") * _move(days, "low", "open")


def _sum_of_squares(returns: np.ndarray) -> float:
    return float(np.sum(returns**2))


def _column(days: Days) -> np.ndarray:
    return days["column"]


PROXIES: dict[str, ProxyType] = {
    proxy.name: proxy
    for proxy in (
        ProxyType(
            "squared_return",
            "The squared return: unbiased but very noisy.",
            _squared_return,
            options=("scale",),
            aliases=("squared_returns", "squared"),
            is_from_returns=True,
        ),
        ProxyType(
            "sample_variance",
            "The sample variance of the returns within the horizon, from a horizon of two up.",
            _squared_return,
            options=("scale",),
            min_horizon=2,
            over_days=_variance_over_days,
            is_from_returns=True,
        ),
        ProxyType(
            "parkinson",
            "From the high and low.",
            _parkinson,
            needs=("high", "low"),
            aliases=("range",),
        ),
        ProxyType("garman_klass", "From open, high, low and close.", _garman_klass, needs=BAR),
        ProxyType(
            "rogers_satchell",
            "From open, high, low and close; unaffected by drift.",
            _rogers_satchell,
            needs=BAR,
        ),
        ProxyType(
            "realized_variance",
            "The sum of squared intraday returns, from trades, bars or mid-quotes.",
            reduce=_sum_of_squares,
            accepts_direct_variance=True,
            aliases=("realised_variance", "rv"),
        ),
        ProxyType(
            "column",
            "A ready-made measure in a column of the file.",
            _column,
            options=("scale", "overnight", "column", "unit"),
        ),
    )
}
