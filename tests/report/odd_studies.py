"""Small studies that the examples do not cover, in one store."""

import os

import duckdb
import pandas as pd
import pytest
from engine.studies import DATES, GARCH, dataset, plan, simulate
from filelock import FileLock

from volspec import engine

MARKUP = (
    """'"</script><script>window.ran=1</script><img src=x onerror=window.ran=1>"""
    " **b** [l](x) :red[r] $x$ &amp;"
)
STUDY, DATASET, EXTERNAL, ABOUT = (f"={word}{MARKUP}" for word in ("s", "d", "e", "a"))
PLAIN = dict.fromkeys(("estimation", "horizons", "selection", "combinations", "risk"))


def _external(name):
    frame = pd.DataFrame({"date": DATES[:420], "variance": 0.8 + simulate(seed=5) ** 2 / 10})
    return {"family": "external", "name": name, "path": frame, "column": "variance"}


def _plans():
    yield plan(**PLAIN, study="alone", models=[GARCH])
    yield plan(**PLAIN, study="unscored", models=[GARCH, "ewma(0.94)-zero"])
    yield plan(**PLAIN, study="files", models=[_external("lstm"), _external("twin")])
    yield plan(**PLAIN, study="brief", datasets={"x": dataset(simulate(), 418)})
    yield plan(
        study=STUDY,
        description=ABOUT,
        datasets={DATASET: dataset(simulate()), "y": dataset(simulate(seed=2))},
        models=[{"family": ["garch", "gjr"]}, _external(EXTERNAL)],
        horizons=None,
        tests={"benchmarks": [EXTERNAL, GARCH]},
    )


def _build(path):
    for study in _plans():
        engine.run(study, path, jobs=1)
    # As when every fit fails.
    with duckdb.connect(path) as connection:
        ((run,),) = connection.sql("SELECT run_id FROM studies WHERE study = 'unscored'").fetchall()
        connection.execute("DELETE FROM volspec_private.rankings WHERE run_id = ?", [run])


@pytest.fixture(scope="session")
def odd_store(tmp_path_factory):
    """Its latest study has markup for names. Read-only."""
    root = tmp_path_factory.getbasetemp()
    path = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "odd.duckdb"
    with FileLock(f"{path}.building"):
        if not path.exists():
            _build(path.with_stem("odd-unfinished"))
            path.with_stem("odd-unfinished").rename(path)
    return path
