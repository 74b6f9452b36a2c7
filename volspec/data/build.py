"""Builds one asset's Dataset: selects its days, splits them and computes its proxies."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from volspec.data.checks import calendar, jumps, stale, volatility
from volspec.data.checks.ranges import Bars
from volspec.data.compute_proxies import ProxyCalculator
from volspec.data.dataset import Dataset, Proxy
from volspec.data.messages import plural, quoted, tally
from volspec.data.proxies.registry import PROXIES
from volspec.data.proxies.signature import SignaturePoint, mean_signature
from volspec.data.series.asset_series import AssetSeries, day_numbers
from volspec.data.series.column_values import ColumnValues
from volspec.data.series.intraday import short_last_day_notes
from volspec.data.sources import VARIANCE_UNITS, ProxyDefinition, Source
from volspec.errors import InputError, Problem
from volspec.frequency import DAILY
from volspec.notes import Note

MIN_RETURNS = 3
_ROUNDING = 1e-8
_MIN_DAYS_COUNTED = 250  # the fewest days from which the length of a year is estimated


class Unusable(InputError):
    """An asset has too little data. If it is one of many, it is left out with a note."""


def build_dataset(
    name: str,
    daily: AssetSeries,
    intraday: AssetSeries | None,
    source: Source,
    proxies: Sequence[ProxyDefinition] = (),
    columns: Sequence[str] = (),
    read_by_day: Collection[str] = (),
) -> Dataset:
    """`read_by_day` has the proxies and columns that models read, unless only by week or month."""
    days = _study_days(daily, source)
    dates = day_numbers(days)
    frequency = calendar.frequency(dates)
    first_scored = _first_scored(dates, source, intraday)
    days_per_year = source.days_per_year or _days_per_year(dates, first_scored, proxies)
    calculator = ProxyCalculator(daily, days, intraday, first_scored, days_per_year, source)
    variances = [proxy for proxy in proxies if PROXIES[proxy.type].is_variance]
    variances = [proxy for proxy in variances if not proxy.is_derived]
    inputs = {x.name: calculator.model_input(x) for x in proxies if x not in variances}
    chosen = variances or [calculator.best(taken=[*columns, *inputs])]
    measured = {proxy.name: calculator.measure(proxy) for proxy in chosen}
    given = {column: ColumnValues(daily, days, column) for column in columns}
    values = {column: each.by_day() for column, each in given.items()}

    notes, reading = [*daily.notes], [*daily.reading]
    if daily.changes:
        notes += _return_notes(daily, days, calculator.bars, days_per_year, source)
    notes += [
        *calendar.spacing_notes(_with_first_price(daily, dates)),
        *dict.fromkeys(calculator.notes),
    ]
    for column, array in values.items():
        if column in read_by_day:  # a model reports the periods that have no value
            remark = f"without a value of {quoted(column)}"
            notes += tally("missing_value", dates[np.isnan(array)], frequency.noun, remark)
        notes += jumps.outlier_notes(dates, array, column)
    read = {key: x.values for key, x in (measured | inputs).items() if key in read_by_day} | values
    notes += [note for key, x in read.items() for note in stale.old_value_notes(dates, x, key)]
    notes += short_last_day_notes(intraday, days)
    if intraday is not None and intraday is not daily:
        notes += [note.after("Intraday: ") for note in intraday.notes]
        extra = np.setdiff1d(day_numbers(intraday.days), dates)
        extra = extra[(extra > dates[0]) & (extra < dates[-1])]
        notes += tally(
            "dropped_rows", extra, "intraday day", "not among the daily file's dates, left out"
        )
        reading += [(f"intraday {label}", text) for label, text in intraday.reading]
    reading += _describe(dates, first_scored, measured.values(), daily.changes is not None)
    reading += [("input", f"{_title(x)}, for models only") for x in inputs.values()]
    return Dataset(
        name=name,
        dates=dates,
        returns=days["return"].to_numpy(float, copy=True),
        first_scored=first_scored,
        proxies=measured,
        days_per_year=days_per_year,
        prices=days["price"].to_numpy(float, copy=True) if "price" in days else None,
        columns=values,
        by_period={column: each.by_period() for column, each in given.items()},
        notes=tuple(notes),
        reading=tuple(reading),
        asset=daily.asset or None,
        frequency=frequency,
        changes=daily.changes,
        inputs=inputs,
        signature=_signature(intraday, days),
    )


def _signature(intraday: AssetSeries | None, days: pd.DataFrame) -> tuple[SignaturePoint, ...]:
    if intraday is None or intraday.signature is None:
        return ()
    return mean_signature(intraday.signature.reindex(days.index).to_numpy(float))


def _with_first_price(daily: AssetSeries, dates: np.ndarray) -> np.ndarray:
    """The dates, after that of the price from which the first return starts, if there is one."""
    earlier = day_numbers(daily.days)
    return np.append(
        earlier[earlier < dates[0]][-1:] if "price" in daily.days else earlier[:0], dates
    )


def _return_notes(
    daily: AssetSeries, days: pd.DataFrame, bars: Bars, days_per_year: float, source: Source
) -> list[Note]:
    dates, returns = day_numbers(days), days["return"].to_numpy()
    places, is_log = dates.astype(object), daily.changes == "log"
    # A fault in the first price shows only in the return of the second.
    if (first := _with_first_price(daily, dates)[0]) < dates[0]:
        places[0] = f"{first} to {dates[0]}"
    frequency, title = calendar.frequency(dates), daily.titles.get("series", "the series")
    notes = jumps.Moves(places, returns, bars, frequency, is_log, "adjusted" in days).notes()
    if daily.return_unit and not daily.unit_is_guess:
        notes += volatility.level_notes(returns, days_per_year, title, "Check `returns`.")
    elif is_log and not daily.return_unit and not source.changes:
        remedy = (
            "If it is a yield or a spread, set `changes: difference`. If it is a price, "
            "`changes: log` confirms that. If it is neither, set `columns.close`. "
            "If it is a realized variance, end the column's name in `_rv`."
        )
        notes += volatility.level_notes(returns, days_per_year, title, remedy)
    return [
        *notes,
        *volatility.memory_notes(returns, title, from_prices=not daily.return_unit),
        *volatility.break_notes(dates, returns),
        # Yields are quoted in steps, so they often do not change.
        *stale.price_notes(dates, returns, 0.1 if is_log else 0.25, frequency.noun),
    ]


def _describe(
    dates: np.ndarray, first_scored: int, proxies: Iterable[Proxy], has_returns: bool
) -> list[tuple[str, str]]:
    """The rows that `plan` shows for the returns, the split and the proxies."""
    frequency = calendar.frequency(dates)
    spacing = "" if frequency is DAILY else f", one for each {frequency.noun},"
    split = f"{first_scored:,} to estimate on, {len(dates) - first_scored:,} scored"
    rows = [
        (
            "returns" if has_returns else "rows",
            f"{len(dates):,}{spacing} from {dates[0]} to {dates[-1]}",
        ),
        ("split", f"{split} from {dates[first_scored]}"),
    ]
    for proxy in proxies:
        scaled = f", scaled by {proxy.scale:.4g}" if proxy.definition.scale else ""
        rows.append(("proxy", _title(proxy) + scaled))
    return rows


def _title(proxy: Proxy) -> str:
    kind = proxy.definition.type
    return proxy.name if proxy.name == kind else f"{proxy.name} ({kind})"


def _days_per_year(
    dates: np.ndarray, first_scored: int, proxies: Sequence[ProxyDefinition]
) -> float:
    """The number of days per year in the dates.

    A model may read a proxy. So if a proxy has an annual unit, the scored days are not counted,
    except to reach the minimum number of days.
    """
    if any(proxy.unit and VARIANCE_UNITS[proxy.unit].annual for proxy in proxies):
        dates = dates[: max(first_scored, _MIN_DAYS_COUNTED)]
    return calendar.rows_per_year(dates)


def _study_days(daily: AssetSeries, source: Source) -> pd.DataFrame:
    dates = day_numbers(daily.days)
    kept = ~np.isnan(daily.days["return"].to_numpy()) | (daily.changes is None)
    frequency = calendar.frequency(dates)
    if source.start:
        kept &= dates >= np.datetime64(source.start)
    if source.end:
        kept &= dates <= np.datetime64(source.end)
    rows = np.flatnonzero(kept)
    is_one_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1  # a slice needs no copy
    days = daily.days.iloc[slice(rows[0], rows[-1] + 1) if is_one_run else rows]
    if len(days) < MIN_RETURNS:
        if source.start or source.end:
            where, remedy = " between `start` and `end`", "Compare them with the file's dates."
        else:
            where, remedy = "", f"A study needs a few hundred {frequency.noun}s."
            if "count" in daily.days:
                remedy += (
                    " Intraday prices give one return and one realized variance a day, so export "
                    'a longer span, or give many files as one: `volspec init "bars/*.csv"`.'
                )
        if source.intraday and source.intraday.hours:
            remedy += " Check `hours` and `timezone` too."
        found = plural(len(days), f"{frequency.adjective} return")
        message = f"Too few {frequency.noun}s: {found}{where}."
        if len(dates):
            message += (
                f" The file gave {plural(len(dates), frequency.noun)}, {dates[0]} to {dates[-1]}."
            )
        read_as = [f"{label}: {text}" for label, text in daily.reading if label != "file"]
        details = "".join(f"\n  {line}" for line in (*read_as, *daily.notes))
        raise Unusable(Problem(message, f"{remedy} It was read as follows.{details}", daily.file))
    returns = days["return"].to_numpy()
    if np.ptp(returns) <= _ROUNDING * np.abs(returns).max():
        message = "The returns never vary, so there is no volatility to forecast."
        raise Unusable(Problem(message, "Check that the right column is read.", daily.file))
    return days


def _first_scored(dates: np.ndarray, source: Source, intraday: AssetSeries | None) -> int:
    """The index of the first scored day: `evaluate_from`, or else the start of the last third.

    If the intraday data ends before that third, the last third of the days that it covers is used.
    """
    if source.evaluate_from:
        first = int(np.searchsorted(dates, np.datetime64(source.evaluate_from)))
        if MIN_RETURNS - 1 <= first < len(dates):
            return first
        if source.is_scored:
            lacking = "score" if first == len(dates) else "estimate on"
            noun = calendar.frequency(dates).noun
            message = f"`evaluate_from` {source.evaluate_from} leaves no {noun}s to {lacking}."
            remedy = f"The returns run from {dates[0]} to {dates[-1]}."
            raise Unusable(Problem(message, remedy, key="evaluate_from"))
    first = len(dates) - len(dates) // 3
    covered = np.flatnonzero(np.isin(dates, day_numbers(intraday.days) if intraday else dates))
    if len(covered) >= 3 and covered[-1] < first:
        return int(covered[-(len(covered) // 3)])
    return first
