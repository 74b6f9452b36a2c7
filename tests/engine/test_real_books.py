"""Books of assets as they really are: odd tickers, new listings, suspensions and late feeds."""

import warnings

import numpy as np
import pandas as pd
import pytest

import volspec
from benchmarks.workloads import simulated_prices
from volspec import store
from volspec.data.checks.stale import long_runs
from volspec.engine.pooling.case import PooledCase, _note_decisive
from volspec.engine.scoring.contribution import CaseKey
from volspec.engine.scoring.tables import Tables
from volspec.report.verdict.book import read_book

GARCH = "garch(1,1)-constant-normal"


def study(table, models=("ewma",), **source):
    return {"study": "s", "datasets": {"b": {"path": table, **source}}, "models": list(models)}


def live(spec):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = volspec.forecast(spec)
    return rows, "\n".join(rows.attrs["cautions"])


def long(prices):
    return prices.reset_index().melt("Date", var_name="Ticker", value_name="Close").dropna()


@pytest.mark.parametrize("tickers", [["DAY", "DT", "SYM"], ["LOW", "OPEN"], ["TIME"], ["NAV"]])
def test_a_ticker_that_is_named_like_a_column_is_an_asset(tickers):
    plain = simulated_prices(4 + len(tickers), 200)
    prices = plain.set_axis([*plain.columns[:4], *tickers], axis="columns")
    rows, cautions = live(study(prices, assets="all"))
    assert list(rows.dataset) == [f"b/{name}" for name in prices] and not cautions
    assert list(rows.variance) == list(live(study(plain))[0].variance)
    rows, cautions = live(study(prices))
    assert len(rows) == len(prices.columns) or "'NAV' was read as the only series" in cautions


def test_a_volume_beside_tickers_and_a_close_beside_indicators_keep_their_roles():
    prices = simulated_prices(4, 200)
    assert len(live(study(prices.assign(VOL=np.arange(5000, 5200))))[0]) == 4
    rows, cautions = live(study(prices.assign(CLOSE=prices.A0000), assets="all"))
    assert list(rows.dataset) == ["b"] and not cautions


def test_a_suspended_asset_is_named_and_changes_nothing_in_the_pooled_losses(tmp_path):
    prices, path = simulated_prices(4, 600), tmp_path / "results.duckdb"
    prices.iloc[450:510, 0], prices.iloc[-6:, 1] = prices.iloc[449, 0], prices.iloc[-7, 1]
    spec = {"bootstrap": {"replications": 200}}
    found = volspec.execute(study(prices, ["garch", "ewma"]) | spec, path)
    cautions = "\n".join(found.notes.query("severity == 'caution'").message)
    assert f"{prices.index[450].date()} to {prices.index[509].date()}" in cautions
    assert f"The last 6 returns, from {prices.index[-6].date()} on, are zero" in cautions
    assert "The verdict across datasets leaves out b/A0000" in cautions
    with store.read(path) as reader:
        assets = read_book(reader, found.verdict.study, GARCH, 1, None).assets
    assert [x.dataset for x in assets if "stale data" in x.alerts] == ["b/A0001"]
    without = volspec.execute(study(prices.iloc[:, 1:], ["garch", "ewma"]) | spec, path)
    pd.testing.assert_frame_equal(found.panel_rankings, without.panel_rankings)


def test_runs_of_zeros_are_usual_for_a_series_that_seldom_moves():
    random = np.random.default_rng(1)
    assert long_runs(random.normal(size=5000) * (random.random(5000) < 0.3)) == []


def test_one_dataset_that_decides_the_best_forecaster_is_named():
    def messages(parts):
        unused = dict.fromkeys(("competes", "complexity", "summaries", "daily", "overlap", "noun"))
        key = CaseKey("rv", 1, "qlike")
        case = PooledCase(key=key, names="ab", datasets="VWXYZ", in_verdict=True, **unused)
        _note_decisive(case, np.array(parts), tables := Tables())
        return [note["message"] for note in tables.parts("notes")]

    (message,) = messages([[1, 1.1]] * 4 + [[9, 1]])
    assert "Z alone puts b first" in message and "Without it, a would be" in message
    assert messages([[1, 1.1], [1.1, 1]] * 2 + [[1.01, 1]]) == []


def test_an_empty_last_row_is_named_but_a_delisting_is_not_taken_for_one():
    prices = simulated_prices(3, 200)
    prices.iloc[-1], prices.iloc[-30:, 0] = 0, np.nan
    expected = f"1 row at the end with no value left out: {prices.index[-1].date()}."
    assert expected in live(study(prices))[1].splitlines()


def test_a_new_listing_is_left_out_unless_it_is_asked_for():
    prices = simulated_prices(3, 400)
    prices.iloc[:290, 2] = np.nan
    day = prices.index[300].date()
    plan = volspec.plan(study(prices, ["garch"], evaluate_from=day))
    assert [x.name for x in plan.datasets] == ["b/A0000", "b/A0001"]
    assert "Left out: 'b/A0002' has 9 returns before" in plan.notes[0]
    with pytest.raises(volspec.InputError, match="'b/A0002' has 9 returns before"):
        volspec.plan(study(prices, ["garch"], evaluate_from=day, assets=[*prices]))


def test_a_yield_in_a_long_file_gets_its_caution_and_mixed_units_are_named():
    table = long(simulated_prices(2, 200).set_axis(["IBM", "DGS10"], axis="columns"))
    cautions = live(study(table))[1]
    assert "'DGS10' is named like a yield" in cautions and "write two entries" in cautions
    spec = study(table, assets=["IBM"])
    spec["datasets"]["y"] = {"path": table, "assets": ["DGS10"], "changes": "difference"}
    assert "hundredths of a point for y/DGS10" in live(spec)[1]


def test_faults_of_outside_forecasts_do_not_stop_the_live_ones():
    prices = simulated_prices(3, 200)
    made = pd.DataFrame(1.0, prices.index, prices.columns[:2])
    made.iloc[-20, 0] = made.iloc[-1, 1] = np.nan
    table = long(made).rename(columns={"Date": "origin", "Close": "variance"})
    spec = study(prices, ["ewma", {"family": "external", "name": "x", "path": table}])
    rows, cautions = live(spec)
    assert list(rows.variance.notna()) == [True, True, True, False, True, False]
    assert f"b/A0001: x: The latest forecast was made on {prices.index[-2].date()}" in cautions
    assert "b/A0002: x: The file has no forecasts for this asset." in cautions
    with pytest.raises(volspec.InputError, match="list only the file's assets"):
        volspec.plan(spec)
