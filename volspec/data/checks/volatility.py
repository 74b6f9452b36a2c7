"""Checks a whole series of returns against what markets are like, and against other assets."""

from collections.abc import Mapping

import numpy as np

from volspec.data.checks.statistics import autocorrelation, level_break, trimmed_std
from volspec.data.messages import quoted
from volspec.notes import Note

# Annual volatility in percent. Pegged currencies and Treasury bills are near the lower limit, and
# the wildest shares and coins near the upper one.
LOWEST, HIGHEST = 0.25, 320
_APART = 30  # a ratio of two volatilities that suggests two units


def annual_volatility(returns: np.ndarray, rows_per_year: float) -> float:
    return trimmed_std(returns) * rows_per_year**0.5


def percent(volatility: float) -> str:
    return f"{volatility:,.0f}%" if volatility >= 10 else f"{volatility:.2g}%"


def level_notes(returns: np.ndarray, rows_per_year: float, name: str, remedy: str) -> list[Note]:
    volatility = annual_volatility(returns, rows_per_year)
    if LOWEST <= volatility <= HIGHEST or volatility == 0:
        return []
    message = (
        f"Read in this way, {name} has a volatility of {percent(volatility)} a year, which is "
        f"{'lower' if volatility < LOWEST else 'higher'} than in almost any market. {remedy}"
    )
    return [Note("implausible", message)]


def memory_notes(returns: np.ndarray, name: str, from_prices: bool) -> list[Note]:
    """Returns are almost uncorrelated. Levels are not, and nor are the changes of returns."""
    correlation = autocorrelation(returns)
    margin = 2 / max(1, len(returns)) ** 0.5
    if correlation > 0.5 + margin:
        cause = "It may be smoothed, or its returns may overlap."
        if not from_prices:
            cause = "If it holds levels, set `changes: difference` and remove `returns`."
    elif correlation < -0.3 - margin:
        cause = "Check that it holds prices." if from_prices else "Check that it holds returns."
    else:
        return []
    message = f"The returns from {name} have an autocorrelation of {correlation:.2f}, not near 0."
    return [Note("implausible", f"{message} {cause}")]


def break_notes(dates: np.ndarray, returns: np.ndarray) -> list[Note]:
    if (found := level_break(np.abs(returns), _APART)) is None:
        return []
    row, ratio = found
    change = f"{max(ratio, 1 / ratio):,.0f} times {'larger' if ratio > 1 else 'smaller'}"
    message = (
        f"From about {dates[row]} the returns are {change} than before. "
        "If the unit changes there, correct the file."
    )
    return [Note("implausible", message)]


def unit_notes(spreads: Mapping[str, float]) -> dict[str, Note]:
    """For columns of returns that are read in one unit: those far from the typical one."""
    varying = {asset: spread for asset, spread in spreads.items() if spread > 0}
    if len(varying) < 2:
        return {}
    typical = sorted(varying, key=varying.__getitem__)[len(varying) // 2]
    notes = {}
    for asset, spread in varying.items():
        if not 1 / _APART < (ratio := spread / varying[typical]) < _APART:
            message = (
                f"Its returns are {ratio:.2g} times the size of those of {quoted(typical)}, and "
                "both are read in one unit. If their units differ, give each a dataset of its own."
            )
            notes[asset] = Note("implausible", message)
    return notes
