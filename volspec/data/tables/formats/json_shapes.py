"""Finds the tables in a JSON document by their shape, however deeply they are nested."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import pandas as pd

from volspec.data.messages import quoted
from volspec.data.tables.formats.choice import Columns, Frames, by_length, child
from volspec.data.tables.formats.frames import frame_of
from volspec.data.tables.sniffer import is_value

_HEADERS = ("columns", "column_names", "fields", "header", "headers")
_PLURALS = {"prices": "price", "market_caps": "market_cap", "total_volumes": "total_volume"}


def find_tables(node: Any, path: str = "") -> Frames:
    if isinstance(node, list):
        return _in_list(node, path)
    if not isinstance(node, dict) or not node:
        return {}
    for shape in (_yahoo_chart, _header_and_rows, _keyed_rows, _keyed_columns):
        if columns := shape(node):
            return {path: frame_of(columns)}
    vectors = {name: [(name, value)] for name, value in node.items() if _is_vector(value)}
    frames = by_length(path, vectors)
    for name, value in node.items():
        if name not in vectors:
            frames |= find_tables(value, child(path, name))
    return frames


def _in_list(items: list[Any], path: str) -> Frames:
    if _is_vector(items):
        return {path: frame_of([("", items)])}
    rows = [item for item in items if item is not None]
    if len(rows) == 1:
        return find_tables(rows[0], path)
    if rows and all(map(_is_vector, rows)):
        has_header = all(isinstance(cell, str) and not is_value(cell) for cell in rows[0])
        return {path: frame_of(_arrays(rows[1:], rows[0]) if has_header else _arrays(rows))}
    frames: Frames = {}
    if rows and all(isinstance(row, dict) for row in rows):
        frames[path] = frame_of(_records(rows))
        if len(rows) > 100 or not any(_holds_rows(row) for row in rows):
            return frames
    for number, item in enumerate(rows, 1):
        label = item.get("symbol") or item.get("ticker") if isinstance(item, dict) else None
        is_free = label and not any(name.startswith(child(path, label)) for name in frames)
        frames |= find_tables(item, child(path, label if is_free else number))
    return frames


def _is_vector(value: Any) -> bool:
    is_list = isinstance(value, list) and len(value) > 0
    return is_list and not any(isinstance(item, dict | list) for item in value)


def _holds_rows(node: Any) -> bool:
    return isinstance(node, dict | list) and (
        (len(node) > 4 and (isinstance(node, list) or _are_row_keys(node)))
        or any(map(_holds_rows, node.values() if isinstance(node, dict) else node))
    )


def _arrays(rows: list[list[Any]], names: list[str] | None = None) -> Columns:
    width = len(names or rows[0])
    for number, row in enumerate(rows, 1):
        if len(row) != width:
            raise ValueError(f"row {number} has {len(row)} values, and the table {width} columns")
    return [(names[at] if names else "", [row[at] for row in rows]) for at in range(width)]


def _flat(record: Mapping[str, Any], path: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    cells: dict[tuple[str, ...], Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, (*path, name))
        else:
            cells[*path, name] = "[...]" if isinstance(value, list) else value
    return cells


def _records(records: Iterable[Mapping[str, Any]]) -> Columns:
    """A nested value is named by its own key, or by its whole path where that key repeats."""
    rows = list(map(_flat, records))
    paths = list(dict.fromkeys(path for row in rows for path in row))
    uses = Counter(path[-1] for path in paths)
    return [
        (path[-1] if uses[path[-1]] == 1 else ".".join(path), [row.get(path) for row in rows])
        for path in paths
    ]


def _are_row_keys(keys: Iterable[str]) -> bool:
    first = list(islice(keys, 50))
    return len(first) > 1 and sum(map(is_value, first)) >= 0.8 * len(first)


def _index(keys: Iterable[Any]) -> Columns:
    """The rows' keys as a column of dates, unless they only number the rows."""
    labels = list(keys)
    are_numbers = all(re.fullmatch("[0-9]{1,5}", str(label)) for label in labels)
    return [] if are_numbers else [("date", labels)]


def _keyed_rows(node: dict[str, Any]) -> Columns:
    """Alpha Vantage, and pandas' orient="index"."""
    if not _are_row_keys(node):
        return []
    rows = list(node.values())
    if any(isinstance(row, dict) and _are_row_keys(row) for row in rows[:5]):
        return []  # the keys are tickers such as 7203
    if all(isinstance(row, dict | None) for row in rows):
        return _with_index(node, _records(row or {} for row in rows))
    if all(map(_is_vector, rows)) and len(rows[0]) < len(rows):
        return _with_index(node, _arrays(rows))
    return _with_index(node, [("", rows)]) if _is_vector(rows) else []


def _with_index(keys: Iterable[Any], columns: Columns) -> Columns:
    return [*_index(keys), *columns]


def _keyed_columns(node: dict[str, Any]) -> Columns:
    """pandas' orient="columns", and CoinGecko's lists of pairs of a time and a value."""
    nested = {name: value for name, value in node.items() if isinstance(value, dict | list)}
    series = {name: _series(value) for name, value in nested.items()}
    if not series or not all(series.values()):
        return []
    keys = list(dict.fromkeys(key for values in series.values() for key in values))
    columns = [
        (_PLURALS.get(name, name), [values.get(key) for key in keys])
        for name, values in series.items()
    ]
    return _with_index(keys, columns)


def _series(node: dict[str, Any] | list[Any]) -> dict[Any, Any]:
    """The values by their keys, or nothing if the node is not one series with distinct keys."""
    if isinstance(node, dict):
        return node if _are_row_keys(node) and _is_vector(list(node.values())) else {}
    if not all(_is_vector(pair) and len(pair) == 2 for pair in node):
        return {}
    values = dict(node)
    is_dated = _are_row_keys(map(str, values)) and _index(values)
    return values if is_dated and len(values) == len(node) else {}


def _header_and_rows(node: dict[str, Any]) -> Columns:
    """pandas' orient="split", and Nasdaq Data Link."""
    rows = node.get("data", node.get("rows"))
    header = next((node[key] for key in _HEADERS if isinstance(node.get(key), list)), None)
    if not isinstance(rows, list) or not rows:
        return []
    if header and all(isinstance(row, list) for row in rows):
        names = [name.get("name", "") if isinstance(name, dict) else name for name in header]
        columns = _arrays(rows, [_name(name) for name in names])
    elif "index" in node and _is_vector(rows):
        columns = [(_name(node.get("name")), rows)]
    else:
        return []
    keys = node.get("index")
    if isinstance(keys, list) and len(keys) != len(rows):
        raise ValueError(f"{quoted('index')} has {len(keys)} values for {len(rows)} rows")
    return _with_index(keys, columns) if isinstance(keys, list) else columns


def _name(name: Any) -> str:
    if isinstance(name, list):
        return " ".join(map(str, name))
    return name if isinstance(name, str) else ""


def _yahoo_chart(node: dict[str, Any]) -> Columns:
    if not (_is_vector(node.get("timestamp")) and isinstance(node.get("indicators"), dict)):
        return []
    times = pd.to_datetime(node["timestamp"], unit="s", utc=True)
    # Sydney opens on the day before, by UTC.
    with suppress(KeyError):
        times = times.tz_convert(node["meta"]["exchangeTimezoneName"])
    parts = [part for parts in node["indicators"].values() for part in parts]
    columns = [(name, values) for part in parts for name, values in part.items()]
    if any(len(values) != len(times) for _, values in columns):
        raise ValueError("its lists of times and of prices differ in length")
    return [("timestamp", times), *columns]
