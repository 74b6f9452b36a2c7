from datetime import date
from math import log

import numpy as np
import pandas as pd
import pytest

from volspec.data import PROXIES, make_proxy
from volspec.errors import InputError


@pytest.fixture
def frame(bars):
    names = {"d": "date", "o": "open", "h": "high", "l": "low", "c": "close"}
    return bars[list(names)].rename(columns=names).assign(rk=1e-4 * np.linspace(0.5, 1.5, 40))


def test_formulas_by_hand(load):
    text = "date,open,high,low,close,adj close\n" + "".join(
        f"2021-03-0{day},{bar}\n"
        for day, bar in enumerate(["9,9,9,200,50", "101,104,99,102,51", *["9,9,9,9,52"] * 2], 1)
    )
    names = ["squared_return", "parkinson", "garman_klass", "rogers_satchell"]
    proxies = [*map(make_proxy, names), make_proxy("parkinson", "whole", overnight=True)]
    (dataset,) = load(text, proxies)
    parkinson = log(104 / 99) ** 2 / (4 * log(2))
    expected = [
        log(1.02) ** 2,
        parkinson,
        0.5 * log(104 / 99) ** 2 - (2 * log(2) - 1) * log(102 / 101) ** 2,
        log(104 / 102) * log(104 / 101) + log(99 / 102) * log(99 / 101),
        parkinson + log(101 / 100) ** 2,  # the split overnight is no price move
    ]
    found = [proxy.values[0] for proxy in dataset.proxies.values()]
    np.testing.assert_allclose(found, 1e4 * np.array(expected))


def test_scaling_matches_the_scored_days_that_have_the_proxy(frame, load):
    frame.loc[35, "high"] = np.nan
    (dataset,) = load(frame, [make_proxy("parkinson", scale=True)], evaluate_from=date(2021, 4, 1))
    proxy = dataset.proxies["parkinson"]
    days = (dataset.dates >= np.datetime64("2021-04-01")) & ~np.isnan(proxy.values)
    returns = dataset.returns[days]
    assert proxy.scaled[days].sum() == pytest.approx(((returns - returns.mean()) ** 2).sum())
    assert any("1 scored day without the proxy" in note for note in dataset.notes)


def test_targets_cover_the_days_after_the_origin(frame, load):
    (dataset,) = load(frame, [make_proxy("parkinson", scale=True), make_proxy("sample_variance")])
    scaled = dataset.proxies["parkinson"].scaled
    assert dataset.target("parkinson", 5)[10] == pytest.approx(scaled[11:16].mean())
    assert np.isnan(dataset.target("parkinson", 5)).tolist() == [False] * 34 + [True] * 5
    assert dataset.target("sample_variance", 3)[7] == pytest.approx(
        dataset.returns[8:11].var(ddof=1)
    )
    assert np.isnan(dataset.target("sample_variance", 1)).all()
    assert np.isnan(dataset.target("parkinson", 39)).all()


@pytest.mark.parametrize("kind", [name for name in PROXIES if PROXIES[name].daily])
def test_every_daily_proxy_is_causal_and_not_negative(kind, frame, load):
    options = {"column": "rk", "overnight": True, "scale": True}
    proxy = make_proxy(
        kind, "x", **{k: v for k, v in options.items() if k in PROXIES[kind].options}
    )
    whole = load(frame, [proxy])[0].proxies["x"].values
    np.testing.assert_array_equal(load(frame[:25], [proxy])[0].proxies["x"].values, whole[:24])
    assert (whole >= 0).all()


def test_range_proxies_find_the_variance_of_a_random_walk(load):
    random = np.random.default_rng(1)
    paths = np.exp(np.cumsum(random.normal(0, 0.01 / 50, 2500 * 600))).reshape(600, 2500)
    bars = {"open": paths[:, 0], "high": paths.max(1), "low": paths.min(1), "close": paths[:, -1]}
    frame = pd.DataFrame(bars, index=pd.bdate_range("2015-01-01", periods=600))
    (dataset,) = load(frame, [make_proxy(name) for name in PROXIES if PROXIES[name].needs])
    for proxy in dataset.proxies.values():
        assert proxy.values.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("unit", "write"),
    [
        (None, lambda x: x),
        (None, lambda x: 1e4 * x),
        ("volatility", np.sqrt),
        ("volatility_percent", lambda x: 100 * np.sqrt(x)),
        ("annual_volatility_percent", lambda x: 100 * np.sqrt(252 * x)),
    ],
)
def test_units_of_a_column(unit, write, frame, load):
    proxy = make_proxy("column", column="rk", unit=unit)
    (dataset,) = load(frame.assign(rk=write(frame["rk"])), [proxy], days_per_year=252)
    np.testing.assert_allclose(dataset.proxies["rk"].values, 1e4 * frame["rk"][1:])


@pytest.mark.parametrize(("frequency", "days"), [("D", 365.25), ("B", 261), ("W", 52.2)])
def test_annual_volatility_is_read_with_the_year_that_it_is_printed_with(frequency, days, load):
    dates = pd.date_range("2015-01-05", periods=900, freq=frequency)
    returns = np.random.default_rng(1).normal(0, 20 / np.sqrt(days), 900)
    frame = pd.DataFrame({"date": dates, "return": returns, "implied": 20.0})
    proxy = make_proxy("column", column="implied", unit="annual_volatility_percent")
    options = {"returns": "log_percent", "evaluate_from": dates[600].date()}
    (dataset,), (earlier,) = (load(rows, [proxy], **options) for rows in (frame, frame[:-3]))
    values = dataset.proxies["implied"].values
    assert dataset.days_per_year == pytest.approx(days, rel=0.003)
    np.testing.assert_allclose(np.sqrt(values * dataset.days_per_year), 20)
    np.testing.assert_array_equal(earlier.proxies["implied"].values, values[:-3])


def test_a_volatility_needs_its_unit(frame, load):
    with pytest.raises(InputError, match="Set `unit` to volatility"):
        load(frame.assign(rk=np.sqrt(frame["rk"])), [make_proxy("column", column="rk")])


def test_the_default_is_the_best_that_the_data_allows(frame, load):
    assert list(load(frame)[0].proxies) == ["parkinson"]
    assert list(load(frame.assign(high=frame["low"]))[0].proxies) == ["squared_return"]


@pytest.mark.parametrize(
    ("kind", "words"), [("garman_klass", "open"), ("realized_variance", "intraday")]
)
def test_a_proxy_says_what_data_it_lacks(kind, words, frame, load):
    with pytest.raises(InputError, match=words):
        load(frame.drop(columns="open"), [make_proxy(kind)])


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("parkinsons", {}, "Did you mean 'parkinson'"),
        ("squared_return", {"overnight": True}, "no effect"),
        ("rv", {"knots": 50}, "no effect"),
        ("rv", {"sampling": "fourier", "interval": "5min"}, "no effect"),
        ("rv", {"interval": "0min"}, "not a sampling interval"),
        ("rv", {"sampling": "spline", "knots": 10**6}, "limits"),
        ("column", {}, "needs `column`"),
    ],
)
def test_faulty_definitions(kind, options, words):
    with pytest.raises(InputError, match=words):
        make_proxy(kind, **options)
