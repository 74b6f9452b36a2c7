"""`volspec forecast` and `volspec.forecast`."""

import io
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volspec
from benchmarks.workloads import simulated_prices
from volspec.report.verdict.summary import study_verdict
from volspec.store import read

COLUMNS = ["dataset", "model", "origin", "horizon", "variance", "annual_volatility", "recommended"]
GARCH = "garch(1,1)-constant-normal"


def book(prices, **keys):
    return {
        "study": "book",
        "datasets": {"book": {"path": prices, "assets": "all"}},
        "models": [{"family": ["garch", "egarch", "ewma"], "distribution": ["normal", "evt"]}],
        "estimation": {"scheme": "rolling", "window": 400},
        "horizons": [5],
        "risk": {"levels": [0.01], "horizons": [10]},
    } | keys


def quietly(spec, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return volspec.forecast(spec, **options)


def test_it_fits_the_latest_window_and_writes_no_store(cli):
    prices = simulated_prices(2, 450)
    rows = quietly(book(prices)).query("dataset == 'book/A0001' and model == @GARCH")
    rows = rows.set_index("horizon")
    returns = 100 * np.log(prices["A0001"]).diff().tail(400)
    made = volspec.fit(returns).forecast(10).loc[[1, 5, 10]]
    assert [*rows.variance] == pytest.approx([*made.variance], rel=1e-4)
    assert [*rows.annual_volatility] == pytest.approx([*(261 * made.variance) ** 0.5], rel=0.005)
    at_risk = stats.norm.ppf(0.01, made["mean"][1], made.variance[1] ** 0.5)
    assert rows.value_at_risk[1] == pytest.approx(at_risk, rel=1e-4)
    assert rows.level.isna().tolist() == [False, True, False] and rows.recommended.isna().all()
    assert [path.name for path in Path().iterdir()] == ["ibm.csv"]


def test_an_assets_numbers_do_not_depend_on_the_others(cli):
    prices = simulated_prices(4, 450)
    prices.iloc[-3:, 1] = prices.iloc[:100, 2] = np.nan
    prices.iloc[20:, 3] = prices.iloc[20, 3]
    with pytest.warns(UserWarning) as caught:
        together = volspec.forecast(book(prices), jobs=1)
    cautions = "\n".join(together.attrs["cautions"])
    assert str(caught[0].message) == together.attrs["cautions"][0]
    assert f"some end earlier: book/A0001 on {prices.index[-4].date()}." in cautions
    assert "the window needs 400 days, and book/A0002 has 349" in cautions
    assert f"book/A0003: {GARCH}: 1 of 1 fits failed, and the previous parameters" in cautions
    for asset in ("A0000", "A0001"):
        # This rule needs an earlier origin, so the windows are not joined.
        spec = book(prices[[asset]], selection=[{"rule": "spec", "windows": 1}])
        alone = quietly(spec, jobs=2).query("model != 'spec(1)'")
        own = together[together.dataset == f"book/{asset}"].reset_index(drop=True)
        pd.testing.assert_frame_equal(own[[*own][1:]], alone[[*own][1:]], check_exact=True)


def test_a_bare_file_gets_the_study_of_init(cli):
    shown = cli("forecast", "ibm.csv", "--format", "csv").stdout
    assert [*pd.read_csv(io.StringIO(shown))] == COLUMNS
    cli("init", "ibm.csv")
    assert cli("forecast", "--format", "csv").stdout == shown
    assert cli("forecast").stdout.splitlines()[0].split() == COLUMNS[:-1]


def test_a_bare_file_keeps_an_asset_that_is_too_young_to_be_scored(cli):
    prices = simulated_prices(3, 900)
    prices.iloc[:700, 2] = np.nan
    prices.to_csv("wide.csv")
    assert quietly("wide.csv").dataset.nunique() == 3


def test_it_marks_what_the_store_recommends(cli, example_folder):
    store, spec = example_folder / "results.duckdb", example_folder / "stocks.yaml"
    rows = json.loads(cli("forecast", spec, "--store", store, "--format", "json").stdout)
    marked = {row["dataset"]: row["model"] for row in rows if row["recommended"]}
    with read(store) as reader:
        verdict = study_verdict(reader, "stocks")
    assert marked == {name: each.recommended for name, each in verdict.datasets.items()}


def test_an_asset_that_is_new_gets_the_forecaster_for_all(cli, example_store):
    sql = "FROM panel_recommendations WHERE study = 'stocks' AND loss = 'qlike' AND horizon = 1"
    (chosen,) = volspec.query(example_store, sql).model
    spec = {"study": "stocks", "datasets": {"new": "ibm.csv"}, "models": [chosen, "sma(5)-zero"]}
    Path("new.yaml").write_text(json.dumps(spec), encoding="utf-8")
    _, _, marked, other = cli("forecast", "--store", example_store).stdout.splitlines()
    assert chosen in marked and marked.endswith(" yes") and other[-1].isdigit()
    unmarked = quietly(spec | {"study": "har"}, store=example_store)
    assert "the study 'har' recommends none for new." in unmarked.attrs["cautions"][0]


def test_an_asset_that_was_listed_after_evaluate_from_gets_its_forecasts(cli):
    prices = simulated_prices(2, 700)
    prices.iloc[:250, 1] = np.nan
    source = {"path": prices, "assets": "all", "evaluate_from": prices.index[200].date()}
    found = quietly(book(prices, datasets={"book": source}))
    assert set(found.dataset) == {"book/A0000", "book/A0001"}
    pd.testing.assert_frame_equal(found, quietly(book(prices)))


def test_warnings_name_the_asset_and_the_horizons_that_lack_a_forecast(cli):
    prices = simulated_prices(3, 200)
    prices.iloc[:194, 2] = np.nan
    outside = (100 * np.log(prices.iloc[:, :2]).diff()).rolling(20).var().dropna()
    outside.iloc[-1, 1] = np.nan
    outside.rename_axis("origin").to_csv("outside.csv")
    source = {"path": prices, "assets": "all", "evaluate_from": prices.index[150].date()}
    model = {"family": "external", "name": "x", "path": "outside.csv", "distribution": "empirical"}
    spec = book(prices, datasets={"b": source}, models=["ewma", model], estimation="expanding")
    left_out, *cautions = quietly(spec).attrs["cautions"]
    assert left_out.startswith("Some datasets have no forecasts") and "b/A0002 has 5" in left_out
    assert "b/A0000: There is no forecast from x at the horizons 5 and 10." in cautions
    assert "b/A0001: There is no forecast from x." in cautions
    assert not any("paths keep" in text for text in cautions)


def test_a_store_that_is_named_must_exist_and_should_have_the_study(cli, small_spec, example_store):
    small_spec()
    assert "no store at" in cli("forecast", "--store", "typo.duckdb", status=1).stderr
    assert "'small' has not been run there" in cli("forecast", "--store", example_store).stderr


def test_a_plugin_runs_only_when_it_is_named(cli, small_spec):
    small_spec(models=[{"family": "python", "name": "flat"}])
    Path("own.py").write_text(
        "def flat(history, horizons):\n    return [1.5e-4]\n", encoding="utf-8"
    )
    assert "--plugin" in cli("forecast", status=2).stderr
    shown = cli("forecast", "--plugin", "own.py", "--format", "json")
    (row,) = json.loads(shown.stdout)
    assert "Warning: flat: Its forecasts are typically" in shown.stderr
    assert (row["model"], row["origin"], row["variance"]) == ("flat", "2013-03-01", 1.5e-4)


def test_too_little_data_is_refused(cli, small_spec):
    small_spec(estimation={"scheme": "rolling", "window": 2000})
    assert "the window needs 2,000 days, and ibm has 1,047" in cli("forecast", status=2).stderr
