"""SQL typed by a user reads the store, and does nothing else."""

import subprocess
import sys

import pytest

from volspec import store
from volspec.store.writer import recording


@pytest.fixture(scope="module")
def path(tmp_path_factory, fill):
    path = tmp_path_factory.mktemp("queries") / "results.duckdb"
    with recording(path, "one", "", print) as writer:
        fill(writer)
    return path


def test_queries_of_every_reading_kind_work(path):
    for sql in [
        "from returns; -- all of them",
        "WITH r AS (FROM returns) SELECT * FROM r",
        "DESCRIBE forecasts",
        "SHOW TABLES",
        "SUMMARIZE returns",
        "EXPLAIN FROM returns",
        "PIVOT forecasts ON model USING avg(variance) GROUP BY horizon",
    ]:
        assert store.user_query(path, sql).rows


def test_nothing_is_changed_and_no_other_file_is_reached(path):
    folder = path.parent
    private = folder / "private.csv"
    private.write_text("a\n1\n")
    before = path.read_bytes(), sorted(folder.iterdir())
    for sql in [
        "",
        "DROP VIEW returns",
        "DELETE FROM volspec_private.runs",
        "EXPLAIN ANALYZE DELETE FROM volspec_private.runs",
        "SELECT 1; SELECT 2",
        "SET enable_external_access = true",
        "LOAD json",
        f"FROM '{private}'",
        f"FROM read_text('{private}')",
        f"FROM glob('{folder}/*')",
        f"COPY returns TO '{folder}/out.csv'",
        f"EXPLAIN ANALYZE COPY returns TO '{folder}/out.csv'",
        f"ATTACH '{folder}/other.duckdb'",
    ]:
        with pytest.raises(store.QueryError):
            store.user_query(path, sql)
    assert (path.read_bytes(), sorted(folder.iterdir())) == before


def test_the_row_limit_says_when_it_cuts(path):
    assert not store.user_query(path, "FROM returns", max_rows=6).truncated
    cut = store.user_query(path, "FROM range(1000000000000)", max_rows=5)
    assert cut.truncated and cut.rows == [(n,) for n in range(5)]


def test_the_time_limit_stops_a_long_query(path):
    with pytest.raises(store.QueryError, match=r"limit of 0\.1 seconds"):
        store.user_query(path, "SELECT sum(hash(range)) FROM range(1000000000000)", seconds=0.1)


def test_a_query_imports_no_heavy_library(path):
    code = (
        "import sys; from volspec import store; store.user_query(sys.argv[1], 'FROM runs');"
        "assert not {'pandas', 'pyarrow', 'llvmlite'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == 0


def test_the_revision_follows_runs_but_not_queries(path, record):
    before = store.revision(path)
    store.query(path, "FROM runs")
    assert store.revision(path) == before
    record()
    assert store.revision(path) != before
