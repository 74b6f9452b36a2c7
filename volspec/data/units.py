"""The units of ready-made variances, checked against the returns that they describe."""

import re

import numpy as np

from volspec.data.messages import Ambiguity
from volspec.data.options import VARIANCE_UNITS
from volspec.errors import Problem

_TELLING_DAYS = 250
# A measure this many times above or below the returns' variance is in another unit.
_PLAUSIBLE = 15


def to_percent_squared(values: np.ndarray, unit: str) -> np.ndarray:
    factor, power = VARIANCE_UNITS[unit]
    with np.errstate(over="ignore"):
        return factor * values**power


def level(values: np.ndarray, unit: str, returns: np.ndarray) -> float:
    """The typical value, as a multiple of the returns' variance, over the first days it covers."""
    days = np.flatnonzero(values > 0)[:_TELLING_DAYS]
    if not len(days):
        return 1.0
    nearby = returns[max(0, days[-1] - _TELLING_DAYS) : max(days[-1] + 1, 20)]
    # The mean absolute return gives the variance of normal returns, and a crash barely moves it.
    variance = np.pi / 2 * np.mean(np.abs(nearby)) ** 2
    return float(np.median(to_percent_squared(values[days], unit)) / variance) if variance else 1.0


def mismatch(values: np.ndarray, unit: str, returns: np.ndarray) -> str | None:
    """Words for a unit under which the values cannot be daily variances of these returns."""
    ratio = level(values, unit, returns)
    if 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
        return None
    return f"read as {unit}, is typically {ratio:.3g} times the variance of the returns"


def fitting_units(values: np.ndarray, returns: np.ndarray) -> list[str]:
    return [unit for unit in VARIANCE_UNITS if mismatch(values, unit, returns) is None]


def names_a_volatility(name: str) -> bool:
    return re.search("vol|sigma(?!.?2)|std|^sd$", name.lower()) is not None


def infer_unit(values: np.ndarray, returns: np.ndarray, name: str, file: str) -> str:
    """Tells squared fractions from percent squared. A volatility must be declared."""
    fitting = fitting_units(values, returns)
    variances = [unit for unit in fitting if unit.startswith("variance")]
    if variances and not names_a_volatility(name):
        return variances[0]
    choices = fitting or list(VARIANCE_UNITS)
    remedy = f"Set `unit` to {' or '.join(choices)}."
    problem = Problem(f"The unit of '{name}' is not evident.", remedy, file)
    raise Ambiguity(problem, [f"unit: {unit}" for unit in choices])
