"""Reads R's .rds and .rda files. They are only parsed: nothing in them is evaluated."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from volspec.data.sources import TableSource
from volspec.data.tables import files
from volspec.data.tables.encodings.detection import check_encoding
from volspec.data.tables.formats.choice import Columns, Frames, by_length, child, choose
from volspec.data.tables.formats.frames import frame_of
from volspec.data.tables.index_columns import date_columns
from volspec.data.tables.sniffer import is_value
from volspec.data.tables.source_table import SourceTable
from volspec.errors import InputError, Problem
from volspec.notes import Note

_LATIN1, _UTF8 = 1 << 2, 1 << 3  # flags of a string
_DAY_SECONDS = 86_400
_NO_ZONE = timezone(timedelta(0), "no zone")


@dataclass(frozen=True)
class RValue:
    """An array for a vector, a list of RValues for a list, and None for anything else."""

    data: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def get(self, *names: str) -> list[Any]:
        """The content of the first of these attributes that is set."""
        found = (self.attributes[name].data for name in names if name in self.attributes)
        return next((list(data) for data in found if data is not None), [])

    def inherits(self, *classes: str) -> bool:
        return any(name in classes for name in self.get("class"))


def read(data: files.DataFile, source: TableSource) -> SourceTable:
    from rdata.parser import parse_data

    file, content = str(data.path), data.content()
    with files.parsing(data.path, "the R file"):
        parsed = parse_data(content, extension=".rda" if content.startswith(b"RD") else ".rds")
        encoding = check_encoding(source.encoding or _known(parsed.extra.encoding))
        try:
            root = _value(parsed.object, encoding)
        except UnicodeDecodeError as error:
            remedy = "Set `encoding` to the code page of the computer that saved it, like cp1252."
            raise InputError(
                Problem("Cannot decode the text in the file.", remedy, file)
            ) from error
        table = choose(_tables(root, ""), file, "R", source.sheet)
    if source.timezone is None and _lacks_zone(table, source):
        message = (
            "The file does not name the time zone of its times, so they were read in UTC. "
            "Set `timezone` to the zone in which R showed them."
        )
        table.notes["zone"] = Note("assumption", message)
    return table


def _known(native: str | None) -> str:
    with suppress(LookupError):
        return codecs.lookup(native or "utf-8").name
    return "utf-8"


def _lacks_zone(table: SourceTable, source: TableSource) -> bool:
    """R shows such times in the computer's zone, where they may fall on another day."""
    if (date := date_columns(table, source)[0]) is None:
        return False
    times = next(table.chunks([date]))[date].dropna()
    if str(getattr(times.dtype, "tz", None)) != str(_NO_ZONE):
        return False
    return bool((times != times.dt.normalize()).any())


def _value(node: Any, encoding: str) -> RValue:
    """rdata's own conversion drops the attributes that hold the dates of xts and zoo."""
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind == "LIST":
        members = dict(_pairs(node, encoding))
        return RValue(list(members.values()), {"names": RValue(list(members))})
    if kind == "STR":
        data: Any = np.array([_string(item, encoding) for item in node.value], dtype=object)
    elif kind == "VEC":
        data = [_value(item, encoding) for item in node.value]
    elif kind in ("REAL", "INT"):
        data = np.ma.filled(node.value.astype(float), np.nan)
    elif kind == "LGL":
        data = np.array(node.value.tolist(), dtype=object)
    else:
        return RValue()
    return RValue(data, dict(_pairs(node.attributes, encoding)))


def _pairs(node: Any, encoding: str) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        name = _string(symbol.value, encoding) if symbol else ""
        yield name or "", _value(node.value[0], encoding)
        node = node.value[1]


def _string(node: Any, encoding: str) -> str | None:
    flags = node.info.gp
    codec = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else encoding
    if node.value is None:
        return None
    return node.value.decode("ascii" if node.value.isascii() else codec)


def _tables(value: RValue, path: str) -> Frames:
    if isinstance(value.data, np.ndarray):
        if len(value.get("dim")) > 2:
            return {}
        return {path: frame_of([*_index(value), *_columns(value, "")])}
    if value.data is None or value.inherits("POSIXlt"):
        return {}
    labels = value.get("names") or [""] * len(value.data)
    if value.inherits("data.frame"):
        members = zip(labels, value.data, strict=True)
        columns = [column for name, member in members for column in _columns(member, name or "")]
        return {path: frame_of([*_dated_names(value.get("row.names")), *columns])}
    vectors: dict[str, Columns] = {}
    frames: Frames = {}
    for number, (label, member) in enumerate(zip(labels, value.data, strict=True), 1):
        name = label if label and labels.count(label) == 1 else str(number)
        if name == ".Random.seed":  # save.image() includes it
            continue
        is_array = isinstance(member.data, np.ndarray) and not member.get("dim")
        if (is_array and not _index(member)) or member.inherits("POSIXlt"):
            vectors[name] = _columns(member, label or "")
        else:
            frames |= _tables(member, child(path, name))
    return by_length(path, vectors) | frames


def _columns(value: RValue, name: str) -> Columns:
    if value.inherits("POSIXlt"):
        return [(name, _broken_down_times(value))]
    if not isinstance(value.data, np.ndarray):
        if value.inherits("data.frame"):
            return list(_tables(value, "")[""].items())
        return [(name, ["(list)"] * len(value.data or []))]
    if len(shape := value.get("dim")) != 2:
        return [(name, _vector(value))]
    matrix = value.data.reshape((int(shape[0]), int(shape[1])), order="F")
    names = _dimension_names(value, 1) or [""] * matrix.shape[1]
    if name and len(names) == 1:
        names = [name]
    return [(label or "", matrix[:, at]) for at, label in enumerate(names)]


def _dimension_names(value: RValue, axis: int) -> list[str]:
    names = value.get("dimnames")
    return [] if len(names) <= axis or names[axis].data is None else list(names[axis].data)


def _vector(value: RValue) -> Any:
    data = value.data
    if value.inherits("factor"):
        levels = np.array([None, *value.get("levels")], dtype=object)
        return levels[np.nan_to_num(data).astype(int)]
    if data.dtype == object:
        return data
    if value.inherits("Date"):
        return _times(np.floor(data) * _DAY_SECONDS).tz_localize(None)
    if value.inherits("POSIXct"):
        return _times(data, *value.get("tzone")[:1])
    if value.inherits("yearmon", "yearqtr"):
        return _period_ends(data, 12 if value.inherits("yearmon") else 4)
    if value.inherits("hms", "ITime"):
        return _times(data).strftime("%H:%M:%S.%f")
    if value.inherits("integer64"):  # whole numbers in the bits of a double
        whole = data.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    return data


def _times(seconds: np.ndarray, zone: str | None = None) -> pd.DatetimeIndex:
    """Without a zone that is known here, the times are in UTC, and `timezone` converts them."""
    micros = np.where(np.abs(seconds) < 9e9, np.round(seconds * 1e6), np.nan)
    times = pd.DatetimeIndex(micros.astype("datetime64[us]"), tz="UTC")
    with suppress(KeyError, ValueError, OSError):
        return times.tz_convert(ZoneInfo(zone or ""))
    return times.tz_convert(_NO_ZONE)


def _period_ends(years: np.ndarray, per_year: int) -> np.ndarray:
    months = (np.round((years - 1970) * per_year) + 1) * (12 // per_year)
    return months.astype("datetime64[M]").astype("datetime64[s]") - np.timedelta64(1, "D")


def _broken_down_times(value: RValue) -> pd.Series:
    second, minute, hour, day, month, year = (part.data for part in value.data[:6])
    days = pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day})
    elapsed = pd.to_timedelta(np.broadcast_to(3600 * hour + 60 * minute + second, len(days)), "s")
    return pd.to_datetime(days, errors="coerce") + elapsed


def _index(value: RValue) -> Columns:
    """The dates of an xts, zoo, timeSeries or ts object, or those in the names of the rows."""
    index = value.attributes.get("index")
    if index and value.inherits("xts"):
        return [("date", _xts_times(value, index))]
    if index and value.inherits("zoo"):
        is_counter = not index.get("class") and np.array_equal(
            index.data, np.arange(len(index.data)) + 1
        )
        return [] if is_counter else _columns(index, "date")
    if value.inherits("timeSeries") and (positions := value.get("positions")):
        return [("date", _times(np.array(positions), *value.get("FinCenter")))]
    if period := value.get("tsp"):
        start, end, per_year = period
        if per_year in (1, 4, 12) and 1700 <= start <= 2250:
            years = start + np.arange(round((end - start) * per_year) + 1) / per_year
            return [("date", _period_ends(years, int(per_year)))]
    return _dated_names(_dimension_names(value, 0) or value.get("names"))


def _xts_times(value: RValue, index: RValue) -> pd.DatetimeIndex:
    """xts keeps seconds since 1970, whatever class it shows."""
    classes = index.get("tclass") or value.get("tclass", ".indexCLASS")
    zones = index.get("tzone") or value.get("tzone", ".indexTZ")
    times = _times(index.data, *zones[:1])
    if not {"Date", "yearmon", "yearqtr"} & set(classes):
        return times
    days = times.tz_localize(None).round("D")  # old versions saved the local midnight
    if "Date" in classes:
        return days
    return days + (pd.offsets.MonthEnd(0) if "yearmon" in classes else pd.offsets.QuarterEnd(0))


def _dated_names(names: list[Any]) -> Columns:
    first = [name for name in names[:20] if isinstance(name, str) and len(name) > 5]
    return [("date", names)] if 2 * sum(map(is_value, first)) > len(names[:20]) else []
