"""Daily refits of Degiannakis and Xekalaki's 85 models beside arch and scivol, on one core.

volspec fits every window. The peers fit a sample of runs of consecutive windows, each from the
last one's estimates, and the cold fit that begins a run is not timed. scivol takes a warm start
only for a model without a mean, so it is timed on those as well.
"""

import time
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import fit_in_arch, in_scivol, returns_of
from volspec.models.blocks import fit_blocks, reconcile
from volspec.models.catalog.model import Model
from volspec.models.catalog.presets import PRESETS
from volspec.models.containers import Fits, Floats, ModelData
from volspec.models.rolling.schedule import Estimation, blocks

WINDOW, RUN_UP = 500, 80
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


def main() -> None:
    returns = study_returns()
    print(f"Daily refits on {WINDOW} days of the S&P 500: CPU ms a fit on one core")
    contests = (
        ("arch, warm starts (target 200x)", _arch, MODELS),
        ("scivol, the study's models that it has (target 10x)", _scivol, MODELS),
        ("scivol, without a mean and with warm starts (target 10x)", _scivol, WITHOUT_MEAN),
    )
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ours = {}
        for models in (MODELS, WITHOUT_MEAN):
            _ours(models, returns[: WINDOW + RUN_UP + 1])  # compiles
            ours |= _ours(models, returns)
        for title, peer, models in contests:
            print(f"  {title}")
            theirs = {model: x for model in models if (x := peer(model, returns))}
            for family in ("garch", "tarch", "egarch", "all"):
                timed = [model for model in theirs if family in (model.family.name, "all")]
                own, other = (1000 * np.mean([x[m] for m in timed]) for x in (ours, theirs))
                print(
                    f"    {family:<6} {len(timed):2} models  volspec {own:.3f}  "
                    f"peer {other:6.2f}  {other / own:4.0f}x"
                )


if __name__ == "__main__":
    main()
