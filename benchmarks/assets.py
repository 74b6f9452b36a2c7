"""Time and memory against the number of assets: time should be in proportion, and memory flat.

Each size runs on one core in a process of its own, from the plan to the completed store.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

DAYS, WINDOW, SCORED = 1000, 500, 250
SIZES = (10, 100)


def _simulate(assets: int) -> np.ndarray:
    returns = np.random.default_rng(1).standard_normal((DAYS, assets))
    variance = np.ones(assets)
    for today in returns:
        today *= np.sqrt(variance)
        variance = 0.05 + 0.1 * today**2 + 0.85 * variance
    return returns


def _measure(assets: int) -> tuple[int, float, float, float]:
    from volspec import engine
    from volspec.compiler.study import compile_study

    dates = pd.bdate_range("2010-01-04", periods=DAYS)
    datasets = {
        f"asset{number}": {
            "path": pd.DataFrame({"date": dates, "return": returns}),
            "returns": "log_percent",
            "evaluate_from": str(dates[-SCORED].date()),
        }
        for number, returns in enumerate(_simulate(assets).T)
    }
    spec = {
        "study": "assets",
        "datasets": datasets,
        "models": [{"family": ["garch", "gjr"], "mean": ["zero", "constant"]}],
        "estimation": {"scheme": "rolling", "window": WINDOW},
        "horizons": [1, 5, 22],
        "bootstrap": {"replications": 1000},
    }
    with tempfile.TemporaryDirectory() as folder:
        # Loading and compiling code happens once, whatever the number of assets.
        first = {**spec, "datasets": {"first": datasets["asset0"]}}
        engine.run(compile_study(first), Path(folder, "warm.duckdb"), jobs=1)
        plan, path = compile_study(spec), Path(folder, "results.duckdb")
        started = time.process_time()
        outcome = engine.run(plan, path, jobs=1)
        seconds, size = time.process_time() - started, path.stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return outcome.fits_computed, seconds, peak / 1e6, size / 1e6


def main() -> None:
    print(f"Assets: 4 models refitted on each of {SCORED} days, 3 horizons, --jobs 1")
    print(f"{'assets':>8} {'fits':>9} {'CPU s':>9} {'peak MB':>9} {'store MB':>9}")
    results = []
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        pool.submit(_measure, 1).result()  # so that neither size pays the compiler's memory
        for assets in SIZES:
            fits, seconds, peak, size = pool.submit(_measure, assets).result()
            results.append((seconds, peak))
            print(f"{assets:>8} {fits:>9,} {seconds:>9.1f} {peak:>9.0f} {size:>9.1f}", flush=True)
    time_ratio, memory_ratio = np.divide(results[1], results[0])
    print(
        f"{SIZES[1] // SIZES[0]}x the assets: {time_ratio:.1f}x the time, "
        f"{memory_ratio:.2f}x the memory"
    )


if __name__ == "__main__":
    main()
