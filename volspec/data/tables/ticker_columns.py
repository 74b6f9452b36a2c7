"""Tickers of a wide file that are also the usual name of some column, such as NAV, DT or LOW."""

import re
from collections.abc import Collection

from volspec.data.checks.statistics import is_persistent
from volspec.data.sources import TableSource
from volspec.data.tables.column_contents import (
    TICKER_LIKE,
    Positions,
    column_role,
    holds_returns,
    is_factor_file,
    unnamed_series,
)
from volspec.data.tables.column_names import SERIES_ROLES, split_label
from volspec.data.tables.files import is_pattern
from volspec.data.tables.source_table import SourceTable
from volspec.notes import Note

_FEWEST_OTHERS = 3
_SHORT_CAPITALS = re.compile(r"(?!CLOSE$|DATE$)[A-Z]{1,5}")


def misleading_tickers(table: SourceTable, positions: list[int]) -> list[int]:
    """Those of the columns whose name has a role, but which are like the many tickers around."""
    roles = {
        at: role for at in positions if (role := column_role(table, at)[0]) not in ("", "market")
    }
    short = [at for at in roles if _SHORT_CAPITALS.fullmatch(table.names[at])]
    if not short or any(table.layout.labels) or is_factor_file(table):
        return []
    others = unnamed_series(table, positions)
    if len(others) < _FEWEST_OTHERS or not all(_is_ticker(table.names[at]) for at in others):
        return []
    behaviours = [_behaviour(table, at) for at in others[:20]]
    usual = max(("prices", "returns"), key=behaviours.count)
    found = [at for at in short if _behaviour(table, at) in (usual, "empty")]
    has_series = any(role in SERIES_ROLES for at, role in roles.items() if at not in found)
    is_bar = {"high", "low"} <= {*roles.values()}
    return [] if has_series or is_bar or len(found) >= len(others) else found


def _is_ticker(name: str) -> bool:
    return bool(TICKER_LIKE.fullmatch(name)) and not split_label(name)[0]


def _behaviour(table: SourceTable, position: int) -> str:
    values = table.sample_values(position)
    if not len(values):
        return "empty"  # it was listed later
    if (values % 1 == 0).all():
        return "counts"
    if holds_returns(values):
        return "returns"
    return "prices" if values.min() > 0 and is_persistent(values) else "other"


def book_of_tickers(
    table: SourceTable,
    source: TableSource,
    spare: list[int],
    listed: Collection[str],
) -> dict[str, Positions]:
    """The assets of a wide file in which some tickers are named like other columns."""
    if not (misleading := misleading_tickers(table, spare)):
        return {}
    series = [at for at in misleading if column_role(table, at)[0] in SERIES_ROLES]
    # In a glob, `assets` chooses among the files.
    if series and (not listed or (source.path and is_pattern(source.path))):
        message = (
            f"{table.title(series[0])} was read as the only series, although the other columns are "
            "named like tickers. Set `assets: all` if each column is an asset, or else name the "
            "series in `columns`."
        )
        table.notes["tickers"] = Note("assumption", message)
        return {}
    columns = sorted([*misleading, *unnamed_series(table, spare)])
    assets = {table.names[position]: {"value": position} for position in columns}
    return assets if len(assets) == len(columns) else {}
