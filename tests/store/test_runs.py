"""What the views show as runs complete, fail, supersede each other and are dropped."""

import datetime

import duckdb
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from volspec import store
from volspec.errors import VolspecError
from volspec.store import blocks, maintenance, schema
from volspec.store.grids import fits, forecasts
from volspec.store.writer import held_keys


def rows(path, sql):
    return store.user_query(path, sql).rows


def test_forecasts_start_at_the_first_shown_day_and_end_with_live_ones(path, record):
    record()
    found = rows(
        path, "SELECT day(origin), day(target) FROM forecasts WHERE model = 'a' AND horizon = 2"
    )
    assert sorted(found) == [(3, 5), (4, 6), (5, None), (6, None)]


def test_a_strategy_shows_the_forecasts_of_the_models_it_chose(path, record):
    record()
    assert rows(
        path,
        """SELECT s.origin, s.model, f.variance = m.variance FROM selections s
        JOIN forecasts f ON (f.model, f.origin, f.horizon) = (s.strategy, s.origin, s.horizon)
        JOIN forecasts m ON (m.model, m.origin, m.horizon) = (s.model, s.origin, s.horizon)
        ORDER BY 1""",
    ) == [(datetime.date(2020, 1, 3), "a", True), (datetime.date(2020, 1, 4), "b", True)]


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt, "interrupted"), (ZeroDivisionError, "failed")]
)
def test_an_unfinished_run_shows_nothing_but_keeps_its_blocks(
    path, record, begin, fill, error, status
):
    record(level=1.0)
    before = rows(path, "FROM forecasts ORDER BY ALL")
    with pytest.raises(error), begin() as writer:
        fill(writer, level=5.0)
        raise error
    assert rows(path, "FROM forecasts ORDER BY ALL") == before
    assert rows(path, "SELECT DISTINCT value FROM returns") == [(1.0,)]
    assert rows(path, "SELECT status FROM runs ORDER BY run_id") == [("completed",), (status,)]
    record("other")
    assert held_keys(path, ["a-5.0-6"]) == {"a-5.0-6"}


def test_superseded_forecasts_go_at_once_and_fits_some_runs_later(path, record, monkeypatch):
    kept = 2
    monkeypatch.setattr(maintenance, "RUNS_WHOSE_FITS_ARE_KEPT", kept)
    for level in range(kept + 1):
        record(level=float(level))
    levels = [f"{level}.0-6" for level in range(kept + 1)]
    assert held_keys(path, [f"a-{level}" for level in levels]) == {f"a-{levels[-1]}"}
    fits = [f"fit-a-{level}" for level in levels]
    assert held_keys(path, fits) == set(fits[1:])
    assert rows(path, "SELECT count(*) FROM volspec_private.returns") == [(6,)]
    assert rows(path, "SELECT count(*) FROM volspec_private.forecast_values") == [(24,)]


def test_drop_frees_space_and_spares_what_else_is_there(path, record):
    record("kept")
    record("sharing")
    small = path.stat().st_size
    record("large", days=2000, horizons=range(1, 200))
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 42")
    path.chmod(0o640)
    before = rows(path, "FROM forecasts WHERE study = 'kept' ORDER BY ALL")
    assert store.drop(path, "large") > 3_000_000
    store.drop(path, "sharing")
    assert path.stat().st_size <= small
    assert path.stat().st_mode & 0o777 == 0o640
    assert rows(path, "FROM forecasts ORDER BY ALL") == before
    assert rows(path, "SELECT study FROM runs") == [("kept",)]
    assert rows(path, "FROM mine") == [(42,)]
    assert not rows(
        path,
        "FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal "
        "AND table_name <> 'mine' AND comment IS NULL",
    )


def test_dropping_an_unknown_study_suggests_a_known_one(path, record):
    record("ibm")
    with pytest.raises(VolspecError, match="Did you mean 'ibm'"):
        store.drop(path, "imb")


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as connection:
        schema.create(connection)
        yield connection


@given(arrays(float, array_shapes(min_dims=2, max_dims=2)), st.binary(), st.integers(0, 9999))
def test_a_block_comes_back_exactly_even_if_stored_twice(connection, values, payload, first_day):
    number = 1 + connection.execute("SELECT count(*) FROM volspec_private.blocks").fetchone()[0]
    origins = np.datetime64("1960-01-01") + first_day + 2 * np.arange(len(values))
    horizons = 3 * np.arange(1, values.shape[1] + 1)
    block = blocks.StoredBlock(
        number, "k", payload, forecasts.ForecastGrid(origins, horizons, values, -values)
    )
    for _ in range(2):
        blocks.insert(connection, blocks.to_batch([block], 1))
    [back] = blocks.load(connection, [blocks.numbers(connection)["k"]])
    assert (back.block_id, back.payload) == (number, payload)
    np.testing.assert_array_equal(back.grid.origins, origins)
    np.testing.assert_array_equal(back.grid.horizons, horizons)
    np.testing.assert_array_equal(back.grid.variance, values)


@given(arrays(float, st.tuples(st.integers(1, 9), st.integers(4, 7))))
def test_fits_come_back_exactly(connection, table):
    number = 1 + connection.execute("SELECT count(*) FROM volspec_private.blocks").fetchone()[0]
    days = np.arange(len(table))
    origins = np.datetime64("2020-01-01") + days
    grid = fits.FitGrid(origins, days % 4, days + 250, *table.T[:4], table[:, 4:])
    blocks.insert(connection, blocks.to_batch([blocks.StoredBlock(number, "f", b"", grid)], 1))
    [back] = blocks.load(connection, [number])
    np.testing.assert_equal(vars(back.grid), vars(grid))


@given(st.floats(-1.2, 1.2), st.floats(-50, 50), st.sets(st.integers(1, 300), min_size=1))
def test_the_compact_form_of_a_mean_forecast_keeps_its_value(phi, today, horizons):
    horizons = np.array(sorted(horizons))
    days = np.arange(1, 301)
    average = np.cumsum(0.03 + today * phi**days) / days
    mean = np.array([average[horizons - 1], np.full(len(horizons), 0.03)])
    slope, offset = forecasts.split_mean(mean, horizons)
    back = slope[:, None] + offset / horizons
    np.testing.assert_allclose(back[0], mean[0], rtol=1e-14, atol=forecasts.MEAN_TOLERANCE)
    assert (back[1] == 0.03).all()
