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


def read_histories(
    source: Source,
    extras: Sequence[str] = (),
    realized: Sequence[ProxyDefinition] = (DEFAULT_REALIZED,),
) -> list[SeriesPair]:
    """For each asset, the history that gives its returns and the one with its intraday measures."""
    listed = source.assets or ()
    if source.path is None and source.frame is None and source.intraday is not None:
        refuse_daily_options(source, extras)
        _refuse_table_options(source)
        histories = chosen_assets(read_intraday(source.intraday, listed, realized), listed)
        return [(history, history) for history in histories]

    histories = chosen_assets(read_path(source, extras, realized), listed)
    if source.intraday is None:
        return [(history, history if "count" in history.days else None) for history in histories]
    assets = [history.asset for history in histories] if len(histories) > 1 or listed else []
    sessions = read_intraday(source.intraday, assets, realized)
    return _match_by_asset(histories, sessions)


def _refuse_table_options(source: Source) -> None:
    for option in _TABLE_OPTIONS:
        if getattr(source, option):
            message = f"`{option}` has no effect without a daily `path`."
            raise InputError(Problem(message, "Move it under `intraday`.", key=option))


def _match_by_asset(histories: list[AssetSeries], sessions: list[AssetSeries]) -> list[SeriesPair]:
    if len(histories) == len(sessions) == 1:
        return [(histories[0], sessions[0])]
    by_asset = {history.asset.casefold(): history for history in sessions}
    if by_asset.keys().isdisjoint(history.asset.casefold() for history in histories):
        message = f"The daily data has {_assets(histories)}, the intraday data {_assets(sessions)}."
        raise InputError(Problem(message, "Give both the same tickers, columns or file names."))
    return [(history, by_asset.get(history.asset.casefold())) for history in histories]


def _assets(histories: list[AssetSeries]) -> str:
    names = [quoted(history.asset) for history in histories if history.asset]
    return some(names, len(names)) or "one unnamed series"
