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
from volspec.evaluation.duplicates import SAME_FORECAST, leaders
from volspec.evaluation.inference import LossSample
from volspec.evaluation.losses import risk_loss_name

_MIN_BACKTEST_DAYS = 2


@dataclass(frozen=True, eq=False)
class Tail:
    """Every forecaster's [forecaster, origin] at one level, the live origin included."""

    level: float
    value_at_risk: np.ndarray
    expected_shortfall: np.ndarray

    def leaders(self, among: np.ndarray) -> np.ndarray:
        """For the places `among`, the first of them with the same forecasts, by position."""
        rows = np.hstack([self.value_at_risk[among, :-1], self.expected_shortfall[among, :-1]])
        return leaders(rows, SAME_FORECAST * np.abs(rows).mean(axis=1))


def tails(field: Forecasters) -> list[Tail]:
    """A strategy takes its model's values, and a combination pools them as it does variances."""
    if not field.evaluation.risk_levels:
        return []
    lineup = field.lineup(1)

    def everyone(measure: str, column: int) -> np.ndarray:
        values = field.stack(partial(_column, measure=measure, column=column))
        return field.extend(values, lineup.record, lineup.choices)

    return [
        Tail(level, everyone("value_at_risk", column), everyone("expected_shortfall", column))
        for column, level in enumerate(field.evaluation.risk_levels)
    ]


def _column(model: ModelForecasts, measure: str, column: int) -> np.ndarray | float:
    values = getattr(model, measure)
    return np.nan if values is None else values[:, column]


def risk_cases(field: Forecasters, tail: Tail, tables: Tables) -> Iterator[LossCase]:
    """Backtest every forecaster that has a VaR on all scored days, and give their losses."""
    from volspec.evaluation.diagnostics.backtests import (  # arch is slow to import
        BASEL_DAYS,
        backtest,
    )

    returns = field.dataset.returns[field.dataset.first_scored :]
    quantiles, shortfalls = tail.value_at_risk[:, :-1], tail.expected_shortfall[:, :-1]
    complete = np.isfinite(quantiles + shortfalls).all(axis=1)
    for name in field.names[~complete]:
        external = name in field.externals
        reason = "a variance alone gives no VaR" if external else "it lacks a VaR on some days"
        message = f"Left out of VaR backtests and risk losses, because {reason}."
        tables.note("excluded", message, name)
    members = np.flatnonzero(complete)
    if len(returns) < _MIN_BACKTEST_DAYS:
        tables.note("short_sample", "No VaR backtests on a single scored day.")
    else:
        if len(returns) < BASEL_DAYS:
            message = f"The traffic light counts {len(returns)} days, not Basel's {BASEL_DAYS}."
            tables.note("short_sample", message)
        for place in members:
            key = {"model": field.names[place], "level": tail.level}
            for test, (statistic, p) in backtest(returns, quantiles[place], tail.level).items():
                tables.add("risk_backtests", **key, test=test, statistic=statistic, p_value=p)
    for name in field.evaluation.risk_losses:
        loss = find_loss(name).function
        losses = loss(returns, quantiles[members], shortfalls[members], tail.level)
        yield LossCase(RISK_PROXY, risk_loss_name(name, tail.level), members, LossSample(losses))
