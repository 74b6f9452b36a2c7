"""Turns an asset's levels or returns into the returns that models read."""

import re

import numpy as np
import pandas as pd

from volspec.data.checks.statistics import is_persistent
from volspec.data.messages import Ambiguity, plural, quoted
from volspec.data.series.asset_rows import AssetRows
from volspec.data.series.asset_series import log_returns
from volspec.data.sources import Source
from volspec.data.tables.column_contents import holds_returns
from volspec.errors import InputError
from volspec.notes import Note

_MOST_SKIPPED = 10
_RATE_NAME = re.compile(
    r"(?i)yield|spread|libor|euribor|sofr|fedfunds|t.?bill|interest.?rate|[0-9] ?(?:yr?|mo)$"
    r"|^(?:d?gs|d?tb|dfii)[0-9]+(?:ms|wk)?$|^dff$|^\^(?:tnx|tyx|fvx|irx)$"  # FRED and Yahoo
)
_LOG_NAME = re.compile(r"(?i)^(?:log|ln)(?:[_(]|[ .]?(?:p|px|prc|price|close|index)$)")


def from_levels(own: AssetRows, role: str, source: Source) -> np.ndarray:
    """`role` is that of the column that gave the prices."""
    levels = own.values("price")
    if source.changes == "difference":
        _refuse(
            own, "price", np.abs(levels) > 1e15, "The level {} is beyond belief.", "Correct it."
        )
        return 100 * np.diff(levels, prepend=np.nan)
    if (levels < 0).any():
        raise _below_zero(own, role, source)
    if source.changes is None:
        own.notes += _name_notes(own, role)
    return log_returns(levels)


def _name_notes(own: AssetRows, role: str) -> list[Note]:
    """Yields and logarithms of prices move like prices, so only a name can tell them apart."""
    name, title = own.table.names[own.positions[role]], own.title(role)
    if _RATE_NAME.search(own.asset):
        name, title = own.asset, quoted(own.asset)
    if not (is_log := _LOG_NAME.search(name)) and not _RATE_NAME.search(name):
        return []
    message = (
        f"{title} is named like {'a logarithm' if is_log else 'a yield'}, and was read "
        "like a price, by its log changes. Set `changes: difference` for changes in its level, or "
        f"else `changes: log`.{_own_entry(own)}"
    )
    return [Note("assumption", message)]


def _own_entry(own: AssetRows) -> str:
    return (
        " `changes` holds for all assets of an entry under `datasets`. Choose them with `assets`, "
        "and write two entries if they are not alike."
    ) * bool(own.asset)


def _below_zero(own: AssetRows, role: str, source: Source) -> Ambiguity:
    """Offers each way to keep the data that fits these values."""
    levels, days = own.values("price"), own.rows["day"].dt.date.to_numpy()
    negative = np.flatnonzero(levels < 0)
    message = f"{own.title(role)} is negative here ({levels[negative[0]]:.10g})"
    if len(negative) > 1:
        message += f" and in {plural(len(negative) - 1, 'other row')}"
    message += ", so it has no log return."
    choices = {}
    if role == "adjusted" and "close" in own.rows and not (own.values("close") < 0).any():
        choices[f"columns: {{close: {own.reference('close')}}}"] = "use the unadjusted close"
    if holds_returns(levels) and len(levels) > 30:
        choices[f"columns: {{return: {own.reference(role)}}}"] = "read it as returns"
    elif len(negative) <= min(_MOST_SKIPPED, len(levels) / 4):
        dates = ", ".join(map(str, sorted({*source.skip, *days[negative]})))
        choices[f"skip: [{dates}]"] = (
            f"leave out {'that row' if len(negative) == 1 else 'those rows'}"
        )
    elif role != "adjusted" and is_persistent(levels):
        message += " These are levels, not returns: each value is near the one before it."
    choices["changes: difference"] = "model the changes in its level, as for a yield or a spread"
    if len(negative) > _MOST_SKIPPED and negative[-1] < len(levels) / 2:
        choices[f"start: {days[negative[-1] + 2]}"] = "begin after the last of them"
    remedy = ", or ".join(f"`{setting}` to {effect}" for setting, effect in choices.items())
    line = int(own.rows.index[negative[0]])
    return Ambiguity(own.problem(message, f"Set {remedy}.{_own_entry(own)}", line), list(choices))


def from_returns(own: AssetRows, unit: str) -> np.ndarray:
    with np.errstate(over="ignore"):
        percent = own.values("return") * (1 if unit.endswith("percent") else 100)
    remedy = f"Correct it, leave it out with `skip`, or set `returns` if the unit is not {unit}."
    _refuse(own, "return", np.abs(percent) > 1e9, "The return {} is beyond belief.", remedy)
    if unit.startswith("log"):
        return percent
    _refuse(own, "return", percent <= -100, "The return {} loses everything or more.", remedy)
    return 100 * np.log1p(percent / 100)


def _refuse(own: AssetRows, column: str, faulty: np.ndarray, message: str, remedy: str) -> None:
    if faulty.any():
        row: pd.Series = own.rows[faulty].iloc[0]
        where = f" in {own.title(column)}" if column in own.positions else ""
        text = message.format(f"{row[column]:.10g}{where} on {row['day'].date()}")
        raise InputError(own.problem(text, remedy, int(row.name)))
