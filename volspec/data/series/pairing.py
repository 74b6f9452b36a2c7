"""Pairs the daily series of each asset in a source with its intraday series."""

from collections.abc import Sequence

from volspec.data.messages import quoted, some
from volspec.data.proxies.definitions import DEFAULT_REALIZED
from volspec.data.series.asset_series import AssetSeries, day_numbers, log_returns
from volspec.data.series.dating import skipped
from volspec.data.series.read import (
    chosen_assets,
    read_intraday,
    read_path,
    refuse_daily_options,
    refuse_differences,
)
from volspec.data.sources import ProxyDefinition, Source
from volspec.errors import InputError, Problem

# The series that gives an asset's returns, and the series with its intraday measures, if any.
SeriesPair = tuple[AssetSeries, AssetSeries | None]

_TABLE_OPTIONS = (
    "columns",
    "date_format",
    "decimal",
    "encoding",
    "sheet",
    "timezone",
    "file_timezone",
)


def read_series_pairs(
    source: Source,
    extras: Sequence[str] = (),
    realized: Sequence[ProxyDefinition] = (DEFAULT_REALIZED,),
    wants_measure: bool = True,
) -> list[SeriesPair]:
    """The series of each asset. `extras` are extra columns, `realized` the intraday proxies.

    With `wants_measure`, a column of realized variance is read too.
    """
    listed = source.assets or ()
    if source.path is None and source.frame is None and source.intraday is not None:
        refuse_daily_options(source, extras)
        _refuse_table_options(source)
        daily = chosen_assets(read_intraday(source.intraday, listed, realized), listed)
        return [(_after_skipping(series, source), series) for series in daily]

    daily = chosen_assets(read_path(source, extras, realized, wants_measure), listed)
    if source.intraday is None:
        return [
            (_after_skipping(series, source), series) if "count" in series.days else (series, None)
            for series in daily
        ]
    refuse_differences(source)
    assets = [series.asset for series in daily] if len(daily) > 1 or listed else []
    intraday = read_intraday(source.intraday, assets, realized)
    return _match_by_asset(daily, intraday)


def _after_skipping(series: AssetSeries, source: Source) -> AssetSeries:
    """Leaves out the spec's `skip` from days that were made of intraday prices."""
    is_skipped, notes = skipped(day_numbers(series.days), source)
    days = series.days[~is_skipped]
    series.days = days.assign(**{"return": log_returns(days["close"].to_numpy(float))})
    series.notes += notes
    return series


def _refuse_table_options(source: Source) -> None:
    for option in _TABLE_OPTIONS:
        if getattr(source, option):
            message = f"`{option}` has no effect without a daily `path`."
            raise InputError(Problem(message, "Move it under `intraday`.", key=option))


def _match_by_asset(daily: list[AssetSeries], intraday: list[AssetSeries]) -> list[SeriesPair]:
    if len(daily) == len(intraday) == 1:
        return [(daily[0], intraday[0])]
    by_asset = {series.asset.casefold(): series for series in intraday}
    if by_asset.keys().isdisjoint(series.asset.casefold() for series in daily):
        message = (
            f"The daily data has {_asset_names(daily)}, the intraday data {_asset_names(intraday)}."
        )
        raise InputError(Problem(message, "Give both the same tickers, columns or file names."))
    return [(series, by_asset.get(series.asset.casefold())) for series in daily]


def _asset_names(all_series: list[AssetSeries]) -> str:
    names = [quoted(series.asset) for series in all_series if series.asset]
    return some(names, len(names)) or "one unnamed series"
