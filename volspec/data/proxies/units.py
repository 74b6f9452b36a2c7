"""The units of ready-made variances, checked against the returns that they describe."""

import re
from dataclasses import dataclass

import numpy as np

from volspec.data.checks import volatility
from volspec.data.checks.measures import is_a_square_root
from volspec.data.messages import Ambiguity, quoted
from volspec.data.sources import VARIANCE_UNITS
from volspec.errors import Problem
from volspec.notes import Note

_INFERENCE_DAYS = 250
# A measure that is this many times above or below the returns' variance must be in another unit.
PLAUSIBLE_RATIO = 15


def names_a_volatility(name: str) -> bool:
    return re.search("vol|sigma(?!.?2)|std|^sd$", name.lower()) is not None


@dataclass(frozen=True, eq=False)
class UnitConverter:
    """Converts values that have one element for each of a dataset's returns."""

    returns: np.ndarray
    days_per_year: float

    @property
    def has_returns(self) -> bool:
        return bool(np.isfinite(self.returns).any())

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
        if not self.has_returns:
            return self._mismatch_with_markets(values, unit)
        ratio = self.level(values, unit)
        if 1 / PLAUSIBLE_RATIO < ratio < PLAUSIBLE_RATIO:
            return None
        return f"read as {unit}, is typically {ratio:.3g} times the variance of the returns"

    def _mismatch_with_markets(self, values: np.ndarray, unit: str) -> str | None:
        first = values[values > 0][:_INFERENCE_DAYS]
        if not len(first):
            return None
        annual = (self.days_per_year * np.median(self.to_percent_squared(first, unit))) ** 0.5
        if volatility.LOWEST <= annual <= volatility.HIGHEST:
            return None
        return f"read as {unit}, gives a volatility of {volatility.percent(annual)} a year"

    def fitting_units(self, values: np.ndarray) -> list[str]:
        return [unit for unit in VARIANCE_UNITS if self.mismatch(values, unit) is None]

    def evident_unit(self, values: np.ndarray, name: str) -> str | None:
        """Squared fractions or percent squared, if one fits. A volatility must be declared."""
        if names_a_volatility(name) or is_a_square_root(values, self.returns):
            return None
        return next((x for x in self.fitting_units(values) if VARIANCE_UNITS[x].power == 1), None)

    def infer_unit(self, values: np.ndarray, name: str, file: str) -> str:
        if unit := self.evident_unit(values, name):
            return unit
        choices = self.fitting_units(values) or list(VARIANCE_UNITS)
        message = f"The unit of '{name}' is not evident."
        if is_a_square_root(values, self.returns):
            message += " It moves like a volatility, not like a variance."
        if names_a_volatility(name) or is_a_square_root(values, self.returns):
            choices.sort(key=lambda unit: -VARIANCE_UNITS[unit].power)
        problem = Problem(message, f"Set `unit` to {' or '.join(choices)}.", file)
        raise Ambiguity(problem, [f"unit: {unit}" for unit in choices])

    def checked_unit(
        self, values: np.ndarray, name: str, stated: str | None, file: str
    ) -> tuple[str, list[Note]]:
        """The unit of a proxy's column, with a note unless it is stated and fits."""
        if stated is None:
            unit = self.infer_unit(values, name, file)
            is_guess = not self.has_returns  # 0.13 could as well be an annual volatility
            doubt = ", which nothing in the file confirms" * is_guess
            message = f"{quoted(name)} was taken as {unit}{doubt}; the proxy's `unit` sets it."
            return unit, [Note("assumption" if is_guess else "unit", message)]
        words = self.mismatch(values, stated)
        if VARIANCE_UNITS[stated].power == 1 and is_a_square_root(values, self.returns):
            words = words or f"read as {stated}, moves like a volatility"
        message = f"{quoted(name)}, {words}. Check its `unit`."
        return stated, [Note("unit", message, "caution")] if words else []
