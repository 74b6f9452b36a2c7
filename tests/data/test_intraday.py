from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_smoothing_spline

from volspec.data import SAMPLERS, IntradaySource, Source, make_proxy
from volspec.data.load import load_datasets
from volspec.data.proxies.realized import realized_measure
from volspec.data.proxies.spline import smoothing_spline
from volspec.errors import InputError

RV = make_proxy("rv", "rv")
HOURS = "09:30-16:00"


def squares(*prices):
    return np.sum(np.diff(100 * np.log(prices)) ** 2)


def measured(series):
    return series.days["measure rv"].tolist()


TRADES = [
    ("09:00:00", 90),
    ("09:31:00", 99),
    ("09:31:00", 100),
    ("09:34:00", 101),
    ("09:36:00", 107),
    ("09:40:00", 102),
    ("16:00:00", 103),
    ("16:00:01", 120),
]


@pytest.mark.parametrize("order", [1, -1])
def test_previous_tick_by_hand(order, read_ticks):
    rows = [f"2021-03-01 {time},{price}" for time, price in TRADES][::order]
    series = read_ticks("time,price\n" + "\n".join(rows), RV, hours=HOURS)
    assert measured(series) == pytest.approx([squares(100, 101, 102, 103)])
    assert "2 rows outside the trading hours" in series.notes[0]


def test_linear_and_fourier_by_hand():
    times, prices = np.array([0.0, 200, 400, 600]), np.array([0.0, 1, 3, 2])
    assert realized_measure(times, prices, make_proxy("rv", sampling="linear")) == pytest.approx(4)
    angles, moves = 2 * np.pi * times[1:] / 600, np.diff(prices)
    powers = [(moves @ np.cos(k * angles)) ** 2 + (moves @ np.sin(k * angles)) ** 2 for k in (1, 2)]
    fourier = make_proxy("rv", sampling="fourier", coefficients=2)
    assert realized_measure(times, prices, fourier) == pytest.approx(np.mean(powers))


def test_the_spline_equals_scipys_with_a_knot_at_every_point():
    random = np.random.default_rng(2)
    x = np.linspace(0, 1, 120) + np.pad(random.uniform(-0.003, 0.003, 118), 1)
    y = np.sin(9 * x) + random.normal(0, 0.2, 120)

    def cross_validation(hat):
        return np.sum((y - hat @ y) ** 2) / (120 - np.trace(hat)) ** 2

    hats = [make_smoothing_spline(x, np.eye(120), lam=lam)(x) for lam in np.logspace(-5, -2, 61)]
    expected = min(hats, key=cross_validation) @ y
    np.testing.assert_allclose(smoothing_spline(x, y, 120)(x), expected, atol=0.01)


# Hansen and Lunde's seven measures, with the share of the variance that docs/proxies.md states.
@pytest.mark.parametrize(
    ("options", "share"),
    [
        ({"interval": "5min"}, 1),
        ({"interval": "1min"}, 1),
        ({"sampling": "linear", "interval": "5min"}, 0.99),
        ({"sampling": "linear", "interval": "1min"}, 0.94),
        ({"sampling": "fourier", "coefficients": 85}, 1),
        ({"sampling": "spline", "knots": 50, "interval": "3min"}, 0.39),
        ({"sampling": "spline", "knots": 250, "interval": "2min"}, 0.85),
    ],
)
def test_measures_of_a_diffusion_traded_every_five_seconds(options, share):
    random, proxy, ratios = np.random.default_rng(3), make_proxy("rv", **options), []
    for _ in range(60):
        times = np.unique(random.uniform(0, 23_400, 4680))
        variances = np.diff(times, prepend=times[0]) * (1 + 4 * (times / 23_400 - 0.5) ** 2) / 1e4
        prices = np.cumsum(random.normal(0, np.sqrt(variances)))
        ratios.append(realized_measure(times, prices, proxy) / variances.sum())
    assert np.mean(ratios) == pytest.approx(share, abs=0.05)


def test_a_spline_through_few_uneven_ticks_does_not_swing():
    random, proxy = np.random.default_rng(3), make_proxy("rv", sampling="spline", knots=250)
    for _ in range(40):
        times = np.unique(random.uniform(0, 23_400, 200))
        prices = np.cumsum(random.normal(0, np.sqrt(np.diff(times, prepend=times[0]) / 23_400)))
        assert realized_measure(times, prices, proxy) < 1.5


def test_zero_and_crossed_quotes_are_dropped_and_counted(read_ticks):
    quotes = ["99,101", "0,101", "103,102", "101,0", "101,103"]
    rows = [f"2021-03-01 10:{5 * i:02}:00,{quote}" for i, quote in enumerate(quotes)]
    series = read_ticks("time,bid,ofr\n" + "\n".join(rows), RV)
    assert measured(series) == pytest.approx([squares(100, 102)])
    assert "2 rows with a zero" in series.notes[0]
    assert "1 row with a crossed quote" in series.notes[1]


TIMESTAMPS = {
    "separate columns": ("Date,Time,Price", "{t:%m/%d/%Y},{t:%I:%M:%S %p},{p}", {}),
    "taq": (
        "DATE,TIME_M,SYM_ROOT,SIZE,PRICE",
        "{t:%Y%m%d},{t.hour}:{t:%M:%S}.000000001,X,5,{p}",
        {},
    ),
    "digits": ("<DATE>,<TIME>,<LAST>", "{t:%Y%m%d},{t.hour}{t:%M%S},{p}", {}),
    "histdata ticks": ("", "{t:%Y%m%d %H%M%S}000,{p},{p},0", {}),
    "fourteen digits": ("stamp,price", "{t:%Y%m%d%H%M%S},{p}", {}),
    "dukascopy": ("Gmt time,Ask,Bid,AskVolume", "{t:%d.%m.%Y %H:%M:%S}.000,{p},{p},1.5", {}),
    "truefx": ("", "EUR/USD,{t:%Y%m%d %H:%M:%S}.000,{p},{p}", {}),
    "offset kept": ("time,price", "{t:%FT%T}-04:00,{p}", {}),
    "own format": ("time,price", "{t:%Hh%M on %j/%Y},{p}", {"date_format": "%Hh%M on %j/%Y"}),
    "epoch": ("time,price", "{s},{p}", {"timezone": "America/New_York"}),
    "epoch nanoseconds": ("ts,price", "{s}000000000,{p}", {"timezone": "america/new_york"}),
    "zulu": ("time,price", "{u:%FT%T}Z,{p}", {"timezone": "America/New_York"}),
    "offset converted": ("time,price", "{u:%F %T}+00:00,{p}", {"timezone": "UTC-04:00"}),
    "zone of the file": (
        "time,price",
        "{u:%F %T},{p}",
        {"timezone": "America/New_York", "file_timezone": "UTC"},
    ),
}


@pytest.mark.parametrize("spelling", TIMESTAMPS)
def test_spellings_of_timestamps(spelling, read_ticks):
    header, row, options = TIMESTAMPS[spelling]
    lines = [header]
    for clock, price in [
        ("09:25", 90),
        ("09:30", 100),
        ("12:00", 101),
        ("16:00", 99),
        ("16:05", 80),
    ]:
        local = pd.Timestamp(f"2021-06-14 {clock}", tz="America/New_York")
        utc = local.tz_convert("UTC")
        lines.append(row.format(t=local, u=utc, s=int(utc.timestamp()), p=price + 0.0))
    series = read_ticks("\n".join(lines), RV, hours=HOURS, **options)
    assert series.days.index.tolist() == [pd.Timestamp("2021-06-14")]
    assert measured(series) == pytest.approx([squares(100, 101, 99)])


@pytest.mark.parametrize("first", ["09:30", "09:31"])
def test_bars_stamped_at_either_end(first, read_ticks):
    prices = np.exp(np.cumsum(np.random.default_rng(5).normal(0, 1e-3, 391)))
    timestamps = pd.date_range(f"2021-03-01 {first}", periods=390, freq="min")
    rows = [
        f"{timestamp:%Y%m%d %H%M%S};{a};{max(a, b)};{min(a, b)};{b};0"
        for timestamp, a, b in zip(timestamps, prices, prices[1:], strict=False)
    ]
    series = read_ticks("\n".join(rows), RV, hours=HOURS)
    assert measured(series) == pytest.approx([squares(*prices[::5])])


def test_one_sided_updates_of_a_quote(read_ticks):
    text = (
        "<DATE>\t<TIME>\t<BID>\t<ASK>\t<LAST>\t<VOLUME>\t<FLAGS>\n"
        "2021.03.01\t10:00:00.000\t99\t101\t\t\t6\n"
        "2021.03.01\t10:05:00.000\t\t103\t\t\t4\n"
        "2021.03.01\t10:10:00.000\t101\t\t\t\t2\n"
    )
    assert measured(read_ticks(text, RV)) == pytest.approx([squares(100, 101, 102)])


@pytest.fixture(scope="module")
def hourly():
    """A market that trades from Sunday 22:00 to Friday 22:00."""
    timestamps = pd.date_range("2021-02-28 22:00", "2021-03-26 21:00", freq="h", name="time")
    timestamps = timestamps[(timestamps + pd.Timedelta(hours=2)).day_of_week < 5]
    moves = np.random.default_rng(6).normal(0, 0.002, len(timestamps))
    return pd.Series(np.exp(np.cumsum(moves)), timestamps, name="price")


def test_a_day_of_a_24_hour_market_starts_from_the_last_price(hourly, read_ticks):
    days = read_ticks(hourly.to_csv(), RV).days
    assert len(days) == 20
    tuesday, monday = hourly["2021-03-08 23:00":"2021-03-09"], hourly["2021-03-07":"2021-03-08"]
    assert days.loc["2021-03-09", "measure rv"] == pytest.approx(squares(*tuesday))
    assert days.loc["2021-03-08", "measure rv"] == pytest.approx(squares(*monday))


def test_a_session_through_midnight_belongs_to_the_day_it_closes(hourly, read_ticks):
    days = read_ticks(hourly.to_csv(), RV, hours="22:00-22:00").days
    expected = squares(*hourly["2021-03-08 21:00":"2021-03-09 21:00"])
    assert days.loc["2021-03-09", "measure rv"] == pytest.approx(expected)


def test_overnight_adds_the_gap_before_the_open(hourly):
    proxies = [RV, make_proxy("rv", "whole", overnight=True)]
    source = Source(intraday=IntradaySource(frame=hourly, hours="09:00-16:00"))
    (dataset,) = load_datasets("x", source, proxies)
    gap = dataset.proxies["whole"].values[0] - dataset.proxies["rv"].values[0]
    assert gap == pytest.approx(squares(hourly["2021-03-01 16:00"], hourly["2021-03-02 09:00"]))


@pytest.mark.parametrize("sampling", SAMPLERS)
def test_no_day_depends_on_a_later_one(sampling, hourly, load):
    proxy = make_proxy("rv", "rv", sampling=sampling, overnight=True, scale=True)
    whole = load(hourly, [proxy])[0].proxies["rv"].values
    early = load(hourly[:"2021-03-16"], [proxy])[0].proxies["rv"].values
    np.testing.assert_array_equal(early, whole[: len(early)])


def test_order_and_chunks_do_not_matter(hourly, read_ticks, monkeypatch):
    expected = measured(read_ticks(hourly.to_csv(), RV))
    monkeypatch.setattr("volspec.data.tables.files.BLOCK_CHARACTERS", 2000)
    monkeypatch.setattr("volspec.data.series.tick_store._IN_MEMORY_BYTES", 100)
    assert measured(read_ticks(hourly.sample(frac=1, random_state=1).to_csv(), RV)) == expected


def test_consecutive_files_are_one_series_and_overlapping_ones_are_assets(hourly, save):
    save(hourly[:200].to_csv(), "a.csv")
    pattern = save(hourly[200:].to_csv(), "b.csv").with_name("*.csv")
    source = Source(intraday=IntradaySource(path=pattern))
    assert [len(dataset.dates) for dataset in load_datasets("x", source)] == [19]
    save(hourly.to_csv(), "b.csv")
    assert [dataset.name for dataset in load_datasets("x", source)] == ["x/a", "x/b"]


def test_daily_and_intraday_data_of_different_spans_and_several_assets(hourly, bars):
    daily = bars.set_index("d")[["c", "o"]].set_axis(["AAA", "BBB"], axis="columns")
    ticks = pd.concat({"BBB": hourly**2, "AAA": hourly}, names=["ticker"])
    source = Source(frame=daily, intraday=IntradaySource(frame=ticks))
    first, second = (dataset.proxies["rv"].values for dataset in load_datasets("x", source, [RV]))
    assert np.isnan(first).tolist() == [False] * 19 + [True] * 20
    np.testing.assert_allclose(second, 4 * first)
    late = Source(frame=daily, intraday=source.intraday, evaluate_from=date(2021, 4, 1))
    with pytest.raises(InputError, match="covers 2021-03-02 to 2021-03-26"):
        load_datasets("x", late, [RV])


def test_a_half_day_and_a_bad_tick_are_noted(hourly, read_ticks):
    prices = hourly.drop(hourly["2021-03-10 12:00":"2021-03-10"].index)
    prices["2021-03-16 12:00"] *= 1.1
    notes = read_ticks(prices.to_csv(), RV, hours="09:00-16:00").notes
    assert any("short day" in note and "2021-03-10" in note for note in notes)
    assert any("bad tick" in note and "2021-03-16" in note for note in notes)


def test_a_daily_file_is_not_intraday(bars, read_ticks):
    with pytest.raises(InputError, match="only one time a day"):
        read_ticks(bars[["d", "c"]].to_csv(index=False), RV)
