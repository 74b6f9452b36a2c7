"""SQL typed by a user reads the store, and does nothing else."""

import subprocess
import sys

import duckdb
import pytest

from volspec import store
from volspec.store import statements
from volspec.store.isolation import QueryLimits, isolated_query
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
        "explain /* copy */ analyse FROM returns",
        "EXPLAIN (ANALYZE, FORMAT json) FROM returns",
        "EXPLAIN (SELECT 1) UNION (SELECT 2)",
        "EXPLAIN CALL pragma_version()",
        "WITH copy AS (SELECT 'é; COPY' AS copy, $$; DROP$$ AS \"; SET\") FROM copy -- ; COPY",
        "SELECT 1 AS explain, count(*) AS export FROM query('FROM returns')",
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


def overwriting(target):
    """Under DuckDB 2.0.0 a COPY could write to the store's own files."""
    to = "TO '{}' (FORMAT csv, USE_TMP_FILE false)".format(str(target).replace("'", "''"))
    copy = f"COPY (SELECT 1) {to}"
    return [
        copy,
        f"EXPLAIN ANALYZE {copy}",
        f"/* é /* ; */ */ explain -- x\n analyse/**/{copy.replace('COPY', 'cOpY')}",
        f"EXPLAIN\xa0ANALYZE\u3000{copy}",
        f"EXPLAIN (ANALYZE, FORMAT json) {copy}",
        f"EXPLAIN ANALYZE(FORMAT ('json')){copy}",
        f"WITH c AS ({copy}) SELECT 1",
        f"WITH b AS (SELECT ')'), c AS NOT MATERIALIZED ({copy}) SELECT 1",
        f"EXPLAIN ANALYZE WITH c AS ({copy}) SELECT 1",
        f"COPY (PIVOT returns ON dataset USING sum(value)) {to}",
        f"PREPARE p AS {copy}; EXECUTE p",
        f"EXPLAIN ANALYZE PREPARE p AS EXPLAIN ANALYZE {copy}",
        f"SELECT 1;{copy}; SELECT 2",
    ]


def test_a_write_is_found_wherever_it_stands(path):
    for sql in overwriting(path):
        for run in (store.query, store.user_query):
            with pytest.raises(store.QueryError, match="read-only here"):
                run(path, sql)
    for sql in [
        "EXPLAIN ANALYZE CREATE TABLE memory.t AS SELECT 1",
        "CREATE TABLE memory.t AS PIVOT returns ON dataset",
        "EXPLAIN ANALYZE SET VARIABLE a = 1",
        "WITH d AS (DELETE FROM volspec_private.runs RETURNING *) FROM d",
    ]:
        with pytest.raises(store.QueryError, match="read-only here"):
            store.user_query(path, sql)


def test_the_connection_alone_also_keeps_a_query_from_the_files_of_the_store(path):
    before = path.read_bytes(), sorted(path.parent.iterdir())
    with store.read(path) as reader:
        for target in (path, f"{path}.wal"):
            for sql in [
                *overwriting(target),
                f"FROM query('WITH c AS (COPY (SELECT 1) TO ''{target}'') FROM c')",
                f"FROM read_blob('{target}')",  # closing that handle would drop our lock
                f"CALL enable_logging(storage = 'file', storage_path = '{target}')",
                f"FROM enable_profiling(save_location = '{target}')",
                f"PRAGMA profiling_output = '{target}'",
                f"SET log_query_path = '{target}'",
                "RESET disabled_filesystems",
            ]:
                with pytest.raises(duckdb.Error):
                    reader.rows(sql)
    assert (path.read_bytes(), sorted(path.parent.iterdir())) == before


def test_python_may_still_prepare_what_it_reads(path):
    for sql in [
        "CREATE TEMP TABLE t AS FROM returns; FROM t",
        "SET VARIABLE n = 6; FROM range(getvariable('n'))",
        "PREPARE p AS FROM returns; EXECUTE p",
    ]:
        assert len(store.query(path, sql)) == 6
    assert len(store.query(path, "PRAGMA table_info('returns')")) == 4


def test_broken_text_is_left_for_duckdb_to_explain():
    for sql in ["EXPLAIN", "EXPLAIN ANALYZE (", "PREPARE", "PREPARE p AS", "SELECT 'a", "/*"]:
        statements.refuse_file_access(sql)
    with pytest.raises(store.QueryError, match="UTF-8"):
        statements.refuse_file_access("SELECT '\udce9'")


LIMITS = QueryLimits(rows=5, seconds=60, memory_mb=100, result_mb=1)


def test_an_isolated_query_gives_the_same_rows(path):
    sql = "SELECT *, 'é' AS é FROM returns ORDER BY date"
    assert isolated_query(path, sql, LIMITS) == store.user_query(path, sql, max_rows=5)


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT count(DISTINCT range) FROM range(1000000000)", "100 MB of memory"),
        ("SELECT {'a': range(100000)}", "result is larger than the limit of 1 MB"),
        pytest.param(
            "SELECT len(repeat('x', 1000000000 + range)) FROM range(1)",
            "100 MB of memory",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_DATA"),
        ),
    ],
)
def test_an_isolated_query_stops_at_its_memory_and_spills_nothing(path, sql, words):
    with pytest.raises(store.QueryError, match=words):
        isolated_query(path, sql, LIMITS)
    assert list(path.parent.glob("results.duckdb?*")) == []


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
