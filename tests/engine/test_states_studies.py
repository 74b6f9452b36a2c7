"""Studies with several states, a user's own among them, and with the conventions of estimation."""

import numpy as np
import pandas as pd
import pytest
from engine.studies import DATES, dataset, simulate, spec
from scipy import stats

import volspec
from volspec import store
from volspec.report.pages.sections import components
from volspec.report.scope import read_scope

SHORT_RUN = {
    "equation": "1 - a - b + a * e[1]**2 / slow[1] + b * quick[1]",
    "start": "1",
}
TWO_PARTS = {
    "state": "variance",
    "equation": "quick * slow",
    "states": {"quick": SHORT_RUN, "slow": "w + c1 * mean(e**2 / quick, 20) + c2 * slow[1]"},
    "parameters": {
        name: {"start": start, "min": 0, "max": 1}
        for name, start in {"a": 0.05, "b": 0.8, "w": 0.05, "c1": 0.1, "c2": 0.85}.items()
    },
    "constraints": "1 - a - b",
    "persistence": "c1 + c2",
    "long_run": "slow",
}


def plan_of(family=None, **changes):
    families = family and {"mine": family}
    study = {"study": "s", "datasets": {"x": dataset(simulate(), 350)}, "models": ["mine"]}
    return volspec.plan(
        {key: x for key, x in (study | {"families": families} | changes).items() if x}
    )


def test_a_users_two_states_equal_the_built_in_family():
    (model,), returns = plan_of(TWO_PARTS).models, simulate()
    own = {"mu": 0.01, "a": 0.07, "b": 0.8, "w": 0.04, "c1": 0.1, "c2": 0.86}
    built_in = dict(
        zip(["mu", "alpha", "beta", "lambda0", "lambda1", "lambda2"], own.values(), strict=True)
    )
    expected = volspec.loglik(returns, "mf2garch(20)", built_in | {"gamma": 0})
    assert volspec.loglik(returns, model, own) == pytest.approx(expected)


def test_a_users_long_sum_and_score_equal_a_plain_loop():
    family = {
        "state": "variance",
        "equation": "w + a * weighted_mean(abs(e), fading, 30) + b * (score(z[1]) + 1) / df",
        "weights": {"fading": "d * fading[1]"},
        "parameters": {name: {"start": 0.5, "min": 0, "max": 1} for name in "wabd"},
    }
    (model,) = plan_of(family, models=["mine-zero-t"]).models
    returns, weights = simulate(), 0.9 ** np.arange(30, 0, -1)
    sizes, z, expected = np.append([np.sqrt(np.mean(returns**2))] * 30, abs(returns)), 1, 0
    for day, e in enumerate(returns):
        h = (
            0.3
            + 0.6 * weights @ sizes[day : day + 30] / weights.sum()
            + 0.2 * 7 * z * z / (4 + z * z) / 6
        )
        z, expected = e / np.sqrt(h), expected + stats.t.logpdf(e, 6, scale=np.sqrt(h * 4 / 6))
    found = volspec.loglik(returns, model, {"w": 0.3, "a": 0.6, "b": 0.2, "d": 0.9, "df": 6})
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": {"quick": "slow * a", "slow": "w + b + c1 + c2"}}, "In the state quick"),
        ({"states": {"a": "w", "quick": "1", "slow": "1"}}, "used for two things"),
        ({"equation": "quick * slow + mean(e**2, 5000)"}, "from 1 to 2,000"),
        ({"equation": "quick * slow + mean(e[1]**2, 5)"}, "takes no lag here"),
        ({"equation": "quick * slow + monthly(e)"}, "needs a column"),
        ({"equation": "quick * slow + 1 / df"}, "which the normal does not have"),
        ({"constraints": "1 - e[1]"}, "In a constraint"),
        ({"long_run": "slower"}, "In the long-run part"),
    ],
)
def test_a_faulty_declaration_is_refused_with_its_place(change, message):
    with pytest.raises(volspec.InputError, match=message):
        plan_of(TWO_PARTS | change)


def test_the_modern_preset_says_which_models_need_a_measure():
    plan = plan_of(models=[{"preset": "modern"}])
    assert len(plan.models) == 9 and any("har, heavy, realegarch" in note for note in plan.notes)


def forecasts_of(path, index, **changes):
    data = dataset(simulate())
    data["path"] = data["path"].assign(index=index)
    models = [{"family": "midas", "window": 4, "column": "index", "publication_lag": 10}, "mine"]
    bare = {"selection": None, "combinations": None, "risk": None, "families": {"mine": TWO_PARTS}}
    return volspec.execute(spec(datasets={"x": data}, models=models, **bare | changes), path)


def test_a_monthly_value_changes_no_forecast_before_it_is_published(tmp_path):
    index = np.sin(DATES[:420].month.to_numpy(float))
    changed = index + 5 * (DATES[:420].to_period("M") == "2011-05")
    first = forecasts_of(tmp_path / "results.duckdb", index)
    before, parts = first.forecasts.set_index(["model", "horizon", "origin"]), first.components
    after = forecasts_of(tmp_path / "results.duckdb", changed).forecasts
    differs = after.set_index(before.index.names).variance.ne(before.variance)
    assert differs[differs].index.get_level_values("origin").min() == pd.Timestamp("2011-06-10")
    assert parts.groupby("model").size().tolist() == [250, 250]


@pytest.mark.parametrize(("period", "dated"), [("month", "MS"), ("month", "ME"), ("week", "W-SAT")])
def test_a_value_on_a_row_without_a_price_counts_for_its_period(period, dated):
    days = DATES[:420]
    prices = pd.Series(100 * np.exp(simulate()[:420].cumsum() / 100), days, name="close")
    numbers = days.to_period(period[0].upper())
    stamps = pd.date_range(numbers[0].start_time, numbers[-1].end_time, freq=dated)
    index = pd.Series(np.sin(np.arange(len(stamps))), stamps, name="index")
    on_every_row = index.to_period(period[0].upper())[numbers].to_numpy()
    joined, filled = (
        prices.to_frame().join(index, how="outer"),
        prices.to_frame().assign(index=on_every_row),
    )
    assert joined.close.isna().any()
    model = {"family": "midas", "window": 4, "column": "index", "period": period}
    study = {"study": "s", "models": [model], "estimation": {"scheme": "rolling", "window": 400}}
    tables = [x.rename_axis("date").reset_index() for x in (joined, filled)]
    with pytest.warns(UserWarning, match="rows with no price left out"):
        found, expected = (volspec.forecast(study | {"datasets": {"x": x}}) for x in tables)
    assert list(found.variance) == pytest.approx(list(expected.variance), rel=1e-9)


def test_the_model_page_draws_the_two_parts(tmp_path):
    study = spec(models=["cgarch"], estimation="fixed", selection=None, combinations=None)
    results = volspec.execute(study, tmp_path / "results.duckdb")
    with store.read(results.store) as reader:
        _, both, ratio = components.write(read_scope(reader, {}), "cgarch-constant-normal")
    fit, year = volspec.fit(simulate()[:300], "cgarch"), results.datasets.days_per_year.item()
    long_run = both.data["main"].query("series == 'Long-run part'").value
    assert list(long_run**2 / year) == pytest.approx(list(fit.long_run), rel=1e-3)
    expected = np.sqrt(fit.variance / fit.long_run)
    assert list(ratio.data["main"].value) == pytest.approx(list(expected), rel=1e-3)


def test_a_change_of_convention_fits_again_and_matches_a_single_fit(tmp_path):
    bare = {"selection": None, "combinations": None, "risk": None, "models": ["garch(1,2)"]}
    logliks = []
    for conventions in ({}, {"presample": "backcast", "bounds": "free"}):
        study = spec(estimation={"scheme": "fixed", **conventions}, **bare)
        logliks.append(volspec.execute(study, tmp_path / "results.duckdb").fits.loglik.item())
        single = volspec.fit(simulate()[:300], "garch(1,2)", **conventions)
        assert logliks[-1] == pytest.approx(single.loglik, abs=1e-3)
    assert abs(logliks[0] - logliks[1]) > 0.01
