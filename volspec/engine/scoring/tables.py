"""Gathers result rows, many at a time, into the tables that the store takes."""

from typing import Any

import numpy as np
import pandas as pd

from volspec.engine.scoring.results import COLUMNS

_TYPES: dict[str, Any] = {
    **dict.fromkeys(("proxy", "loss", "model", "benchmark", "test", "form"), object),
    **dict.fromkeys(("name", "message"), object),
    **dict.fromkeys(("horizon", "n", "rank"), np.int32),
    "included": bool,
}
_LISTED = 4


class Tables:
    def __init__(self) -> None:
        self._parts: dict[str, list[dict[str, Any]]] = {name: [] for name in COLUMNS}
        self._notes: dict[tuple[str | None, str], dict[int, int | None]] = {}

    def add(self, table: str, **columns: Any) -> None:
        """Add rows. A single value stands for a whole column."""
        self._parts[table].append(columns)

    def note(
        self,
        message: str,
        model: str | None = None,
        horizon: int | None = None,
        days: int | None = None,
    ) -> None:
        """A note that recurs at several horizons is given once. Its `days`, if any, begin it."""
        counts = self._notes.setdefault((model, message), {})
        if horizon is not None:
            counts[horizon] = days

    def extend(self, other: "Tables") -> None:
        for table, parts in other._parts.items():
            self._parts[table] += parts
        for key, horizons in other._notes.items():
            self._notes.setdefault(key, {}).update(horizons)

    def frames(self) -> dict[str, pd.DataFrame]:
        notes = [
            {"model": model, "message": _wording(message, counts)}
            for (model, message), counts in self._notes.items()
        ]
        parts = {**self._parts, "notes": notes}
        return {table: _frame(parts[table], columns) for table, columns in COLUMNS.items()}


def _wording(message: str, by_horizon: dict[int, int | None]) -> str:
    if not by_horizon:
        return message
    horizons = sorted(by_horizon)
    counts = [count for horizon in horizons if (count := by_horizon[horizon]) is not None]
    if len(horizons) <= _LISTED:
        where = f"Horizon{'s' * (len(horizons) > 1)} {', '.join(map(str, horizons))}"
    else:
        where = f"{len(horizons)} horizons from {horizons[0]} to {horizons[-1]}"
    if not counts:
        return f"{where}: {message}"
    days = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    return f"{where}: {days} day{'s' * (max(counts) > 1)} {message}"


def _frame(parts: list[dict[str, Any]], names: tuple[str, ...]) -> pd.DataFrame:
    stops = np.cumsum([np.broadcast(*part.values()).size for part in parts], dtype=int)
    columns = {}
    for name in names:
        column = np.empty(stops[-1] if parts else 0, dtype=_TYPES.get(name, float))
        for part, start, stop in zip(parts, (0, *stops), stops, strict=False):
            column[start:stop] = part[name]
        kind = "Int32" if name == "lag" else "str" if column.dtype == object else column.dtype
        columns[name] = pd.Series(column, dtype=kind)
    return pd.DataFrame(columns)
