"""Reads the daily rows of a table as each asset's returns, and checks each step of the reading."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from volspec import limits
from volspec.data.checks import volatility
from volspec.data.checks.statistics import trimmed_std
from volspec.data.messages import over_limit, tally
from volspec.data.series import changes, dating, series_choice
from volspec.data.series.asset_rows import AssetRows, Part, gather
from volspec.data.series.asset_series import AssetSeries, day_numbers
from volspec.data.series.return_units import UnitReading, return_unit
from volspec.data.sources import NO_RETURNS, Source
from volspec.data.tables.column_roles import EXTRA, Roles
from volspec.data.tables.reader import FIRST_UNDATED_DAY, CellReader
from volspec.notes import Note

_PRICES = ("adjusted", "bid", "close")  # the first of these that an asset has gives its returns


def read_daily(
    reader: CellReader, roles: Roles, parts: Iterable[Part], source: Source
) -> list[AssetSeries]:
    """The series of each asset in one table."""
    assets = gather(reader, roles, parts)
    for own in assets:
        _date(own, reader, roles, source)
        series_choice.name_series(own, source)
    unit = _check_series(assets, reader, roles, source)
    table_notes = reader.notes()
    found = [_finish(own, reader, roles, source, unit, table_notes) for own in assets]
    _note_empty_end(found)
    return found


def _note_empty_end(all_series: list[AssetSeries]) -> None:
    """An asset's last empty rows may be a delisting, but not if no asset has a value there."""
    end = max((x.days.index[-1] for x in all_series if len(x.days)), default=None)
    for series in all_series:
        if series.asset and series.left_out is not None and end is not None:
            days = day_numbers(series.left_out[series.left_out.index > end])
            series.notes += tally("dropped_rows", days, "row", "at the end with no value left out")


def _date(own: AssetRows, reader: CellReader, roles: Roles, source: Source) -> None:
    date = roles.dates[own.label]
    if date is None:
        message = (
            "The file has no dates. Its rows are taken as oldest first and laid on the "
            f"weekdays from {FIRST_UNDATED_DAY}."
        )
        own.notes.append(Note("assumption", message))
    elif "date" not in source.columns:
        own.notes += dating.header_notes(own.table, date)
    if roles.ticker is None and own.label == own.asset:
        dating.drop_second_table(own)
    dating.sort_by_day(own, source, has_zone=date is not None and reader.parser(date).has_zone)


def _check_series(
    assets: list[AssetRows], reader: CellReader, roles: Roles, source: Source
) -> UnitReading | None:
    """Compares each series with the columns beside it, and gives the unit of the returns."""
    if source.returns == NO_RETURNS:
        return None
    others, agreements = series_choice.evidence_columns(reader, roles, assets), []
    for own in assets:
        if "return" in own.rows:
            agreements.append(series_choice.check_returns(own, others, source))
        elif source.changes != "difference" and {"adjusted", "close"} & set(own.rows):
            series_choice.check_prices(own, others)
    with_returns = [own for own in assets if "return" in own.rows]
    spreads = {own.asset: trimmed_std(own.values("return")) for own in with_returns}
    apart = volatility.unit_notes(spreads)
    for own in assets:
        own.notes += [apart[own.asset]] if own.asset in apart else []
        if "return" not in own.rows and len(with_returns) > len(assets) / 2 and not source.assets:
            message = "This column was read as prices, although most others hold returns."
            own.notes.append(Note("implausible", f"{message} `assets` chooses the columns."))
    return return_unit(with_returns, [each for each in agreements if each], source)


def _finish(
    own: AssetRows,
    reader: CellReader,
    roles: Roles,
    source: Source,
    unit: UnitReading | None,
    table_notes: list[Note],
) -> AssetSeries:
    role = next((role for role in ("return", *_PRICES) if role in own.rows), None)
    kind: str | None = source.changes or "log"
    reading = reader.describe(_as_read(roles, own), own.label)
    if role is None:
        measure = next(role for role in own.positions if role.startswith(EXTRA))
        _keep_study_rows(own, measure, "value", source)
        returns, kind = np.full(len(own.rows), np.nan), None
        reading.append(("unit", "realized measures without returns"))
    elif role == "return":
        assert unit is not None
        _keep_study_rows(own, "return", "return", source)
        returns = changes.from_returns(own, unit.name)
        series_choice.check_against_ranges(own, returns)
        reading.append(("unit", f"{unit.name} returns"))
    else:
        _add_price(own, role, source)
        _keep_study_rows(own, "price", "price" if kind == "log" else "level", source)
        returns = changes.from_levels(own, role, source)
        reading += [("unit", "changes in level, in hundredths of a point")] * (kind == "difference")
    # With hundreds of assets, `assign` and `set_index` would take a tenth of the reading.
    columns = {name: column.to_numpy() for name, column in own.rows.items()} | {"return": returns}
    days = pd.DatetimeIndex(columns.pop("day"), name="day")
    has_unit = unit is not None and (role == "return" or source.returns)
    return AssetSeries(
        own.asset,
        own.table.file,
        pd.DataFrame(columns, days, copy=False),
        [*table_notes, *own.notes, *(unit.notes if unit and has_unit else ())],
        reading,
        return_unit=unit.name if unit and role == "return" else None,
        unit_is_guess=bool(unit and unit.is_guess),
        changes=kind,
        titles={role: own.title(role) for role in own.positions}
        | ({"series": own.title(role)} if role else {}),
        measure=roles.measures.get(own.label),
        measures=roles.all_measures.get(own.label, ()),
        left_out=own.left_out,
    )


def _as_read(roles: Roles, own: AssetRows) -> Roles:
    """The roles after the checks, which may have changed them."""
    proposed, used = roles.assets[own.label].values(), own.positions.values()
    unused = sorted({*roles.unused, *proposed} - {*used})
    return replace(roles, assets={own.label: own.positions}, unused=unused)


def _add_price(own: AssetRows, role: str, source: Source) -> None:
    rows = own.rows
    is_log = source.changes != "difference"
    if role == "bid":
        usable = ((rows["bid"] > 0) | (not is_log)) & (rows["ask"] >= rows["bid"])
        rows = rows.assign(close=((rows["bid"] + rows["ask"]) / 2).where(usable))
    price = rows["adjusted" if role == "adjusted" else "close"].to_numpy()
    # A price of zero marks a holiday, but a yield can be zero.
    own.rows = rows.assign(price=np.where((price == 0) & is_log, np.nan, price))


def _keep_study_rows(own: AssetRows, column: str, noun: str, source: Source) -> None:
    days, present = own.rows["day"].to_numpy("datetime64[D]"), ~np.isnan(own.values(column))
    is_expected = np.ones(len(days), bool)
    if own.asset:  # days before a listing or after a delisting do not count as gaps
        is_expected = (present.cumsum() > 0) & (present[::-1].cumsum()[::-1] > 0)
    if column == "return":
        is_expected[:1] = False  # the first price has no return
    within = dating.within_study(days, present if column == "price" else None, source)
    absent = days[within & is_expected & ~present]
    own.notes += tally("dropped_rows", absent, "row", f"with no {noun} left out")
    extras = [name for name in own.rows if name.startswith(EXTRA)]
    if extras or not present[-1:].all():
        own.left_out = own.rows[within & ~present].set_index("day")[extras]
    own.keep(within & present)
    dating.one_row_a_day(own, column, noun, source.duplicates)
    if len(own.rows) > limits.DAYS:
        raise over_limit("days", limits.DAYS, "Set `start`.", own.table.file)
