"""Checks open, high, low and close against each other. All are in the unit of the returns."""

from collections.abc import Mapping

import numpy as np

from volspec.data.checks.statistics import shifted
from volspec.data.messages import plural, tally
from volspec.notes import Note

Bars = dict[str, np.ndarray]

# Vendors round closes more finely than highs and lows, or the other way round.
_ROUNDING = 0.01
_MOST_DAYS = 0.2  # a fault on a larger share of the days is a fault of the columns


def _outside(bars: Bars, role: str) -> np.ndarray:
    """How far the price is outside the range; negative if it is inside."""
    return np.maximum(bars[role] - bars["high"], bars["low"] - bars[role])


def checked_bars(
    bars: Bars, dates: np.ndarray, noun: str, titles: Mapping[str, str]
) -> tuple[Bars, list[Note]]:
    """The prices, with no high and low where those cannot be right."""
    if "high" not in bars or "low" not in bars:
        return bars, []
    inverted = bars["high"] < bars["low"]
    bars = bars | {role: np.where(inverted, np.nan, bars[role]) for role in ("high", "low")}
    remedy = ""
    if inverted.mean() > _MOST_DAYS:
        remedy = f"Are {titles['high']} and {titles['low']} swapped? `columns` gives their roles."
    remark = "with the high below the low, left without a range"
    notes = tally("suspect_value", dates[inverted], noun, remark, remedy=remedy)
    widths = bars["high"] - bars["low"]
    if "close" not in bars or not (widths > 0).any():
        return bars, notes
    outside, usual = _outside(bars, "close"), np.median(widths[widths > 0])
    if (is_outside := outside > max(_ROUNDING, 0.02 * usual)).mean() > _MOST_DAYS:
        message = (
            f"{titles['close']} is not between {titles['low']} and {titles['high']} in "
            f"{plural(int(is_outside.sum()), 'row')} of {len(dates):,}. That does no harm if the "
            "close alone is adjusted. Otherwise give the columns their roles with `columns`."
        )
        return bars, [*notes, Note("implausible", message)]
    remark = f"with {titles['close']} far outside the range, kept as given"
    far = outside > 2 * np.fmax(usual, widths)
    return bars, notes + tally("suspect_value", dates[far], noun, remark)


def within_range(bars: Bars, dates: np.ndarray, noun: str) -> tuple[Bars, list[Note]]:
    """For proxies that need the whole bar: open and close are NaN if either is out of range."""
    outside = (_outside(bars, "open") > _ROUNDING) | (_outside(bars, "close") > _ROUNDING)
    ends = np.clip([bars["open"], bars["close"]], bars["low"], bars["high"])
    opens, closes = np.where(outside, np.nan, ends)
    remark = "with the open or close outside the range, left unmeasured"
    notes = tally("suspect_value", dates[outside], noun, remark)
    return {**bars, "open": opens, "close": closes}, notes


def close_repeats_open(bars: Bars) -> bool:
    if not {"open", "close", "high", "low"} <= bars.keys():
        return False
    widths = bars["high"] - bars["low"]
    repeats = np.abs(bars["close"] - bars["open"])[widths > 0] <= 0.02 * widths[widths > 0]
    return bool(len(repeats) >= 30 and repeats.mean() > 0.8)


def open_follows_close(opens: np.ndarray, closes: np.ndarray) -> bool | None:
    """A market opens near its last close. False if the columns do it the other way round."""
    gaps = np.abs([opens - shifted(closes, 1), closes - shifted(opens, 1)])
    gaps = gaps[:, np.isfinite(gaps).all(axis=0)]
    if gaps.shape[1] < 20:
        return None
    as_named, swapped = np.median(gaps, axis=1)
    return True if as_named < 0.7 * swapped else False if swapped < 0.7 * as_named else None
