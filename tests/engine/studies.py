"""Small simulated studies, and a run in a process of its own for tests that end it badly."""

import multiprocessing
import sys

import numpy as np
import pandas as pd

from volspec import engine, store
from volspec.compiler.study import compile_study
from volspec.store import writer

GARCH, GJR = "garch(1,1)-constant-normal", "gjr(1,1)-constant-normal"
DATES = pd.bdate_range("2010-01-04", periods=1000)
OWN_FAMILY = {
    "mine": {
        "state": "variance",
        "equation": "omega + sum_q(alpha[i] * e[i]**2) + sum_p(beta[j] * s[j])",
        "parameters": {
            "omega": {"start": 0.05, "min": 0},
            "alpha": {"start": 0.05, "min": 0, "max": 1},
            "beta": {"start": 0.85, "min": 0, "max": 1},
        },
    }
}


def simulate(days=420, seed=1):
    returns, variance = np.empty(days), 1.0
    for day, shock in enumerate(np.random.default_rng(seed).standard_normal(days)):
        returns[day] = shock * np.sqrt(variance)
        variance = 0.05 + 0.12 * returns[day] ** 2 + 0.83 * variance
    return returns


def dataset(returns, first_scored=300):
    frame = pd.DataFrame({"date": DATES[: len(returns)], "return": returns})
    first = str(DATES[first_scored].date())
    return {"path": frame, "returns": "log_percent", "evaluate_from": first}


def spec(returns=None, **changes):
    usual = {
        "study": "small",
        "datasets": {"x": dataset(simulate() if returns is None else returns)},
        "models": [{"family": ["garch", "gjr"]}, {"family": "ewma", "mean": "zero"}],
        "estimation": {"scheme": "rolling", "window": 250},
        "horizons": [1, 5],
        "selection": [
            {"rule": "spec", "windows": [5]},
            {"rule": "loss", "losses": ["mse2"], "windows": [10]},
            {"rule": "aic"},
        ],
        "combinations": ["mean", "inverse_loss"],
        "bootstrap": {"replications": 100},
        "risk": {"levels": [0.05]},
    }
    return {key: value for key, value in (usual | changes).items() if value}


def plan(returns=None, **changes):
    return compile_study(spec(returns, **changes))


def contents(path, views=None, where="true"):
    """Every result, in a form that compares to the last bit."""
    views = views or [name for name in store.VIEWS if name not in ("runs", "studies")]
    with store.read(path) as reader:
        return {v: reader.rows(f"FROM {v} WHERE {where} ORDER BY ALL").rows for v in views}


def statuses(path):
    return list(store.query(path, "SELECT status FROM runs ORDER BY run_id").status)


def start(study, path, size_limit=None):
    """Begin a run in another process. Returns the process, and a pipe of its progress."""
    context = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
    context.set_forkserver_preload(["volspec.engine", "volspec.compiler.study", "arch"])
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(study, path, size_limit, theirs), daemon=True)
    process.start()
    theirs.close()
    return process, ours


def _run(study, path, size_limit, pipe):
    writer.FLUSH_SECONDS = 0
    if size_limit:
        import resource  # Windows has none

        resource.setrlimit(resource.RLIMIT_FSIZE, (size_limit, size_limit))
    try:
        engine.run(study, path, jobs=1, progress=pipe.send)
    except store.StoreError as error:
        pipe.send(engine.Message(str(error)))
        sys.exit(1)
