"""How the values of a table's column are shown."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal

from volspec.report.findings import LEVEL
from volspec.report.wording import p_text

# The style sheet's classes. None of them relies on colour alone.
Mark = Literal["", "strong", "benchmark", "good", "warning", "bad"]


@dataclass(frozen=True)
class Column:
    """`show` and `mark` never see a missing value."""

    label: str
    show: Callable[[Any], str] = str
    numeric: bool = False
    mark: Callable[[Any], Mark] = lambda value: ""


def significant(value: float, digits: int = 5) -> str:
    if math.isfinite(value) and 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".removesuffix(".") if value else "0"


def forecaster(benchmarks: Collection[str], label: str = "Forecaster") -> Column:
    return Column(label, mark=lambda name: "benchmark" if name in benchmarks else "")


def number(label: str, digits: int = 5, best: float | None = None) -> Column:
    return Column(
        label,
        lambda value: significant(value, digits),
        True,
        lambda value: "strong" if value == best else "",
    )


def fixed(label: str, places: int = 0) -> Column:
    return Column(label, lambda value: f"{value:,.{places}f}", True)


def p_value(label: str, replications: int = 1000, flagged: Mark = "strong") -> Column:
    return Column(
        label,
        lambda value: p_text(value, replications),
        True,
        lambda value: flagged if value <= LEVEL else "",
    )


def yes_no(label: str) -> Column:
    return Column(
        label, lambda value: "yes" if value else "no", mark=lambda value: "good" if value else ""
    )
