"""Sorts daily rows of prices or returns, and turns them into log returns in percent."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from volspec import limits
from volspec.data.messages import Ambiguity, over_limit, plural, quoted, tally
from volspec.data.series.asset_series import AssetSeries, log_returns
from volspec.data.sources import DUPLICATES, Source
from volspec.data.tables.column_names import key
from volspec.data.tables.column_roles import Positions, Roles, is_crsp
from volspec.data.tables.reader import FIRST_UNDATED_DAY, CellReader
from volspec.errors import InputError, Problem
from volspec.notes import Note

# Only the first rows decide what a column holds, so that later data never changes how it is read.
_INFERENCE_ROWS = 250
# Daily returns are fractions if their standard deviation is below the first limit, and percent if
# it is above the second.
_FRACTION_STD, _PERCENT_STD = 0.05, 0.2
_NO_RETURN_CODES = (-99.99, -999.0, -99.0, -88.0, -77.0, -66.0)  # Kenneth French's and CRSP's


def read_daily(
    reader: CellReader, roles: Roles, parts: Iterable[tuple[str, str, pd.DataFrame]], source: Source
) -> list[AssetSeries]:
    """The series of each asset in one table."""
    frames = _gather(parts, reader.table.file)
    if len(frames) == 1 and roles.ticker is None:
        frames = _split_by_unnamed_ticker(reader, frames)
    frames = {at: _name_series(frame, source) for at, frame in frames.items()}
    unit, unit_notes = _return_unit(reader, roles, frames, source)
    all_series = []
    for (asset, label), frame in frames.items():
        series = AssetSeries(
            asset, reader.table.file, frame, reader.notes(), reader.describe(roles, label)
        )
        if roles.dates[label] is None:
            message = (
                "The file has no dates. Its rows are taken as oldest first and laid on the "
                f"weekdays from {FIRST_UNDATED_DAY}."
            )
            series.notes.append(Note("assumption", message))
        if roles.ticker is None and label == asset:
            series.days = _first_table(series)
        _to_returns(series, source, unit, is_crsp(reader.table))
        if series.return_unit or source.returns:
            series.notes += unit_notes
        all_series.append(series)
    return all_series


Frames = dict[tuple[str, str], pd.DataFrame]  # by asset, and by its key in `Roles.assets`


def _gather(parts: Iterable[tuple[str, str, pd.DataFrame]], file: str) -> Frames:
    chunks: dict[tuple[str, str], list[pd.DataFrame]] = {}
    rows = 0
    for asset, label, frame in parts:
        chunks.setdefault((asset, label), []).append(frame)
        rows += len(frame)
        if rows > limits.DAILY_ROWS:
            raise over_limit("daily rows in a file", limits.DAILY_ROWS, "Split it.", file)
    return {at: pd.concat(frames) for at, frames in chunks.items()}


def _split_by_unnamed_ticker(reader: CellReader, frames: Frames) -> Frames:
    """If many dates repeat, a text column that distinguishes the repeats is the ticker."""
    ((_, label), frame), table = next(iter(frames.items())), reader.table
    if frame["timestamp"].duplicated().mean() < 0.25:
        return frames
    for position in (position for position, kind in enumerate(table.kinds) if kind == "text"):
        names = pd.concat(table.chunks([position]))[position].astype("str").reindex(frame.index)
        repeats = frame.assign(name=names).duplicated(["timestamp", "name"]).mean()
        if repeats < 0.01 and 1 < names.nunique() <= min(limits.ASSETS, len(frame) / 2):
            return {(str(name), label): part for name, part in frame.groupby(names, sort=False)}
    return frames


def _name_series(frame: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Gives the frame a `price` or a `return`."""
    if "value" in frame:
        first = frame.sort_values("timestamp")["value"].dropna().head(_INFERENCE_ROWS)
        is_return = source.returns is not None or (first < 0).mean() > 0.1
        is_return &= source.changes is None
        frame = frame.rename(columns={"value": "return" if is_return else "close"})
    if "return" in frame:
        return frame
    if "bid" in frame:
        usable = (frame["bid"] > 0) & (frame["ask"] >= frame["bid"])
        frame = frame.assign(close=((frame["bid"] + frame["ask"]) / 2).where(usable))
    return frame.assign(price=frame["adjusted" if "adjusted" in frame else "close"])


def _return_unit(
    reader: CellReader, roles: Roles, frames: Frames, source: Source
) -> tuple[str | None, list[Note]]:
    """The unit of the table's returns, with a note where it had to be inferred."""
    firsts = {
        label: frame.sort_values("timestamp")["return"].dropna().head(_INFERENCE_ROWS)
        for (_, label), frame in frames.items()
        if "return" in frame and frame["return"].notna().any()
    }
    table = reader.table
    if source.returns is not None:
        if not any("return" in frame for frame in frames.values()):
            remedy = "Remove it, or name the column of returns with `columns: {return: NAME}`."
            if source.returns != "log_percent":
                raise InputError(
                    Problem("`returns` has no effect on prices.", remedy, key="returns")
                )
            message = f"`returns` is not needed: the file holds prices. {remedy}"
            return source.returns, [Note("unused_key", message)]
        if any(len(first) > 50 and (first > 0).all() for first in firsts.values()):
            remedy = "If they are prices, remove `returns` and set `columns: {close: NAME}`."
            raise InputError(Problem("The returns are all above zero.", remedy, table.file))
        return source.returns, []
    if not firsts:
        return "log_percent", []
    position = _return_column(roles.assets[next(iter(firsts))])
    name = table.names[position].lower()
    has_sign = any("%" in cell for cell in table.sample(position))
    is_french = "mktrf" in map(key, table.names) or "Missing data" in table.layout.preamble
    is_simple = has_sign or is_french or is_crsp(table) or _says(name, "simple", "ch", "%")
    kind = "simple" if is_simple and not _says(name, "log", "ln") else "log"
    stds = [first[~first.isin(_NO_RETURN_CODES)].std(ddof=0) for first in firsts.values()]
    std = float(np.median(np.nan_to_num(stds)))
    if not has_sign and _FRACTION_STD <= std <= _PERCENT_STD:
        settings = [f"returns: {kind}_percent", f"returns: {kind}"]
        message = f"Returns with a spread of {std:.2g} could be percent or fractions."
        remedy = "Set `returns` to log, log_percent, simple or simple_percent."
        raise Ambiguity(Problem(message, remedy, table.file), settings)
    unit = f"{kind}_percent" if has_sign or std > _PERCENT_STD else kind
    message = f"The returns (spread {std:.2g}) were taken as {unit}; `returns` sets the unit."
    return unit, [Note("assumption", message)]


def _return_column(positions: Positions) -> int:
    return positions["return"] if "return" in positions else positions["value"]


def _says(name: str, *words: str) -> bool:
    return any(name.startswith(word) or f" {word}" in name.replace("_", " ") for word in words)


def _to_returns(series: AssetSeries, source: Source, unit: str | None, crsp: bool) -> None:
    rows = series.days.sort_values("timestamp", kind="stable")
    rows = rows.assign(day=rows["timestamp"].dt.normalize())
    quantity = "price" if "price" in rows else "return"
    if quantity == "price":
        if crsp:  # a minus sign marks the midpoint of bid and ask
            rows = rows.assign(price=rows["price"].abs())
        present = rows["price"].notna() & (rows["price"] != 0)
    else:
        present = rows["return"].notna() & ~rows["return"].isin(_NO_RETURN_CODES)
    # Days before a listing or after a delisting do not count as gaps.
    listed = present.cummax() & present[::-1].cummax()[::-1] if series.asset else True
    within = _within(rows["day"], present if quantity == "price" else None, source)
    absent = rows.loc[within & listed & ~present, "day"]
    series.notes += tally(
        "dropped_rows", absent.dt.date.tolist(), "row", f"with no {quantity} left out"
    )
    rows = _one_row_a_day(rows[within & present], quantity, source.duplicates, series)
    if len(rows) > limits.DAYS:
        raise over_limit("days", limits.DAYS, "Set `start`.", series.file)
    if quantity == "price" and source.changes == "difference":
        returns = 100 * np.diff(rows["price"].to_numpy(), prepend=np.nan)
    elif quantity == "price":
        remedy = "Correct it or move `start` past it. If these are returns, set `columns.return`."
        _refuse(rows["price"], rows["price"] < 0, "The price {} is negative.", remedy, series)
        returns = log_returns(rows["price"].to_numpy())
    else:
        series.return_unit = unit
        series.reading.append(("unit", f"{unit} returns"))
        returns = _percent_log(rows["return"], unit or "", series)
    series.days = rows.assign(**{"return": returns}).set_index("day")


def _first_table(series: AssetSeries) -> pd.DataFrame:
    """Drops a second table, where the same dates start again after a title and a header."""
    rows = series.days
    again = np.flatnonzero(rows["timestamp"] == rows["timestamp"].iloc[0])[1:]
    if not len(again) or again[0] < 5 or rows.index[again[0]] - rows.index[again[0] - 1] < 4:
        return rows
    message = f"Left out a second table, from line {rows.index[again[0]]}."
    series.notes.append(Note("dropped_rows", message))
    return rows.iloc[: again[0]]


def _within(days: pd.Series, priced: pd.Series | None, source: Source) -> pd.Series:
    """A mask of the rows from `start` to `end`, and of the price that the first return needs."""
    within = days <= pd.Timestamp(source.end) if source.end else days.notna()
    if source.start:
        first = pd.Timestamp(source.start)
        if priced is not None and (earlier := days[priced & (days < first)]).size:
            first = earlier.iloc[-1]
        within &= days >= first
    return within


def _one_row_a_day(
    rows: pd.DataFrame, quantity: str, keep: str | None, series: AssetSeries
) -> pd.DataFrame:
    repeated = rows["day"].duplicated()
    if not repeated.any():
        return rows
    distinct = rows.drop_duplicates(["timestamp", quantity])
    clashes = distinct[distinct["timestamp"].duplicated(keep=False)]
    if len(clashes) and keep is None:
        dates_in_doubt = clashes["day"].nunique()
        first, second = (clashes.iloc[i] for i in range(2))
        message = (
            f"{first['day'].date()} has two {quantity}s: {first[quantity]:.10g} "
            f"on line {first.name} and {second[quantity]:.10g} here "
            f"({plural(dates_in_doubt, 'such date')} in all)."
        )
        remedy = (
            "Set `duplicates: last` or `first`, or `columns.ticker` if these are several assets."
        )
        settings = [f"duplicates: {choice}" for choice in reversed(DUPLICATES)]
        raise Ambiguity(Problem(message, remedy, series.file, int(second.name)), settings)
    dates = rows.loc[repeated, "day"].dt.date.unique().tolist()
    series.notes += tally(
        "duplicates", dates, "date", f"with several rows, of which the {keep or 'last'} was kept"
    )
    return rows.drop_duplicates("day", keep="first" if keep == "first" else "last")


def _percent_log(returns: pd.Series, unit: str, series: AssetSeries) -> np.ndarray:
    percent = returns * (1 if unit.endswith("percent") else 100)
    remedy = f"Correct it, or set `returns` if the unit is not {unit}."
    _refuse(returns, percent.abs() > 1e9, "The return {} is beyond belief.", remedy, series)
    if unit.startswith("log"):
        return percent.to_numpy()
    _refuse(returns, percent <= -100, "The return {} loses everything or more.", remedy, series)
    return 100 * np.log1p(percent.to_numpy() / 100)


def _refuse(
    values: pd.Series, faulty: pd.Series, message: str, remedy: str, series: AssetSeries
) -> None:
    if faulty.any():
        line = faulty.idxmax()
        text = message.format(f"{values[line]:.10g}")
        whose = f"{quoted(series.asset)}: " if series.asset else ""
        raise InputError(Problem(whose + text, remedy, series.file, int(line)))
