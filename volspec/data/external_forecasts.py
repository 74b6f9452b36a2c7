"""Reads forecasts made elsewhere, checks them and aligns them with a dataset's origins."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from volspec import limits
from volspec.data.checks import calendar, jumps
from volspec.data.dataset import Dataset
from volspec.data.messages import Ambiguity, plural, quoted, some, tally
from volspec.data.proxies.units import UnitConverter, names_a_volatility
from volspec.data.series.forecast_file import ForecastFile, ForecastFiles, NotCovered
from volspec.data.sources import ExternalSource
from volspec.data.tables.column_names import role_of
from volspec.data.tables.reader import CellReader
from volspec.data.tables.table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note


@dataclass(frozen=True, eq=False)
class ExternalForecasts:
    """`variance[origin, horizon]` is the mean daily variance in percent squared.

    At the horizons that the file has, it is finite for every scored origin. Any other element is
    NaN unless the file has a forecast for it.
    """

    name: str
    variance: np.ndarray
    notes: tuple[Note, ...] = ()


def read_external(
    source: ExternalSource,
    dataset: Dataset,
    horizons: Sequence[int],
    files: ForecastFiles | None = None,
    may_have_gaps: bool = False,
) -> ExternalForecasts:
    """Reads the file's forecasts for one dataset. A glob has a file for each asset."""
    file = (files or ForecastFiles()).open(source, dataset.asset or dataset.name)
    table, reader = file.table, file.reader()
    column = _value_column(file, source, dataset)
    rows, by_origin = _rows(file, reader, source, dataset, column)
    notes = reader.notes()
    rows = _at_origins(rows, by_origin, dataset, table.file, notes)
    _check_values(rows, table)

    variance = np.full((len(dataset.dates), len(horizons)), np.nan)
    offered = sorted(rows["horizon"].unique().tolist())
    if source.flat and len(offered) > 1:
        message = "`flat` is for a file with one horizon, and this one has several."
        raise InputError(Problem(message, "Remove it.", key="flat"))
    lacking = [] if source.flat else [horizon for horizon in horizons if horizon not in offered]
    if lacking:
        message = (
            f"{quoted(source.name)} has no forecasts for horizon {some(lacking, len(lacking))}, "
            f"only for {some(offered, len(offered))}."
        )
        remedy = "Add rows with a `horizon` column, or set `flat: true` to use one for all."
        if len(lacking) == len(horizons):
            raise InputError(Problem(message, remedy, table.file))
        notes.append(Note("excluded", f"{message} It competes only where it has some. {remedy}"))
    served = [position for position, horizon in enumerate(horizons) if horizon not in lacking]
    for position in served:
        horizon = horizons[position]
        own = rows if source.flat else rows[rows["horizon"] == horizon]
        variance[own["origin"], position] = own["value"]
        if may_have_gaps and source.missing != "carry":
            continue
        variance[:, position] = _complete(
            variance[:, position], horizon, source, dataset, table.file, notes
        )
    notes += _outlier_notes(variance, source, dataset)
    units = UnitConverter(_sizes(dataset), dataset.days_per_year)
    unit = _unit(variance[:, served[0]], source, units, table, column, notes)
    return ExternalForecasts(source.name, units.to_percent_squared(variance, unit), tuple(notes))


def read_live(
    source: ExternalSource, dataset: Dataset, horizons: Sequence[int], files: ForecastFiles
) -> ExternalForecasts:
    """With no day to score, a gap or a missing asset must not stop the other forecasts."""
    try:
        found = read_external(source, dataset, horizons, files, may_have_gaps=True)
    except NotCovered:
        note = Note("missing_value", "The file has no forecasts for this asset.")
        nothing = np.full((len(dataset.dates), len(horizons)), np.nan)
        return ExternalForecasts(source.name, nothing, (note,))
    origins = dataset.dates[np.isfinite(found.variance).any(axis=1)]
    if len(origins) and origins[-1] < dataset.dates[-1]:
        message = f"The latest forecast was made on {origins[-1]}, before the data's last day."
        return replace(found, notes=(Note("missing_value", message), *found.notes))
    return found


def _outlier_notes(variance: np.ndarray, source: ExternalSource, dataset: Dataset) -> list[Note]:
    """Names each doubtful forecast by its origin, which all horizons share."""
    origins = np.char.add("made on ", dataset.dates.astype(str))
    found = (jumps.outlier_notes(origins, column, source.name) for column in variance.T)
    return list(dict.fromkeys(note for notes in found for note in notes))


def _sizes(dataset: Dataset) -> np.ndarray:
    """What the level of the forecasts is compared with: the returns, or else the first measure."""
    if dataset.has_returns:
        return dataset.returns
    return (
        pd.Series(np.sqrt(next(iter(dataset.proxies.values())).values)).bfill().ffill().to_numpy()
    )


def _position(table: SourceTable, name: str) -> int | None:
    return next(iter(table.matches(name)), None)


def _value_column(file: ForecastFile, source: ExternalSource, dataset: Dataset) -> int:
    table = file.table
    if source.column is not None:
        return table.find(source.column, f"the forecasts of {quoted(source.name)}")[0]
    for name in (dataset.asset, source.name, "variance", "forecast", "volatility"):
        if name and (position := _position(table, name)) is not None:
            return position
    taken = {*file.date_columns, _position(table, "horizon")}
    numeric = [i for i, kind in enumerate(table.kinds) if kind == "number" and i not in taken]
    if len(numeric) != 1:
        choices = some(map(table.title, numeric), len(numeric)) or "none holds numbers"
        message = f"Which column has the forecasts of {quoted(source.name)}: {choices}?"
        raise Ambiguity(Problem(message, "Set `column`.", table.file))
    return numeric[0]


def _rows(
    file: ForecastFile, reader: CellReader, source: ExternalSource, dataset: Dataset, column: int
) -> tuple[pd.DataFrame, bool]:
    """The day, horizon and value of this dataset's rows, and whether the days are origins."""
    table = reader.table
    date, by_origin = file.date_columns[0], source.dated_by == "origin"
    origin, target = _position(table, "origin"), _position(table, "target")
    if "date" not in source.columns:
        if origin is not None and source.dated_by != "target":
            date, by_origin = origin, True
        elif target is not None and not by_origin and table.kinds[target] == "date":
            date = target
    elif source.dated_by is None:
        by_origin = date == origin
    if date is None:
        raise InputError(Problem("The forecasts have no dates.", "Set `columns.date`.", table.file))
    horizon, model = _position(table, "horizon"), _position(table, "model")
    tickers = (i for i, name in enumerate(table.names) if role_of(name)[0] == "ticker")
    owner = _position(table, "dataset")
    owner = next(tickers, None) if owner is None else owner
    if source.model is not None and model is None:
        message = "`model` has no effect: the file has no column of that name."
        raise InputError(Problem(message, "Remove it.", key="model"))

    wanted = sorted({at for at in (date, column, horizon, model, owner) if at is not None})
    found = file.rows(wanted)
    if owner is not None:
        names = [dataset.name, dataset.asset or dataset.name]
        found = found.pick(owner, names, dataset.asset is not None, "dataset")
    if model is not None:
        found = found.pick(model, [source.model or source.name], source.model is not None, "model")
    cells = found.cells
    if date == target:  # the live forecast has no target yet
        cells = cells[cells[date].astype("str").fillna("") != ""]
    cells, timestamps = reader.dated(cells, date, None, [column])
    rows = pd.DataFrame(
        {"day": timestamps, "value": reader.numbers(cells[column], column)}, cells.index
    )
    rows["horizon"] = 1.0 if horizon is None else reader.numbers(cells[horizon], horizon)
    faulty = ~rows["horizon"].between(1, limits.DAYS) | (rows["horizon"] % 1 != 0)
    if faulty.any():
        message = "The horizon is not a whole number from 1 up."
        raise InputError(Problem(message, "Correct it.", table.file, int(faulty.idxmax())))
    return rows.astype({"horizon": int}).dropna(), by_origin


def _at_origins(
    rows: pd.DataFrame, by_origin: bool, dataset: Dataset, file: str, notes: list[Note]
) -> pd.DataFrame:
    """Adds each row's origin as an index into the dataset, and drops the rows that have none."""
    dates, days = dataset.dates, rows["day"].to_numpy().astype("datetime64[D]")
    index = np.searchsorted(dates, days)
    known = np.isin(days, dates)
    stray = np.unique(days[~known & (days > dates[0]) & (days < dates[-1])])
    notes += tally(
        "dropped_rows", stray, "date", "in the forecast file but not in the data, left out"
    )
    if not by_origin:
        # After the end of the data, the dates in the forecast file define the trading days.
        future = np.unique(days[days > dates[-1]])
        if len(future) and future[0] - dates[-1] <= np.timedelta64(
            int(max(5, 1.5 * calendar.usual_step(dates))), "D"
        ):
            index = index + np.searchsorted(future, days)
            known |= days > dates[-1]
        index = index - rows["horizon"].to_numpy()
    rows = rows.assign(origin=index)[known & (index >= 0) & (index < len(dates))]
    if rows.empty:
        message = f"No forecast falls between {dates[0]} and {dates[-1]}."
        raise InputError(Problem(message, "Check the file's dates and `date_format`.", file))
    return rows


def _check_values(rows: pd.DataFrame, table: SourceTable) -> None:
    distinct = rows.drop_duplicates(["origin", "horizon", "value"])
    faults = {
        "The forecast {value:g} for {day:%Y-%m-%d} is not above zero.": rows["value"] <= 0,
        "The forecast {value:g} for {day:%Y-%m-%d} is beyond belief.": rows["value"] > 1e50,
        "{day:%Y-%m-%d} has a second, different forecast.": distinct.duplicated(
            ["origin", "horizon"]
        ),
    }
    for message, faulty in faults.items():
        if faulty.any():
            line = faulty.idxmax()
            remedy = "Keep one positive forecast for each date and horizon."
            raise InputError(
                Problem(message.format(**rows.loc[line]), remedy, table.file, int(line))
            )


def _complete(
    values: np.ndarray,
    horizon: int,
    source: ExternalSource,
    dataset: Dataset,
    file: str,
    notes: list[Note],
) -> np.ndarray:
    """One horizon's forecasts. A scored day without one is filled or is an error, by `missing`."""
    scored = np.arange(dataset.first_scored - 1, len(values) - horizon)
    noun = dataset.frequency.noun
    filled = pd.Series(values).ffill().to_numpy() if source.missing == "carry" else values
    if len(absent := scored[np.isnan(filled[scored])]):
        days = some(dataset.dates[absent + horizon], len(absent))
        message = (
            f"{quoted(source.name)} has no {horizon}-{noun} forecast for "
            f"{plural(len(absent), f'scored {noun}')} of {quoted(dataset.name)}: {days}."
        )
        remedy = (
            "Add them, move `evaluate_from` or `end`, or set `missing: carry` to repeat the last."
        )
        raise InputError(Problem(message, remedy, file))
    carried = dataset.dates[scored[np.isnan(values[scored])] + horizon]
    notes += tally(
        "missing_value", carried, noun, f"without a {horizon}-{noun} forecast took the one before"
    )
    # The last origins are not filled: an old forecast must not be shown as the live one.
    return np.concatenate([filled[:-horizon], values[-horizon:]])


def _unit(
    values: np.ndarray,
    source: ExternalSource,
    units: UnitConverter,
    table: SourceTable,
    column: int,
    notes: list[Note],
) -> str:
    unit = source.unit or "variance_percent"
    if source.unit is None and names_a_volatility(table.names[column]):
        unit = units.infer_unit(values, table.names[column], table.file)
    if (words := units.mismatch(values, unit)) is None:
        return unit
    fitting = units.fitting_units(values)
    if source.unit is not None and not fitting:
        notes.append(Note("unit", f"{quoted(source.name)}, {words}.", "caution"))
        return unit
    remedy = (
        f"Set `unit` to {' or '.join(fitting)}." if fitting else "Check the column and set `unit`."
    )
    raise Ambiguity(Problem(f"{quoted(source.name)}, {words}.", remedy, table.file))
