"""Finds the series from the values, in tables where no name means a price or a return."""

import json
import re

import numpy as np

from volspec.data.checks.statistics import is_persistent
from volspec.data.messages import Ambiguity, quoted, some
from volspec.data.sources import NO_RETURNS
from volspec.data.tables.column_names import SERIES_ROLES, key, role_of
from volspec.data.tables.sniffer import kind_of
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem

Positions = dict[str, int]  # role -> column. The role "value" is a price or a return.

TICKER_LIKE = re.compile(r"[\^$.]?[A-Z0-9][-A-Z0-9.=/&_:]*(?: [A-Z]{2})?(?: [A-Z][a-z]+)?")
_ALSO_TICKERS = ("r", "n", "no", "id", "oi", "rf", "var", "index")
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close"}


def is_factor_file(table: SourceTable) -> bool:
    """Whether it has Fama and French's factors."""
    keys = set(map(key, table.names))
    return "mktrf" in keys or {"smb", "hml"} <= keys


def column_role(table: SourceTable, position: int) -> tuple[str, int]:
    """The role and rank of a column. A name like 'R' is a ticker if the column holds prices."""
    name = table.names[position]
    if key(name) in _ALSO_TICKERS and not table.is_whole(position) and not is_factor_file(table):
        values = table.sample_values(position)
        if len(values) and values.min() > max(0, values.max() / 5):
            return "", 0
    if len(table.names) <= 12 and set(_INITIALS) <= set(map(str.lower, table.names)):
        return role_of(_INITIALS.get(name.lower(), name))
    return role_of(name)


def holds_returns(values: np.ndarray) -> bool:
    """Returns are often negative. So are some yields, but those stay near their last value."""
    return bool(len(values) and np.mean(values < 0) > 0.1 and not is_persistent(values))


def reference(table: SourceTable, position: int) -> str:
    """How a spec names the column."""
    name = table.names[position]
    is_unique = name and (table.names.count(name) == 1 or table.layout.labels[position])
    return json.dumps(name, ensure_ascii=False) if is_unique else str(position + 1)


def unnamed_series(table: SourceTable, positions: list[int]) -> list[int]:
    """The columns that may hold a series although their names do not say so."""
    return [
        position
        for position in positions
        if column_role(table, position)[0] in ("", "market") and not _is_identifier(table, position)
    ]


def by_content(
    table: SourceTable, spare: list[int], known: Positions, wide: bool
) -> dict[str, Positions]:
    """The roles for each asset. `known` has those that names gave, such as high and low."""
    tickers = [position for position in known.values() if table.names[position].isupper()]
    if len(known) == len(tickers) == 1 and (wide or len(spare) > 3):  # LOW is a ticker too
        known = {}
    unknown = unnamed_series(table, spare)
    unknown = unknown or [position for position in spare if not _is_row_number(table, position)]
    if not known:
        unknown = sorted({*unknown, *tickers})
    if len(unknown) == 1:
        only = {role: position for role, position in known.items() if position != unknown[0]}
        return {"": {**only, "value": unknown[0]}}
    if not unknown:
        raise no_series(table)
    names, bar = [table.names[position] for position in unknown], _bar(table, unknown)
    are_tickers = all(map(TICKER_LIKE.fullmatch, names)) or is_factor_file(table)
    if wide or (not known and are_tickers and not bar):
        labels = [table.names[position] or str(position + 1) for position in unknown]
        if len(set(labels)) == len(labels):
            return {
                label: {"value": position} for label, position in zip(labels, unknown, strict=True)
            }
    elif guess := bar or (not any(names) and _quote(table, unknown)):
        return {"": {**guess, **known}}
    raise which_column(table, unknown, could_be_wide=not known and all(names) and not wide)


def _is_row_number(table: SourceTable, position: int) -> bool:
    if table.names[position] and not table.names[position].startswith(("Unnamed", "__index")):
        return False
    return position == 0 != len(table.names) - 1 and table.is_whole(position)


def _is_identifier(table: SourceTable, position: int) -> bool:
    """Row numbers, and codes such as a share's: whole numbers that repeat or start with zeros."""
    cells = table.sample(position)
    is_code = len(set(cells)) <= len(cells) / 20 or any(re.match("0[0-9]", x) for x in cells)
    return _is_row_number(table, position) or (table.is_whole(position) and is_code)


def _matrix(table: SourceTable, positions: list[int]) -> np.ndarray | None:
    columns = [table.sample_values(position) for position in positions]
    is_full = len({len(column) for column in columns}) == 1 < len(columns[0])
    return np.array(columns) if is_full else None


def _bar(table: SourceTable, positions: list[int]) -> Positions | None:
    """Open, high, low and close, if four neighbouring columns behave like them.

    The open is taken to come before the close, and the reader checks that later.
    """
    for start in range(min(4, len(positions) - 3)):
        four = positions[start : start + 4]
        if (values := _matrix(table, four)) is None:
            continue
        high, low = np.median(values - values.mean(axis=0), axis=1).argsort()[[-1, 0]]
        first, second = (place for place in range(4) if place not in (high, low))
        fits = (values[high] == values.max(axis=0)) & (values[low] == values.min(axis=0))
        fits &= values[low] > values[high] / 2
        moves = np.sign(values[second] - values[first])
        # Two assets cross each other rarely, but an open and a close do so all the time.
        crosses = np.mean(moves[1:] * moves[:-1] < 0) > 0.2
        if start == 0 and (first, high, low, second) == (0, 1, 2, 3):
            crosses = moves.max() > 0 > moves.min()
        if fits.mean() > 0.9 and crosses:
            places = {"open": first, "high": high, "low": low, "close": second}
            return {role: four[place] for role, place in places.items()}
    return None


def _quote(table: SourceTable, positions: list[int]) -> Positions | None:
    """Bid and ask, if the second column stays just above the first."""
    if (values := _matrix(table, positions[:2])) is None:
        return None
    bid, ask = values
    fits = (ask >= bid) & (ask < 1.01 * bid)
    return {"bid": positions[0], "ask": positions[1]} if fits.mean() > 0.9 else None


def no_series(table: SourceTable) -> InputError:
    for position, name in enumerate(table.names):
        if role_of(name)[0] in SERIES_ROLES and table.kinds[position] == "text":
            line, cell = next(
                (line, row[position])
                for line, row in table.layout.sample
                if kind_of(row[position]) == "text"
            )
            message = f"{quoted(cell)} in {table.title(position)} is not a number."
            remedy = "Write plain numbers, or check `encoding` if a currency sign is garbled."
            return InputError(Problem(message, remedy, table.file, line))
    remedy = (
        "Name it with `columns: {close: NAME}` or `columns: {return: NAME}`. "
        f"If the file holds realized measures alone, set `returns: {NO_RETURNS}`."
    )
    return InputError(Problem("Found no column of prices or returns.", remedy, table.file))


def which_column(table: SourceTable, positions: list[int], could_be_wide: bool) -> Ambiguity:
    def setting(position: int) -> str:
        role = "return" if holds_returns(table.sample_values(position)) else "close"
        name = reference(table, position)
        is_shared = table.names.count(table.names[position]) > 1
        return f"columns: {{{role}: {position + 1 if is_shared else name}}}"

    # Counts such as the volume come last.
    settings = [setting(position) for position in sorted(positions, key=table.is_whole)[:8]]
    remedy = f"Set `{settings[0]}` or the like"
    if could_be_wide:
        remedy += ", or `assets: all` if each column is an asset"
        settings.insert(0, "assets: all")
    if "encoding" in table.notes:
        remedy += "; set `encoding` if the names look garbled"
    message = f"Which column is the series: {some(map(table.title, positions), len(positions))}?"
    return Ambiguity(Problem(message, remedy + ".", table.file), settings)
