"""Reads a source's files, daily or intraday, into one series for each asset."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import fields
from itertools import chain, islice

import pandas as pd

from volspec import limits
from volspec.data.messages import over_limit, quoted
from volspec.data.series import intraday
from volspec.data.series.asset_series import AssetSeries
from volspec.data.series.daily import read_daily
from volspec.data.series.tick_store import TickStore
from volspec.data.sources import IntradaySource, ProxyDefinition, Source, TableSource, names_assets
from volspec.data.tables.column_roles import EXTRA, Roles, assign_roles
from volspec.data.tables.reader import CellReader
from volspec.data.tables.table import open_tables
from volspec.errors import InputError, Problem, suggest

Parts = Iterator[tuple[str, str, pd.DataFrame]]


def read_path(
    source: Source,
    extras: Collection[str],
    realized: Sequence[ProxyDefinition],
    wants_measure: bool,
) -> list[AssetSeries]:
    """Reads the source's `path` or frame. If it has intraday prices, all hours are used."""
    hints = {field.name: getattr(source, field.name) for field in fields(TableSource)}
    all_series, listed = [], source.assets or ()
    with closing(TickStore(IntradaySource(**hints))) as store:
        for stem, table in open_tables(source, listed):
            reader = CellReader(table, source)
            roles = assign_roles(table, source, extras, listed, wants_measure)
            is_intraday, parts = _peek(reader.assets(roles))
            if is_intraday:
                refuse_daily_options(source, extras)
                _store(store, stem, reader, roles, parts)
                continue
            found = read_daily(reader, roles, parts, source)
            for series in found if stem else ():
                series.asset = stem if len(found) == 1 else f"{stem}/{series.asset}"
            all_series += found
        all_series += intraday.summarise(store, realized, join_files=True)
    if not all_series:
        raise InputError(Problem("Found no rows with a date.", "Check `columns.date`.", table.file))
    return all_series


def read_intraday(
    source: IntradaySource, listed: Collection[str], realized: Sequence[ProxyDefinition]
) -> list[AssetSeries]:
    """Reads intraday files. Files named after the `listed` assets are never joined."""
    with closing(TickStore(source)) as store:
        for stem, table in open_tables(source, listed):
            reader = CellReader(table, source)
            roles = assign_roles(table, source, listed=listed)
            is_intraday, parts = _peek(reader.assets(roles))
            if not is_intraday:
                remedy = "Give a daily file as the dataset's `path`, or set `columns.time`."
                raise InputError(Problem("The file has only one time a day.", remedy, table.file))
            _store(store, stem, reader, roles, parts)
        stems = {stem.casefold() for stem, _ in store.streams}
        return intraday.summarise(store, realized, stems.isdisjoint(map(str.casefold, listed)))


def refuse_daily_options(source: Source, extras: Collection[str]) -> None:
    for option in ("returns", "duplicates"):
        if getattr(source, option) is not None:
            message = f"`{option}` has no effect on intraday prices."
            raise InputError(Problem(message, "Remove it.", key=option))
    refuse_differences(source)
    for name in extras:
        message = f"The column {quoted(name)} needs a daily file, and this dataset is intraday."
        raise InputError(Problem(message, "Give the daily file as `path`, beside `intraday`."))


def refuse_differences(source: Source) -> None:
    if source.changes == "difference":
        message = "`changes: difference` needs a daily file: intraday prices are read in logs."
        raise InputError(Problem(message, "Remove it, or the intraday data.", key="changes"))


def chosen_assets(all_series: list[AssetSeries], listed: Collection[str]) -> list[AssetSeries]:
    """The series that the spec's `assets` names, in its order."""
    if len(all_series) > limits.ASSETS:
        raise over_limit("assets", limits.ASSETS, "Split the dataset.", all_series[0].file)
    if not names_assets(listed):
        return all_series
    by_name = {series.asset.casefold(): series for series in all_series}
    if list(by_name) == [""]:
        message = "`assets` has no effect: the file holds one series."
        raise InputError(
            Problem(message, "Remove it, or set `columns.ticker`.", all_series[0].file)
        )
    unknown = [name for name in listed if name.casefold() not in by_name]
    if unknown:
        known = list(islice(by_name, 200))
        raise InputError(*(Problem(f"No asset {quoted(n)}.", suggest(n, known)) for n in unknown))
    return [by_name[name] for name in dict.fromkeys(map(str.casefold, listed))]


def _peek(parts: Parts) -> tuple[bool, Parts]:
    """Whether the rows are intraday, and an iterator that gives all the parts from the start."""
    first = list(islice(parts, 3))
    timestamps = [frame["timestamp"].drop_duplicates() for *_, frame in first]
    days = sum(column.dt.normalize().nunique() for column in timestamps)
    return sum(map(len, timestamps)) > 1.5 * days, chain(first, parts)


def _store(store: TickStore, stem: str, reader: CellReader, roles: Roles, parts: Parts) -> None:
    file = reader.table.file
    roles_found = [
        {role for role in at if not role.startswith(EXTRA)} for at in roles.assets.values()
    ]
    if any("return" in found or not found for found in roles_found):
        remedy = "Name a column of prices with `columns: {close: NAME}`."
        raise InputError(
            Problem("An intraday file must hold prices, not returns or measures.", remedy, file)
        )
    if "<BID>" in reader.table.names:
        parts = _whole_quotes(parts)
    streams = {(asset, label): store.add(stem, asset, file, rows) for asset, label, rows in parts}
    for (_, label), stream in streams.items():
        stream.notes, stream.reading = reader.notes(), reader.describe(roles, label)


def _whole_quotes(parts: Parts) -> Parts:
    """MetaTrader leaves a side of the quote empty when it has not changed."""
    last: dict[str, float] = {}
    for asset, label, rows in parts:
        rows = rows.ffill().fillna(last)
        last = rows.drop(columns="timestamp").iloc[-1].to_dict()
        yield asset, label, rows
