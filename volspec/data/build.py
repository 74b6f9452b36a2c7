"""Builds one asset's Dataset: selects its days, splits them and computes its proxies."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from volspec.data.compute_proxies import ProxyCalculator
from volspec.data.dataset import Dataset, Proxy
from volspec.data.messages import plural, quoted, tally
from volspec.data.series import quality
from volspec.data.series.asset_series import AssetSeries, day_numbers
from volspec.data.sources import VARIANCE_UNITS, ProxyDefinition, Source
from volspec.data.tables.column_roles import EXTRA
from volspec.errors import InputError, Problem
from volspec.frequency import frequency_of

MIN_RETURNS = 3
_ROUNDING = 1e-8
_CALENDAR_YEAR = np.timedelta64(8766, "h")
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
) -> Dataset:
    days = _study_days(daily, source)
    dates = day_numbers(days)
    first_scored = _first_scored(dates, source, intraday)
    days_per_year = source.days_per_year or _days_per_year(dates, first_scored, proxies)
    calculator = ProxyCalculator(daily, days, intraday, first_scored, days_per_year)
    measured = {proxy.name: calculator.measure(proxy) for proxy in proxies or [calculator.best()]}
    values = {column: days[EXTRA + column].to_numpy(copy=True) for column in columns}

    notes, reading = (
        [*daily.notes, *quality.anomaly_notes(days), *calculator.notes],
        [*daily.reading],
    )
    for column, array in values.items():
        notes += tally(
            "missing_value", dates[np.isnan(array)], "day", f"without a value of {quoted(column)}"
        )
    if intraday is not None and intraday is not daily:
        notes += [note.after("Intraday: ") for note in intraday.notes]
        extra = np.setdiff1d(day_numbers(intraday.days), dates)
        extra = extra[(extra > dates[0]) & (extra < dates[-1])]
        notes += tally(
            "dropped_rows", extra, "intraday day", "not among the daily file's dates, left out"
        )
        reading += [(f"intraday {label}", text) for label, text in intraday.reading]
    reading += _describe(dates, first_scored, measured.values())
    return Dataset(
        name=name,
        dates=dates,
        returns=days["return"].to_numpy(float, copy=True),
        first_scored=first_scored,
        proxies=measured,
        days_per_year=days_per_year,
        prices=days["price"].to_numpy(float, copy=True) if "price" in days else None,
        columns=values,
        notes=tuple(notes),
        reading=tuple(reading),
        asset=daily.asset or None,
        frequency=frequency_of(float(np.median(np.diff(dates).astype(int)))),
        changes=source.changes or "log",
    )


def _describe(
    dates: np.ndarray, first_scored: int, proxies: Iterable[Proxy]
) -> list[tuple[str, str]]:
    """The rows that `plan` shows for the returns, the split and the proxies."""
    split = f"{first_scored:,} to estimate on, {len(dates) - first_scored:,} scored"
    rows = [
        ("returns", f"{len(dates):,} from {dates[0]} to {dates[-1]}"),
        ("split", f"{split} from {dates[first_scored]}"),
    ]
    for proxy in proxies:
        kind = "" if proxy.name == proxy.definition.type else f" ({proxy.definition.type})"
        scaled = f", scaled by {proxy.scale:.4g}" if proxy.definition.scale else ""
        rows.append(("proxy", proxy.name + kind + scaled))
    return rows


def _days_per_year(
    dates: np.ndarray, first_scored: int, proxies: Sequence[ProxyDefinition]
) -> float:
    """The number of days per year in the dates.

    A model may read a proxy. So if a proxy has an annual unit, the scored days are not counted,
    except to reach the minimum number of days.
    """
    if any(proxy.unit and VARIANCE_UNITS[proxy.unit].annual for proxy in proxies):
        dates = dates[: max(first_scored, _MIN_DAYS_COUNTED)]
    return float((len(dates) - 1) / ((dates[-1] - dates[0]) / _CALENDAR_YEAR))


def _study_days(daily: AssetSeries, source: Source) -> pd.DataFrame:
    dates = day_numbers(daily.days)
    kept = daily.days["return"].notna().to_numpy(copy=True)
    if source.start:
        kept &= dates >= np.datetime64(source.start)
    if source.end:
        kept &= dates <= np.datetime64(source.end)
    days = daily.days[kept]
    if len(days) < MIN_RETURNS:
        if source.start or source.end:
            where, remedy = " between `start` and `end`", "Compare them with the file's dates."
        else:
            where, remedy = "", "A study needs a few hundred days."
            if "count" in daily.days:
                remedy += (
                    " Intraday prices give one return and one realized variance a day, so export "
                    'a longer span, or give many files as one: `volspec init "bars/*.csv"`.'
                )
        if source.intraday and source.intraday.hours:
            remedy += " Check `hours` and `timezone` too."
        message = f"Too few days: {plural(len(days), 'daily return')}{where}."
        if len(dates):
            message += f" The file gave {plural(len(dates), 'day')}, {dates[0]} to {dates[-1]}."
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
    if source.evaluate_from is None:
        first = len(dates) - len(dates) // 3
        covered = np.flatnonzero(np.isin(dates, day_numbers(intraday.days) if intraday else dates))
        if len(covered) >= 3 and covered[-1] < first:
            return int(covered[-(len(covered) // 3)])
        return first
    first = int(np.searchsorted(dates, np.datetime64(source.evaluate_from)))
    if not MIN_RETURNS - 1 <= first < len(dates):
        lacking = "score" if first == len(dates) else "estimate on"
        message = f"`evaluate_from` {source.evaluate_from} leaves no days to {lacking}."
        remedy = f"The returns run from {dates[0]} to {dates[-1]}."
        raise Unusable(Problem(message, remedy, key="evaluate_from"))
    return first
