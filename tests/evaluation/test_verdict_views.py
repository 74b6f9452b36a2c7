"""Periods, gains, eliminations, the recommendation and the notes of whole studies."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volspec
from volspec import resources
from volspec.notes import NOTE_KINDS, Note
from volspec.report.verdict.summary import study_verdict
from volspec.store import read

GARCH = "garch(1,1)-constant-normal"
CASE = ["proxy", "horizon", "loss"]
CRISIS = ["2008-09-02", "2009-03-31"]


def execute(folder, dataset=(), **changes):
    source = {
        "path": resources.DATA / "ibm.csv",
        "evaluate_from": "2008-01-02",
        "end": "2010-12-31",
    }
    spec = {
        "study": "s",
        "datasets": {"ibm": source | dict(dataset)},
        "models": ["garch", "gjr", "ewma(0.94)-zero", "sma(250)-zero"],
        "estimation": {"scheme": "rolling", "window": 1000, "refit_every": 150},
        "horizons": [1, 5],
        "bootstrap": {"replications": 500},
        "risk": {"levels": [0.05]},
        **changes,
    }
    return volspec.execute(spec, folder / "results.duckdb")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    periods = {"crisis": CRISIS, "week": ["2010-03-01", "2010-03-03"]}
    tests = {"horizons": [1, 5], "periods": periods}
    return execute(tmp_path_factory.mktemp("study"), tests=tests, combinations=["mean"])


def test_a_period_has_the_results_of_a_study_of_its_days(study, tmp_path):
    # These have no estimates, so their forecasts do not depend on the days that are scored.
    averages = {
        "models": ["ewma(0.94)-zero", "sma(22)-zero", "sma(250)-zero"],
        "estimation": "expanding",
    }
    tests = {"horizons": [1, 5], "benchmarks": ["sma(22)-zero"]}
    whole = execute(tmp_path, tests=tests | {"periods": {"crisis": CRISIS}}, **averages)
    days = dict(zip(("evaluate_from", "end"), CRISIS, strict=True))
    alone = execute(tmp_path, days, tests=tests, **averages)
    for view in ("rankings", "tests", "comparisons", "confidence_sets"):
        found = whole[f"period_{view}"].drop(columns="period")
        expected = alone[view].dropna(subset="horizon")
        found, expected = (x.reset_index(drop=True) for x in (found, expected))
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, obj=view)
    assert study.periods.set_index("period").n_scored.to_dict() == {"crisis": 146, "week": 3}


def test_a_period_that_is_too_short_is_ranked_but_not_tested(study):
    assert set(study.period_rankings.query("period == 'week'").horizon) == {1}
    assert set(study.period_tests.period) == {"crisis"}
    notes = study.notes[study.notes.message.str.startswith("Period 'week'")]
    assert (set(notes.kind), set(notes.severity)) == ({"short_sample"}, {"info"})


@pytest.mark.parametrize(
    ("span", "words"),
    [
        (["1999-01-01", "1999-12-31"], "none of the scored days, 2008-01-02 to 2010-12-31"),
        (CRISIS[::-1], "Swap its ends"),
        ("2009-01-02", "a first and a last day"),
    ],
)
def test_a_period_without_days_is_refused(span, words, tmp_path):
    with pytest.raises(volspec.InputError, match=words):
        execute(tmp_path, tests={"periods": {"p": span}})


def test_an_interval_excludes_zero_just_where_diebold_mariano_rejects(study):
    losses = study.rankings.set_index([*CASE, "model"]).mean_loss
    rows = study.gains.merge(study.comparisons.query("test == 'dm'"))
    assert len(rows) == len(study.gains) > 0
    for row in rows.itertuples():
        own = losses[row.proxy, row.horizon, row.loss]
        assert row.gain == pytest.approx(own[GARCH] - own[row.model])
        assert (row.low > 0 or row.high < 0) == (row.p_value < 0.05)


def test_each_forecaster_outside_the_set_is_beaten_by_a_better_one(study):
    losses = study.rankings.set_index([*CASE, "model"]).mean_loss
    outside = study.confidence_sets.query("not included")
    assert len(outside.merge(study.eliminations)) == len(outside) == len(study.eliminations) > 0
    for row in study.eliminations.itertuples():
        own = losses[row.proxy, row.horizon, row.loss]
        assert row.gap == pytest.approx(own[row.model] - own[row.beaten_by]) and row.gap > 0


def test_the_recommended_forecaster_is_in_the_set_and_leads_the_forecast(study):
    rows = study.recommendations.merge(study.confidence_sets)
    assert len(rows) == 6 and rows.included.all() and (rows.gap <= rows.std_error).all()
    verdict = study.verdict.datasets["ibm"]
    assert verdict.recommended == rows.query("loss == 'qlike' and horizon == 1").model.item()
    assert verdict.recommendation.startswith(f"Use {verdict.recommended}. It ")
    assert verdict.forecast().model == verdict.recommended
    assert verdict.forecast().fit_date == study.fits.origin.max().date()
    members = study.confidence_sets.query("loss == 'qlike' and horizon == 1 and included").model
    live = study.forecasts.query("origin == origin.max() and horizon == 5").merge(members)
    annual = np.sqrt(live.variance * study.datasets.days_per_year.item())
    assert verdict.live_range[5] == pytest.approx((annual.min(), annual.max()))


def test_the_papers_tests_come_with_cautions_where_they_mislead(study, tmp_path):
    paper = execute(tmp_path, tests={"inference": "paper", "horizons": [1, 5]})
    cautions = paper.notes.query("kind == 'inference' and severity == 'caution'").message
    assert len(cautions) == 2 and set(cautions) <= set(paper.verdict.cautions)
    assert "inference" not in set(study.notes.kind)
    old = execute(
        tmp_path, estimation="fixed", proxies=["squared_return"], tests={"inference": "paper"}
    )
    assert "inference" not in set(old.notes.kind)
    assert "uses estimates from 2007-12-31" in " ".join(old.verdict.cautions)


def test_only_cautions_stand_beside_the_verdict(example_store):
    notes = volspec.query(example_store, "FROM notes WHERE study = 'sp500_spec' AND model IS NULL")
    assert set(notes.severity) == {"info", "caution"} and set(notes.kind) <= NOTE_KINDS.keys()
    with read(example_store) as reader:
        shown = study_verdict(reader, "sp500_spec").cautions
    assert list(notes.message.isin(shown)) == list(notes.severity == "caution")


def test_a_note_keeps_its_kind_on_the_way_to_a_worker():
    note = pickle.loads(pickle.dumps(Note("unit", "Read as percent.", "caution").after("a: ")))
    assert (note, note.kind, note.severity) == ("a: Read as percent.", "unit", "caution")


def test_the_manual_lists_every_kind_of_note():
    page = (Path(__file__).parents[2] / "docs" / "store.md").read_text(encoding="utf-8")
    rows = (f"| `{name}` | {x.severity} | {x.description} |" for name, x in NOTE_KINDS.items())
    assert [row for row in rows if row not in page] == []


def test_the_rules_are_tested_against_the_best_single_model(example_store):
    def ask(sql):
        return volspec.query(example_store, sql.replace("WHERE", f"WHERE {here} AND"))

    here = "study = 'sp500_spec' AND proxy = 'squared_return' AND loss = 'mse2'"
    rows = ask("FROM selection_tests WHERE test = 'spa_average'").set_index("rule")
    best = ask("""SELECT model FROM rankings JOIN models USING (study, model)
        WHERE kind = 'model' GROUP BY model ORDER BY avg(mean_loss) LIMIT 1""").model.item()
    assert len(rows) == 13 and set(rows.model) == {best}
    assert rows.strategy["spec"].startswith("spec(")
    assert rows.statistic["all"] == pytest.approx(rows.statistic.drop("all").max())
