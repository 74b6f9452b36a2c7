"""Scores the one-day value at risk and expected shortfall."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from volspec.engine.scoring.cases import LossCase
from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.results import ModelForecasts
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import RISK_PROXY, find_loss
from volspec.evaluation.diagnostics.backtests import BASEL_DAYS, backtest
from volspec.evaluation.duplicates import SAME_FORECAST, find_representatives
from volspec.evaluation.inference import LossSample
from volspec.evaluation.losses import risk_loss_name
from volspec.frequency import DAILY

_MIN_BACKTEST_DAYS = 2


@dataclass(frozen=True, eq=False)
class RiskForecasts:
    """VaR and expected shortfall [forecaster, origin] at one level, including the live origin."""

    level: float
    value_at_risk: np.ndarray
    expected_shortfall: np.ndarray

    def find_representatives(self, among: np.ndarray) -> np.ndarray:
        """For each forecaster in `among`, the position there of the first with equal forecasts."""
        rows = np.hstack([self.value_at_risk[among, :-1], self.expected_shortfall[among, :-1]])
        return find_representatives(rows, SAME_FORECAST * np.abs(rows).mean(axis=1))


def risk_forecasts(forecasters: Forecasters) -> list[RiskForecasts]:
    """A strategy uses its chosen model's values. A combination treats them like variances."""
    if not forecasters.evaluation.risk_levels:
        return []
    one_day = forecasters.at_horizon(1)

    def everyone(measure: str, column: int) -> np.ndarray:
        values = forecasters.stack(partial(_column, measure=measure, column=column))
        return forecasters.extend(values, one_day.record, one_day.choices)

    return [
        RiskForecasts(
            level, everyone("value_at_risk", column), everyone("expected_shortfall", column)
        )
        for column, level in enumerate(forecasters.evaluation.risk_levels)
    ]


def _column(model: ModelForecasts, measure: str, column: int) -> np.ndarray | float:
    values = getattr(model, measure)
    return np.nan if values is None else values[:, column]


def risk_cases(
    forecasters: Forecasters, forecasts: RiskForecasts, tables: Tables
) -> Iterator[LossCase]:
    """Backtest every forecaster that has a VaR on all scored days, and give their losses."""
    returns = forecasters.dataset.returns[forecasters.dataset.first_scored :]
    level, noun = forecasts.level, tables.noun
    quantiles, shortfalls = forecasts.value_at_risk[:, :-1], forecasts.expected_shortfall[:, :-1]
    complete = np.isfinite(quantiles + shortfalls).all(axis=1)
    for name in forecasters.names[~complete]:
        external = name in forecasters.externals
        reason = "a variance alone gives no VaR" if external else f"it lacks a VaR on some {noun}s"
        message = f"Left out of VaR backtests and risk losses, because {reason}."
        tables.note("excluded", message, name)
    members = np.flatnonzero(complete)
    if len(returns) < _MIN_BACKTEST_DAYS:
        tables.note("short_sample", f"No VaR backtests on a single scored {noun}.")
    else:
        counts = f"The traffic light counts {min(len(returns), BASEL_DAYS)} {noun}s"
        if len(returns) < BASEL_DAYS:
            tables.note("short_sample", f"{counts}, not Basel's {BASEL_DAYS}.")
        if forecasters.dataset.frequency != DAILY:
            tables.note("frequency", f"{counts}. Basel sets no such test at this frequency.")
        for place in members:
            key = {"model": forecasters.names[place], "level": level}
            for test, (statistic, p) in backtest(returns, quantiles[place], level).items():
                tables.add("risk_backtests", **key, test=test, statistic=statistic, p_value=p)
    for name in forecasters.evaluation.risk_losses:
        loss = find_loss(name).function
        losses = loss(returns, quantiles[members], shortfalls[members], level)
        yield LossCase(RISK_PROXY, risk_loss_name(name, level), members, LossSample(losses))
