"""Diagnostics of the raw returns and of each model's standardized residuals."""

from collections.abc import Sequence

import numpy as np

from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.tables import Tables
from volspec.evaluation.diagnostics.residuals import MIN_LENGTH, diagnose

_BATCH = 64  # series at a time, to bound memory


def diagnostics(forecasters: Forecasters) -> Tables:
    tables = Tables()
    if not forecasters.dataset.has_returns:
        return tables
    returns = forecasters.dataset.returns
    _add(tables, [None], [returns])
    _add(tables, [None], [returns[: forecasters.dataset.first_scored]], prefix="in_sample_")
    by_length: dict[int, dict[str | None, np.ndarray]] = {}
    for model in forecasters.models:
        if model.residuals is not None:
            known = model.residuals[np.isfinite(model.residuals)]
            by_length.setdefault(len(known), {})[model.name] = known
    for residuals in by_length.values():
        names = list(residuals)
        for start in range(0, len(names), _BATCH):
            batch = names[start : start + _BATCH]
            _add(tables, batch, [residuals[name] for name in batch])
    return tables


def _add(
    tables: Tables, models: Sequence[str | None], series: list[np.ndarray], prefix: str = ""
) -> None:
    if len(series[0]) >= MIN_LENGTH:
        names = np.array(models, dtype=object)
        for name, lag, statistic, p_value in diagnose(np.array(series, dtype=float)):
            row = {"name": prefix + name, "lag": lag, "statistic": statistic, "p_value": p_value}
            tables.add("diagnostics", model=names, **row)
