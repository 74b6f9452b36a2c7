import contextlib
import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

from volspec.store.grids.forecasts import ForecastGrid
from volspec.store.writer import recording


def write_run(writer, level=1.0, days=6, horizons=(1, 2)):
    """Two models with forecasts from day 2 on, and a strategy that alternates between them."""
    panel, strategy = writer.number("panel"), writer.number("strategy")
    shape = (days, len(horizons))
    random = np.random.default_rng(0).uniform(size=shape)
    dates = np.datetime64("2020-01-01") + np.arange(days)
    ids = []
    for index, name in enumerate(["a", "b"]):
        key = f"{name}-{level}-{days}"
        found = writer.find([key]).get(key)
        grid = ForecastGrid(dates, np.array(horizons), level + index + random, np.zeros(shape))
        ids.append(found.block_id if found else writer.add(key, b"rest", grid))
        if not writer.find([f"fit-{key}"]):
            writer.add(f"fit-{key}", b"fit")
    shown = [(day, n) for day in range(2, min(days, 10)) for n in horizons]
    tables = {
        "panels": {"panel_id": [panel], "dataset": ["x"]},
        "targets": {
            "panel_id": [panel] * len(shown),
            "origin": dates[[day for day, _ in shown]],
            "horizon": [n for _, n in shown],
            "target": [dates[day + n].item() if day + n < days else None for day, n in shown],
        },
        "returns": {"dataset": ["x"] * days, "date": dates, "value": [level] * days},
        "segments": {
            "panel_id": [panel] * 2,
            "model": ["a", "b"],
            "block_id": ids,
        },
        "strategies": {"panel_id": [panel], "strategy_id": [strategy], "strategy": ["s"]},
        "choices": {
            "strategy_id": [strategy] * 2,
            "origin": dates[2:4],
            "horizon": [1, 1],
            "block_id": ids,
        },
    }
    writer.append((name, pa.table(columns)) for name, columns in tables.items())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "it's a store.duckdb"


@pytest.fixture
def messages():
    return []


@pytest.fixture
def begin(path, messages):
    return lambda study="one": recording(path, study, "spec", messages.append)


@pytest.fixture(scope="session")
def fill():
    return write_run


@pytest.fixture
def record(begin):
    def record(study="one", **options):
        with begin(study) as writer:
            write_run(writer, **options)

    return record


@pytest.fixture
def shell(path):
    """Another process that holds the store open, as a user's DuckDB shell does."""

    @contextlib.contextmanager
    def shell():
        code = "import duckdb, sys; c = duckdb.connect(sys.argv[1]); print(flush=True); input()"
        with subprocess.Popen(
            [sys.executable, "-c", code, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as process:
            process.stdout.readline()
            try:
                yield process
            finally:
                process.kill()

    return shell
