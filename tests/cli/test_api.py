import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import volspec
from volspec import api
from volspec.store import VIEWS


def test_execute_returns_this_studys_views(small_spec):
    volspec.execute(small_spec(study="other", models=["ewma"]))
    events = []
    results = volspec.execute(small_spec(), progress=events.append)
    assert list(results) == list(VIEWS)
    assert all(isinstance(frame, pd.DataFrame) for frame in results.values())
    assert results.rankings is results["rankings"]
    assert (set(results.rankings.study), len(results.rankings)) == ({"small"}, 3 * 2)
    assert "garch(1,1)-constant-normal" in str(results.verdict)
    assert events
    with pytest.raises(AttributeError, match="Did you mean 'rankings'"):
        _ = results.ranking


def test_a_file_and_its_dictionary_give_the_same_numbers(small_spec):
    from_dictionary = volspec.execute(small_spec(), store="a.duckdb", jobs=1)
    from_file = volspec.execute("spec.yaml", store=Path("b.duckdb"))
    for view in ("forecasts", "rankings", "tests"):
        pd.testing.assert_frame_equal(from_dictionary[view], from_file[view], check_exact=True)


def test_results_never_mix_two_runs(small_spec, monkeypatch):
    monkeypatch.setattr(api, "ROWS_READ_AT_ONCE", 100)
    first = volspec.execute(small_spec())
    second = volspec.execute(small_spec(models=["ewma"]))
    assert (len(first.models), len(second.models)) == (3, 1)
    assert set(volspec.results("small").forecasts.model) == {"ewma(0.94)-constant"}
    with pytest.raises(volspec.VolspecError, match="was run again"):
        _ = first.forecasts


def test_bad_arguments_are_refused(small_spec):
    with pytest.raises(volspec.InputError, match="`jobs` is 0"):
        volspec.execute(small_spec(), jobs=0)
    with pytest.raises(volspec.VolspecError, match="no store"):
        volspec.results("small")


def test_importing_the_package_loads_no_library():
    check = "import sys, volspec; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_the_manual_lists_every_public_name():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    for name in volspec.__all__:
        assert callable(getattr(volspec, name))
        assert f"| `volspec.{name}" in page


def test_results_print_the_answer_as_text_and_as_html(small_spec):
    results = volspec.execute(small_spec(study="<i>mine</i>"))
    (verdict,) = results.verdict.datasets.values()
    text, html = " ".join(repr(results).split()), results._repr_html_()
    assert text.startswith("Results of '<i>mine</i>' " + verdict.sentences[0])
    assert verdict.recommendation in text
    assert f'<td style="text-align: right">{verdict.forecast().annual_volatility:.3g}%' in html
    assert "&lt;i&gt;mine" in html and "<i>" not in html
