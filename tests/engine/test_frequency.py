"""Rows that are not days, and returns that are not in percent."""

import re

import numpy as np
import pandas as pd
import pytest
from engine import studies

import volspec
from volspec import engine

DAYS = re.compile(r"\bdays?\b|daily(?! (data|returns))|yesterday", re.IGNORECASE)
WEEKS = pd.date_range("2000-01-07", periods=240, freq="7D")
PROXIES = [{"type": "column", "column": "rv", "unit": "variance_percent"}, "sample_variance"]


def weekly(**changes):
    returns = studies.simulate(240)
    measure = pd.Series(returns**2).ewm(alpha=0.2).mean().mask(np.arange(240) == 210)
    frame = pd.DataFrame({"date": WEEKS, "return": returns, "rv": measure})
    dataset = {"path": frame, "returns": "log_percent", "evaluate_from": str(WEEKS[180].date())}
    spec = {"datasets": {"x": dataset}, "models": ["ewma", "har(rv)"], "proxies": PROXIES}
    return studies.plan(**spec | {"estimation": "fixed"} | changes)


def test_what_is_stored_about_weekly_rows_speaks_of_weeks(tmp_path):
    periods = {"past": ["1990-01-01", str(WEEKS[181].date())]}
    plan = weekly(horizons=[1, 22], tests={"benchmarks": "ewma", "periods": periods})
    engine.run(plan, tmp_path / "x.duckdb", jobs=1)
    sql = """SELECT message FROM notes UNION SELECT description FROM model_details
        UNION SELECT description FROM losses"""
    texts = set(volspec.query(tmp_path / "x.duckdb", sql).message) - {*plan.datasets[0].notes}
    assert [text for text in texts if DAYS.search(text)] == []
    for words in (
        "har averages over the last 1, 5 and 22 weeks",
        "The window of 180 weeks",
        "On weeks where rv is missing",
        "1 to 22 weeks dropped",
        "needs 2 weeks or more",
        "only 2 weeks are scored",
        "weeks; they need",
        "weeks; it needs",
        "counts 60 weeks. Basel sets no such test at this frequency.",
    ):
        assert any(words in text for text in texts), words


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"horizons": [1], "multi_step": "simulation"}, "one-week forecasts"),
        ({"horizons": [1]}, "at least 2 weeks"),
        ({"horizons": [100]}, "60 scored weeks"),
        ({"estimation": {"scheme": "rolling", "window": 20}}, "A window of 20 weeks"),
        ({"estimation": {"scheme": "rolling", "window": 200}}, "its first scored week"),
        ({"tests": {"periods": {"a": ["1990-01-01", "1991-01-01"]}}}, "the scored weeks"),
    ],
)
def test_the_compiler_speaks_of_weeks(changes, words):
    with pytest.raises(volspec.InputError, match=words) as caught:
        weekly(**changes)
    assert not DAYS.search(str(caught.value))


def test_daily_rows_get_no_note_on_the_spans_of_har():
    assert not studies.plan(models=["har(squared_return)"], proxies=["squared_return"]).notes


def test_the_size_of_the_changes_in_level_moves_no_rank_and_no_p_value(tmp_path):
    def results(factor):
        level = np.append(0, np.cumsum(studies.simulate())) * factor
        frame = pd.DataFrame({"date": studies.DATES[: len(level)], "close": level + 100 * factor})
        dataset = {"path": frame, "changes": "difference", "evaluate_from": "2011-02-28"}
        engine.run(
            studies.plan(datasets={"x": dataset}, estimation="fixed", risk=None), path, jobs=1
        )
        return [volspec.query(path, f"SELECT {sql} ORDER BY ALL") for sql in views]

    path = tmp_path / "x.duckdb"
    views = (
        "horizon, loss, model, rank FROM rankings",
        "horizon, loss, test, p_value FROM tests",
        "horizon, loss, model, p_value FROM confidence_sets",
        "model, status FROM fits",
    )
    for found, expected in zip(results(2.0**-20), results(2.0**20), strict=True):
        pd.testing.assert_frame_equal(found, expected, atol=1e-4)
