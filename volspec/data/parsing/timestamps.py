"""Parses columns of dates and times into the market's local time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from volspec.data.messages import Ambiguity, quoted
from volspec.data.parsing import counts, dates, periods
from volspec.data.parsing.times import (
    MIDNIGHT,
    TIME_OF_DAY,
    extract,
    from_fields,
    iso_timestamps,
    read_times_of_day,
)
from volspec.data.sources import TableSource
from volspec.errors import InputError, Problem, suggest

TIMESTAMP = "datetime64[us]"
_NAT = np.datetime64("NaT", "us")


# These patterns must work in the regular expression engines of both Python and Arrow.
_DATE_AND_TIME = rf"^(?P<date>.*?)(?:[T_:]|[, ]+|\s-\s){TIME_OF_DAY}"
_COMPACT_DATE = r"(?:1[89]|20)[0-9]{2}(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"
_COMPACT_TIMESTAMP = (
    rf"^({_COMPACT_DATE})[ T_-]?([0-2][0-9])([0-5][0-9])(?:([0-9]{{2}})\.?([0-9]*))?"
)


def is_time_of_day(cell: str) -> bool:
    return re.match(TIME_OF_DAY, cell) is not None


def is_written_date(cell: str) -> bool:
    """Whether the cell is a written date, with or without a time. Eight digits can be one."""
    if cell.isdigit() or len(cell) > 90:
        return (
            re.fullmatch(rf"{_COMPACT_DATE}(?:[0-2][0-9][0-5][0-9](?:[0-9]{{2}})?)?", cell)
            is not None
        )
    match = re.match(_DATE_AND_TIME, cell)
    compact = re.fullmatch(_COMPACT_TIMESTAMP + "Z?", cell)
    return bool(compact or dates.readings(match["date"] if match else cell))


def time_zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    with suppress(ValueError):
        return datetime.strptime(name.upper().removeprefix("UTC"), "%z").tzinfo
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in zones:
        remedy = suggest(name, zones, "Write one like America/New_York or UTC-05:00.")
        raise InputError(Problem(f"Unknown time zone '{name}'.", remedy))
    return ZoneInfo(zones[name.lower()])


class TimestampParser:
    """Parses one date column, in the same way in every chunk of the file."""

    def __init__(self, source: TableSource, chunks: Iterable[pd.Series], file: str) -> None:
        """Reads chunks of the column until the order of day, month and year is known."""
        self.format = source.date_format
        self.zone = time_zone(source.timezone)
        self.file_zone = time_zone(source.file_timezone)
        self.order = "ymd"
        self.spelling = dates.ORDERS[self.order]
        self.count: counts.Count | None = None  # what the cells count, if they are numbers
        self.period: periods.PeriodForm | None = None
        self.has_zone = False
        if self.format is not None and self.format.lower() in counts.DAY_COUNTS:
            self.count, self.format = counts.DAY_COUNTS[self.format.lower()], None
        elif self.format is None:
            self._learn(chunks, file)

    def _learn(self, chunks: Iterable[pd.Series], file: str) -> None:
        spellings: dict[str, int] = {}
        orders = [self.order]
        for cells in chunks:
            if pd.api.types.is_datetime64_any_dtype(cells):
                return
            text = _as_text(cells)
            head = text[text != ""].head(200)
            written = sum(map(is_written_date, head))
            if not spellings and written < 0.5 * len(head):
                self.period = periods.detect(text.drop_duplicates().head(2000).tolist())
                if self.period:
                    periods.check_centuries(self.period, text, file)
                    return
            if not spellings and written < 0.9 * head.str.fullmatch("-?[0-9.,eE+]+").sum():
                self.count = counts.learn(cells, file)
                return
            if head.str.match("[0-9]{4}-[0-9]{2}-[0-9]{2}").all() and _iso(text) is not None:
                return
            days = pd.Series(_split(text)[0], index=cells.index).drop_duplicates()
            spellings |= {day: line for line, day in days.items() if dates.readings(day)}
            orders = dates.likely_orders(list(spellings))
            if len(orders) == 1:
                break
        if len(orders) > 1:
            raise _either_order(spellings, orders, file)
        self.order = orders[0]
        if re.search("[A-Za-z]", first := next(iter(spellings), "")):
            self.spelling = "months by name"
        elif not first[:4].isdigit():
            self.spelling = dates.ORDERS[self.order]

    def describe(self) -> str:
        form = self.count or self.period
        spelling = form.description if form else self.format or self.spelling
        if self.zone and (self.has_zone or self.file_zone):
            return f"{spelling}, converted to {self.zone}"
        return f"{spelling}, in UTC" if self.count and self.has_zone else spelling

    def parse(self, cells: pd.Series, times: pd.Series | None = None) -> np.ndarray:
        """Local timestamps, NaT for unreadable cells. `times` is a separate column of times."""
        wall, offsets = self._wall(cells)
        if times is not None:
            elapsed, offsets = read_times_of_day(_as_text(times).str.removeprefix("0 days "))
            wall = wall.astype("datetime64[D]") + elapsed
        years = wall.astype("datetime64[Y]").astype(np.int64) + 1970
        wall = np.where((years >= dates.FIRST_YEAR) & (years <= dates.LAST_YEAR), wall, _NAT)
        zoned = np.zeros(len(wall), bool) if offsets is None else ~np.isnat(offsets)
        self.has_zone |= bool(zoned.any())
        if self.zone is None:
            return wall
        if offsets is not None:
            wall = np.where(zoned, self._convert(wall - offsets, UTC), wall)
        if self.file_zone is not None:
            wall = np.where(zoned, wall, self._convert(wall, self.file_zone))
        return wall

    def _convert(self, wall: np.ndarray, zone: tzinfo) -> np.ndarray:
        summer = np.ones(len(wall), bool)
        index = pd.DatetimeIndex(wall).tz_localize(zone, summer, nonexistent="shift_forward")
        return index.tz_convert(self.zone).tz_localize(None).to_numpy(TIMESTAMP)

    def _wall(self, cells: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
        """The timestamps as written, and their offsets from UTC where these are given."""
        if pd.api.types.is_datetime64_any_dtype(cells):
            return _typed(cells)
        if self.count:
            return counts.timestamps(cells, self.count)
        text = _as_text(cells)
        if self.period:
            codes, spellings = pd.factorize(text)
            return np.array(list(map(self.period.day, spellings)), TIMESTAMP)[codes], None
        if self.format is not None:
            return self._formatted(text)
        if (timestamps := _iso(text)) is not None:
            return timestamps
        # A long file repeats each date for every asset.
        repeats, distinct = pd.factorize(text)
        days, elapsed, offsets = _split(pd.Series(distinct))
        codes, spellings = pd.factorize(days)
        numbers = [dates.day_number(spelling, self.order) for spelling in spellings]
        wall = np.array(numbers, dtype="datetime64[D]")[codes] + elapsed
        return wall[repeats], offsets[repeats]

    def _formatted(self, text: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
        """The format may cover the date alone; times of day are then read as usual."""
        assert self.format is not None
        elapsed, offsets = MIDNIGHT, None
        try:
            if not re.search("%[HIMSTXcz]", self.format):
                text, elapsed, offsets = _split(text)  # type: ignore[assignment]
            if "%z" in self.format:
                offsets = _split(text)[2]
            timestamps = pd.to_datetime(text, format=self.format, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            message = f"`date_format` {quoted(self.format)} is not usable: {error}."
            remedy = 'Write one like "%d/%m/%Y".'
            raise InputError(Problem(message, remedy, key="date_format")) from error
        wall = timestamps.dt.tz_localize(None).to_numpy(TIMESTAMP) + elapsed
        if "%z" in self.format and offsets is not None:
            wall = np.where(np.isnat(offsets), wall, wall + offsets)
        return wall, offsets


def _either_order(spellings: dict[str, int], orders: list[str], file: str) -> Ambiguity:
    text, line = next(
        (text, line)
        for text, line in spellings.items()
        if len({dates.day_number(text, order) for order in orders}) > 1
    )
    mark = next((character for character in text if character in "/-._ "), "/")
    year = "%Y" if re.search("[0-9]{4}", text) else "%y"
    settings = [f'date_format: "%{a}{mark}%{b}{mark}{year}"' for a, b in ("dm", "md")]
    message = f"The date {quoted(text)} could have the day or the month first."
    return Ambiguity(Problem(message, f"Set {' or '.join(settings)}.", file, line), settings)


def _as_text(cells: pd.Series) -> pd.Series:
    text = cells.astype("str").fillna("")
    return text.str.removesuffix(".0") if len(text) and text.iloc[0].endswith(".0") else text


def _typed(cells: pd.Series) -> tuple[np.ndarray, np.ndarray | None]:
    timestamps = pd.DatetimeIndex(cells)
    wall = timestamps.tz_localize(None).to_numpy(TIMESTAMP)
    return wall, None if timestamps.tz is None else wall - timestamps.tz_convert(None).to_numpy(
        TIMESTAMP
    )


def _iso(text: pd.Series) -> tuple[np.ndarray, np.ndarray | None] | None:
    in_utc = len(text) > 0 and text.str.endswith("Z").all()
    wall = iso_timestamps(pa.array(text.str.removesuffix("Z") if in_utc else text))
    return None if wall is None else (wall, np.full(len(wall), MIDNIGHT) if in_utc else None)


def _split(text: pd.Series) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """Each cell's date as text, its time of day, and its offset from UTC or NaT."""
    first = next(iter(text), "")
    # Dates of equal width can be cut at one position, which is much faster than a pattern.
    if match := re.match(r"[-/.0-9]{8,10}(?=[ T][0-9]{2}:?[0-9]{2})", first):
        cut = match.end()
        if (text.str.slice(cut, cut + 1) == first[cut]).all():
            elapsed, offsets = read_times_of_day(text.str.slice(cut + 1))
            if not np.isnat(elapsed).any():
                return text.str.slice(0, cut), elapsed, offsets
    if not text.head(50).str.contains(":").any():
        text = text.str.replace(_COMPACT_TIMESTAMP, r"\1 \2:\3:\4.\5", regex=True)
        text = text.str.replace(r"(:[0-9]{2}):?\.(Z?)$", r"\1\2", regex=True)
    fields = extract(text, _DATE_AND_TIME)
    elapsed, offsets = from_fields(fields)
    has_time = np.asarray(pc.is_valid(fields["date"]))
    days = pd.Series(pc.coalesce(fields["date"], pa.array(text)), dtype="str")
    return days.set_axis(text.index), np.where(has_time, elapsed, MIDNIGHT), offsets
