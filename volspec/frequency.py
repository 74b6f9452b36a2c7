"""How far apart the rows of a dataset are, and what a row is therefore called."""

from collections.abc import Iterable
from typing import NamedTuple


class Frequency(NamedTuple):
    noun: str
    adjective: str
    shortest: float  # the limits of the median number of calendar days between rows
    longest: float
    horizons: tuple[int, ...]  # those of a first study


FREQUENCIES = {
    each.noun: each
    for each in (
        Frequency("day", "daily", 0, 4, (1, 5, 22)),
        Frequency("week", "weekly", 6, 8, (1, 4, 13)),
        Frequency("month", "monthly", 27, 33, (1, 3, 12)),
        Frequency("quarter", "quarterly", 85, 95, (1, 4)),
        Frequency("year", "yearly", 360, 370, (1,)),
        Frequency("period", "per-period", 0, float("inf"), (1,)),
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
