"""A run computes only what the store lacks, and gives the numbers of a run from nothing."""

import duckdb
import pytest
from engine.studies import OWN_FAMILY, contents, plan, simulate

from volspec import engine
from volspec.engine import pipeline, tasks
from volspec.models.rolling.schedule import FITS_PER_BLOCK


def counts(study, path, **options):
    outcome = engine.run(study, path, **options)
    return outcome.fits_computed, outcome.fits_reused


def test_editing_losses_and_tests_computes_no_block(copy, expected, monkeypatch):
    for home, task in ((pipeline, "fit_blocks"), (tasks, "reconcile"), (tasks, "forecast")):
        monkeypatch.setattr(home, task, lambda *_: pytest.fail("work was repeated"))
    study = plan(losses=["qlike", "mse2", "mae1"], tests={"spa": {"threshold": "hansen_lunde"}})
    assert counts(study, copy) == (0, len(expected["fits"]))
    views = ["fits", "parameters", "forecasts", "selections", "risk_forecasts"]
    assert contents(copy, views) == {view: expected[view] for view in views}
    assert contents(copy, ["rankings"], "loss <> 'mae1'")["rankings"] == expected["rankings"]


def test_an_added_model_is_the_only_one_fitted(tmp_path, expected):
    path, each = tmp_path / "results.duckdb", len(expected["fits"]) // 3
    assert engine.outstanding(plan(), path) == engine.Outstanding(3 * each, 0)
    assert not path.exists()
    engine.run(plan(models=[{"family": "ewma", "mean": "zero"}, {"family": "gjr"}]), path)
    assert engine.outstanding(plan(), path).remaining == each
    assert counts(plan(), path) == (each, 2 * each)
    assert contents(path) == expected


def test_an_appended_day_costs_at_most_a_block_a_model(tmp_path, expected):
    path = tmp_path / "results.duckdb"
    engine.run(plan(simulate()[:-1]), path)
    computed, reused = counts(plan(), path)
    assert 0 < computed <= 3 * FITS_PER_BLOCK and reused > computed
    assert contents(path) == expected


def test_blocks_that_were_lost_are_computed_again(copy, expected):
    with duckdb.connect(copy) as client:
        client.execute("DELETE FROM volspec_private.blocks WHERE block_id % 3 = 1")
    assert all(counts(plan(), copy))
    assert contents(copy) == expected


def test_fresh_computes_everything_again(copy, expected):
    assert counts(plan(), copy, fresh=True) == (len(expected["fits"]), 0)
    assert contents(copy) == expected


def test_whatever_changes_a_fit_changes_its_key(finished):
    revised = simulate()
    revised[200] += 1e-9
    like_garch = {"families": OWN_FAMILY, "models": [{"family": "mine"}]}
    for study in (
        plan(revised),
        plan(estimation={"scheme": "rolling", "window": 251}),
        plan(estimation={"scheme": "rolling", "window": 250, "stationary": False}),
        plan(**like_garch),
    ):
        assert engine.outstanding(study, finished).stored == 0
    assert engine.outstanding(plan(study="renamed", horizons=[5]), finished).remaining == 0
