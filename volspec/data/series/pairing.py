"""Pairs the daily series of each asset in a source with its intraday series."""

from collections.abc import Sequence

from volspec.data.messages import quoted, some
from volspec.data.proxies.definitions import DEFAULT_REALIZED
from volspec.data.series.asset_series import AssetSeries
from volspec.data.series.read import chosen_assets, read_intraday, read_path, refuse_daily_options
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
) -> list[SeriesPair]:
    """The series of each asset. `extras` are extra columns, `realized` the intraday proxies."""
    listed = source.assets or ()
    if source.path is None and source.frame is None and source.intraday is not None:
        refuse_daily_options(source, extras)
        _refuse_table_options(source)
        daily = chosen_assets(read_intraday(source.intraday, listed, realized), listed)
        return [(series, series) for series in daily]

    daily = chosen_assets(read_path(source, extras, realized), listed)
    if source.intraday is None:
        return [(series, series if "count" in series.days else None) for series in daily]
    assets = [series.asset for series in daily] if len(daily) > 1 or listed else []
    intraday = read_intraday(source.intraday, assets, realized)
    return _match_by_asset(daily, intraday)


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
