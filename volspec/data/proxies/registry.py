"""The registry of variance proxies. Each is in percent squared, like the forecasts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volspec import limits
from volspec.data.sources import SAMPLINGS, VARIANCE_UNITS, ProxyDefinition, parse_interval
from volspec.errors import InputError, Problem, suggest

# A dataset's daily series by name: "return", and those of "open", "high", "low" and "close" that
# it has. "measure" is the proxy's own column or realized variance.
Days = Mapping[str, np.ndarray]


def _mean_over_days(values: np.ndarray, returns: np.ndarray, horizon: int) -> np.ndarray:
    return sliding_window_view(values, horizon).mean(axis=1)


def _variance_over_days(values: np.ndarray, returns: np.ndarray, horizon: int) -> np.ndarray:
    """Sum of (r - mean r)^2 / (N - 1) over N days: Degiannakis and Xekalaki (2007), eq. 13."""
    return sliding_window_view(returns, horizon).var(axis=1, ddof=1)


@dataclass(frozen=True)
class ProxyType:
    """A way to measure a day's variance, and to extend the measure over several days."""

    name: str
    description: str
    daily: Callable[[Days], np.ndarray]
    needs: tuple[str, ...] = ()  # price columns
    options: tuple[str, ...] = ("scale", "overnight")  # spec keys besides `type` and `name`
    aliases: tuple[str, ...] = ()
    min_horizon: int = 1
    over_days: Callable[[np.ndarray, np.ndarray, int], np.ndarray] = _mean_over_days


def _move(days: Days, end: str, start: str) -> np.ndarray:
    return 100 * np.log(days[end] / days[start])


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


def _measure(days: Days) -> np.ndarray:
    return days["measure"]


_BAR = ("open", "high", "low", "close")

PROXIES: dict[str, ProxyType] = {
    proxy.name: proxy
    for proxy in (
        ProxyType(
            "squared_return",
            "The squared daily return: unbiased but very noisy.",
            _squared_return,
            options=("scale",),
            aliases=("squared_returns", "squared"),
        ),
        ProxyType(
            "sample_variance",
            "The sample variance of the returns within the horizon, from two days up.",
            _squared_return,
            options=("scale",),
            min_horizon=2,
            over_days=_variance_over_days,
        ),
        ProxyType(
            "parkinson",
            "From the day's high and low.",
            _parkinson,
            needs=("high", "low"),
            aliases=("range",),
        ),
        ProxyType("garman_klass", "From open, high, low and close.", _garman_klass, needs=_BAR),
        ProxyType(
            "rogers_satchell",
            "From open, high, low and close; unaffected by drift.",
            _rogers_satchell,
            needs=_BAR,
        ),
        ProxyType(
            "realized_variance",
            "The sum of squared intraday returns, from trades, bars or mid-quotes.",
            _measure,
            options=("scale", "overnight", "sampling", "interval", "knots", "coefficients"),
            aliases=("realised_variance", "rv"),
        ),
        ProxyType(
            "column",
            "A ready-made measure in a column of the daily file.",
            _measure,
            options=("scale", "overnight", "column", "unit"),
        ),
    )
}


def make_proxy(type: str, name: str | None = None, **options: Any) -> ProxyDefinition:
    """A checked definition with its defaults. An option that is None counts as left out."""
    spellings = {word: kind for kind in PROXIES.values() for word in (kind.name, *kind.aliases)}
    kind = spellings[_keyword(type, spellings, "proxy")]
    given = {key: value for key, value in options.items() if value is not None}
    owner, allowed = kind.name, set(kind.options)
    if "sampling" in allowed:
        sampling = _keyword(given.get("sampling", "previous_tick"), SAMPLINGS, "sampling")
        given = {**SAMPLINGS[sampling], **given, "sampling": sampling}
        owner, allowed = f"{sampling} sampling", {"scale", "overnight", "sampling"}
        allowed.update(SAMPLINGS[sampling])
    if idle := [key for key, value in given.items() if key not in allowed and value is not False]:
        remedy = f"Remove it; the options here are {', '.join(sorted(allowed))}."
        raise InputError(Problem(f"'{idle[0]}' has no effect on {owner}.", remedy, key=idle[0]))
    if "column" in allowed and not given.setdefault("column", name):
        raise InputError(Problem("A column proxy needs `column`.", "Name the file's column."))
    if "unit" in given:
        given["unit"] = _keyword(given["unit"], VARIANCE_UNITS, "unit")
    if "interval" in given:
        parse_interval(given["interval"])
    for key, least, most in (
        ("knots", 4, limits.SPLINE_KNOTS),
        ("coefficients", 1, limits.FOURIER_COEFFICIENTS),
    ):
        if not least <= given.get(key, least) <= most:
            message = f"`{key}` is {given[key]}, and its limits are {least} and {most:,}."
            raise InputError(Problem(message, "Choose a number between them.", key=key))
    return ProxyDefinition(kind.name, name or given.get("column") or kind.name, **given)


def _keyword(word: str, choices: Mapping[str, object], what: str) -> str:
    keyword = word.strip().lower().replace("-", "_").replace(" ", "_")
    if keyword not in choices:
        raise InputError(Problem(f"Unknown {what} '{word}'.", suggest(keyword, choices)))
    return keyword
