"""The live forecasts of all datasets as one table, with what the reader should be warned of."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from volspec.compiler.plan import Plan
from volspec.data.messages import some
from volspec.engine.live.datasets import LiveValues, forecast_datasets
from volspec.engine.precompile import precompiling
from volspec.engine.workers import available_cores, threads
from volspec.notes import listed

_MOST_DATASETS_PER_TASK = 32
_RISK_COLUMNS = ["level", "value_at_risk", "expected_shortfall"]


class LiveTable(NamedTuple):
    rows: pd.DataFrame
    cautions: list[str]


def live_table(plan: Plan, recommended: Mapping[str, str], jobs: int | None = None) -> LiveTable:
    """`plan` was compiled as live. `recommended` names a forecaster for some of its datasets."""
    jobs = jobs or available_cores()
    size = min(_MOST_DATASETS_PER_TASK, -(-len(plan.datasets) // jobs))
    groups = [plan.datasets[start : start + size] for start in range(0, len(plan.datasets), size)]
    with threads(jobs) as workers, precompiling(plan.fitted_models, jobs):
        futures = [workers.submit(partial(forecast_datasets, plan, group)) for group in groups]
        found = [values for future in futures for values in workers.result(future)]
    concerned: dict[str, list[str]] = {}
    for dataset, values in zip(plan.datasets, found, strict=True):
        noted = (x for x in (*values.notes, *plan.notes_on(dataset)) if x.severity == "caution")
        for text in (*_gaps(plan, values, recommended.get(dataset.name)), *noted):
            concerned.setdefault(text, []).append(dataset.name)
    cautions = [*_early_ends(plan), *_mixed_units(plan)]
    cautions += [x for x in plan.general_notes if x.severity == "caution"]
    # What concerns a forecast comes before what concerns the history.
    of_data = {note for dataset in plan.datasets for note in plan.notes_on(dataset)}
    stale = {note for note in of_data if note.kind == "stale_data"}
    for text in sorted(concerned, key=lambda text: (text not in stale, text in of_data)):
        names = concerned[text]
        is_general = len(names) == len(plan.datasets)
        cautions.append(text if is_general else f"{some(names, len(names))}: {text}")
    return LiveTable(_rows(plan, found, recommended), cautions)


def _early_ends(plan: Plan) -> Iterator[str]:
    latest = max(dataset.dates[-1] for dataset in plan.datasets)
    if early := sorted((x.dates[-1], x.name) for x in plan.datasets if x.dates[-1] < latest):
        listed = some((f"{name} on {day}" for day, name in early), len(early), 10)
        yield (
            f"The latest data end on {latest}, but some end earlier: {listed}. Those forecasts "
            "start from the earlier date, which is in the column `origin`."
        )


def _mixed_units(plan: Plan) -> Iterator[str]:
    levels = [x.name for x in plan.datasets if x.changes == "difference"]
    if 0 < len(levels) < len(plan.datasets):
        yield (
            f"The units differ: hundredths of a point for {some(levels, len(levels))}, and percent "
            "for the others."
        )


def _gaps(plan: Plan, values: LiveValues, recommended: str | None) -> Iterator[str]:
    names = plan.forecasters
    if recommended is not None and recommended not in names:
        yield f"The stored study recommends {recommended}, which the spec no longer has."
    how, lacking = plan.forecasting, defaultdict(list)
    has_gap = ~(values.variance > 0).all(axis=1) | np.isnan(values.risk).any(axis=(0, 2))
    for place in np.flatnonzero(has_gap):
        no_variance = {*compress(how.horizons, ~(values.variance[place] > 0))}
        no_risk = compress(how.risk_cases, np.isnan(values.risk[:, place]).any(axis=0))
        for what, missing, wanted in (
            ("forecast", no_variance, how.horizons),
            ("value at risk", {days for days, _ in no_risk} - no_variance, how.risk_horizons),
        ):
            if missing:
                where = f" at the horizon{'s' * (len(missing) > 1)} {listed(sorted(missing))}"
                lacking[what, where * (len(missing) < len(wanted))].append(names[place])
    for (what, where), own in lacking.items():
        yield f"There is no {what} from {some(own, len(own))}{where}."


def _rows(plan: Plan, found: Sequence[LiveValues], recommended: Mapping[str, str]) -> pd.DataFrame:
    """One for each dataset, forecaster and horizon, and for each level at a horizon of `risk`."""
    how, datasets, names = plan.forecasting, plan.datasets, np.array(plan.forecasters, object)
    cases = pd.DataFrame(how.risk_cases, columns=["horizon", "level"]).reset_index()
    cases = pd.DataFrame({"horizon": how.horizons}).merge(cases, "left", "horizon")
    dataset, model, case = np.indices((len(datasets), len(names), len(cases))).reshape(3, -1)
    horizon = cases["horizon"].to_numpy(int)[case]
    variance = np.array([x.variance for x in found])
    variance = variance[dataset, model, np.searchsorted(how.horizons, horizon)]
    chosen = np.array([recommended.get(x.name) for x in datasets], object)[dataset]
    days_per_year = np.array([x.days_per_year for x in datasets])[dataset]
    rows = pd.DataFrame(
        {
            "dataset": np.array([x.name for x in datasets], object)[dataset],
            "model": names[model],
            "origin": np.array([x.dates[-1] for x in datasets])[dataset],
            "horizon": horizon,
            "variance": variance,
            "annual_volatility": np.sqrt(variance * days_per_year),
            "recommended": pd.arrays.BooleanArray(chosen == names[model], pd.isna(chosen)),
        }
    )
    if how.risk_levels:
        risk = np.array([x.risk for x in found])
        risk = np.concatenate([risk, np.full((*risk.shape[:3], 1), np.nan)], axis=3)
        column = cases["index"].fillna(-1).to_numpy(int)[case]
        levels = cases["level"].to_numpy()[case]
        rows[_RISK_COLUMNS] = np.column_stack([levels, risk[dataset, :, model, column]])
    return rows
