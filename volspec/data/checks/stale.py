"""Finds stale data: prices that do not change, as in a suspension, and series that end early."""

import numpy as np

from volspec.data.messages import quoted, some
from volspec.notes import Note

_LONG_RUN = 10  # returns of zero; a market's holidays give fewer
_LAST_RUN = 3  # at the end of the data, where a run lowers the live forecast
_RARE = 1e-3  # how seldom a run of that length must be, given the series' other zeros


def _unlikely_runs(returns: np.ndarray) -> list[range]:
    is_zero = returns == 0
    starts, stops = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2).T
    chance = len(starts) / max(1, int(np.count_nonzero(~is_zero)))
    tries = np.where(stops == len(returns), 1, len(starts))
    is_rare = tries * min(chance, 1.0) ** (stops - starts) < _RARE
    is_kept = is_rare & (stops - starts >= _LAST_RUN)
    return list(map(range, starts[is_kept], stops[is_kept]))


def long_runs(returns: np.ndarray) -> list[range]:
    """The rows of each long stretch without a change. A model's variance can collapse there."""
    return [run for run in _unlikely_runs(returns) if len(run) >= _LONG_RUN]


def price_notes(dates: np.ndarray, returns: np.ndarray, most: float, noun: str) -> list[Note]:
    """`most` is the largest usual share of zeros."""
    notes, runs = [], _unlikely_runs(returns)
    if runs and runs[-1].stop == len(returns):
        last = runs.pop()
        message = (
            f"The last {len(last)} returns, from {dates[last.start]} on, are zero, so the live "
            "forecasts may be far too low. If there was no trading, remove those rows."
        )
        notes.append(Note("stale_data", message))
    if spans := [f"{dates[x[0]]} to {dates[x[-1]]}" for x in runs if len(x) >= _LONG_RUN]:
        message = (
            f"The returns are zero for {_LONG_RUN} {noun}s or more in a row: "
            f"{some(spans, len(spans))}. That can distort estimates and losses. If there was no "
            "trading, remove those rows."
        )
        notes.append(Note("suspect_value", message))
    if (share := np.mean(returns[1:] == 0)) >= most:
        message = (
            f"{share:.0%} of the returns are zero. Trades may be rare, the values may be coarsely "
            "rounded, or rows without trading may repeat the last value."
        )
        notes.append(Note("suspect_value", message))
    return notes


def old_value_notes(dates: np.ndarray, values: np.ndarray, name: str) -> list[Note]:
    """A figure that has a value only now and then may be missing for three times as long."""
    known = np.flatnonzero(~np.isnan(values))
    spacing = np.median(np.diff(known)) if len(known) > 1 else 1
    if not len(known) or len(values) - 1 - known[-1] <= 3 * spacing * (spacing > 1):
        return []
    message = (
        f"The last value of {quoted(name)} is from {dates[known[-1]]}. Models that read it use "
        f"that old value in their forecast from {dates[-1]}."
    )
    return [Note("stale_data", message)]
