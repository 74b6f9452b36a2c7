"""Finds the role of each column in a table, for each asset in it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from volspec.data.sources import NO_RETURNS, Source, TableSource
from volspec.data.tables.column_contents import (
    Positions,
    by_content,
    column_role,
    holds_returns,
    unnamed_series,
    which_column,
)
from volspec.data.tables.column_names import (
    PRICE_ROLES,
    SERIES_ROLES,
    key,
    names_the_market,
    role_of,
    split_label,
)
from volspec.data.tables.index_columns import date_columns, named, same_name_date_columns
from volspec.data.tables.measure_columns import (
    MeasureColumn,
    assets_without_returns,
    best_measures,
    has_more_than_measures,
    measure_columns,
    names_an_implied_volatility,
    one_measure_each,
)
from volspec.data.tables.source_table import SourceTable
from volspec.data.tables.ticker_columns import book_of_tickers

EXTRA = "column "  # the prefix of the role of an extra column
_CRSP_PRICES = ("prc", "dlyprc")


@dataclass(frozen=True)
class Roles:
    assets: dict[str, Positions]  # one entry under "" unless the table is wide
    dates: dict[str, int | None]  # each asset's date column
    time: int | None
    ticker: int | None
    unused: list[int]
    # For each asset, the extra column that may be its proxy if the study names none.
    measures: dict[str, str] = field(default_factory=dict)
    all_measures: dict[str, tuple[str, ...]] = field(default_factory=dict)  # that one among them


def is_crsp(table: SourceTable) -> bool:
    return not table.keys.isdisjoint(("permno", *_CRSP_PRICES))


def has_adjusted_returns(table: SourceTable) -> bool:
    """CRSP and CSMAR adjust their returns for splits, and not their prices."""
    return is_crsp(table) or "dretwd" in table.keys


def assign_roles(
    table: SourceTable,
    source: TableSource,
    extras: Collection[str] = (),
    listed: Collection[str] = (),
    wants_measure: bool = False,
) -> Roles:
    """Detects the roles that `source.columns` does not state.

    `extras` are extra columns to read, and `listed` is the spec's `assets`. With `wants_measure`, a
    column of realized variance is read too.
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
    measures = measure_columns(table, free)
    others = sorted({*free} - {measure.position for measure in measures})
    unit = source.returns if isinstance(source, Source) else None
    if any(measure.is_variance for measure in measures):  # then the VIX is there as a predictor
        others = [at for at in others if not names_an_implied_volatility(table.names[at])]
    elif unit == NO_RETURNS and listed and ticker is None and (wants_measure or "rv" in extras):
        measures = one_measure_each(table, picked or others, extras)

    if unit == NO_RETURNS or not (
        chosen or picked or has_more_than_measures(table, measures, others)
    ):
        assets = assets_without_returns(table, measures, extras, wants_measure)
    else:
        if picked and not chosen and ticker is None and not has_labels:
            assets = {table.names[position]: {"value": position} for position in picked}
        else:
            extra_keys = set(map(key, extras))
            spare = [at for at in others if key(table.names[at]) not in extra_keys]
            is_book = not chosen and ticker is None
            assets = book_of_tickers(table, source, spare, listed) if is_book else {}
            assets = assets or _detect_assets(table, others, spare, chosen, wide=bool(listed))
        assets = {
            label: _choose_series(table, positions, chosen, _stated_series(source))
            for label, positions in assets.items()
            if _has_series(positions)
        }
    best = best_measures(assets, measures) if wants_measure else {}
    _add_extras(table, assets, extras, measures)
    for label, measure in best.items():
        assets[label][EXTRA + measure.name] = measure.position
    names = {label: measure.name for label, measure in best.items()}
    alike = {
        label: tuple(x.name for x in measures if x.label == measure.label)
        for label, measure in best.items()
    }
    if len(assets) == 1 and not (picked or (listed and has_labels)):
        assets = {"": next(iter(assets.values()))}
        names = dict(zip([""], names.values(), strict=False))
        alike = dict(zip([""], alike.values(), strict=False))
    dates = {
        label: _own_date(positions, date_positions, date) for label, positions in assets.items()
    }
    unused = _unused_columns(table, assets, index_positions)
    return Roles(assets, dates, time, ticker, unused, names, alike)


def _stated_series(source: TableSource) -> str | None:
    """The role that the spec's `returns` or `changes` implies."""
    if not isinstance(source, Source):
        return None
    return "return" if source.returns else "close" if source.changes else None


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
    spare: list[int],  # those of `free` that are no extra columns
    chosen: dict[str, list[int]],
    wide: bool,
) -> dict[str, Positions]:
    """Tries whole column names, then names such as 'IBM.Close', then the numbers themselves."""
    # An extra column may also be the close, but a vague name such as 'rate' is not enough.
    usable = [at for at in free if at in spare or role_of(table.names[at])[0] != "value"]
    # Alone, the market's return is the series. Beside other returns it is only one of them.
    markets = [at for at in spare if names_the_market(table.names[at])]
    has_rivals = bool(markets) and any(
        at not in markets
        and not split_label(table.names[at])[0]
        and holds_returns(table.sample_values(at))
        for at in unnamed_series(table, spare)
    )
    affixed = [at for at in spare if not (has_rivals and at in markets)]
    for positions, affixes in ((usable, False), (affixed, True)):
        assets = _by_name(table, positions, chosen, affixes)
        if any(map(_has_series, assets.values())):
            return assets
    known = _by_name(table, spare, chosen, affixes=False).get("", {})
    market = known.pop("market", None)
    if market is not None and not wide and not has_rivals:
        return {"": {**known, "return": market}}
    return by_content(table, spare, known, wide)


def _own_date(positions: Positions, date_positions: list[int], default: int | None) -> int | None:
    """Bloomberg and Refinitiv give each asset its own date column, to the left of its prices."""
    return max((at for at in date_positions if at < min(positions.values())), default=default)


def _add_extras(
    table: SourceTable,
    assets: Mapping[str, Positions],
    extras: Collection[str],
    measures: list[MeasureColumn],
) -> None:
    """Each asset gets the column under its own label, or else the first one with the name."""
    for name in extras:
        labelled = {x.label: x.position for x in measures if x.label and key(x.name) == key(name)}
        for label, positions in assets.items():
            if label in labelled and not table.matches(name):
                positions[EXTRA + name] = labelled[label]
                continue
            found = table.find(name, "a proxy or an equation")
            own = [position for position in found if table.layout.labels[position] == label]
            positions[EXTRA + name] = (own or found)[0]


def _unused_columns(
    table: SourceTable, assets: Mapping[str, Positions], index_positions: set[int | None]
) -> list[int]:
    used = index_positions.union(*(positions.values() for positions in assets.values()))
    return [position for position in range(len(table.names)) if position not in used]


def _has_series(positions: Positions) -> bool:
    return bool(SERIES_ROLES & set(positions)) or {"bid", "ask"} <= set(positions)


def _by_name(
    table: SourceTable, free: list[int], chosen: dict[str, list[int]], affixes: bool
) -> dict[str, Positions]:
    found: dict[tuple[str, str], list[tuple[bool, int, int]]] = {}
    named_in_spec = {position for positions in chosen.values() for position in positions}
    for position in free:
        name, label = table.names[position], table.layout.labels[position]
        role, rank = column_role(table, position)
        if affixes and not role:
            role, rank, label = split_label(name)
        if role in (*PRICE_ROLES, "value") and position not in named_in_spec:
            found.setdefault((label, role), []).append((not table.kinds[position], rank, position))
    assets: dict[str, Positions] = {}
    for (label, role), candidates in found.items():
        best, *rest = sorted(candidates)
        is_series = role in SERIES_ROLES and not SERIES_ROLES & set(chosen)
        if (
            is_series
            and rest
            and rest[0][:2] == best[:2]
            and table.sample(best[2]) != table.sample(rest[0][2])
        ):
            raise which_column(
                table, [position for *_, position in candidates], could_be_wide=False
            )
        assets.setdefault(label, {})[role] = best[2]
    for role, positions in chosen.items():
        for position in reversed(positions):
            assets.setdefault(table.layout.labels[position], {})[role] = position
    if SERIES_ROLES & set(chosen):
        return {label: at for label, at in assets.items() if named_in_spec & set(at.values())}
    return assets


def _choose_series(
    table: SourceTable, positions: Positions, chosen: Collection[str], implied: str | None
) -> Positions:
    """Keeps the one series that gives the returns, with the prices that go with it."""
    has_quotes = {"bid", "ask"} <= set(positions)
    if "return" in chosen or (
        implied == "return" and "return" in positions and "close" not in chosen
    ):
        series = "return"
    elif "close" in chosen:
        series = "close"
    elif has_quotes and {"bid", "ask"} & set(chosen):
        series = "quotes"
    elif "return" in positions and implied is None and has_adjusted_returns(table):
        series = "return"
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
