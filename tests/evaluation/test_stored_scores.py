"""The selection views and the risk results of whole studies, against pandas and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from toy_forecasts import garch_returns

import volspec

KEY = ["horizon", "loss", "criterion"]
SPANS = {"all": (1, 99), "11-52": (11, 52), "16-36": (16, 36)}


def execute(folder, returns, scored, **settings):
    dates = pd.bdate_range("1950-01-02", periods=len(returns), name="date")
    source = {
        "path": pd.Series(returns, dates, name="return"),
        "returns": "log_percent",
        "evaluate_from": str(dates[-scored].date()),
    }
    bootstrap = {"replications": 200, "block_length": 2}
    spec = {"study": "s", "datasets": {"d": source}, "bootstrap": bootstrap, **settings}
    return volspec.execute(spec, folder / "results.duckdb")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return execute(
        tmp_path_factory.mktemp("selection"),
        garch_returns(700),
        scored=200,
        models=[
            {"family": ["arch", "garch"], "mean": ["zero", "constant"]},
            {"family": "sma", "window": [5, 40], "mean": "zero"},
        ],
        horizons=[1, 12, 16, 36, 60],
        losses=["mse2", "hase2", "le1"],
        selection=[
            {"rule": "spec", "windows": [5, 20, 40]},
            {"rule": "loss", "losses": ["haae2"], "windows": [10, 30]},
            {"rule": "bic"},
        ],
        combinations=["mean"],
    )


@pytest.fixture(scope="module")
def least(study):
    """The least loss of each rule and of the single models, with the window that has it."""
    rows = study.rankings.merge(study.models[["model", "kind"]]).query("kind != 'combination'")
    rows = rows.rename(columns={"mean_loss": "mean", "median_loss": "median"})
    rows = rows.melt(["horizon", "loss", "model", "kind"], ["mean", "median"], "criterion")
    parts = rows.model.str.extract(r"(\w+)\(?(\d+)?")
    rows["rule"] = parts[0].where(rows.kind == "strategy", "single")
    rows["window"] = parts[1].astype(float)
    best = rows.sort_values(["value", "window"]).drop_duplicates([*KEY, "rule"])
    return best.pivot(index=KEY, columns="rule", values=["value", "window"])


def in_span(values, span):
    return values.loc[slice(*SPANS[span])]


def test_the_best_model_beside_the_best_strategy(study, least):
    assert len(study.selection_best) == len(least) * 3
    assert set(study.selection_best.wins) == {True, False}
    for row in study.selection_best.itertuples():
        values = least.value.loc[row.horizon, row.loss, row.criterion]
        assert (row.model_loss, row.strategy_loss) == (values["single"], values[row.rule])
        assert row.wins == (values[row.rule] < values["single"])


@pytest.mark.parametrize(("view", "rivals"), [("selection_wins", 1), ("selection_duels", 2)])
def test_shares_of_horizons_won(view, rivals, study, least):
    assert len(study[view]) == 3 * 2 * 3 * len(SPANS) * rivals
    for row in study[view].itertuples():
        won = least.value[row.rule] < least.value[getattr(row, "rival", "single")]
        won = in_span(won, row.span)[:, row.loss, row.criterion]
        assert (row.n_horizons, row.n_wins) == (len(won), won.sum())
        assert row.percent == pytest.approx(100 * won.mean())


def test_best_windows(study, least):
    assert len(study.selection_windows) == 2 * (5 + len(SPANS))
    for row in study.selection_windows.itertuples():
        cases = least.loc[[row.horizon]] if pd.isna(row.span) else in_span(least, row.span)
        windows = cases.window[row.rule]
        winning = windows[cases.value[row.rule] < cases.value["single"]]
        expected = [x for w in (winning, windows) for x in (len(w), w.mean(), w.std())]
        assert list(row[-6:]) == pytest.approx(expected, nan_ok=True)


def test_counts_of_choices_leave_out_the_live_origin(study):
    scored = study.selections[study.selections.origin < study.selections.origin.max()]
    counts = study.selection_counts.set_index(["strategy", "horizon", "model"])
    assert counts.days.to_dict() == scored.value_counts(counts.index.names).to_dict()
    assert list(counts.percent.groupby(["strategy", "horizon"]).sum()) == pytest.approx([100] * 30)


def test_the_stored_choices_follow_from_the_stored_forecasts(study):
    rows = study.forecasts.merge(study.models.query("kind == 'model'").model).query("horizon == 1")
    rows = rows.merge(study.returns, left_on="target", right_on="date")
    rows["error"] = (rows.value - rows["mean"]) ** 2 / rows.variance
    sums = rows.pivot(index="target", columns="model", values="error").rolling(20).sum().dropna()
    chosen = study.selections.query("strategy == 'spec(20)' and horizon == 36")
    assert list(chosen.set_index("origin").model[sums.index]) == list(sums.idxmin(axis=1))


def test_a_t_models_var_is_hit_as_often_as_it_says_and_a_normal_ones_is_not(tmp_path, rng):
    returns, variance = rng.standard_t(5, 18_000) * np.sqrt(3 / 5), 1.0
    below_the_true_var = np.sum(returns[-12_000:] < stats.t.ppf(0.01, 5) * np.sqrt(3 / 5))
    for day in range(len(returns)):
        returns[day] *= np.sqrt(variance)
        variance = 0.05 + 0.08 * returns[day] ** 2 + 0.87 * variance
    models = [{"family": "garch", "distribution": ["normal", "t"]}]
    results = execute(tmp_path, returns, 12_000, models=models, risk={"levels": [0.01]})
    normal, t = (f"garch(1,1)-constant-{name}" for name in ("normal", "t"))
    backtests = results.risk_backtests.set_index(["model", "test"])
    assert backtests.statistic[t, "hit_rate"] == pytest.approx(0.01, abs=0.002)
    assert backtests.statistic[t, "exceptions"] == pytest.approx(below_the_true_var, rel=0.1)
    assert backtests.p_value[normal, "kupiec"] < 0.01
    tests = results.tests.set_index(["loss", "test"])
    assert tests.p_value["fissler_ziegel(0.01)", "spa_c"] < 0.05
