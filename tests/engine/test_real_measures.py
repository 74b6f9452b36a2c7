"""Realized measures and predictors as researchers really save them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import volspec

DAYS = pd.bdate_range("2020-01-01", periods=500, name="date")
RV = [{"type": "column", "column": "rv"}]
HAR = {"family": "har", "measure": "rv"}


@pytest.fixture(scope="module")
def market():
    """The realized variances are in squared fractions."""
    random, level = np.random.default_rng(1), np.zeros(len(DAYS))
    for day in range(1, len(DAYS)):
        level[day] = 0.95 * level[day - 1] + 0.2 * random.normal()
    rv = 1e-4 * np.exp(level + 0.4 * random.normal(size=len(DAYS)))
    close = 100 * np.exp(np.cumsum(np.sqrt(rv) * random.normal(size=len(DAYS))))
    bpv = rv * random.uniform(0.6, 1, len(DAYS))
    return pd.DataFrame({"close": close, "rv": rv, "bpv": bpv, "vix": 16 * np.exp(level / 2)}, DAYS)


def study(table, models, source=None, **keys):
    datasets = {"x": {"path": table, **(source or {})}}
    return {"study": "s", "datasets": datasets, "models": models, "proxies": RV} | keys


def live(spec):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = volspec.forecast(spec)
    return list(rows.variance), "\n".join(rows.attrs["cautions"])


def test_the_vix_beside_a_measure_is_not_taken_for_the_price(market):
    with pytest.raises(volspec.InputError, match="returns: none"):
        volspec.plan(study(market[["rv", "vix"]], [HAR]))
    fred = market[["close", "vix", "rv"]].set_axis(["SP500", "VIXCLS", "rv"], axis="columns")
    assert live(study(fred, ["garch"]))[0] == live(study(market, ["garch"]))[0]


@pytest.mark.parametrize("names", [["A_RV", "B_RV"], ["RV_A", "RV_B"], ["A", "B"]])
def test_wide_measures_give_the_same_under_any_names_and_share_a_predictor(market, names):
    def forecasts(names):
        table = market[["rv", "bpv", "vix"]].set_axis([*names, "VIX"], axis="columns")
        families = {"own": {"terms": ["x[1]", "VIX[1]"]}}
        source = {"returns": "none", "assets": "all"}
        return live(study(table, [HAR | {"family": "own"}], source, families=families))

    found, cautions = forecasts(names)
    assert len(found) == 2 and found == forecasts(["A_rv", "B_rv"])[0]
    assert "which nothing in the file confirms" in cautions


def test_a_further_measure_has_the_unit_of_the_first_whatever_else_is_in_the_study(market):
    def last_bipower(history, horizons):
        return [history["b"].iloc[-1]]

    own = [HAR | {"family": "own"}]
    own += [{"family": "python", "name": "p", "forecaster": last_bipower, "inputs": {"b": "bpv"}}]
    families = {"own": {"terms": ["x[1]", "max(x[1] - bpv[1], 0)"]}}
    alone = live(study(market, own, families=families))[0]
    harj = HAR | {"family": "harj", "inputs": {"bipower": "bpv"}}
    assert live(study(market, [*own, harj], families=families))[0][:2] == alone
    x, jump = (1e4 * x.to_numpy()[1:] for x in (market.rv, market.rv - market.bpv))
    terms = np.column_stack([np.ones(len(x)), x, jump])
    slopes = np.linalg.lstsq(terms[:-1], x[1:], rcond=None)[0]
    assert alone == pytest.approx([terms[-1] @ slopes, 1e4 * market.bpv.iloc[-1]])


def test_a_value_of_a_sunday_is_known_on_monday_and_changes_no_other_model(market):
    def latest(history, horizons):
        assert history["index"]["2021-10-29":"2021-11-01"].notna().tolist() == [False, True]
        return [history["index"].dropna().iloc[-1]]

    stamps = pd.date_range(DAYS[0], "2021-10-31", freq="ME")  # the last is a Sunday
    index = pd.Series(2 + np.sin(np.arange(len(stamps))), stamps, name="index")
    table = market.join(index, how="outer").rename_axis("date").reset_index()
    midas = {"family": "midas", "window": 3, "column": "index"}
    own = {"family": "python", "name": "p", "forecaster": latest, "inputs": {"index": "index"}}
    expected = [*live(study(table, [midas]))[0], index.iloc[-1]]
    assert live(study(table, [midas, own]))[0] == expected


def test_a_forecast_from_an_old_value_is_named_only_if_a_model_reads_it(market):
    table = market.assign(rv=market.rv[:-10])
    expected = f"The last value of 'rv' is from {DAYS[-11].date()}."
    assert live(study(table, [HAR]))[1].startswith(expected)
    assert expected not in live(study(table, ["garch"]))[1]


def test_an_unfinished_last_day_of_ticks_gets_a_caution():
    minutes = pd.to_timedelta(np.arange(570, 961, 5), unit="min")
    times = pd.DatetimeIndex([day + x for day in DAYS[:80] for x in minutes], name="time")
    steps = np.random.default_rng(1).normal(0, 0.001, len(times))
    ticks = pd.DataFrame({"price": 100 * np.exp(steps.cumsum())}, times)
    assert "is short" not in live(study(ticks, ["ewma"], proxies=None))[1]
    assert f"{DAYS[79].date()}, is short" in live(study(ticks[:-60], ["ewma"], proxies=None))[1]


def test_the_verdict_says_why_a_forecaster_lost_or_was_left_out(market, tmp_path):
    def in_fractions(history, horizons):
        return [history["rv"].iloc[-1] / 1e4]

    models = [HAR, HAR | {"family": "own"}]
    models += [{"family": "python", "name": "p", "forecaster": in_fractions}]
    table = market.assign(vix=market.vix[::20])
    spec = study(table, models, families={"own": {"terms": ["vix[1]"]}})
    spec |= {"bootstrap": {"replications": 200}, "tests": {"benchmarks": "har(rv)"}}
    cautions = "\n".join(volspec.execute(spec, tmp_path / "results.duckdb").verdict.cautions)
    assert "p: Its forecasts are typically" in cautions
    assert "more than 20% such days is not fitted" in cautions


def test_fit_checks_the_unit_and_the_dates_of_a_measure(market):
    returns, rv = 100 * np.log(market.close).diff().dropna(), 1e4 * market.rv
    with pytest.warns(UserWarning, match="times the variance of the returns"):
        volspec.fit(returns, "har(rv)", inputs={"rv": market.rv[1:]})
    with pytest.warns(UserWarning, match="other dates than the returns"):
        volspec.fit(returns, "har(rv)", inputs={"rv": rv[:-1]})
    with pytest.raises(volspec.InputError, match="500 values of 'rv' and 499 returns"):
        volspec.fit(returns, "har(rv)", inputs={"rv": rv})
