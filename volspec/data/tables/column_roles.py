"""Which columns of a table hold what, for each asset in it."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from volspec.data.messages import Ambiguity, quoted, some
from volspec.data.sources import TableSource
from volspec.data.tables.column_names import PRICE_ROLES, key, role_of, split_label
from volspec.data.tables.index_columns import date_columns, named, twins
from volspec.data.tables.sniffer import kind_of
from volspec.data.tables.table import SourceTable
from volspec.errors import InputError, Problem

Places = dict[str, int]  # role -> column. The role "value" is a price or a return.
EXTRA = "column "  # begins the role of a further column
_SERIES_ROLES = {"adjusted", "close", "return", "value"}
_TICKER_LIKE = re.compile(r"[\^$.]?[A-Z0-9][-A-Z0-9.=/&_:]*(?: [A-Z]{2})?(?: [A-Z][a-z]+)?|Mkt-RF")
_ALSO_TICKERS = ("r", "n", "no", "id", "oi", "rf", "var", "index")
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close"}
_CRSP_PRICES = ("prc", "dlyprc")


@dataclass(frozen=True)
class Roles:
    assets: dict[str, Places]  # one entry under "" unless the table is wide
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
    """Detects what `source.columns` leaves unsaid.

    `extras` are further columns to read, `listed` is the spec's `assets`, and `returns` says that
    the spec states a unit for returns.
    """
    stated = _stated_columns(table, source)
    date, time = date_columns(table, source)
    ticker = stated["ticker"][0] if "ticker" in stated else named(table, "ticker")
    date_places = [] if date is None else twins(table, date)
    index_places = {time, ticker, *date_places}
    free = _numeric_columns(table, index_places)
    chosen = {role: places for role, places in stated.items() if role in PRICE_ROLES}
    picked = _listed_columns(table, listed, free)
    has_labels = any(table.layout.labels)

    if picked and not chosen and ticker is None and not has_labels:
        assets = {table.names[place]: {"value": place} for place in picked}
    else:
        assets = _detect_assets(table, free, chosen, extras, wide=bool(listed))
    assets = _one_series_each(table, assets, chosen, returns)
    if len(assets) == 1 and not (picked or (listed and has_labels)):
        assets = {"": next(iter(assets.values()))}
    dates = {label: _own_date(places, date_places, date) for label, places in assets.items()}
    _add_extras(table, assets, extras)
    return Roles(assets, dates, time, ticker, _unused_columns(table, assets, index_places))


def _stated_columns(table: SourceTable, source: TableSource) -> dict[str, list[int]]:
    """The columns that the spec's `columns` names, by role."""
    return {
        "close" if role == "price" else role: table.find(column, f"`columns.{role}`")
        for role, column in source.columns.items()
    }


def _numeric_columns(table: SourceTable, index_places: set[int | None]) -> list[int]:
    """The other columns that hold numbers, or that have a name but are empty in the sample."""
    return [
        place
        for place, kind in enumerate(table.kinds)
        if place not in index_places and (kind == "number" or (kind == "" and table.names[place]))
    ]


def _listed_columns(table: SourceTable, listed: Collection[str], free: list[int]) -> list[int]:
    """The columns that the spec's `assets` names, in its order."""
    return [place for name in listed for place in table.matches(name) if place in free]


def _detect_assets(
    table: SourceTable,
    free: list[int],
    chosen: dict[str, list[int]],
    extras: Collection[str],
    wide: bool,
) -> dict[str, Places]:
    """Tries whole column names, then names such as 'IBM.Close', then the numbers themselves."""
    extra_keys = set(map(key, extras))
    spare = [place for place in free if key(table.names[place]) not in extra_keys]
    # An extra column may also be the close, but a vague name such as 'rate' is not enough.
    usable = [at for at in free if at in spare or role_of(table.names[at])[0] != "value"]
    for places, affixes in ((usable, False), (spare, True)):
        assets = _by_name(table, places, chosen, affixes)
        if any(map(_has_series, assets.values())):
            return assets
    return _by_content(table, spare, _by_name(table, spare, chosen, affixes=False), wide)


def _one_series_each(
    table: SourceTable, assets: Mapping[str, Places], chosen: Collection[str], returns: bool
) -> dict[str, Places]:
    """Drops the assets that have no series, and chooses one series for each of the others."""
    return {
        label: _choose_series(table, places, chosen, returns)
        for label, places in assets.items()
        if _has_series(places)
    }


def _own_date(places: Places, date_places: list[int], default: int | None) -> int | None:
    """Bloomberg and Refinitiv give each asset its own date column, to the left of its prices."""
    return max((at for at in date_places if at < min(places.values())), default=default)


def _add_extras(table: SourceTable, assets: Mapping[str, Places], extras: Collection[str]) -> None:
    """Each asset gets the column under its own label, or else the first one with the name."""
    for name in extras:
        found = table.find(name, "a proxy or an equation")
        for label, places in assets.items():
            own = [place for place in found if table.layout.labels[place] == label]
            places[EXTRA + name] = (own or found)[0]


def _unused_columns(
    table: SourceTable, assets: Mapping[str, Places], index_places: set[int | None]
) -> list[int]:
    used = index_places.union(*(places.values() for places in assets.values()))
    return [place for place in range(len(table.names)) if place not in used]


def _role(table: SourceTable, place: int) -> tuple[str, int]:
    """A word that is also a ticker is taken as one above a column of prices."""
    if key(table.names[place]) in _ALSO_TICKERS and not table.is_whole(place):
        values = table.sample_values(place)
        if len(values) and values.min() > max(0, values.max() / 5):
            return "", 0
    if len(table.names) <= 12 and set(_INITIALS) <= set(map(str.lower, table.names)):
        return role_of(_INITIALS.get(table.names[place].lower(), table.names[place]))
    return role_of(table.names[place])


def _has_series(places: Places) -> bool:
    return bool(_SERIES_ROLES & set(places)) or {"bid", "ask"} <= set(places)


def _by_name(
    table: SourceTable, free: list[int], chosen: dict[str, list[int]], affixes: bool
) -> dict[str, Places]:
    found: dict[tuple[str, str], list[tuple[bool, int, int]]] = {}
    named_in_spec = {place for places in chosen.values() for place in places}
    for place in free:
        name, label = table.names[place], table.layout.labels[place]
        role, rank = _role(table, place)
        if affixes and not role:
            role, rank, label = split_label(name)
        if role in (*PRICE_ROLES, "value") and place not in named_in_spec:
            found.setdefault((label, role), []).append((not table.kinds[place], rank, place))
    assets: dict[str, Places] = {}
    for (label, role), candidates in found.items():
        best, *rest = sorted(candidates)
        is_series = role in _SERIES_ROLES and not _SERIES_ROLES & set(chosen)
        if (
            is_series
            and rest
            and rest[0][:2] == best[:2]
            and table.sample(best[2]) != table.sample(rest[0][2])
        ):
            raise _which_column(table, [place for *_, place in candidates], could_be_wide=False)
        assets.setdefault(label, {})[role] = best[2]
    for role, places in chosen.items():
        for place in reversed(places):
            assets.setdefault(table.layout.labels[place], {})[role] = place
    if _SERIES_ROLES & set(chosen):
        return {label: at for label, at in assets.items() if named_in_spec & set(at.values())}
    return assets


def _by_content(
    table: SourceTable, spare: list[int], known: dict[str, Places], wide: bool
) -> dict[str, Places]:
    """For tables in which no name says 'price' or 'return'."""
    rest = known.get("", {})
    tickers = [place for place in rest.values() if table.names[place].isupper()]
    if len(rest) == len(tickers) == 1 and (wide or len(spare) > 3):  # LOW is a ticker too
        rest = {}
    unknown = [place for place in spare if not _role(table, place)[0]]
    unknown = [place for place in unknown if not _counts_rows(table, place)]
    unknown = unknown or [place for place in spare if not _counts_rows(table, place)]
    if not rest:
        unknown = sorted({*unknown, *tickers})
    if len(unknown) == 1:
        only = {role: place for role, place in rest.items() if place != unknown[0]}
        return {"": {**only, "value": unknown[0]}}
    if not unknown:
        raise _no_numbers(table)
    names = [table.names[place] for place in unknown]
    if wide or (not rest and all(map(_TICKER_LIKE.fullmatch, names)) and not _bar(table, unknown)):
        labels = [table.names[place] or str(place + 1) for place in unknown]
        if len(set(labels)) == len(labels):
            return {label: {"value": place} for label, place in zip(labels, unknown, strict=True)}
    elif guess := _bar(table, unknown) or (not any(names) and _quote(table, unknown)):
        return {"": {**guess, **rest}}
    raise _which_column(table, unknown, could_be_wide=not rest and all(names) and not wide)


def _counts_rows(table: SourceTable, place: int) -> bool:
    if table.names[place] and not table.names[place].startswith(("Unnamed", "__index")):
        return False
    return place == 0 != len(table.names) - 1 and table.is_whole(place)


def _matrix(table: SourceTable, places: list[int]) -> np.ndarray | None:
    columns = [table.sample_values(place) for place in places]
    return (
        np.array(columns)
        if len({len(column) for column in columns}) == 1 < len(columns[0])
        else None
    )


def _bar(table: SourceTable, places: list[int]) -> Places | None:
    """Open, high, low and close in that order, if the first four columns behave like them."""
    if len(places) < 4 or (values := _matrix(table, places[:4])) is None:
        return None
    opens, high, low, close = values
    fits = (high >= np.maximum(opens, close)) & (low <= np.minimum(opens, close)) & (low > high / 2)
    crosses = (close > opens).any() and (close < opens).any()
    roles = ("open", "high", "low", "close")
    return dict(zip(roles, places, strict=False)) if fits.mean() > 0.9 and crosses else None


def _quote(table: SourceTable, places: list[int]) -> Places | None:
    """Bid and ask, if the second column keeps just above the first."""
    if (values := _matrix(table, places[:2])) is None:
        return None
    bid, ask = values
    fits = (ask >= bid) & (ask < 1.01 * bid)
    return {"bid": places[0], "ask": places[1]} if fits.mean() > 0.9 else None


def _choose_series(
    table: SourceTable, places: Places, chosen: Collection[str], returns: bool
) -> Places:
    """Keeps the one series that gives the returns, with the prices that go with it."""
    has_quotes = {"bid", "ask"} <= set(places)
    if "return" in chosen or (returns and "return" in places and "close" not in chosen):
        series = "return"
    elif "close" in chosen:
        series = "close"
    elif has_quotes and {"bid", "ask"} & set(chosen):
        series = "quotes"
    elif "return" in places and is_crsp(table):
        series = "return"  # CRSP's prices are not adjusted for splits
    else:
        columns = {**places, **({"quotes": places["bid"]} if has_quotes else {})}
        found = [r for r in ("adjusted", "close", "quotes", "return", "value") if r in columns]
        series = next((role for role in found if table.kinds[columns[role]]), found[0])
    kept = {
        role: place for role, place in places.items() if role in ("open", "high", "low", "close")
    }
    if series == "quotes":
        return {**kept, "bid": places["bid"], "ask": places["ask"]}
    if series == "close" and role_of(table.names[places["close"]])[0] == "adjusted":
        # The day's range is in unadjusted prices, and so must its close be.
        raw = named(table, "close")
        return {
            **kept,
            "adjusted": places["close"],
            "close": places["close"] if raw is None else raw,
        }
    return {**kept, series: places[series]}


def _no_numbers(table: SourceTable) -> InputError:
    for place, name in enumerate(table.names):
        if role_of(name)[0] in _SERIES_ROLES and table.kinds[place] == "text":
            line, cell = next(
                (line, row[place])
                for line, row in table.layout.sample
                if kind_of(row[place]) == "text"
            )
            message = f"{quoted(cell)} in {table.title(place)} is not a number."
            remedy = "Write plain numbers, or check `encoding` if a currency sign is garbled."
            return InputError(Problem(message, remedy, table.file, line))
    remedy = "Name it with `columns: {close: NAME}` or `columns: {return: NAME}`."
    return InputError(Problem("Found no column of prices or returns.", remedy, table.file))


def _which_column(table: SourceTable, places: list[int], could_be_wide: bool) -> Ambiguity:
    def reference(place: int) -> str:
        name = table.names[place]
        is_unique = name and table.names.count(name) == 1
        return json.dumps(name, ensure_ascii=False) if is_unique else str(place + 1)

    settings = [f"columns: {{close: {reference(place)}}}" for place in places[:5]]
    remedy = f"Set `{settings[0]}` for prices, or `columns: {{return: ...}}` for returns"
    if could_be_wide:
        remedy += ", or `assets: all` if each column is an asset"
        settings.insert(0, "assets: all")
    if table.encoding == "cp1252":
        remedy += "; set `encoding` if the names look garbled"
    message = f"Which column is the series: {some(map(table.title, places), len(places))}?"
    return Ambiguity(Problem(message, remedy + ".", table.file), settings)
