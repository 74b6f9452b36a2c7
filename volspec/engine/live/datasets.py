"""Fits the latest window of some datasets, and forecasts from their last day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from volspec.compiler.plan import Plan
from volspec.data import Dataset
from volspec.engine.live.models import latest_results
from volspec.engine.model_results import ModelResults, external_variances, past_errors_of
from volspec.engine.reuse.block_keys import BlockKeys
from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.risk import risk_forecasts
from volspec.engine.scoring.run_up import run_up_notes
from volspec.engine.scoring.tables import Tables
from volspec.notes import Note

_RECENT_DAYS = 250  # whose proxy shows whether a user's function has the right unit


class LiveValues(NamedTuple):
    """A row for each of the plan's forecasters. NaN where it has no forecast."""

    variance: np.ndarray  # [forecaster, horizon]
    risk: np.ndarray  # [VaR or ES, forecaster, risk case]
    notes: list[Note]


def forecast_datasets(plan: Plan, datasets: Sequence[Dataset]) -> list[LiveValues]:
    """A dataset's numbers do not depend on the others."""
    all_keys = [BlockKeys(plan, dataset) for dataset in datasets]
    with np.errstate(all="ignore"):
        return list(map(_values, all_keys, latest_results(all_keys)))


def _values(keys: BlockKeys, results: Sequence[ModelResults]) -> LiveValues:
    plan, dataset, how = keys.plan, keys.dataset, keys.plan.forecasting
    models = [each.for_scoring(keys.fit_in_use, bool(how.risk_levels)) for each in results]
    externals = external_variances(plan, dataset)
    forecasters = Forecasters(dataset, models, externals, how.horizons, plan.evaluation)
    tables = Tables(noun=dataset.frequency.noun)
    tables.extend(run_up_notes(forecasters))
    cases = risk_forecasts(forecasters, past_errors_of(plan, dataset, results), tables)
    variance = np.hstack([forecasters.at_horizon(days).variance for days in how.horizons])
    risk = np.empty((2, len(variance), len(cases)))
    for place, case in enumerate(cases):
        risk[..., place] = case.value_at_risk[:, 0], case.expected_shortfall[:, 0]
    dates = dataset.dates[keys.fit_days], dataset.dates[keys.origins.start :]
    recent = replace(dataset, first_scored=max(0, len(dataset.dates) - _RECENT_DAYS))
    notes = [
        note.after(f"{each.model.name}: ")
        for each in results
        for note in (*each.notes(*dates), *each.unit_notes(recent, how.horizons))
    ]
    for row in tables.parts("notes"):
        note = Note(row["kind"], row["message"], row["severity"])
        notes.append(note.after(f"{row['model']}: ") if row["model"] else note)
    rows = {name: row for row, name in enumerate(forecasters.names)}
    order = [rows[name] for name in plan.forecasters]
    return LiveValues(variance[order], risk[:, order], notes)
