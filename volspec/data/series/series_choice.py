"""Checks the choice of each asset's series against its values and the columns beside it."""

import numpy as np
import pandas as pd

from volspec.data.checks import agreement, ranges
from volspec.data.checks.agreement import Agreement
from volspec.data.checks.statistics import autocorrelation
from volspec.data.messages import tally
from volspec.data.series.asset_rows import INFERENCE_ROWS, AssetRows, other_columns
from volspec.data.sources import Source
from volspec.data.tables.column_contents import column_role, holds_returns, reference
from volspec.data.tables.column_roles import Roles, is_crsp
from volspec.data.tables.reader import CellReader
from volspec.errors import InputError, Problem
from volspec.notes import Note

_MOST_COMPARED = 12
_UNCORRELATED = 0.3
NO_RETURN_CODES = (-99.99, -999.0, -99.0, -88.0, -77.0, -66.0)  # Kenneth French's and CRSP's


def name_series(own: AssetRows, source: Source) -> None:
    """Decides whether a column holds levels or returns."""
    if "value" in own.rows:
        is_return = source.changes != "log" and holds_returns(own.first("value"))
        own.rename({"value": "return" if is_return or source.returns else "close"})
    if "return" in own.rows and source.changes == "difference":
        if autocorrelation(own.first("return")) < _UNCORRELATED:
            message = f"`changes` has no effect: {own.title('return')} holds returns, not levels."
            remedy = f"Remove it, or set `columns: {{close: {own.reference('return')}}}`."
            raise InputError(Problem(message, remedy, key="changes"))
        own.rename({"return": "close"} | ({"close": "unused"} if "close" in own.rows else {}))
    if "return" in own.rows:
        returns = own.values("return")
        if (is_code := np.isin(returns, NO_RETURN_CODES)).any():
            own.rows = own.rows.assign(**{"return": np.where(is_code, np.nan, returns)})
    if "close" in own.rows and is_crsp(own.table):  # a minus sign marks a midpoint of two quotes
        own.rows = own.rows.assign(close=own.rows["close"].abs())
    if {"open", "close"} <= set(own.positions) and "return" not in own.rows:
        _check_open(own, source)


def _check_open(own: AssetRows, source: Source) -> None:
    opens, closes = (own.values(role)[:INFERENCE_ROWS] for role in ("open", "close"))
    if ranges.open_follows_close(opens, closes) is not False:
        return
    is_guess = not any(column_role(own.table, own.positions[x])[0] for x in ("open", "close"))
    if is_guess and not {"open", "close"} & set(source.columns):
        own.rename({"open": "close", "close": "open"})
        return
    message = (
        f"{own.title('close')} is close to the {own.title('open')} of the row before, as an open "
        "is to the last close. Check the order of the dates. If the two columns are swapped, set "
        f"`columns: {{open: {own.reference('close')}, close: {own.reference('open')}}}`."
    )
    own.notes.append(Note("implausible", message))


def evidence_columns(reader: CellReader, roles: Roles, assets: list[AssetRows]) -> pd.DataFrame:
    """The unused prices beside a series of returns, or the unused returns beside prices."""
    table = reader.table
    if len(roles.assets) > 1 or not assets:
        return pd.DataFrame()
    has_returns = "return" in assets[0].rows
    wanted = ("", "value", "adjusted", "close") if has_returns else ("return",)
    positions = [
        position
        for position in roles.unused
        if table.kinds[position] == "number"
        and column_role(table, position)[0] in wanted
        and (not has_returns or (table.sample_values(position) >= 0).all())
    ]
    return other_columns(reader, positions[:_MOST_COMPARED])


def check_returns(own: AssetRows, others: pd.DataFrame, source: Source) -> Agreement | None:
    """How the returns follow from prices beside them. If the two conflict, the prices win."""
    prices = {at: others[at].reindex(own.rows.index).to_numpy() for at in others}
    if "close" in own.rows:
        prices = {own.positions["close"]: own.values("close"), **prices}
    returns = own.values("return")
    first = np.flatnonzero(np.isfinite(returns))[:INFERENCE_ROWS]
    rows = slice(max(0, first[0] - 1), first[-1] + 1) if len(first) else slice(0)
    related = {at: agreement.compare(returns[rows], price[rows]) for at, price in prices.items()}
    found = {at: each for at, each in related.items() if each}
    if not found:
        return None
    position = min(found, key=lambda at: found[at].is_percent is None)
    best, title = found[position], own.table.title(position)
    if best.is_percent is not None:
        fractions = returns / (100 if best.is_percent else 1)
        changes = agreement.log_changes(prices[position])
        with np.errstate(over="ignore"):
            expected = changes if best.kind == "log" else np.expm1(changes)
        _note_contradictions(own, fractions, expected, "return", title, "")
        return best
    message = f"{own.title('return')} {best.describe(title)}"
    if source.returns or "return" in source.columns:
        setting = f"columns: {{close: {reference(own.table, position)}}}"
        remedy = (
            f"Set `{setting}`{', without `returns`,' * bool(source.returns)} to use the prices."
        )
        own.notes.append(Note("implausible", f"{message}. {remedy}"))
        return None
    own.notes.append(Note("implausible", f"{message}, so the returns were taken from {title}."))
    own.rows = own.rows.drop(columns="return").assign(close=prices[position])
    own.positions = {role: at for role, at in own.positions.items() if role != "return"}
    own.positions["close"] = position
    return None


def check_against_ranges(own: AssetRows, returns: np.ndarray) -> None:
    """Where there is no close, the highs and lows still limit each return, given in percent."""
    if {"high", "low"} <= set(own.rows) and "close" not in own.rows:
        possible = agreement.nearest_possible(returns / 100, own.values("high"), own.values("low"))
        title = f"the range from {own.title('low')} to {own.title('high')}"
        _note_contradictions(own, returns / 100, possible, "return", title, "")


def check_prices(own: AssetRows, others: pd.DataFrame) -> None:
    """Compares the prices that give the returns with a second close, and with unused returns."""
    role = "adjusted" if "adjusted" in own.rows else "close"
    changes = agreement.log_changes(own.values(role))
    if role == "adjusted" and own.positions.get("close", -1) not in (-1, own.positions[role]):
        unadjusted = agreement.log_changes(own.values("close"))
        remedy = f"`columns: {{close: {own.reference('close')}}}` uses the other one."
        if agreement.often_differ(changes, unadjusted):
            message = (
                f"The returns of {own.title(role)} and of {own.title('close')} differ in more rows "
                "than splits and dividends explain. That happens if an adjusted close is coarsely "
                f"rounded, or has dividends subtracted from it. {remedy}"
            )
            own.notes.append(Note("implausible", message))
        else:
            _note_contradictions(own, changes, unadjusted, role, own.title("close"), "")
    for position in others:
        returns, title = (
            others[position].reindex(own.rows.index).to_numpy(),
            own.table.title(position),
        )
        found = agreement.compare(returns, own.values(role))
        if found and found.is_percent is not None:
            fractions = returns / (100 if found.is_percent else 1)
            with np.errstate(all="ignore"):
                logs = fractions if found.kind == "log" else np.log1p(fractions)
            remedy = f"`columns: {{return: {reference(own.table, position)}}}` uses that column."
            _note_contradictions(own, changes, logs, role, title, remedy)
        elif np.isfinite(returns).sum() > 30:
            relation = (
                found.describe(own.title(role))
                if found
                else f"does not follow from {own.title(role)}"
            )
            own.notes.append(Note("implausible", f"{title} {relation}, and was not used.", "info"))


def _note_contradictions(
    own: AssetRows, used: np.ndarray, other: np.ndarray, role: str, title: str, remedy: str
) -> None:
    days = own.rows["day"][agreement.contradicted(used, other)]
    found = [f"{day.date()} (line {line})" for line, day in days.items()]
    remark = f"in {own.title(role)} that {title} does not show, kept as given"
    own.notes += tally("suspect_value", found, "large move", remark, remedy=remedy)
