"""Which column is the series, and in which unit: each reading against the rest of the file."""

import numpy as np
import pandas as pd
import pytest
from made_up_markets import OHLC, cautions, csv, market, table

from volspec.data import RETURN_UNITS, make_proxy
from volspec.errors import InputError


def assert_true_returns(dataset, frame):
    truth = 100 * frame["log"].to_numpy()[-len(dataset.returns) :]
    assert len(dataset.returns) >= len(frame) - 1
    np.testing.assert_allclose(dataset.returns, truth, atol=2e-4)


def written(frame, unit):
    return frame[unit.removesuffix("_percent")] * (100 if unit.endswith("percent") else 1)


@pytest.mark.parametrize("unit", RETURN_UNITS)
@pytest.mark.parametrize("std", [0.03, 1, 8])
def test_prices_settle_the_unit_of_the_returns_beside_them(unit, std, load):
    frame = market(std=std)
    text = table(frame, XYZ="Close", Return=written(frame, unit)).to_csv(index=False)
    (dataset,) = load(text)
    assert_true_returns(dataset, frame)
    assert (dict(dataset.reading)["unit"], cautions(dataset)) == (f"{unit} returns", [])


@pytest.mark.parametrize(("freq", "stds"), [("B", (1, 1, 8)), ("ME", (4, 4, 24)), ("ME", (24, 4))])
@pytest.mark.parametrize("prices", [{"PRC": "Close"}, {}])
def test_no_single_share_sets_the_unit_of_a_long_file(freq, stds, prices, load):
    frames = [market(200, seed, std, freq) for seed, std in enumerate(stds)]
    rows = [table(x, PERMNO=10001 + n, **prices, RET="simple") for n, x in enumerate(frames)]
    datasets = load(csv(pd.concat(rows)))
    for dataset, frame in zip(datasets, frames, strict=True):
        assert_true_returns(dataset, frame)
    assert not cautions(*datasets)


def test_highs_and_lows_settle_percent_or_fractions(load):
    frame = market(std=0.03)
    (dataset,) = load(table(frame, High="High", Low="Low", logret=100 * frame["log"]))
    assert_true_returns(dataset, frame)
    assert not cautions(dataset)


def test_a_unit_that_nothing_confirms_is_a_caution_until_it_is_stated(load):
    frame = market(std=0.03)
    rows = table(frame, ret=100 * frame["log"])
    (caution,) = cautions(*load(rows))
    assert "nothing in the file confirms" in caution and "log_percent would give 0.6" in caution
    assert not cautions(*load(rows, returns="log_percent"))


def test_log_or_simple_is_a_caution_only_where_it_matters(load):
    calm, wild = (market(std=std, freq="ME") for std in (2, 25))
    assert not cautions(*load(table(calm, ret=100 * calm["simple"])))
    assert "simple_percent" in cautions(*load(table(wild, ret=100 * wild["simple"])))[0]


def test_a_stated_unit_is_checked_too(load):
    frame = market()
    with pytest.raises(InputError, match="Set `returns: simple`"):
        load(table(frame, PRC="Close", RET="simple"), returns="simple_percent")
    for unit, scale, words in (("log", 100, "higher"), ("log_percent", 1, "lower")):
        (caution,) = cautions(*load(table(frame, ret=scale * frame["log"]), returns=unit))
        assert f"{words} than in almost any market" in caution


def test_a_unit_that_changes_within_the_file_or_between_assets(load):
    frame = market()
    spliced = frame["log"] * np.where(frame.index < 300, 100, 1)
    (dataset,) = load(table(frame, ret=spliced))
    assert any("From about 2002-02-2" in note for note in cautions(dataset))
    wide = table(frame, A=100 * frame["log"], B=100 * market(seed=1)["log"], C="log")
    first, _, third = load(wide)
    assert not cautions(first) and "a dataset of its own" in cautions(third)[0]


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda log: log / np.log(10), "0.434 times"),
        (lambda log: 1e4 * log, "1e+04 times"),
        (lambda log: log.shift(-1), "in the next row"),
        (lambda log: -log, "-1 times"),
    ],
)
def test_prices_win_over_returns_that_are_not_theirs(write, words, load):
    frame = market()
    (dataset,) = load(table(frame, XYZ="Close", Log_Return=write(frame["log"])))
    assert_true_returns(dataset, frame)
    (caution,) = cautions(dataset)
    assert "'Log_Return'" in caution and words in caution


def test_the_markets_return_is_not_taken_for_a_shares(load):
    share, index = market(), market(seed=1)
    assert_true_returns(load(table(share, vwretd=index["simple"], rtn="log"))[0], share)
    assert_true_returns(load(table(share, PRC="Close", vwretd=index["simple"]))[0], share)
    assert_true_returns(load(table(index, vwretd="simple", sprtrn=share["simple"]))[0], index)
    with pytest.raises(InputError, match="Which column"):
        load(table(share, ibm="log", vwretd=index["simple"]))


@pytest.mark.parametrize("rate", [0.012, np.linspace(0.02, -0.001, 400).round(3)])
@pytest.mark.parametrize(
    ("names", "scale"), [(["Mkt-RF", "SMB", "HML", "RF"], 100), (["mktrf", "smb", "hml", "rf"], 1)]
)
def test_a_factor_file_gives_its_factors_without_the_risk_free_rate(rate, names, scale, load):
    frames = [market(seed=seed, std=0.6) for seed in range(3)]
    columns = [*(scale * frame["simple"] for frame in frames), rate]
    datasets = load(csv(table(frames[0], **dict(zip(names, columns, strict=True)))))
    assert [dataset.asset for dataset in datasets] == names[:3]
    for dataset, frame in zip(datasets, frames, strict=True):
        assert_true_returns(dataset, frame)


@pytest.mark.parametrize("name", ["Stkcd", "firm number"])
def test_a_numeric_code_is_a_ticker_and_never_a_price(name, load):
    frames = {"000042": market(), "600007": market(seed=1)}
    rows = [table(x, quote="Close").assign(**{name: code}) for code, x in frames.items()]
    datasets = load(csv(pd.concat(rows)))
    assert [dataset.asset for dataset in datasets] == list(frames)
    assert_true_returns(datasets[1], frames["600007"])


@pytest.mark.parametrize(
    "order", ["Close High Low Open", "Open Close High Low", "Low High Close Open"]
)
def test_a_bar_with_unknown_names_is_found_in_any_order(order, load):
    frame = market()
    rows = table(frame, **dict(zip(["un", "dau", "tri", "pedwar"], order.split(), strict=True)))
    (dataset,) = load(rows.iloc[::-1])
    assert_true_returns(dataset, frame)
    assert (list(dataset.proxies), cautions(dataset)) == (["parkinson"], [])


def yields(start=0.3):
    return table(market(), Bund=start + market()["log"].cumsum() - np.linspace(0, 1, 400))


@pytest.mark.parametrize("name", ["Bund", "Close", "return"])
@pytest.mark.parametrize("start", [0.3, 0.72])
def test_levels_that_cross_zero_are_modelled_by_their_differences(name, start, load):
    rows = yields(start).round({"Bund": 3}).rename(columns={"Bund": name})
    with pytest.raises(InputError, match=r"levels, not returns.*`changes: difference`"):
        load(rows)
    (dataset,) = load(rows, changes="difference")
    np.testing.assert_allclose(dataset.returns, 100 * np.diff(rows[name]))
    assert (dataset.changes, cautions(dataset)) == ("difference", [])


def test_a_level_of_zero_is_a_value_and_its_range_is_in_differences(load):
    frame = market()[OHLC]
    frame[OHLC[1:]] -= frame.loc[100, "Close"]
    (dataset,) = load(frame, changes="difference")
    assert dataset.prices[99] == 0
    expected = (100 * (frame["High"] - frame["Low"])[1:]) ** 2 / (4 * np.log(2))
    np.testing.assert_allclose(dataset.proxies["parkinson"].values, expected)


def test_skip_leaves_out_a_day_and_the_next_return_spans_it(load):
    frame = market()
    day, weekend = frame["Date"][100].date(), pd.Timestamp("2001-06-02").date()
    (dataset,) = load(frame[OHLC], skip=(day, weekend))
    assert np.datetime64(day) not in dataset.dates
    assert dataset.returns[99] == pytest.approx(100 * frame["log"][100:102].sum())
    assert cautions(dataset) == ["1 date in `skip` that the file does not have: 2001-06-02."]
    (of_returns,) = load(table(frame, ret="log"), skip=(day,), returns="log")
    np.testing.assert_allclose(of_returns.returns, 100 * frame["log"].drop(100))


def test_skip_works_on_intraday_prices(load):
    hours = table(market(2400, std=0.2, freq="h"), Close="Close")
    (whole,), (skipped,) = load(hours), load(hours, skip=(pd.Timestamp("2001-02-01").date(),))
    assert len(skipped.returns) == len(whole.returns) - 1
    assert skipped.returns.sum() == pytest.approx(whole.returns.sum())


@pytest.mark.parametrize("name", ["rv5", "RV", "rk_parzen", "Realized variance"])
@pytest.mark.parametrize("scale", [1, 1e4])
def test_a_realized_variance_in_the_file_is_the_default_proxy(name, scale, load):
    frame = market()
    rows = frame[OHLC].assign(rq5=frame["rv5"] ** 2, **{name: scale * frame["rv5"]})
    (dataset,) = load(rows)
    (proxy,) = dataset.proxies.values()
    np.testing.assert_allclose(proxy.values, 1e4 * frame["rv5"][1:])
    assert proxy.definition.scale and not cautions(dataset)


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda rv: 100 * np.sqrt(rv), "unit is not evident"),
        (lambda rv: rv.rolling(22, min_periods=1).mean(), "too slowly"),
        (lambda rv: rv.where(rv.index < 1700), "lacks over 10%"),
    ],
)
def test_a_column_that_is_only_named_like_one_is_not(write, words, load):
    frame = market(2000, seed=2)
    frame[["log", "rv5"]] *= np.exp(np.sin(np.arange(2000) / 60))[:, None] ** [1, 2]
    (dataset,) = load(table(frame, logret=100 * frame["log"], rv=write(frame["rv5"])))
    assert list(dataset.proxies) == ["squared_return"]
    assert any(words in note for note in cautions(dataset))


def test_measures_alone_are_never_read_as_prices(load):
    frame, other = market(), market(seed=1)
    rows = table(frame, rv=1e4 * frame["rv5"], rq=frame["rv5"] ** 2)
    with pytest.raises(InputError, match="Set `returns: none`"):
        load(rows)
    (dataset,) = load(rows, returns="none")
    assert not dataset.has_returns and dataset.prices is None
    np.testing.assert_allclose(dataset.proxies["rv"].values, 1e4 * frame["rv5"])
    wide = table(frame, **{"SPX.rv": "rv5", "DAX.rv": other["rv5"]})
    for proxies in ([], [make_proxy("column", column="rv", unit="variance")]):
        _, second = load(wide, proxies, returns="none")
        assert second.name == "test/DAX"
        np.testing.assert_allclose(second.proxies["rv"].values, 1e4 * other["rv5"])
    own = make_proxy("column", column="mine", unit="variance")
    assert not load(table(frame, Close="Close", mine="rv5"), [own], returns="none")[0].has_returns
    with pytest.raises(InputError, match="needs prices or returns"):
        load(table(frame, rv="rv5"), [make_proxy("squared_return")])


def test_a_ticker_that_is_spelled_like_a_measure_is_an_asset(load):
    rows = table(market(), BV="Close", IBM=market(seed=1)["Close"])
    assert [dataset.asset for dataset in load(rows)] == ["BV", "IBM"]


def test_codes_written_as_decimals_name_the_assets(load):
    shares = [table(market(seed=x), RET="simple").assign(PERMNO=f"1000{x}.0") for x in (0, 1)]
    assert [dataset.asset for dataset in load(csv(pd.concat(shares)))] == ["10000", "10001"]
