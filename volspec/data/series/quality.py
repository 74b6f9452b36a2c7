"""Finds what looks wrong in a daily series. Suspect prices are reported and never changed."""

import numpy as np
import pandas as pd

from volspec.data.messages import tally
from volspec.data.series.asset_series import day_numbers
from volspec.notes import Note

_LONG_GAP_DAYS = 7
_EXTREME = 15
_SPLIT_RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
# Vendors round closes more finely than highs and lows, or the other way round.
_ROUNDING = 1e-4


def anomaly_notes(days: pd.DataFrame) -> list[Note]:
    dates, returns = day_numbers(days), np.nan_to_num(days["return"].to_numpy())
    return [*_jumps(dates, returns, "adjusted" in days), *_gaps(dates), *_stale(returns)]


def _jumps(dates: np.ndarray, returns: np.ndarray, is_adjusted: bool) -> list[Note]:
    size = np.abs(returns)
    # A robust standard deviation, assuming normal returns. It also uses the nearby days, because in
    # a crash their returns are large too.
    nearby = pd.Series(size).rolling(15, center=True, min_periods=7).median().fillna(0).to_numpy()
    typical = 1.4826 * np.maximum(np.median(size[size > 0]), nearby)
    following = np.append(returns[1:], 0)
    spike = (size > 10 * typical) & (np.abs(returns + following) < 0.2 * size)
    alone = (size > 5 * typical) & ~spike & ~np.roll(spike, 1)
    miss = np.abs(size[:, None] - 100 * np.log(_SPLIT_RATIOS)).min(axis=1)
    split = alone & (miss < np.clip(3 * typical, 2, 6)) & (not is_adjusted)
    jump = alone & ~split & (size > np.maximum(40, 10 * typical))
    extreme = alone & ~split & ~jump & (size > _EXTREME * typical)
    remark = f"of over {_EXTREME} standard deviations, which can dominate fits and losses"

    def moves(mask: np.ndarray) -> list[str]:
        changes = np.expm1(np.minimum(returns[mask] / 100, 20))
        return [f"{day} ({change:+.0%})" for day, change in zip(dates[mask], changes, strict=True)]

    return [
        *tally(
            "suspect_value", moves(spike), "likely bad price", "undone the next day, kept as given"
        ),
        *tally(
            "suspect_value",
            moves(split),
            "likely split",
            "kept as given (adjusted closes have none)",
        ),
        *tally(
            "suspect_value", moves(jump), "huge move", "kept as given (a split or a bad price?)"
        ),
        *tally("suspect_value", moves(extreme), "return", remark),
    ]


def _gaps(dates: np.ndarray) -> list[Note]:
    steps = np.diff(dates).astype(int)
    if np.median(steps) > 4:
        apart = f"The rows are about {np.median(steps):.0f} days apart."
        return [Note("calendar", f"{apart} Horizons count rows, and the results call them days.")]
    spans = [f"{dates[i]} to {dates[i + 1]}" for i in np.flatnonzero(steps > _LONG_GAP_DAYS)]
    return tally("calendar", spans, "long gap", "spanned by a single return")


def _stale(returns: np.ndarray) -> list[Note]:
    share = np.mean(returns[1:] == 0)
    if share < 0.1:
        return []
    question = "Are weekends or holidays filled with old prices?"
    return [Note("suspect_value", f"{share:.0%} of the returns are zero. {question}")]


def checked_ranges(days: pd.DataFrame) -> tuple[dict[str, np.ndarray], list[Note]]:
    """Those of open, high, low and close that exist, with NaN where they cannot be right."""
    prices = {
        role: days[role].where(days[role] > 0).to_numpy(copy=True)
        for role in ("open", "high", "low", "close")
        if role in days
    }
    if "high" not in prices or "low" not in prices:
        return prices, []
    dates, high, low = day_numbers(days), prices["high"], prices["low"]
    inverted = high < low
    high[inverted] = low[inverted] = np.nan
    remark = "with the high below the low, left without a range"
    return prices, tally("suspect_value", dates[inverted], "day", remark)


def within_range(
    prices: dict[str, np.ndarray], dates: np.ndarray
) -> tuple[dict[str, np.ndarray], list[Note]]:
    """For proxies that need the whole bar: open and close are NaN if either is out of range."""
    high, low = prices["high"], prices["low"]
    ends = np.array([prices["open"], prices["close"]])
    outside = ((ends > high * (1 + _ROUNDING)) | (ends < low * (1 - _ROUNDING))).any(axis=0)
    opens, closes = np.where(outside, np.nan, np.clip(ends, low, high))
    remark = "with the open or close outside the range, left unmeasured"
    notes = tally("suspect_value", dates[outside], "day", remark)
    return {**prices, "open": opens, "close": closes}, notes
