import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from toy_forecasts import LEVELS, dataset, garch_returns, smoother

from volspec.engine.scoring import COLUMNS, score
from volspec.evaluation import LOSSES, Bootstrap, Evaluation, make_combination, make_strategies
from volspec.evaluation import Tests as Settings

HORIZONS = (1, 5)
DAYS, SPLIT = 400, 100
RETURNS = garch_returns(DAYS)
MODELS = [smoother(RETURNS, decay, SPLIT - 21, HORIZONS) for decay in (0.3, 0.7, 0.85, 0.95)]
BUILT = {"strategies": make_strategies("spec", [10]), "combinations": (make_combination("mean"),)}
TESTED = ("tests", "comparisons", "confidence_sets")


def run(models=MODELS, data=None, externals=None, jobs=1, horizons=HORIZONS, **settings):
    defaults = {"bootstrap": Bootstrap(300, 5), "tests": Settings(("m0.3",))}
    evaluation = Evaluation(**defaults | settings)
    data = data or dataset(RETURNS, SPLIT)
    return score(data, models, externals or {}, horizons, evaluation, jobs).tables


def notes(tables, model=None):
    rows = tables["notes"]
    return " ".join(rows.message[rows.model.isna() if model is None else rows.model == model])


def as_external(model):
    return np.vstack([np.full((DAYS - len(model.variance), 2), np.nan), model.variance])


def test_forecasts_meet_the_days_that_they_cover():
    tables = run(losses=("mad2",))
    rankings = tables["rankings"].set_index(["horizon", "model"])
    for column, horizon in enumerate(HORIZONS):
        origins = range(SPLIT - 1, DAYS - horizon)
        proxy = np.array([np.mean(RETURNS[t + 1 : t + 1 + horizon] ** 2) for t in origins])
        forecast = MODELS[1].variance[20 : 20 + len(proxy), column]
        row, errors = rankings.loc[horizon, "m0.7"], np.abs(proxy - forecast)
        assert (row.loss, row.n) == ("mad2", DAYS - SPLIT - horizon + 1)
        assert (row.mean_loss, row.median_loss) == pytest.approx((errors.mean(), np.median(errors)))
    fit = stats.linregress(np.log(forecast), np.log(proxy))
    row = tables["regressions"].set_index(["horizon", "model", "form"]).loc[5, "m0.7", "log"]
    assert (row.slope, row.r_squared) == pytest.approx((fit.slope, fit.rvalue**2))


def test_every_loss_is_ranked_and_tested():
    tables = run(losses=tuple(LOSSES), risk_levels=LEVELS, **BUILT)
    expected = set(Evaluation(tuple(LOSSES), risk_levels=LEVELS).stored_losses)
    assert {name: tuple(table) for name, table in tables.items()} == COLUMNS
    for name in ("tests", "comparisons"):
        is_joint = tables[name].test.isin(["spa_average", "spa_uniform"])
        assert list(tables[name].horizon.isna()) == list(is_joint)
        assert set(tables[name].loss[is_joint]) == set(Evaluation(tuple(LOSSES)).variance_losses)
        assert tables[name].p_value.between(0, 1).all()
        tables[name] = tables[name][~is_joint]
    for name in ("rankings", *TESTED):
        assert set(tables[name].loss) == expected
        assert tables[name].notna().all().all()
    for name in TESTED:
        assert tables[name].p_value.between(0, 1).all()
        assert set(tables[name].horizon) == {1}
    assert set(tables["risk_backtests"].model) == set(tables["rankings"].model)


def test_a_positive_statistic_means_better_than_the_benchmark():
    tables = run(losses=("qlike",))
    assert tables["rankings"].query("horizon == 1 and model == 'm0.3'")["rank"].item() == 4
    assert (tables["comparisons"].statistic > 0).all()
    stepm = tables["comparisons"].query("test == 'stepm'").p_value
    assert stepm.min() == tables["tests"].query("test == 'spa_c'").p_value.item() < 0.05


def test_any_number_of_jobs_gives_identical_tables():
    settings = {"tests": Settings(("m0.3", "mean"), HORIZONS), "bootstrap": Bootstrap(300)}
    one, many = (run(jobs=jobs, risk_levels=LEVELS, **settings, **BUILT) for jobs in (1, 5))
    assert all(table.equals(pickle.loads(pickle.dumps(many))[name]) for name, table in one.items())
    assert (one["tests"].block_length >= one["tests"].horizon).all()


def test_competitors_models_keeps_externals_and_drops_what_is_built():
    external = {"net": as_external(MODELS[2]) * 1.1}
    tables = run(externals=external, tests=Settings(("m0.3",), competitors="models"), **BUILT)
    rivals = {"m0.7", "m0.85", "m0.95", "net"}
    assert set(tables["comparisons"].model) == rivals
    assert set(tables["confidence_sets"].model) == rivals | {"m0.3"}
    assert set(tables["rankings"].model) == rivals | {"m0.3", "spec(10)", "mean"}
    assert set(run(**BUILT)["comparisons"].model) >= {"spec(10)", "mean"}


def test_an_external_copy_gets_the_same_losses_but_no_var():
    tables = run(externals={"copy": as_external(MODELS[2])}, risk_levels=LEVELS)
    rows = tables["rankings"].query("proxy == 'x'").set_index("model")
    assert (rows.loc["copy"].to_numpy() == rows.loc["m0.85"].to_numpy()).all()
    assert "copy" not in set(tables["risk_backtests"].model)
    assert "gives no VaR" in notes(tables, "copy")


@pytest.mark.parametrize("gap", [0, 1e-15, 1e-9, 1e-5])
def test_models_that_collapse_onto_the_benchmark_are_not_told_apart(gap):
    duplicates = [
        replace(MODELS[2], name=f"twin{sign}", variance=MODELS[2].variance * (1 + sign * gap))
        for sign in (-1, 1)
    ]
    tables = run(
        [*duplicates, MODELS[2]], losses=("mae1", "le2", "qlike"), tests=Settings(("m0.85",))
    )
    for name in TESTED:
        assert len(tables[name]) and (tables[name].p_value == 1).all()
    assert "repeats the forecasts of m0.85" in notes(tables)


def test_dropped_days_are_dropped_for_all_and_counted():
    proxy = RETURNS**2
    proxy[[150, 151]], proxy[[200, 250, 300]] = np.nan, 0
    tables = run(data=dataset(RETURNS, SPLIT, proxy), losses=("qlike", "r2log"))
    days = tables["rankings"].groupby(["horizon", "loss"]).n.unique().map(list).to_dict()
    assert days == {
        (1, "qlike"): [298],
        (1, "r2log"): [295],
        (5, "qlike"): [290],
        (5, "r2log"): [290],
    }
    assert (
        "Horizons 1, 5: 2 to 6 days dropped for all models alike, because 'x' is missing."
        in notes(tables)
    )
    assert "from r2log and the log regression for all models alike" in notes(tables)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 0.0, -1.0])
def test_a_model_without_usable_forecasts_is_left_out_and_named(bad):
    broken = replace(MODELS[0], variance=MODELS[0].variance.copy())
    broken.variance[50] = bad
    tables = run([broken, *MODELS[1:]])
    assert "m0.3" not in {*tables["rankings"].model, *tables["confidence_sets"].model}
    assert tables["tests"].empty and len(tables["confidence_sets"]) == 6
    assert "first on 2020-05-09" in notes(tables, "m0.3")
    assert "nothing is tested against this benchmark" in notes(tables, "m0.3")


def test_a_shortfall_above_zero_only_costs_its_model_that_loss():
    hopeful = replace(MODELS[1], expected_shortfall=-MODELS[1].expected_shortfall)
    tables = run([MODELS[0], hopeful], risk_levels=LEVELS)
    losses = set(tables["rankings"].query("model == 'm0.7' and proxy == 'return'").loss)
    assert losses == {"quantile(0.01)", "quantile(0.05)"}
    assert "loss is undefined" in notes(tables, "m0.7")


def test_var_is_scored_at_one_day_whatever_the_horizons():
    longer = [replace(model, variance=model.variance[:, 1:]) for model in MODELS]
    settings = {
        "risk_levels": LEVELS,
        **BUILT,
        "strategies": make_strategies("loss", [5], ["mse2"]),
    }
    backtests = run(longer, horizons=(5,), **settings)["risk_backtests"]
    assert backtests.equals(run(**settings)["risk_backtests"])
    row = backtests.query("model == 'm0.7' and level == 0.05 and test == 'exceptions'")
    assert row.statistic.item() == sum(RETURNS[SPLIT:] < MODELS[1].value_at_risk[20:-1, 1])


def test_one_model_is_ranked_and_is_its_own_confidence_set():
    tables = run(MODELS[:1])
    assert set(tables["rankings"]["rank"]) == {1}
    assert tables["tests"].empty and tables["confidence_sets"].included.all()


def test_external_forecasts_alone_can_be_compared():
    externals = {model.name: as_external(model) for model in MODELS}
    assert run([], externals=externals)["tests"].equals(run()["tests"])


@pytest.mark.parametrize("scored", [1, 3, 11])
def test_too_few_days_give_notes_in_place_of_tests(scored):
    tables = run(data=dataset(RETURNS, DAYS - scored), risk_levels=LEVELS, **BUILT)
    assert tables["rankings"].n.max() == scored
    assert tables["tests"].empty and "no tests" in notes(tables)
    assert ("nothing is ranked" in notes(tables)) == (scored < 5)


def test_blocks_shorter_than_the_horizon_get_a_warning():
    tables = run(bootstrap=Bootstrap(100, 2), tests=Settings(("m0.3",), (5,)))
    assert "block_length 2 is below the horizon" in notes(tables)


def test_diagnostics_cover_the_returns_and_each_models_residuals():
    residuals = [RETURNS[:90], np.r_[np.nan, RETURNS[:70]], None, RETURNS[:2]]
    models = [replace(m, residuals=z) for m, z in zip(MODELS, residuals, strict=True)]
    rows = (
        run(models)["diagnostics"]
        .fillna({"model": "raw"})
        .query("name.str.match('(in_sample_)?n')")
    )
    found = rows.set_index(["model", "name"]).statistic.to_dict()
    assert found == {
        ("raw", "n"): 400,
        ("raw", "in_sample_n"): 100,
        ("m0.3", "n"): 90,
        ("m0.7", "n"): 70,
    }
