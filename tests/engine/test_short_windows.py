"""The notes on a window that is too short, and on fits that end on a bound."""

import re

import numpy as np
import pytest
from engine import studies

import volspec
from volspec import engine, resources
from volspec.models.catalog.names import parse_model

EGARCH = "egarch(1,1)-constant-normal"
RETURNS = studies.simulate(600)
PLAIN = {"selection": None, "combinations": None, "risk": None, "horizons": None}


def plan(estimation, datasets, models=("garch", "egarch", "ewma"), **more):
    return studies.plan(
        datasets=datasets, models=list(models), estimation=estimation, **PLAIN | more
    )


def notes(plan):
    """By dataset; under None those of the study."""
    found = {None: plan.notes, **{x.name: x.notes for x in plan.datasets}}
    return {name: x for name, own in found.items() for x in own if x.kind == "short_window"}


def rolling(window, every=1):
    return {"scheme": "rolling", "window": window, "refit_every": every}


@pytest.mark.parametrize(
    ("name", "length"),
    [
        *(("garch(1,1)", 150), ("garch(1,1)-ar(4)-t", 150), ("igarch", 100), ("gjr", 200)),
        *(("egarch", 320), ("aparch", 400), ("realgarch(1,1,x)", 240), ("har(x)", 200)),
        *(("figarch", 200), ("ewma", 0)),
    ],
)
def test_the_advised_length_follows_the_variance_equation(name, length):
    assert parse_model(name).advised_observations == length


@pytest.mark.parametrize("first_scored", [200, 400])
@pytest.mark.parametrize("scheme", ["rolling", "fixed", "expanding"])
def test_the_remedy_ends_the_note(scheme, first_scored):
    estimation = rolling(150) if scheme == "rolling" else {"scheme": scheme}
    dataset = studies.dataset(RETURNS, first_scored)
    found = notes(plan(estimation, {"x": dataset}))
    if scheme != "rolling" and first_scored == 400:
        assert not found
        return
    (note,) = found.values()
    assert found == {None: note} and note.severity == "caution"
    assert f"too short for {EGARCH}:" in note and "320 days would do" in note
    for key, value in re.findall(r"`(\w+): ([\d-]+)`", note):
        (estimation if key == "window" else dataset)[key] = int(value) if value.isdigit() else value
    assert not notes(plan(estimation, {"x": dataset}))


def test_only_the_short_dataset_has_a_note_and_no_remedy_needs_rows_that_it_lacks():
    datasets = {"long": studies.dataset(RETURNS, 400), "short": studies.dataset(RETURNS[:340], 200)}
    found = notes(plan("fixed", datasets))
    assert list(found) == ["short"]
    assert found["short"].endswith("use a longer history, or leave out that model.")
    assert not notes(plan("fixed", datasets, ["garch", "ewma"]))
    assert notes(plan(rolling(100), datasets, ["egarch"]))[None].endswith("ewma instead.")


def test_the_remedy_keeps_the_named_periods():
    tests = {"periods": {"early": [str(studies.DATES[x].date()) for x in (200, 300)]}}
    found = notes(plan("fixed", {"x": studies.dataset(RETURNS, 200)}, tests=tests))
    assert "evaluate_from" not in found[None]


def test_the_examples_have_windows_that_are_long_enough(example_store):
    cautions = "FROM notes WHERE kind IN ('short_window', 'boundary_fit') AND severity = 'caution'"
    assert volspec.query(example_store, cautions).empty


def boundary_notes(tmp_path, returns, estimation, models):
    study = plan(estimation, {"x": studies.dataset(returns, 400)}, models)
    engine.run(study, tmp_path / "x.duckdb", jobs=1)
    sql = """SELECT model, message, severity, count(*) FILTER (status = 'boundary') AS bound
        FROM notes JOIN fits USING (model) WHERE kind = 'boundary_fit' GROUP BY ALL"""
    return volspec.query(tmp_path / "x.duckdb", sql).set_index("model")


def test_a_routine_bound_is_counted_and_is_a_caution_only_on_a_short_window(tmp_path):
    (index,) = volspec.plan(
        {"study": "s", "datasets": {"x": str(resources.DATA / "sp500.csv")}, "models": ["ewma"]}
    ).datasets
    returns = index.returns[index.dates >= np.datetime64("2001-01-01")][:600]
    for window, severity in ((400, "info"), (100, "caution")):
        note = boundary_notes(tmp_path, returns, rolling(window, 20), ["gjr"]).loc[studies.GJR]
        assert note.severity == severity
        assert (
            f"{note.bound} of 11 fits ended on a bound, most often that of alpha1" in note.message
        )
    assert boundary_notes(tmp_path, returns, "fixed", ["gjr"]).empty


def test_a_model_that_gives_shocks_no_weight_gets_a_caution(tmp_path):
    returns = np.random.default_rng(1).standard_normal(500) * np.resize([2, 0.5], 500)
    (note,) = boundary_notes(tmp_path, returns, "fixed", ["arch(1)"]).itertuples()
    assert note.severity == "caution" and "shocks have no weight" in note.message
