"""Turns forecasts into the losses of each proxy, horizon and loss."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from volspec.engine.scoring.field import Field
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import find_loss
from volspec.evaluation.ranking import rank
from volspec.evaluation.regression import mincer_zarnowitz
from volspec.evaluation.twins import SAME_FORECAST, leaders

_MIN_REGRESSION_DAYS = 3


@dataclass(frozen=True, eq=False)
class Case:
    """One contest: the losses of the same forecasters on the same days."""

    proxy: str
    horizon: int
    loss: str
    members: np.ndarray  # places in the field
    losses: np.ndarray  # [member, day]

    @property
    def key(self) -> dict[str, Any]:
        return {"proxy": self.proxy, "horizon": self.horizon, "loss": self.loss}

    def __str__(self) -> str:
        return f"{self.loss} against '{self.proxy}'"


@dataclass(frozen=True, eq=False)
class Entrants:
    """The forecasters with a forecast at every origin whose horizon ends within the data."""

    horizon: int
    members: np.ndarray
    variance: np.ndarray  # [member, day]

    def leaders(self, among: np.ndarray) -> np.ndarray:
        """For the places `among`, the first of them with the same forecasts, by position."""
        return leaders(np.log(self.variance[self.members.searchsorted(among)]), SAME_FORECAST)


def admit(field: Field, horizon: int, variance: np.ndarray, tables: Tables) -> Entrants | None:
    days = field.origins - horizon
    if days < 1:
        message = f"nothing is ranked, since only {field.origins - 1} days are scored."
        tables.note(message, horizon=horizon)
        return None
    usable = np.isfinite(variance[:, :days]) & (variance[:, :days] > 0)
    complete = usable.all(axis=1)
    for place in np.flatnonzero(~complete):
        lacking = "has no usable forecast"
        if usable[place].any():
            day = field.dataset.dates[field.first + usable[place].argmin()]
            lacking = f"lacks a usable forecast at some origins, first on {day}"
        message = f"left out of rankings and tests, because it {lacking}."
        tables.note(message, field.names[place], horizon)
    members = np.flatnonzero(complete)
    return Entrants(horizon, members, variance[members, :days]) if len(members) else None


def targets(field: Field, entrants: Entrants, tables: Tables) -> Iterator[tuple[str, np.ndarray]]:
    """Each proxy's values on the entrants' days."""
    horizon, days = entrants.horizon, entrants.variance.shape[1]
    for name, proxy in field.dataset.proxies.items():
        if horizon < proxy.min_horizon:
            message = f"'{name}' is not used, since it needs {proxy.min_horizon} days or more."
            tables.note(message, horizon=horizon)
        else:
            yield name, field.dataset.target(name, horizon)[field.first :][:days]


def variance_cases(
    field: Field, entrants: Entrants, proxy: str, target: np.ndarray, tables: Tables
) -> Iterator[Case]:
    names = field.evaluation.variance_losses
    _note_dropped_days(proxy, entrants.horizon, target, names, tables)
    for name in names:
        loss = find_loss(name)
        days = loss.usable(target)
        if days.any():
            losses = loss.function(target[days], _on(entrants.variance, days))
            yield Case(proxy, entrants.horizon, name, entrants.members, losses)


def add_ranking(field: Field, case: Case, tables: Tables) -> Case | None:
    """Rank the members whose losses are finite, and return the case as it stands for them."""
    finite = np.isfinite(case.losses.sum(axis=1))
    if not finite.all():
        for name in field.names[case.members[~finite]]:
            message = f"left out under {case}, where its loss is undefined on some days."
            tables.note(message, name, case.horizon)
        case = Case(**case.key, members=case.members[finite], losses=case.losses[finite])
    if not finite.any():
        return None
    names, days = field.names[case.members], case.losses.shape[1]
    tables.add("rankings", **case.key, model=names, n=days, **rank(case.losses)._asdict())
    return case


def add_regressions(
    field: Field, entrants: Entrants, proxy: str, target: np.ndarray, tables: Tables
) -> None:
    key = {"proxy": proxy, "horizon": entrants.horizon, "model": field.names[entrants.members]}
    for form, days, scale in (("level", target >= 0, np.asarray), ("log", target > 0, np.log)):
        if days.sum() >= _MIN_REGRESSION_DAYS:
            fit = mincer_zarnowitz(scale(target[days]), scale(_on(entrants.variance, days)))
            tables.add("regressions", **key, form=form, **fit._asdict())


def _on(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    return values if days.all() else values.compress(days, axis=1)


def _note_dropped_days(
    proxy: str, horizon: int, target: np.ndarray, losses: tuple[str, ...], tables: Tables
) -> None:
    if missing := int(np.sum(~(target >= 0))):
        message = f"dropped for all models alike, because '{proxy}' is missing."
        tables.note(message, horizon=horizon, days=missing)
    if zeros := int(np.sum(target == 0)):
        strict = [name for name in losses if not find_loss(name).takes_zero]
        where = " and ".join(filter(None, [", ".join(strict), "the log regression"]))
        message = f"dropped from {where} for all models alike, because '{proxy}' is zero."
        tables.note(message, horizon=horizon, days=zeros)
