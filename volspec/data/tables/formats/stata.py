"""Reads Stata's .dta files."""

import io
import re

import numpy as np
import pandas as pd

from volspec.data.messages import quoted
from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.encodings.detection import Encoding, check_encoding, guess_code_page
from volspec.data.tables.formats.frames import frame_of, whole_table
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem

_EPOCH = np.datetime64("1960-01-01", "ms")
_MONTHS = {"m": 1, "q": 3, "h": 6, "y": 12}
_UNREAD_DATES = {"b": 'dofb(NAME, "CALENDAR")', "C": "cofC(NAME)"}


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    file, content = str(data.path), data.content()
    with files.parsing(data.path, "the Stata file"):
        try:
            frame, formats = _variables(content, labels=True)
        except ValueError:  # pandas refuses two values with one label
            frame, formats = _variables(content, labels=False)
        units = {
            name: match[1] or "d"
            for name, form in zip(frame, formats, strict=True)
            if (match := re.match("%-?(?:t([bcCdwmqhy])|d)", form))
            and pd.api.types.is_numeric_dtype(frame[name])
        }
        _refuse_unread_dates(units, file)
        for name, unit in units.items():
            if unit not in _UNREAD_DATES:
                frame[name] = _dates(frame[name].to_numpy(float), unit)
        encoding = _recode(frame, data.start, source.encoding)
        table = whole_table(file, "Stata", frame_of(list(frame.items())))
    return encoding.noted(table)


def _variables(content: bytes, labels: bool) -> tuple[pd.DataFrame, list[str]]:
    # pandas would date a month by its first day, and has no public list of the display formats.
    with pd.read_stata(
        io.BytesIO(content), convert_dates=False, convert_categoricals=labels, iterator=True
    ) as reader:
        return reader.read(), reader._fmtlist


def _refuse_unread_dates(units: dict[str, str], file: str) -> None:
    if units and set(units.values()) <= set(_UNREAD_DATES):
        name, unit = next(iter(units.items()))
        convert = _UNREAD_DATES[unit].replace("NAME", name)
        form = "%td" if unit == "b" else "%tc"
        remedy = f"In Stata, run `generate double when = {convert}` and `format when {form}`."
        message = (
            f"The dates in {quoted(name)} have the format %t{unit}, which needs Stata's calendar."
        )
        raise InputError(Problem(message, remedy, file))


def _dates(values: np.ndarray, unit: str) -> np.ndarray:
    """A week, month, quarter, half or year is dated by its last day."""
    known = np.isfinite(values)
    counts = np.floor(np.where(known, values, 0)).astype(np.int64)
    day = np.timedelta64(1, "D")
    dates: np.ndarray
    if unit == "c":
        dates = _EPOCH + counts
    elif unit == "d":
        dates = _EPOCH + counts * day
    elif unit == "w":  # every year has 52 weeks from 1 January, and the last is longer
        years = np.datetime64("1960") + counts // 52
        dates = np.where(counts % 52 == 51, years + 1, years + (counts % 52 + 1) * 7 * day) - day
    else:
        counts -= 1960 * (unit == "y")
        dates = np.datetime64("1960-01") + (counts + 1) * _MONTHS[unit] - day
    is_valid = known & (np.abs(dates.astype("datetime64[Y]").astype(np.int64)) < 1000)
    return np.where(is_valid, dates.astype("datetime64[ms]"), np.datetime64("NaT", "ms"))


def _recode(frame: pd.DataFrame, start: bytes, stated: str | None) -> Encoding:
    """Before Stata 14 a file does not name its code page, and pandas takes Latin-1."""
    if re.match(rb"<stata_dta><header><release>(?!117)", start):
        if stated:
            message = "`encoding` has no effect on a file of Stata 14 or later."
            raise InputError(Problem(message, "Remove it.", key="encoding"))
        return Encoding("utf-8")
    texts = frame.select_dtypes(exclude=["number", "datetime"]).astype(object)
    words = [*frame.columns, *pd.unique(texts.to_numpy().ravel())]
    raw = {
        word: word.encode("latin1")
        for word in words
        if isinstance(word, str) and not word.isascii()
    }
    if stated or not raw:
        encoding = Encoding(check_encoding(stated or "ascii"))
    else:
        encoding = guess_code_page(list(raw.values()))
    decoded = {word: content.decode(encoding.name, "replace") for word, content in raw.items()}
    for name in texts if decoded else ():
        frame[name] = texts[name].map(lambda word: decoded.get(word, word))
    frame.columns = [decoded.get(name, name) for name in frame.columns]
    return encoding
