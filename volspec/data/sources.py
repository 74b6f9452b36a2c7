"""What a study says about its data. The fields are named after the spec's keys."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from volspec.errors import InputError, Problem

COLUMN_ROLES = ("date", "time", "ticker", "close", "open", "high", "low", "return", "bid", "ask")
INTRADAY_ROLES = ("date", "time", "ticker", "price", "close", "open", "high", "low", "bid", "ask")
RETURN_UNITS = ("log", "log_percent", "simple", "simple_percent")
NO_RETURNS = "none"  # as `returns`: the file holds realized measures alone
CHANGES = ("log", "difference")
IMPLAUSIBLE = ("omit", "keep")
DUPLICATES = ("first", "last")
BAR_STAMPS = ("start", "end")
DAY_SECONDS = 86_400


class VarianceUnit(NamedTuple):
    """factor * value ** power is a variance in percent squared."""

    factor: float
    power: int
    annual: bool = False  # that variance is per year, not per day


VARIANCE_UNITS = {
    "variance": VarianceUnit(1e4, 1),
    "variance_percent": VarianceUnit(1.0, 1),
    "volatility": VarianceUnit(1e4, 2),
    "volatility_percent": VarianceUnit(1.0, 2),
    "annual_volatility": VarianceUnit(1e4, 2, annual=True),
    "annual_volatility_percent": VarianceUnit(1.0, 2, annual=True),
}


@dataclass(frozen=True, kw_only=True)
class TableSource:
    """A file, a glob of files or a pandas object, with hints for what cannot be detected."""

    path: Path | None = None
    frame: Any = field(default=None, compare=False, repr=False)  # a DataFrame or Series
    columns: Mapping[str, str | int] = field(default_factory=dict)  # role -> name or number
    date_format: str | None = None  # strptime codes
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None  # the market's zone: days and hours are counted in it
    file_timezone: str | None = None  # the zone of timestamps that have no zone


@dataclass(frozen=True, kw_only=True)
class IntradaySource(TableSource):
    """Trades, bars or quotes."""

    hours: str | None = None  # "09:30-16:00"; the whole calendar day when None
    bar_stamp: str | None = None  # one of BAR_STAMPS
    clean: bool = False  # whether to apply the rules of tick cleaning


@dataclass(frozen=True, kw_only=True)
class Source(TableSource):
    """One entry of `datasets`. It needs a path, a frame or `intraday`."""

    returns: str | None = None  # one of RETURN_UNITS, or NO_RETURNS
    changes: str | None = None  # one of CHANGES: how a level becomes a return
    skip: tuple[date, ...] = ()  # days to leave out
    assets: tuple[str, ...] | None = None  # tickers, columns or file stems; ("all",) for every one
    duplicates: str | None = None  # one of DUPLICATES: which of a date's differing rows to keep
    implausible: str | None = None  # one of IMPLAUSIBLE: for ranges and measures
    start: date | None = None  # the day of the first return
    evaluate_from: date | None = None
    is_scored: bool = True  # if not, `evaluate_from` may lie outside an asset's days
    end: date | None = None
    days_per_year: float | None = None  # estimated from the dates when None
    intraday: IntradaySource | None = None


@dataclass(frozen=True, kw_only=True)
class ExternalSource(TableSource):
    """Forecasts made elsewhere. Of `columns`, only `date` applies."""

    name: str
    column: str | None = None
    unit: str | None = None  # one of VARIANCE_UNITS
    dated_by: str | None = None  # "target" (the day forecast; the default) or "origin"
    model: str | None = None  # picks rows where the file has a `model` column
    missing: str = "refuse"  # or "carry": repeat the last forecast on days without one
    flat: bool = False  # the same daily variance is used for every horizon


@dataclass(frozen=True)
class ProxyDefinition:
    """One entry of `proxies`. `make_proxy` checks the options and fills in their defaults."""

    type: str
    name: str
    scale: bool = False
    overnight: bool = False
    sampling: str | None = None  # the sampler's name, for a proxy on a grid
    sampler_options: tuple[tuple[str, Any], ...] = ()  # (key, value) pairs
    column: str | None = None
    unit: str | None = None
    parameters: tuple[tuple[str, Any], ...] = ()  # (key, value) pairs of the type's own options
    is_derived: bool = False  # no entry of the spec: a regression asks for it, and alone reads it


_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
}


def parse_interval(text: str) -> int:
    """The seconds in '30s', '5min' or '1h'."""
    match = re.fullmatch(r"([0-9]{1,6})\s*([a-z]+)", str(text).strip().lower())
    seconds = int(match[1]) * _SECONDS.get(match[2], 0) if match else 0
    if not 0 < seconds <= DAY_SECONDS:
        remedy = "Write one from a second to a day, like 30s, 5min or 1h."
        raise InputError(Problem(f"'{text}' is not a sampling interval.", remedy))
    return seconds


def parse_hours(text: str) -> tuple[int, int]:
    """The open and the close, in seconds from the midnight that begins the trading day.

    A session that runs through midnight belongs to the day on which it closes, so its open is
    negative.
    """
    time_pattern = r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])"
    match = re.fullmatch(rf"{time_pattern}\s*(?:-|\u2013|to)\s*{time_pattern}", str(text).strip())
    if not match:
        remedy = 'Write them like "09:30-16:00", or "17:00-17:00" for a day that ends at 17:00.'
        raise InputError(Problem(f"'{text}' are not trading hours.", remedy))
    opens = (int(match[1]) * 3600 + int(match[2]) * 60) % DAY_SECONDS
    closes = int(match[3]) * 3600 + int(match[4]) * 60 or DAY_SECONDS
    return (opens if opens < closes else opens - DAY_SECONDS), closes


def names_assets(assets: Collection[str] | None) -> bool:
    """Whether the spec's `assets` chooses some by name, instead of all."""
    return bool(assets) and [name.lower() for name in assets or ()] != ["all"]
