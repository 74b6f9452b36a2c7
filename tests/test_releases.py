"""The two promises: what worked against a release keeps working, and its stores open whole."""

import json
import runpy
import shlex
import shutil

import duckdb
import pandas as pd
import pytest
import yaml
from frozen_releases import MIGRATED, RELEASES, spec_keys, unpack_store
from typer.testing import CliRunner

import volspec
from volspec import resources, store
from volspec.cli.app import app
from volspec.spec.study import json_schema

# These say when and how a run was made, or hold wording that may be improved.
NOT_RESULTS = ("runs", "studies", "notes", "readings", "model_details", "losses", "proxy_details")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """Work in a copy of the release's folder, with its store and the example data."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "work"))
    shutil.copytree(resources.DATA, "data")
    unpack_store(request.param, tmp_path / "work" / "results.duckdb")
    return tmp_path / "work"


@pytest.fixture
def old_views(release):
    """Every view as the release defined it, read without volspec."""
    with duckdb.connect("results.duckdb", read_only=True) as client:
        names = [name for (name,) in client.execute("SHOW TABLES").fetchall()]
        return {name: client.execute(f"FROM {name} ORDER BY ALL").df() for name in names}


def now(reader, view, old, where="true"):
    columns = ", ".join(f'"{name}"' for name in old.columns)
    return reader.query(f"SELECT {columns} FROM {view} WHERE {where} ORDER BY ALL")


def assert_whole(old_views):
    with store.read("results.duckdb") as reader:
        for view, old in old_views.items():
            found = now(reader, view, old, "study <> 'later'")
            pd.testing.assert_frame_equal(found, old, check_exact=True, obj=view)
        for view in store.VIEWS:
            assert reader.rows(f"FROM {view}").columns[0] == "study"
    assert "is beaten" not in str(volspec.results("wide").verdict)


def test_an_old_store_is_read_whole_and_left_as_it_is(release, old_views):
    before = (release / "results.duckdb").read_bytes()
    assert_whole(old_views)
    assert (release / "results.duckdb").read_bytes() == before


@pytest.mark.parametrize("release", MIGRATED, indirect=True, ids=lambda folder: folder.name)
def test_an_old_store_is_whole_after_another_study_ran_in_it(release, old_views):
    later = {"study": "later", "datasets": {"ibm": "data/ibm.csv"}, "models": ["ewma"]}
    volspec.execute(later)
    assert_whole(old_views)
    volspec.execute(later, "new.duckdb")
    tables = """SELECT table_name, column_name, data_type FROM duckdb_columns()
        WHERE schema_name = 'volspec_private' ORDER BY ALL"""
    assert volspec.query("results.duckdb", tables).equals(volspec.query("new.duckdb", tables))


@pytest.mark.parametrize("release", RELEASES[:1], indirect=True)  # it had no view `gains`
def test_a_users_own_table_stays_readable_and_is_never_replaced(release):
    with duckdb.connect("results.duckdb") as client:
        client.execute("CREATE TABLE mine AS SELECT 7 AS x; CREATE VIEW gains AS FROM mine")
    assert store.user_query("results.duckdb", "FROM mine").rows == [(7,)]
    with pytest.raises(store.StoreError, match="your own table or view 'gains'"):
        volspec.execute("pair.yaml")
    with duckdb.connect("results.duckdb") as client:
        assert client.execute("FROM gains").fetchall() == [(7,)]


def test_the_keys_in_the_upgrade_notes_give_the_old_numbers(release, old_views):
    keys = yaml.safe_load((release / "upgrade.yaml").read_text())
    by_family = keys.pop("models")
    for study in old_views["studies"].study:
        spec = yaml.safe_load((release / f"{study}.yaml").read_text())
        for key, value in keys.items():
            spec[key] = spec.get(key, {}) | value if isinstance(value, dict) else value
        for entry in (each for each in spec["models"] if isinstance(each, dict)):
            entry |= by_family.get(str(entry.get("family")), {})
        volspec.execute(spec, "new.duckdb")
    with store.read("new.duckdb") as reader:
        for view in sorted(old_views.keys() - {*NOT_RESULTS}):
            old = old_views[view]
            where = f"test IN {tuple(set(old.test))}" if "test" in old else "true"
            where = (
                "horizon IS NOT NULL"
                if view == "block_lengths" and old.horizon.notna().all()
                else where
            )
            found = now(reader, view, old, where)
            # Another processor may end a search elsewhere within its tolerance.
            pd.testing.assert_frame_equal(found, old, rtol=1e-3, atol=1e-3, obj=view)


def test_every_old_key_and_keyword_is_still_known(release):
    old = set((release / "spec_keys.txt").read_text().splitlines())
    assert old - set(spec_keys(json_schema())) == set()


def test_the_old_examples_are_still_valid(release):
    specs = sorted((release / "examples").iterdir())
    assert [volspec.plan(spec).study for spec in specs] == [spec.stem for spec in specs]


def test_every_old_command_works_on_the_old_store(release):
    commands = (release / "commands.txt").read_text()
    for line in commands.splitlines():
        result = CliRunner().invoke(app, shlex.split(line))
        assert result.exit_code == 0, f"{line}\n{result.output}"
    if "wide.html" in commands:
        assert "egarch(1,1)-constant-t" in (release / "wide.html").read_text(encoding="utf-8")


def test_the_old_script_gives_its_numbers(release):
    found = runpy.run_path("script.py")["found"]
    for name, numbers in json.loads((release / "script.json").read_text()).items():
        assert found[name] == pytest.approx(numbers, rel=1e-3), name
