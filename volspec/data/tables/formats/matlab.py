"""Reads MATLAB's .mat files, up to version 7."""

import io
from typing import Any

import numpy as np
import pandas as pd

from volspec.data.parsing import counts
from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.column_names import PRICE_ROLES, role_of
from volspec.data.tables.formats.choice import Columns, Frames, by_length, child, choose, has_dates
from volspec.data.tables.formats.frames import frame_of
from volspec.data.tables.formats.mat_elements import unpacked_size
from volspec.data.tables.index_columns import is_mostly_sorted
from volspec.data.tables.sniffer import is_value
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

_FEWEST_DAYS = 10  # a matrix with fewer rows has a series in each row
_OBJECTS = (
    "The file holds objects such as table, timetable or datetime, which only MATLAB can read."
)
_CONVERT = (
    "In MATLAB, save a table with `writetable(T, 'prices.csv')` or `writetimetable`, "
    "or save the dates as `datenum(dates)`."
)


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    from scipy.io import loadmat

    file, content = str(data.path), data.content()
    with files.parsing(data.path, "the MATLAB file"):
        data.check_size(unpacked_size(content))
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
        frames = _tables({k: v for k, v in variables.items() if not k.startswith("__")}, "")
        # MATLAB keeps the content of all objects in this variable.
        has_objects = "__function_workspace__" in variables or "None" in variables
        if has_objects and not any(len(frame) > 1 for frame in frames.values()):
            raise InputError(Problem(_OBJECTS, _CONVERT, file))
        table = choose(frames, file, "MATLAB", source.sheet)
    if has_objects:
        if source.sheet is None and not has_dates(table):
            raise InputError(Problem(_OBJECTS, _CONVERT, file))
        table.notes["objects"] = Note("assumption", f"{_OBJECTS} They were left out.")
    return table


def _tables(variables: dict[str, Any], path: str) -> Frames:
    frames: Frames = {}
    arrays = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            frames |= _tables(value, child(path, name))
        elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
            frames |= _struct_array(value, child(path, name))
        elif _is_plain_array(value):
            arrays[name] = value
    return by_length(path, _variables(arrays)) | frames


def _is_plain_array(value: Any) -> bool:
    is_array = type(value) is np.ndarray and value.dtype.kind in "fiuUO"
    return is_array and value.ndim in (1, 2) and value.size > 1


def _struct_array(records: list[dict[str, Any]], path: str) -> Frames:
    """Each element is a row, or else holds the arrays of one asset."""
    if not any(_is_plain_array(value) for record in records for value in record.values()):
        names = records[0] if records else {}
        columns = [
            (name, np.array([_cell(row[name]) for row in records], object)) for name in names
        ]
        return {path: frame_of([(name, _column(name, values)) for name, values in columns])}
    return _tables({str(number): record for number, record in enumerate(records, 1)}, path)


def _variables(arrays: dict[str, np.ndarray]) -> dict[str, Columns]:
    vectors = {name: _column(name, array) for name, array in arrays.items() if array.ndim == 1}
    texts = [list(v) for v in vectors.values() if all(map(_is_label, v))]
    variables: dict[str, Columns] = {}
    for name, array in arrays.items():
        if name in vectors:
            variables[name] = [(name, vectors[name])]
            continue
        lengths = {len(vector) for vector in vectors.values() if _are_dates(vector)}
        is_across = array.shape[1] in lengths or len(array) < min(_FEWEST_DAYS, array.shape[1])
        matrix = array.T if is_across and len(array) not in lengths else array
        headers = [text for text in texts if len(text) == matrix.shape[1]]
        if all(map(_is_label, matrix[0])):  # a cell array, as xlsread gives
            headers, matrix = [list(matrix[0])], matrix[1:]
        names = headers[0] if len(headers) == 1 else [""] * matrix.shape[1]
        if any(other is not array and other.shape == array.shape for other in arrays.values()):
            names = [f"{name}_{label or at}" for at, label in enumerate(names, 1)]
        variables[name] = [(label, _column(label, matrix[:, at])) for at, label in enumerate(names)]
    return variables


def _is_label(cell: Any) -> bool:
    return isinstance(cell, str) and not is_value(cell.strip())


def _are_dates(vector: pd.Series) -> bool:
    first = vector.iloc[0]
    return isinstance(first, pd.Timestamp) or (
        len(str(first)) > 5 and is_value(str(first)) and isinstance(first, str)
    )


def _cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip()
    return cell if np.isscalar(cell) else None if np.size(cell) == 0 else "(array)"


def _column(name: str, values: np.ndarray) -> pd.Series:
    """The values, with MATLAB's day numbers as dates."""
    if values.dtype.kind in "UO":
        column = pd.Series(list(map(_cell, values)))
    else:
        column = pd.Series(values.astype(values.dtype.newbyteorder("=")))
    if not pd.api.types.is_numeric_dtype(column) or role_of(name)[0] in PRICE_ROLES:
        return column
    known = column.dropna().to_numpy(float)
    if counts.could_be_matlab_days(known) and is_mostly_sorted(known) and np.ptp(known) > 0:
        return pd.Series(counts.timestamps(column, counts.DAY_COUNTS["matlab"])[0])
    return column
