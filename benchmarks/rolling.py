"""Daily refits of Degiannakis and Xekalaki's 85 models beside arch and scivol, on one core.

volspec fits every window. The peers fit a sample of runs of consecutive windows, each from the
last one's estimates, and the cold fit that begins a run is not timed. scivol takes a warm start
only for a model without a mean, so it is timed on those as well. Both sides run in
turns, and the median of the rounds counts.
"""

import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import fit_in_arch, in_scivol, returns_of
from volspec import engine, resources
from volspec.compiler.study import compile_study
from volspec.models.blocks import fit_blocks, reconcile
from volspec.models.catalog.model import Model
from volspec.models.catalog.presets import PRESETS
from volspec.models.containers import Fits, Floats, ModelData
from volspec.models.rolling.schedule import Estimation, blocks

Peer = Callable[[Model, Floats], float | None]

WINDOW, RUN_UP, ROUNDS = 500, 80, 3
RUN_STARTS, ARCH_RUN, SCIVOL_RUN = (100, 550, 1000), 4, 20
MODELS = PRESETS["degiannakis_xekalaki"]
WITHOUT_MEAN = [replace(model, mean="zero") for model in MODELS if model.mean == "constant"]
ESTIMATION = Estimation("rolling", WINDOW, 1, stationary=False)


def study_returns() -> Floats:
    return returns_of("sp500.csv", "Close", "1993-11-29", "2000-06-26")


def fitted(models: Sequence[Model], returns: Floats) -> tuple[list[dict[Model, Fits]], Counter]:
    """Each block's fits, and each model's seconds with an equal share of the nested restarts."""
    series, seconds = ModelData(returns), Counter[Model]()
    schedule = blocks(ESTIMATION, len(returns), WINDOW + RUN_UP, RUN_UP)
    fits: list[dict[Model, Fits]] = [{} for _ in schedule]
    for model in models:
        start = time.process_time()
        for own, found in zip(fits, fit_blocks(model, series, schedule, ESTIMATION), strict=True):
            own[model] = found
        seconds[model] = time.process_time() - start
    start = time.process_time()
    improved = reconcile(fits, series, schedule, ESTIMATION)
    seconds.update(dict.fromkeys(models, (time.process_time() - start) / len(models)))
    return [own | better for own, better in zip(fits, improved, strict=True)], seconds


def _ours(models: Sequence[Model], returns: Floats) -> dict[Model, float]:
    """Seconds a fit."""
    fits, seconds = fitted(models, returns)
    return {x: seconds[x] / sum(len(own[x].status) for own in fits) for x in models}


def _whole_run() -> float:
    """Seconds a fit, in a run that also forecasts the next day, scores, tests and stores."""
    dates = {"start": "1993-11-29", "evaluate_from": "1995-11-21", "end": "2000-06-26"}
    spec = {
        "study": "refits",
        "datasets": {"sp500": {"path": str(resources.DATA / "sp500.csv"), **dates}},
        "models": [{"preset": "degiannakis_xekalaki"}],
        "estimation": {"scheme": "rolling", "window": WINDOW, "stationary": False},
    }
    plan = compile_study(spec)
    with tempfile.TemporaryDirectory() as folder:
        engine.run(plan, Path(folder, "compiles.duckdb"), jobs=1)
        start = time.process_time()
        outcome = engine.run(plan, Path(folder, "timed.duckdb"), jobs=1)
        return (time.process_time() - start) / outcome.fits_computed


def _arch(model: Model, returns: Floats) -> float:
    seconds = 0.0
    for first in RUN_STARTS:
        estimates = fit_in_arch(model, returns[first : first + WINDOW])
        start = time.process_time()
        for day in range(first + 1, first + 1 + ARCH_RUN):
            estimates = fit_in_arch(model, returns[day : day + WINDOW], estimates)
        seconds += time.process_time() - start
    return seconds / (ARCH_RUN * len(RUN_STARTS))


def _scivol(model: Model, returns: Floats) -> float | None:
    if (spec := in_scivol(model)) is None:
        return None
    seconds = 0.0
    for first in RUN_STARTS:
        days = returns[first : first + WINDOW + SCIVOL_RUN]
        cold = spec.fit_rolling(days[:WINDOW, None], window=WINDOW, n_jobs=1).windows[0].batch
        start = time.process_time()
        if model.mean == "zero":
            made = spec.fit_rolling(days[1:, None], window=WINDOW, n_jobs=1, initial_results=cold)
            if not all(each.batch.results for each in made.windows):
                return None
        else:
            for day in range(1, SCIVOL_RUN + 1):
                spec.fit(days[day : day + WINDOW])
        seconds += time.process_time() - start
    return seconds / (SCIVOL_RUN * len(RUN_STARTS))


def _contest(peer: Peer, models: Sequence[Model], returns: Floats) -> dict[str, list[float]]:
    """Seconds a fit, ours and theirs, by family."""
    ours, found = _ours(models, returns), {}
    theirs = {model: x for model in models if (x := peer(model, returns))}
    for family in ("garch", "tarch", "egarch", "all"):
        timed = [model for model in theirs if family in (model.family.name, "all")]
        found[f"{family}, {len(timed)} models"] = [
            np.mean([seconds[model] for model in timed]) for seconds in (ours, theirs)
        ]
    if peer is _arch:
        found["all, with forecasts, scores and store"] = [_whole_run(), np.mean([*theirs.values()])]
    return found


def main() -> None:
    returns = study_returns()
    print(f"Daily refits on {WINDOW} days of the S&P 500: CPU ms a fit on one core")
    contests = (
        ("arch, warm starts (target 1,000x; 600x in a whole run)", _arch, MODELS),
        ("scivol, the study's models that it has (target 10x)", _scivol, MODELS),
        ("scivol, without a mean and with warm starts (target 10x)", _scivol, WITHOUT_MEAN),
    )
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for title, peer, models in contests:
            print(f"  {title}")
            _ours(models, returns[: WINDOW + RUN_UP + 1])  # compiles
            rounds = [_contest(peer, models, returns) for _ in range(ROUNDS)]
            for label in rounds[0]:
                own, other = 1000 * np.median([each[label] for each in rounds], axis=0)
                print(f"    {label:<38} volspec {own:.4f}  peer {other:5.2f}  {other / own:4.0f}x")


if __name__ == "__main__":
    main()
