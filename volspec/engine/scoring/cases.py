"""Turns forecasts into the losses of each proxy, horizon and loss."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from volspec.data import Dataset
from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Evaluation, find_loss
from volspec.evaluation.diagnostics.regression import mincer_zarnowitz
from volspec.evaluation.duplicates import SAME_FORECAST, find_representatives
from volspec.evaluation.inference import LossSample, ScaleError
from volspec.evaluation.ranking import rank
from volspec.notes import Severity

_MIN_REGRESSION_DAYS = 3


@dataclass(frozen=True, eq=False)
class LossCase:
    """One comparison: the losses of the same forecasters on the same days."""

    proxy: str  # empty for losses that a user brings
    loss: str
    members: np.ndarray  # indices into `Forecasters.names`
    sample: LossSample  # a row for each member
    period: str | None = None  # None for all the scored days
    is_deciding: bool = False  # whether the study's verdict uses this case
    days: np.ndarray | None = None  # positions among the scored days; None if there are no gaps
    own_horizon: int | None = None  # where the sample's is counted on another calendar

    @property
    def horizon(self) -> int:
        return self.own_horizon or self.sample.horizon

    @property
    def losses(self) -> np.ndarray:
        return self.sample.losses

    @property
    def key(self) -> dict[str, Any]:
        return {"proxy": self.proxy, "horizon": self.horizon, "loss": self.loss}

    @property
    def against(self) -> str:
        return f" against '{self.proxy}'" * bool(self.proxy)

    def rows_for(self, tested: np.ndarray, representatives: np.ndarray) -> np.ndarray:
        """The row that stands for each of `tested`: its representative's, if that is among them."""
        tested_as = representatives[tested]
        return self.members.searchsorted(np.where(np.isin(tested_as, tested), tested_as, tested))

    def __str__(self) -> str:
        return self.loss + self.against


@dataclass(frozen=True, eq=False)
class EligibleForecasts:
    """The forecasters with a forecast at every origin whose horizon ends within the dataset."""

    dataset: Dataset
    horizon: int
    members: np.ndarray
    variance: np.ndarray  # [member, day]
    _targets: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    def find_representatives(self, among: np.ndarray) -> np.ndarray:
        """For each forecaster in `among`, the position there of the first with equal forecasts."""
        return find_representatives(
            np.log(self.variance[self.members.searchsorted(among)]), SAME_FORECAST
        )

    def target(self, proxy: str) -> np.ndarray:
        if proxy not in self._targets:
            values = self.dataset.target(proxy, self.horizon)[self.dataset.first_scored - 1 :]
            self._targets[proxy] = values[: self.variance.shape[1]]
        return self._targets[proxy]

    def within(self, period: Dataset) -> "EligibleForecasts":
        """Keep only the forecasts whose days all lie in `period`."""
        first = period.first_scored - self.dataset.first_scored
        count = max(0, len(period.returns) - period.first_scored - self.horizon + 1)
        return replace(self, dataset=period, variance=self.variance[:, first : first + count])


def eligible_forecasts(
    forecasters: Forecasters, horizon: int, variance: np.ndarray, tables: Tables
) -> EligibleForecasts | None:
    days = forecasters.origins - horizon
    if days < 1:
        note_too_short(forecasters.origins - 1, horizon, tables)
        return None
    usable = np.isfinite(variance[:, :days]) & (variance[:, :days] > 0)
    complete = usable.all(axis=1)
    for place in np.flatnonzero(~complete):
        lacking = "has no usable forecast"
        if usable[place].any():
            day = forecasters.dataset.dates[forecasters.first + usable[place].argmin()]
            lacking = f"lacks a usable forecast at some origins, first on {day}"
        message = f"left out of rankings and tests, because it {lacking}."
        tables.note("excluded", message, forecasters.names[place], horizon)
    if not len(members := np.flatnonzero(complete)):
        return None
    return EligibleForecasts(forecasters.dataset, horizon, members, variance[members, :days])


def note_too_short(scored: int, horizon: int, tables: Tables) -> None:
    message = f"nothing is ranked, since only {scored} {tables.noun}s are scored."
    tables.note("short_sample", message, horizon=horizon)


def targets(eligible: EligibleForecasts, tables: Tables) -> Iterator[tuple[str, np.ndarray]]:
    """Each proxy's values on the days of the eligible forecasts."""
    for name, proxy in eligible.dataset.proxies.items():
        if eligible.horizon < proxy.min_horizon:
            least = f"{proxy.min_horizon} {tables.noun}s"
            message = f"'{name}' is not used, since it needs {least} or more."
            tables.note("excluded", message, horizon=eligible.horizon, severity="info")
        else:
            yield name, eligible.target(name)


def loss_sample(
    loss: str, horizon: int, target: np.ndarray, forecasts: np.ndarray, influence: np.ndarray | None
) -> LossSample:
    function = find_loss(loss).function
    if influence is None:
        return LossSample(function(target, forecasts), horizon)
    error = ScaleError.of(lambda scaled: function(scaled, forecasts), target, influence)
    return LossSample(function(target, forecasts), horizon, error)


def variance_cases(
    evaluation: Evaluation,
    eligible: EligibleForecasts,
    proxy: str,
    target: np.ndarray,
    is_tested: bool,
    tables: Tables,
) -> Iterator[LossCase]:
    horizon, dataset, names = eligible.horizon, eligible.dataset, evaluation.variance_losses
    _note_dropped_days(proxy, horizon, target, names, tables)
    first_proxy = next(name for name, x in dataset.proxies.items() if x.min_horizon <= horizon)
    is_shortest = horizon == min(evaluation.tests.horizons, default=horizon)
    is_verdict_case = is_tested and is_shortest and proxy == first_proxy and not tables.period
    for name in names:
        days = find_loss(name).usable(target)
        if days.any():
            influence = dataset.scale_influence(proxy, horizon) if is_tested else None
            influence = None if influence is None else influence[days]
            sample = loss_sample(
                name, horizon, target[days], _on(eligible.variance, days), influence
            )
            is_deciding = is_verdict_case and name in deciding_losses(names)
            members, kept = eligible.members, np.flatnonzero(days)
            yield LossCase(proxy, name, members, sample, tables.period, is_deciding, kept)


def add_ranking(names: np.ndarray, case: LossCase, tables: Tables) -> LossCase | None:
    """Rank the members whose losses are finite, and return the case with only those members."""
    means = case.losses.mean(axis=1)
    finite = np.isfinite(means)
    if not finite.all():
        for name in names[case.members[~finite]]:
            message = f"left out under {case}, where its loss is undefined on some {tables.noun}s."
            tables.note("excluded", message, name, case.horizon)
        case = replace(case, members=case.members[finite], sample=case.sample.take(finite))
    if not finite.any():
        return None
    ranking = rank(case.losses, means[finite])
    row = {"model": names[case.members], "n": case.sample.days, **ranking._asdict()}
    tables.add("rankings", **case.key, **row)
    return case


def add_regressions(
    names: np.ndarray, eligible: EligibleForecasts, proxy: str, target: np.ndarray, tables: Tables
) -> None:
    key = {"proxy": proxy, "horizon": eligible.horizon, "model": names[eligible.members]}
    for form, days, scale in (("level", target >= 0, np.asarray), ("log", target > 0, np.log)):
        if days.sum() >= _MIN_REGRESSION_DAYS:
            fit = mincer_zarnowitz(scale(target[days]), scale(_on(eligible.variance, days)))
            tables.add("regressions", **key, form=form, **fit._asdict())


def deciding_losses(losses: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in losses if find_loss(name).robust) or losses


def _on(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    return values if days.all() else values.compress(days, axis=1)


def _note_dropped_days(
    proxy: str, horizon: int, target: np.ndarray, losses: tuple[str, ...], tables: Tables
) -> None:
    if missing := int(np.sum(~(target >= 0))):
        message = f"dropped for all models alike, because '{proxy}' is missing."
        tables.note("dropped_days", message, horizon=horizon, days=missing)
    if zeros := int(np.sum(target == 0)):
        strict = [name for name in losses if not find_loss(name).takes_zero]
        where = " and ".join(filter(None, [", ".join(strict), "the log regression"]))
        message = f"dropped from {where} for all models alike, because '{proxy}' is zero."
        severity: Severity = "caution" if set(strict) & set(deciding_losses(losses)) else "info"
        tables.note("dropped_days", message, horizon=horizon, days=zeros, severity=severity)
