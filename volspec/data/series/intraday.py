"""Reduces an asset's intraday prices to one row per trading day. No row depends on a later day."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

import numpy as np
import pandas as pd

from volspec.data.messages import plural, some, tally
from volspec.data.parsing.times import DAY, SECOND
from volspec.data.proxies.realized import realized_measure
from volspec.data.proxies.signature import daily_signature
from volspec.data.series.asset_series import AssetSeries, day_numbers, log_returns
from volspec.data.series.cleaning import TickCleaner
from volspec.data.series.tick_store import TickStore, TickStream
from volspec.data.sources import ProxyDefinition
from volspec.notes import Note

MEASURE = "measure "  # the prefix of the column that holds an intraday proxy
_SHORT_DAY = 0.7  # a day is short below this share of the usual length
_HOUR = 3600 * SECOND
# After a shorter pause, the market counts as still open, and the day starts from the last price.
_CLOSED = 4 * _HOUR
_CLEANING_REMEDY = "To drop outliers, set `clean: true` under `intraday`."


def summarise(
    store: TickStore, proxies: Sequence[ProxyDefinition], join_files: bool
) -> list[AssetSeries]:
    """The daily series of each asset. With `join_files`, consecutive files are one series."""
    by_asset: dict[str, list[TickStream]] = {}
    for stream in store.streams.values():
        by_asset.setdefault(stream.asset, []).append(stream)
    all_series = []
    for asset, streams in by_asset.items():
        streams.sort(key=lambda stream: stream.span)
        if join_files and all(_follows(earlier, later) for earlier, later in pairwise(streams)):
            all_series.append(_daily_series(asset, store, streams, proxies))
        else:
            names = ["/".join(filter(None, (stream.stem, asset))) for stream in streams]
            all_series += [
                _daily_series(n, store, [t], proxies) for n, t in zip(names, streams, strict=True)
            ]
    return all_series


def _follows(earlier: TickStream, later: TickStream) -> bool:
    return earlier.span[1] <= later.span[0] and earlier.record == later.record


def _daily_series(
    asset: str, store: TickStore, streams: list[TickStream], proxies: Sequence[ProxyDefinition]
) -> AssetSeries:
    first = streams[0]
    notes = [
        note.after(f"{stream.stem}: ") if len(streams) > 1 else note
        for stream in streams
        for note in (*stream.notes, *stream.skipped.notes())
    ]
    rows, signature, spikes, repeats = [], [], [], 0
    cleaner = TickCleaner() if store.source.clean else None
    last: tuple[int, float] | None = None  # the previous day's last timestamp and price
    for day, stream, records in _trading_days(store, streams, notes):
        if cleaner:
            records = cleaner.clean(day, records)
        is_last_at_its_time = np.append(np.diff(records["time"]) > 0, True)
        times, prices = records["time"][is_last_at_its_time], records["price"][is_last_at_its_time]
        repeats += len(records) - len(times)
        fields = records.dtype.names or ()
        begins = times[0] - stream.bar_width
        if last and store.length == DAY and 0 <= day * DAY + begins - last[0] < _CLOSED:
            opening = (last[0] - day * DAY, last[1])
        else:
            opening = (begins, records["open"][0] if "open" in fields else prices[0])
        if opening[0] < times[0]:
            times, prices = np.append(opening[0], times), np.append(opening[1], prices)
        seconds, logs = times / SECOND, 100 * np.log(prices)
        signature.append(daily_signature(seconds, logs))
        spikes += [day] * _has_spike(logs)
        rows.append(
            {
                "day": day,
                "open": prices[0],
                "high": max(records["high" if "high" in fields else "price"].max(), prices.max()),
                "low": min(records["low" if "low" in fields else "price"].min(), prices.min()),
                "close": prices[-1],
                "count": len(records),
                "length": times[-1] - begins,
                **{MEASURE + p.name: realized_measure(seconds, logs, p) for p in proxies},
            }
        )
        last = (day * DAY + times[-1], prices[-1])

    days = pd.DataFrame(rows, columns=None if rows else ["day", "close", "count", "length"])
    days = days.set_index(pd.to_datetime(days.pop("day"), unit="D"))
    days["price"] = days["close"]
    days["return"] = log_returns(days["close"].to_numpy(float))
    reading = [*first.reading, *_describe(store, streams, days)]
    if cleaner:
        notes += cleaner.notes()
        reading.append(("cleaning", cleaner.summary()))
    if repeats:
        message = f"{plural(repeats, 'price')} shared a stamp with a later one, which was used."
        notes.append(Note("duplicates", message, "info"))
    notes += tally(
        "suspect_value",
        np.array(spikes, "datetime64[D]"),
        "day",
        "with a likely bad tick, kept as given",
        remedy="" if cleaner or first.bar_stamp else _CLEANING_REMEDY,
    )
    short = day_numbers(days)[days["length"] < _SHORT_DAY * days["length"].median()]
    notes += tally(
        "calendar", short, "short day", "measured over the hours that were traded", "info"
    )
    by_day = pd.DataFrame(signature, days.index) if signature else None
    return AssetSeries(asset, first.file, days, notes, reading, signature=by_day)


def _describe(
    store: TickStore, streams: list[TickStream], days: pd.DataFrame
) -> list[tuple[str, str]]:
    first = streams[0]
    text = f"{plural(int(days['count'].sum()), 'price')} on {plural(len(days), 'day')}"
    text += f", hours {store.source.hours}" if store.source.hours else ", at all hours"
    if first.bar_stamp:
        text += f", bars of {first.bar_width / SECOND:g} s stamped at their {first.bar_stamp}"
    joined = (
        [("joined", some((stream.stem for stream in streams), len(streams)))]
        if len(streams) > 1
        else []
    )
    return [*joined, ("sessions", text)]


def _trading_days(
    store: TickStore, streams: list[TickStream], notes: list[Note]
) -> Iterator[tuple[int, TickStream, np.ndarray]]:
    """The trading days. The few weekend hours of a 24-hour market are moved to the next day."""
    weekday_hours: list[int] = []
    waiting: list[np.ndarray] = []
    partial_dates = []
    for day, stream, records in store.days(streams):
        hours = len(np.unique((records["time"] - stream.bar_width) // _HOUR))
        if np.is_busday(np.datetime64(day, "D")):
            weekday_hours = [*weekday_hours[-20:], hours]
        elif store.length == DAY and (
            2 * hours < median(weekday_hours) if weekday_hours else records["time"][0] > 16 * _HOUR
        ):
            partial_dates.append(np.datetime64(day, "D"))
            records["time"] += day * DAY
            waiting.append(records)
            continue
        for partial_day in waiting:
            partial_day["time"] -= day * DAY
        # Hours from before the weekend close are dropped: the day would otherwise span the closure.
        recent = [partial_day for partial_day in waiting if partial_day["time"][-1] > -DAY]
        yield day, stream, np.concatenate([*recent, records]) if recent else records
        waiting = []
    remark = "with few trading hours, joined to the next day or, if none follows, left out"
    notes += tally("calendar", partial_dates, "weekend day", remark, "info")


def _has_spike(logs: np.ndarray) -> bool:
    """Whether the next price reverses a move of over 2% and many times the day's usual size."""
    moves = np.diff(logs)
    size = np.abs(moves[:-1])
    undone = (size > 2) & (np.abs(moves[:-1] + moves[1:]) < 0.2 * size)
    return bool(undone.any() and size[undone].max() > 15 * np.median(np.abs(moves[moves != 0])))


def short_last_day_notes(intraday: AssetSeries | None, days: pd.DataFrame) -> list[Note]:
    if intraday is None or "length" not in intraday.days:
        return []
    lengths, last = intraday.days["length"], days.index[-1]
    if not lengths.get(last, np.inf) < _SHORT_DAY * lengths.median():
        return []
    message = (
        f"The last day, {last.date()}, is short, so the live forecasts may be too low. If it is "
        "unfinished, set `end` to the day before."
    )
    return [Note("stale_data", message)]
