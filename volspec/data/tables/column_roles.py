"""Finds the role of each column in a table, for each asset in it."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from volspec.data.messages import Ambiguity, quoted, some
from volspec.data.sources import TableSource
from volspec.data.tables.column_names import PRICE_ROLES, key, role_of, split_label
from volspec.data.tables.index_columns import date_columns, named, same_name_date_columns
from volspec.data.tables.sniffer import kind_of
from volspec.data.tables.table import SourceTable
from volspec.errors import InputError, Problem

Positions = dict[str, int]  # role -> column. The role "value" is a price or a return.
EXTRA = "column "  # the prefix of the role of an extra column
_SERIES_ROLES = {"adjusted", "close", "return", "value"}
_TICKER_LIKE = re.compile(r"[\^$.]?[A-Z0-9][-A-Z0-9.=/&_:]*(?: [A-Z]{2})?(?: [A-Z][a-z]+)?|Mkt-RF")
_ALSO_TICKERS = ("r", "n", "no", "id", "oi", "rf", "var", "index")
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close"}
_CRSP_PRICES = ("prc", "dlyprc")


@dataclass(frozen=True)
class Roles:
    assets: dict[str, Positions]  # one entry under "" unless the table is wide
    dates: dict[str, int | None]  # each asset's date column
    time: int | None
    ticker: int | None
    unused: list[int]


def is_crsp(table: SourceTable) -> bool:
    return any(key(name) in ("permno", *_CRSP_PRICES) for name in table.names)


def assign_roles(
    table: SourceTable,
    source: TableSource,
    extras: Collection[str] = (),
    listed: Collection[str] = (),
    returns: bool = False,
) -> Roles:
    """Detects the roles that `source.columns` does not state.

    `extras` are extra columns to read, `listed` is the spec's `assets`, and `returns` says that the
    spec states a unit for returns.
    """
    stated = _stated_columns(table, source)
    date, time = date_columns(table, source)
    ticker = stated["ticker"][0] if "ticker" in stated else named(table, "ticker")
    date_positions = [] if date is None else same_name_date_columns(table, date)
    index_positions = {time, ticker, *date_positions}
    free = _numeric_columns(table, index_positions)
    chosen = {role: positions for role, positions in stated.items() if role in PRICE_ROLES}
    picked = _listed_columns(table, listed, free)
    has_labels = any(table.layout.labels)

    if picked and not chosen and ticker is None and not has_labels:
        assets = {table.names[position]: {"value": position} for position in picked}
    else:
        assets = _detect_assets(table, free, chosen, extras, wide=bool(listed))
    assets = _one_series_each(table, assets, chosen, returns)
    if len(assets) == 1 and not (picked or (listed and has_labels)):
        assets = {"": next(iter(assets.values()))}
    dates = {
        label: _own_date(positions, date_positions, date) for label, positions in assets.items()
    }
    _add_extras(table, assets, extras)
    return Roles(assets, dates, time, ticker, _unused_columns(table, assets, index_positions))


def _stated_columns(table: SourceTable, source: TableSource) -> dict[str, list[int]]:
    """The columns that the spec's `columns` names, by role."""
    return {
        "close" if role == "price" else role: table.find(column, f"`columns.{role}`")
        for role, column in source.columns.items()
    }


def _numeric_columns(table: SourceTable, index_positions: set[int | None]) -> list[int]:
    """The other columns that hold numbers, or that have a name but are empty in the sample."""
    return [
        position
        for position, kind in enumerate(table.kinds)
        if position not in index_positions
        and (kind == "number" or (kind == "" and table.names[position]))
    ]


def _listed_columns(table: SourceTable, listed: Collection[str], free: list[int]) -> list[int]:
    """The columns that the spec's `assets` names, in its order."""
    return [position for name in listed for position in table.matches(name) if position in free]


def _detect_assets(
    table: SourceTable,
    free: list[int],
    chosen: dict[str, list[int]],
    extras: Collection[str],
    wide: bool,
) -> dict[str, Positions]:
    """Tries whole column names, then names such as 'IBM.Close', then the numbers themselves."""
    extra_keys = set(map(key, extras))
    spare = [position for position in free if key(table.names[position]) not in extra_keys]
    # An extra column may also be the close, but a vague name such as 'rate' is not enough.
    usable = [at for at in free if at in spare or role_of(table.names[at])[0] != "value"]
    for positions, affixes in ((usable, False), (spare, True)):
        assets = _by_name(table, positions, chosen, affixes)
        if any(map(_has_series, assets.values())):
            return assets
    return _by_content(table, spare, _by_name(table, spare, chosen, affixes=False), wide)


def _one_series_each(
    table: SourceTable, assets: Mapping[str, Positions], chosen: Collection[str], returns: bool
) -> dict[str, Positions]:
    """Drops the assets that have no series, and chooses one series for each of the others."""
    return {
        label: _choose_series(table, positions, chosen, returns)
        for label, positions in assets.items()
        if _has_series(positions)
    }


def _own_date(positions: Positions, date_positions: list[int], default: int | None) -> int | None:
    """Bloomberg and Refinitiv give each asset its own date column, to the left of its prices."""
    return max((at for at in date_positions if at < min(positions.values())), default=default)


def _add_extras(
    table: SourceTable, assets: Mapping[str, Positions], extras: Collection[str]
) -> None:
    """Each asset gets the column under its own label, or else the first one with the name."""
    for name in extras:
        found = table.find(name, "a proxy or an equation")
        for label, positions in assets.items():
            own = [position for position in found if table.layout.labels[position] == label]
            positions[EXTRA + name] = (own or found)[0]


def _unused_columns(
    table: SourceTable, assets: Mapping[str, Positions], index_positions: set[int | None]
) -> list[int]:
    used = index_positions.union(*(positions.values() for positions in assets.values()))
    return [position for position in range(len(table.names)) if position not in used]


def _role(table: SourceTable, position: int) -> tuple[str, int]:
    """The role and rank of a column. A name like 'R' is a ticker if the column holds prices."""
    if key(table.names[position]) in _ALSO_TICKERS and not table.is_whole(position):
        values = table.sample_values(position)
        if len(values) and values.min() > max(0, values.max() / 5):
            return "", 0
    if len(table.names) <= 12 and set(_INITIALS) <= set(map(str.lower, table.names)):
        return role_of(_INITIALS.get(table.names[position].lower(), table.names[position]))
    return role_of(table.names[position])


def _has_series(positions: Positions) -> bool:
    return bool(_SERIES_ROLES & set(positions)) or {"bid", "ask"} <= set(positions)


def _by_name(
    table: SourceTable, free: list[int], chosen: dict[str, list[int]], affixes: bool
) -> dict[str, Positions]:
    found: dict[tuple[str, str], list[tuple[bool, int, int]]] = {}
    named_in_spec = {position for positions in chosen.values() for position in positions}
    for position in free:
        name, label = table.names[position], table.layout.labels[position]
        role, rank = _role(table, position)
        if affixes and not role:
            role, rank, label = split_label(name)
        if role in (*PRICE_ROLES, "value") and position not in named_in_spec:
            found.setdefault((label, role), []).append((not table.kinds[position], rank, position))
    assets: dict[str, Positions] = {}
    for (label, role), candidates in found.items():
        best, *rest = sorted(candidates)
        is_series = role in _SERIES_ROLES and not _SERIES_ROLES & set(chosen)
        if (
            is_series
            and rest
            and rest[0][:2] == best[:2]
            and table.sample(best[2]) != table.sample(rest[0][2])
        ):
            raise _which_column(
                table, [position for *_, position in candidates], could_be_wide=False
            )
        assets.setdefault(label, {})[role] = best[2]
    for role, positions in chosen.items():
        for position in reversed(positions):
            assets.setdefault(table.layout.labels[position], {})[role] = position
    if _SERIES_ROLES & set(chosen):
        return {label: at for label, at in assets.items() if named_in_spec & set(at.values())}
    return assets


def _by_content(
    table: SourceTable, spare: list[int], known: dict[str, Positions], wide: bool
) -> dict[str, Positions]:
    """Finds the series from the values, for tables in which no name means price or return."""
    rest = known.get("", {})
    tickers = [position for position in rest.values() if table.names[position].isupper()]
    if len(rest) == len(tickers) == 1 and (wide or len(spare) > 3):  # LOW is a ticker too
        rest = {}
    unknown = [position for position in spare if not _role(table, position)[0]]
    unknown = [position for position in unknown if not _is_row_number(table, position)]
    unknown = unknown or [position for position in spare if not _is_row_number(table, position)]
    if not rest:
        unknown = sorted({*unknown, *tickers})
    if len(unknown) == 1:
        only = {role: position for role, position in rest.items() if position != unknown[0]}
        return {"": {**only, "value": unknown[0]}}
    if not unknown:
        raise _no_numbers(table)
    names = [table.names[position] for position in unknown]
    if wide or (not rest and all(map(_TICKER_LIKE.fullmatch, names)) and not _bar(table, unknown)):
        labels = [table.names[position] or str(position + 1) for position in unknown]
        if len(set(labels)) == len(labels):
            return {
                label: {"value": position} for label, position in zip(labels, unknown, strict=True)
            }
    elif guess := _bar(table, unknown) or (not any(names) and _quote(table, unknown)):
        return {"": {**guess, **rest}}
    raise _which_column(table, unknown, could_be_wide=not rest and all(names) and not wide)


def _is_row_number(table: SourceTable, position: int) -> bool:
    if table.names[position] and not table.names[position].startswith(("Unnamed", "__index")):
        return False
    return position == 0 != len(table.names) - 1 and table.is_whole(position)


def _matrix(table: SourceTable, positions: list[int]) -> np.ndarray | None:
    columns = [table.sample_values(position) for position in positions]
    return (
        np.array(columns)
        if len({len(column) for column in columns}) == 1 < len(columns[0])
        else None
    )


def _bar(table: SourceTable, positions: list[int]) -> Positions | None:
    """Open, high, low and close in that order, if the first four columns behave like them."""
    if len(positions) < 4 or (values := _matrix(table, positions[:4])) is None:
        return None
    opens, high, low, close = values
    fits = (high >= np.maximum(opens, close)) & (low <= np.minimum(opens, close)) & (low > high / 2)
    crosses = (close > opens).any() and (close < opens).any()
    roles = ("open", "high", "low", "close")
    return dict(zip(roles, positions, strict=False)) if fits.mean() > 0.9 and crosses else None


def _quote(table: SourceTable, positions: list[int]) -> Positions | None:
    """Bid and ask, if the second column stays just above the first."""
    if (values := _matrix(table, positions[:2])) is None:
        return None
    bid, ask = values
    fits = (ask >= bid) & (ask < 1.01 * bid)
    return {"bid": positions[0], "ask": positions[1]} if fits.mean() > 0.9 else None


def _choose_series(
    table: SourceTable, positions: Positions, chosen: Collection[str], returns: bool
) -> Positions:
    """Keeps the one series that gives the returns, with the prices that go with it."""
    has_quotes = {"bid", "ask"} <= set(positions)
    if "return" in chosen or (returns and "return" in positions and "close" not in chosen):
        series = "return"
    elif "close" in chosen:
        series = "close"
    elif has_quotes and {"bid", "ask"} & set(chosen):
        series = "quotes"
    elif "return" in positions and is_crsp(table):
        series = "return"  # CRSP's prices are not adjusted for splits
    else:
        columns = {**positions, **({"quotes": positions["bid"]} if has_quotes else {})}
        found = [r for r in ("adjusted", "close", "quotes", "return", "value") if r in columns]
        series = next((role for role in found if table.kinds[columns[role]]), found[0])
    kept = {
        role: position
        for role, position in positions.items()
        if role in ("open", "high", "low", "close")
    }
    if series == "quotes":
        return {**kept, "bid": positions["bid"], "ask": positions["ask"]}
    if series == "close" and role_of(table.names[positions["close"]])[0] == "adjusted":
        # The high and low are unadjusted, so the close that goes with them must be unadjusted too.
        raw = named(table, "close")
        return {
            **kept,
            "adjusted": positions["close"],
            "close": positions["close"] if raw is None else raw,
        }
    return {**kept, series: positions[series]}


def _no_numbers(table: SourceTable) -> InputError:
    for position, name in enumerate(table.names):
        if role_of(name)[0] in _SERIES_ROLES and table.kinds[position] == "text":
            line, cell = next(
                (line, row[position])
                for line, row in table.layout.sample
                if kind_of(row[position]) == "text"
            )
            message = f"{quoted(cell)} in {table.title(position)} is not a number."
            remedy = "Write plain numbers, or check `encoding` if a currency sign is garbled."
            return InputError(Problem(message, remedy, table.file, line))
    remedy = "Name it with `columns: {close: NAME}` or `columns: {return: NAME}`."
    return InputError(Problem("Found no column of prices or returns.", remedy, table.file))


def _which_column(table: SourceTable, positions: list[int], could_be_wide: bool) -> Ambiguity:
    def reference(position: int) -> str:
        name = table.names[position]
        is_unique = name and table.names.count(name) == 1
        return json.dumps(name, ensure_ascii=False) if is_unique else str(position + 1)

    settings = [f"columns: {{close: {reference(position)}}}" for position in positions[:5]]
    remedy = f"Set `{settings[0]}` for prices, or `columns: {{return: ...}}` for returns"
    if could_be_wide:
        remedy += ", or `assets: all` if each column is an asset"
        settings.insert(0, "assets: all")
    if table.encoding == "cp1252":
        remedy += "; set `encoding` if the names look garbled"
    message = f"Which column is the series: {some(map(table.title, positions), len(positions))}?"
    return Ambiguity(Problem(message, remedy + ".", table.file), settings)
