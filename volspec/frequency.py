"""How far apart the rows of a dataset are, and what a row is therefore called."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_DAILY_WORD = re.compile(r"\b(?:(?:trading )?days?|daily|today|tomorrow)\b", re.IGNORECASE)


class Frequency(NamedTuple):
    noun: str
    adjective: str
    shortest: float  # the limits of the median number of calendar days between rows
    longest: float
    horizons: tuple[int, ...]  # those of a first study
    other_horizons: tuple[int, ...]  # further round ones, in the order of preference
    smoothing: int  # the rows in a moving average that makes a proxy readable
    recent: int  # the rows in a chart of the recent past

    @property
    def plural(self) -> str:
        return f"{self.noun}s"

    @property
    def round_horizons(self) -> tuple[int, ...]:
        """The horizons above 1 to show where there is no room for all."""
        return (*self.horizons[1:], *self.other_horizons)

    def reword(self, text: str) -> str:
        """A fixed text about daily data, in this frequency's words. It must hold no user's name."""
        words = {
            "day": self.noun,
            "days": self.plural,
            "daily": self.adjective,
            "today": f"this {self.noun}",
            "tomorrow": f"next {self.noun}",
        }

        def own(found: re.Match[str]) -> str:
            word = words[found[0].lower().removeprefix("trading ")]
            return word.capitalize() if found[0][0].isupper() else word

        return text if self == DAILY else _DAILY_WORD.sub(own, text)


FREQUENCIES = {
    each.noun: each
    for each in (
        Frequency("day", "daily", 0, 4, (1, 5, 22), (60, 10, 20), 5, 125),
        Frequency("week", "weekly", 6, 8, (1, 4, 13), (26, 52, 8), 4, 104),
        Frequency("month", "monthly", 27, 33, (1, 3, 12), (6, 24), 3, 60),
        Frequency("quarter", "quarterly", 85, 95, (1, 4), (8, 2), 2, 40),
        Frequency("year", "yearly", 360, 370, (1,), (2, 5), 2, 30),
        Frequency("period", "per-period", 0, float("inf"), (1,), (5, 10), 3, 60),
    )
}
DAILY, OTHER = FREQUENCIES["day"], FREQUENCIES["period"]


def frequency_of(step: float) -> Frequency:
    """The frequency of rows that are usually this many calendar days apart."""
    return next(each for each in FREQUENCIES.values() if each.shortest <= step <= each.longest)


def common_frequency(frequencies: Iterable[Frequency]) -> Frequency:
    """The word for the rows of several datasets."""
    distinct = set(frequencies) or {DAILY}
    return distinct.pop() if len(distinct) == 1 else OTHER
