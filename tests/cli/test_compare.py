"""`volspec.compare`, on tables of losses."""

import numpy as np
import pandas as pd
import pytest
from engine.studies import GARCH, dataset, simulate

import volspec

DAYS = pd.bdate_range("2020-01-01", periods=400)
LOSSES = pd.DataFrame(
    np.random.default_rng(1).chisquare(3, (400, 3)) * [1, 0.6, 0.6], DAYS, ["old", "new", "near"]
)


def compare(losses=LOSSES, benchmark="old", **settings):
    return volspec.compare(losses, benchmark, replications=500, **settings)


@pytest.mark.parametrize("inference", ["calibrated", "paper"])
def test_the_losses_of_a_study_give_its_results(inference, tmp_path):
    spec = {
        "study": "s",
        "datasets": {"x": dataset(simulate(600))},
        "models": ["garch", "ewma(0.94)-zero", "sma(5)-zero"],
        "horizons": [1, 5],
        "losses": ["qlike"],
        "bootstrap": {"replications": 500},
        "tests": {"horizons": [1, 5], "inference": inference},
    }
    study = volspec.execute(spec, tmp_path / "results.duckdb")
    rows = study.forecasts.merge(study.proxy_targets, on=["origin", "horizon"])
    rows["loss"] = np.log(rows.variance) + rows.value / rows.variance
    order = study.model_details.sort_values(["n_parameters", "position"]).set_index("model")
    losses = {
        horizon: own.pivot(index="origin", columns="model", values="loss")[order.index]
        for horizon, own in rows.groupby("horizon")
    }
    found = compare(losses, GARCH, inference=inference, parameters=order.n_parameters.to_dict())
    for view in ("rankings", "tests", "comparisons", "confidence_sets", "gains", "eliminations"):
        own = getattr(found, view).drop(columns="block_length", errors="ignore")
        own, stored = (
            x[own.columns].sort_values(list(own.columns), ignore_index=True)
            for x in (own, study[view])
        )
        pd.testing.assert_frame_equal(own, stored, check_dtype=False, obj=view)
    verdict = study.verdict.datasets["x"]
    assert (found.outcome, found.recommended) == (verdict.outcome, verdict.recommended)
    assert {"spa_average", "spa_uniform", "fluctuation"} <= set(found.comparisons.test)


def test_it_answers_in_words():
    best, near, _ = LOSSES.mean().sort_values().index
    found = compare(parameters={best: 9, near: 2, "old": 1})
    assert str(found).startswith("old is beaten by more than luck, even allowing for a search")
    assert "under loss" not in str(found)
    assert (found.recommended, found.cautions) == (near, ())
    assert list(found.eliminations.model) == ["old"]
    assert compare(benchmark=None).tests.empty


def test_a_short_sample_claims_nothing():
    found = compare(LOSSES[:30])
    assert (found.outcome, found.recommended) == ("untested", None)
    assert "the sample is too short" in found.sentences[0]
    assert list(found.notes.kind) == ["short_sample"] and len(found.rankings) == 3


def test_a_result_that_rests_on_a_few_days_claims_nothing():
    noise = np.random.default_rng(7).standard_normal(300)
    gains = noise - noise.mean() + 0.05 + 12 * (np.arange(300) % 100 == 50)
    found = compare(pd.DataFrame({"old": gains, "new": 0.0}))
    assert found.tests.set_index("test").p_value["spa_c"] <= 0.05
    assert found.outcome == "not_beaten"
    assert found.sentences[0].startswith("No conclusion can be drawn")
    assert "its 3 best days give" in found.cautions[0]


def test_a_period_is_the_same_as_its_rows_alone():
    found = compare(periods={"first": ["2020-01-01", "2020-06-30"]})
    alone = compare(LOSSES[:"2020-06-30"])
    assert found.period_tests.drop(columns="period").equals(alone.tests)
    assert found.period_rankings.drop(columns="period").equals(alone.rankings)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"benchmark": "odl"}, "no column 'odl'. Did you mean 'old'"),
        ({"losses": LOSSES.to_numpy()}, "type ndarray"),
        ({"losses": LOSSES.to_dict("list")}, "not of DataFrames"),
        ({"losses": LOSSES[["old"]]}, "nothing can be compared"),
        ({"losses": LOSSES.reset_index()}, "'index' does not hold numbers"),
        ({"losses": LOSSES.shift()}, "'old' is nan in row 2020-01-01"),
        ({"losses": LOSSES[::-1]}, "not in rising order"),
        ({"losses": LOSSES[["old", "new", "new"]]}, "Two columns are called 'new'"),
        ({"losses": {1: LOSSES, 5: LOSSES[["old", "new"]]}}, "different forecasters"),
        ({"horizon": 0}, "The horizon is 0"),
        ({"inference": "papr"}, "Did you mean 'paper'"),
        ({"sed": 1}, "Did you mean 'seed'"),
        ({"parameters": {"old": "few"}}, "number of parameters of 'old'"),
        (
            {"losses": LOSSES.reset_index(drop=True), "periods": {"p": ["2020-01-01"] * 2}},
            "needs dates",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, words):
    with pytest.raises(volspec.InputError, match=words):
        compare(**arguments)


def test_a_win_that_rests_on_a_few_days_is_claimed_nowhere():
    # Both have an expected loss of 5, but this sample has too few of the benchmark's rare gains.
    noise = 1 - np.random.default_rng(10).lognormal(0, 1.5, 250) / np.exp(1.125)
    losses = pd.DataFrame({"old": 5 + noise, "new": 5.0}, DAYS[:250])
    found = compare({1: losses, 2: losses}, periods={"all": ["2020-01-01", "2021-12-31"]})
    assert found.sentences[0].startswith("No conclusion can be drawn")
    assert found.sentences[1].endswith("but that may be luck.")
    assert found.recommended == "old"
    assert found.recommendation.endswith("rests on a few days.")
    assert set(found.influential_days.test) == {"spa_c", "spa_average", "spa_uniform"}
    assert not found.influential_days.stands.any()
    assert found.period_influential_days.stands.tolist() == [False, False]


def test_parameters_may_be_a_series_or_partial_and_labels_keep_their_type():
    best, near, _ = LOSSES.mean().sort_values().index
    assert compare(parameters=pd.Series({best: 9, near: 2})).recommended == near
    assert compare(LOSSES[[best, near]], near, parameters={best: 30}).recommended == near
    assert compare(LOSSES.set_axis([7, 0, 1], axis=1)[[7, 0]], 7).recommended == 0
    assert "simpler" not in compare(benchmark=None).recommendation


@pytest.mark.parametrize(
    ("losses", "settings", "words"),
    [
        ({1: LOSSES}, {"horizon": 22}, "Leave `horizon` out"),
        ({1: LOSSES, 5: LOSSES.tz_localize("UTC")}, {}, "different kinds of index"),
        (LOSSES.set_axis(DAYS.date[::-1]), {}, "not in rising order"),
    ],
)
def test_no_argument_is_ignored_silently(losses, settings, words):
    with pytest.raises(volspec.InputError, match=words):
        compare(losses, **settings)
