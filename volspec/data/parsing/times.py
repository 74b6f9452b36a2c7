"""Parses times of day in their many formats, one column at a time."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

SECOND = 1_000_000
DAY = 86_400 * SECOND
NO_TIME = np.timedelta64("NaT", "us")
MIDNIGHT = np.timedelta64(0, "us")

# This pattern must work in the regular expression engines of both Python and Arrow.
TIME_OF_DAY = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,:](?P<part>[0-9]+))?)?"
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?P<zone>[A-Z][A-Za-z/_]{0,30})?\s*"
    r"(?P<offset>[-+][0-9]{1,2}(?::?[0-9]{2})?)?(?: [A-Z]{3,5}| \(.*\))?$"
)

# The time since midnight, and the offset from UTC. Each is NaT where it is unknown.
TimesOfDay = tuple[np.ndarray, np.ndarray]


def iso_timestamps(cells: pa.Array) -> np.ndarray | None:
    """Parses with Arrow, many times faster than a pattern. None unless every cell is read."""
    with suppress(pa.ArrowInvalid):
        pc.cast(cells[:1], pa.timestamp("ns"))  # a failing cast is slow, so try one cell first
        return np.asarray(pc.cast(cells, pa.timestamp("ns"))).astype("datetime64[us]")
    return None


def read_times_of_day(text: pd.Series) -> TimesOfDay:
    """Parses cells that hold a time and nothing else."""
    unzoned = np.full(len(text), NO_TIME)
    digits = text.str.fullmatch("[0-9]{1,9}").to_numpy(bool)
    if digits.any():
        return np.where(digits, _from_digits(text.where(digits, "0")), NO_TIME), unzoned
    if (timestamps := iso_timestamps(pa.array("1970-01-01T" + text))) is not None:
        return timestamps - np.datetime64(0, "us"), unzoned
    text = text.str.replace(r"^([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})$", r"\1:\2:\3", regex=True)
    return from_fields(extract(text, "^" + TIME_OF_DAY))


def _from_digits(text: pd.Series) -> np.ndarray:
    """HHMM, HHMMSS or HHMMSSmmm, even without their leading zeros."""
    longest = text.str.len().max()
    number = np.asarray(pc.cast(pa.array(text), pa.int64()))
    number = number * (100_000 if longest <= 4 else 1000 if longest <= 6 else 1)
    hour, minute, second = number // 10**7, number // 10**5 % 100, number // 1000 % 100
    return _elapsed(hour, minute, second, number % 1000 * 1000)


def _elapsed(
    hour: np.ndarray, minute: np.ndarray, second: np.ndarray, part: np.ndarray
) -> np.ndarray:
    micros = (hour * 3600 + minute * 60 + second) * SECOND + part
    valid = (micros <= DAY) & (minute < 60) & (second <= 60)
    return np.where(valid, micros.astype("timedelta64[us]"), NO_TIME)


def extract(text: pd.Series, pattern: str) -> dict[str, pa.Array]:
    """The pattern's named groups, null where a cell does not match."""
    matches = pc.extract_regex(pa.array(text), pattern)
    return {field.name: pc.struct_field(matches, field.name) for field in matches.type}


def from_fields(fields: dict[str, pa.Array]) -> TimesOfDay:
    """The times and offsets in the named groups of TIME_OF_DAY."""

    def number(digits: pa.Array) -> np.ndarray:
        return np.asarray(pc.cast(pc.utf8_lpad(pc.fill_null(digits, ""), 1, "0"), pa.int64()))

    def has(name: str, pattern: str) -> np.ndarray:
        return np.asarray(pc.fill_null(pc.match_substring_regex(fields[name], pattern), False))

    hour, minute, second = (number(fields[name]) for name in ("hour", "minute", "second"))
    hour = np.where(has("half", "."), hour % 12 + 12 * has("half", "^[Pp]"), hour)
    part = number(pc.utf8_slice_codeunits(pc.utf8_rpad(fields["part"], 6, "0"), 0, 6))
    elapsed = np.where(has("hour", "."), _elapsed(hour, minute, second, part), NO_TIME)

    codes, spellings = pd.factorize(pd.Series(fields["offset"], dtype="str").fillna(""))
    offsets = np.array([_offset(spelling) for spelling in spellings], "timedelta64[m]")[codes]
    in_utc = has("zone", "^(?:Z|UTC|GMT)$") & np.isnat(offsets)
    return elapsed, np.where(in_utc, MIDNIGHT, offsets)


def _offset(text: str) -> int | None:
    """The minutes in '+01:00', '-0500' or '+9'."""
    if not text:
        return None
    digits = text[1:].replace(":", "")
    hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
    return (60 * int(hours) + int(minutes)) * (-1 if text[0] == "-" else 1)
