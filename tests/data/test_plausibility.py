"""Values and dates that cannot be right are named, and those that are right are left in peace."""

import numpy as np
import pandas as pd
import pytest
from arch.data import vix, wti
from made_up_markets import OHLC, cautions, csv, market, table

from volspec import resources
from volspec.data import ExternalSource, Source, make_proxy
from volspec.data.checks.statistics import nearby_median, trailing_median
from volspec.data.external_forecasts import read_external
from volspec.data.load import load_datasets

DAY = "2002-05-06"  # row 350, which is scored


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("std", "freq"), [(0.1, "B"), (6, "D"), (2, "W-FRI"), (5, "BME")])
def test_a_clean_file_gets_no_caution(seed, std, freq, load):
    frame = market(300, seed, std, freq)
    assert not cautions(*load(frame[[*OHLC, "rv5"]]), *load(frame[OHLC].assign(ret=frame["log"])))


@pytest.mark.parametrize(
    ("column", "factor", "proxy"),
    [
        ("Low", 0.01, make_proxy("parkinson", scale=True)),
        ("Low", 0.8, make_proxy("rogers_satchell", scale=True)),
        ("High", 10, make_proxy("garman_klass", scale=True)),
        ("Open", 100, make_proxy("parkinson", overnight=True, scale=True)),
        ("rv5", 1e4, make_proxy("column", column="rv5", scale=True)),
    ],
)
def test_one_implausible_measure_is_left_out_and_named(column, factor, proxy, load):
    frame = market()[[*OHLC, "rv5"]]
    (clean,) = load(frame, [proxy])[0].proxies.values()
    frame.loc[350, column] *= factor
    (dataset,) = load(frame, [proxy])
    (spoiled,), (caution,) = dataset.proxies.values(), cautions(dataset)
    assert DAY in caution and np.flatnonzero(spoiled.values != clean.values).tolist() == [349]
    assert np.isnan(spoiled.values[349]) and spoiled.scale == pytest.approx(clean.scale, rel=0.05)
    (kept,) = load(frame, [proxy], implausible="keep")
    assert kept.proxies[proxy.name].values[349] > 100 * clean.values[349]
    assert any("had to be scaled by" in note and DAY in note for note in cautions(kept))


def test_leaving_a_measure_out_never_depends_on_later_days(load):
    frame = market()[OHLC]
    frame.loc[[300, 301], "Low"] /= 100
    whole = load(frame)[0].proxies["parkinson"].values
    assert np.isnan(whole).sum() == 2
    np.testing.assert_array_equal(load(frame[:301])[0].proxies["parkinson"].values, whole[:300])


def test_one_implausible_value_in_a_column_or_a_forecast_is_named(load, save):
    frame = market()
    frame["implied"] = 1e4 * frame["rv5"].ewm(alpha=0.1).mean()
    frame.loc[350, "implied"] *= 100
    (dataset,) = load(frame[[*OHLC, "implied"]], inputs=["implied"])
    assert DAY in cautions(dataset)[0]
    path = save(csv(table(frame, variance="implied")), "forecasts.csv")
    (note,) = read_external(
        ExternalSource(name="x", path=path, dated_by="origin"), dataset, [1]
    ).notes
    assert DAY in note and note.severity == "caution"


@pytest.mark.parametrize("noise", [0, 2e-5])
def test_a_close_that_repeats_the_open_makes_the_range_no_default(noise, load):
    frame = market()[OHLC]
    frame["Close"] = frame["Open"] * (1 + noise * np.cos(frame.index))
    (dataset,) = load(frame)
    assert list(dataset.proxies) == ["squared_return"]
    for each in (dataset, *load(frame, [make_proxy("parkinson")])):
        assert any("return of the next row" in note for note in cautions(each))


def test_an_open_that_repeats_the_close_does_no_harm(load):
    (dataset,) = load(market()[OHLC].eval("Open = Close"))
    assert (list(dataset.proxies), cautions(dataset)) == (["parkinson"], [])


def test_an_adjusted_close_with_dividends_subtracted_is_a_caution(load):
    frame = market()[OHLC]
    (caution,) = cautions(*load(frame.assign(Adjusted=frame["Close"] - 25)))[:1]
    assert 'columns: {close: "Close"}' in caution
    paid = np.where(frame.index % 63 == 62, 1.03, 1).cumprod()
    assert not cautions(*load(frame.assign(Adjusted=frame["Close"] * paid)))


@pytest.mark.parametrize("columns", [OHLC, ["Date", "Close"]])
@pytest.mark.parametrize("ratio", [2, 10, 0.25])
def test_a_split_is_called_one(columns, ratio, load):
    frame = market()[columns]
    frame.loc[350:, columns[1:]] /= ratio
    assert any(note.startswith("1 likely split") and DAY in note for note in cautions(*load(frame)))


@pytest.mark.parametrize("evidence", ["range", "aftershocks", "recovery", "a third"])
def test_a_crash_is_not(evidence, load):
    frame = market()
    frame.loc[350, "log"] = np.log(2 / 3 if evidence == "a third" else 0.5)
    frame.loc[351:356, "log"] *= 6 if evidence == "aftershocks" else 1
    frame.loc[356:370, "log"] += 0.03 * (evidence == "recovery")
    rows = table(frame, Close=50 * np.exp(frame["log"].cumsum()))
    if evidence == "range":
        rows = rows.assign(High=rows["Close"] * 1.01, Low=rows["Close"] * 0.99)
        rows.loc[350, "High"] *= 1.3
    notes = cautions(*load(rows))
    assert any(DAY in note for note in notes) and not any("split" in note for note in notes)


def test_an_index_that_doubles_is_not_split(load):
    frame = market(std=5)[["Date", "Close"]]
    frame.loc[350:, "Close"] *= 2 * frame.loc[349, "Close"] / frame.loc[350, "Close"]
    (caution,) = cautions(*load(frame))
    assert DAY in caution and "split" not in caution


def test_a_fixed_range_is_a_caution_only_if_the_volatility_changes(load):
    def bars(returns):
        close = 50 * np.exp(returns.cumsum())
        return table(market(), Close=close, High=1.01 * close, Low=0.99 * close)

    steady = np.random.default_rng(0).normal(0, 0.01, 400)
    assert not cautions(*load(bars(steady)))
    (caution,) = cautions(*load(bars(steady * np.repeat([0.5, 2, 0.5, 1.5], 100))))
    assert "stays the same" in caution


@pytest.mark.parametrize("rows", [8, 22, 23, 100])
def test_the_rolling_medians_are_those_of_pandas(rows):
    values = pd.Series(np.random.default_rng(rows).normal(size=rows))
    nearby = values.rolling(15, center=True, min_periods=1).median()
    np.testing.assert_allclose(nearby_median(values.to_numpy(), 7), nearby)
    before = values.rolling(22).median().shift().fillna(values[:22].median())
    np.testing.assert_allclose(trailing_median(values.to_numpy()), before)


def test_real_crashes_and_spikes_are_neither_splits_nor_bad_prices(load):
    apple = pd.read_csv(resources.DATA / "stocks.csv").query("Ticker == 'AAPL'")
    (unadjusted,) = load(apple.drop(columns="Adj Close"))
    (splits,) = (note for note in unadjusted.notes if "split" in note)
    assert (
        splits.startswith("2 likely splits") and "2000-06-21" in splits and "2005-02-28" in splits
    )
    indices = load_datasets("x", Source(path=resources.DATA / "sp500.csv"))
    for note in cautions(*load(vix.load()), *load(wti.load()), *indices):
        assert "split" not in note and "bad price" not in note


@pytest.mark.parametrize("months", [1, 6, 120])
def test_a_suspension_does_not_shorten_the_year(months, load):
    frame = market()[OHLC]
    frame.loc[200:, "Date"] += pd.Timedelta(weeks=4 * months)
    (dataset,) = load(frame)
    assert dataset.days_per_year == pytest.approx(261, abs=1.5)
    assert "1 long gap" in cautions(dataset)[0]


def test_holidays_do_shorten_it(load):
    frame = market(1305)[OHLC]
    (dataset,) = load(frame[frame["Date"].dt.isocalendar().week != 6])
    assert dataset.days_per_year == pytest.approx(256, abs=1)


@pytest.mark.parametrize(
    ("freq", "noun", "rows"), [("W-MON", "week", 52.18), ("BME", "month", 12), ("QE", "quarter", 4)]
)
def test_weeks_and_months(freq, noun, rows, load):
    (dataset,) = load(market(200, std=3, freq=freq)[OHLC])
    assert (dataset.frequency.noun, dataset.notes) == (noun, ())
    assert dataset.days_per_year == pytest.approx(rows, rel=0.002)


def test_weekly_rows_before_daily_ones_are_a_caution(load):
    frame = market(900)[OHLC]
    (dataset,) = load(frame[(frame.index >= 500) | (frame.index % 5 == 0)])
    assert (dataset.frequency.noun, round(dataset.days_per_year / 10)) == ("day", 26)
    assert any("about 7 days apart" in note for note in cautions(dataset))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Asia/Kolkata"])
def test_local_midnight_in_utc_gives_the_local_days(zone, load):
    frame = market()[OHLC]
    in_utc = frame.assign(Date=frame["Date"].dt.tz_localize(zone).dt.tz_convert("UTC"))
    for options in ({}, {"timezone": zone}):
        (dataset,) = load(csv(in_utc), **options)
        np.testing.assert_array_equal(dataset.dates, frame["Date"][1:].to_numpy("datetime64[D]"))
        assert not cautions(dataset)


@pytest.mark.parametrize(("days", "severity"), [(-1, "info"), (1, "caution")])
def test_other_weeks_without_a_time_are_noted_and_never_moved(days, severity, load):
    frame = market()[OHLC]
    frame["Date"] += pd.Timedelta(days=days)
    (dataset,) = load(frame)
    assert dataset.dates[0] == frame["Date"][1]
    assert [note.severity for note in dataset.notes if "weeks run from" in note] == [severity]


def test_days_and_months_that_a_spreadsheet_swapped_are_a_caution(load):
    frame = market(520)[OHLC]
    swapped = [x.replace(day=x.month, month=x.day) if x.day <= 12 else x for x in frame["Date"]]
    assert any("swapped their days" in x for x in cautions(*load(frame.assign(Date=swapped))))
