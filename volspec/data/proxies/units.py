"""The units of ready-made variances, checked against the returns that they describe."""

import re
from dataclasses import dataclass

import numpy as np

from volspec.data.messages import Ambiguity
from volspec.data.sources import VARIANCE_UNITS
from volspec.errors import Problem

_INFERENCE_DAYS = 250
# A measure that is this many times above or below the returns' variance must be in another unit.
_PLAUSIBLE = 15


def names_a_volatility(name: str) -> bool:
    return re.search("vol|sigma(?!.?2)|std|^sd$", name.lower()) is not None


@dataclass(frozen=True, eq=False)
class UnitConverter:
    """Converts values that have one element for each of a dataset's returns."""

    returns: np.ndarray
    days_per_year: float

    def to_percent_squared(self, values: np.ndarray, unit: str) -> np.ndarray:
        factor, power, annual = VARIANCE_UNITS[unit]
        with np.errstate(over="ignore"):
            return factor / (self.days_per_year if annual else 1) * values**power

    def level(self, values: np.ndarray, unit: str) -> float:
        """The typical value of the first days, as a multiple of the returns' variance."""
        days = np.flatnonzero(values > 0)[:_INFERENCE_DAYS]
        if not len(days):
            return 1.0
        nearby = self.returns[max(0, days[-1] - _INFERENCE_DAYS) : max(days[-1] + 1, 20)]
        # Estimate the variance from the mean absolute return, assuming normal returns. A crash has
        # little effect on this estimate.
        variance = np.pi / 2 * np.mean(np.abs(nearby)) ** 2
        typical = np.median(self.to_percent_squared(values[days], unit))
        return float(typical / variance) if variance else 1.0

    def mismatch(self, values: np.ndarray, unit: str) -> str | None:
        """Text for a message if the values, in this unit, are implausible for these returns."""
        ratio = self.level(values, unit)
        if 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
            return None
        return f"read as {unit}, is typically {ratio:.3g} times the variance of the returns"

    def fitting_units(self, values: np.ndarray) -> list[str]:
        return [unit for unit in VARIANCE_UNITS if self.mismatch(values, unit) is None]

    def infer_unit(self, values: np.ndarray, name: str, file: str) -> str:
        """Chooses between squared fractions and percent squared. A volatility must be declared."""
        fitting = self.fitting_units(values)
        variances = [unit for unit in fitting if VARIANCE_UNITS[unit].power == 1]
        if variances and not names_a_volatility(name):
            return variances[0]
        choices = fitting or list(VARIANCE_UNITS)
        remedy = f"Set `unit` to {' or '.join(choices)}."
        problem = Problem(f"The unit of '{name}' is not evident.", remedy, file)
        raise Ambiguity(problem, [f"unit: {unit}" for unit in choices])
