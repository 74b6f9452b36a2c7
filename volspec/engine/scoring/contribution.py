"""What one dataset adds to the results across datasets: its losses, free of their unit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from volspec.data import Dataset
from volspec.evaluation import RISK_PROXY, stored_loss

if TYPE_CHECKING:
    from volspec.engine.scoring.cases import LossCase


class CaseKey(NamedTuple):
    proxy: str
    horizon: int
    loss: str


@dataclass(frozen=True, eq=False)
class CaseLosses:
    """Each array has a row for each forecaster in `members`."""

    members: np.ndarray  # indices into `Contribution.names`
    means: np.ndarray  # as in the dataset's own ranking
    perfect: float  # the mean loss of a perfect forecast; NaN if there is none
    scaled_sums: np.ndarray
    forecasts: int
    dates: np.ndarray  # the first day that each forecast covers; empty without `daily`
    daily: np.ndarray | None  # [member, date], scaled; None at a horizon that is not tested


@dataclass(frozen=True, eq=False)
class Contribution:
    """Each array has an element for each forecaster, as in `Tester`."""

    names: np.ndarray
    competes: np.ndarray
    complexity: np.ndarray
    cases: Mapping[CaseKey, CaseLosses]
    in_set: Mapping[CaseKey, Mapping[str, bool]]  # the dataset's own confidence sets


@dataclass(frozen=True, eq=False)
class Pooling:
    """How one dataset's losses are pooled with the others'."""

    scales: np.ndarray  # [scored day]: the variance that is the unit of that day's loss
    horizons: tuple[int, ...]  # those at which the pooled losses are tested

    def losses(
        self, dataset: Dataset, case: "LossCase", representatives: np.ndarray | None
    ) -> CaseLosses:
        """`representatives` are those of `Tester.test`, and None where there is no test."""
        loss, members = stored_loss(case.loss), case.members
        days = np.arange(case.sample.days) if case.days is None else case.days
        sample = case.sample.weighted(self.scales[days] ** -loss.degree)
        rows, perfect = dataset.first_scored + days, np.nan if loss.signed else 0.0
        if loss.signed and not loss.risk:
            target = dataset.target(case.proxy, case.horizon)[rows - 1]
            if len(target := target[target > 0]):
                perfect = float(loss.function(target, target).mean())
        dates, daily = dataset.dates[:0], None
        is_tested = case.horizon in self.horizons or case.proxy == RISK_PROXY
        if is_tested and representatives is not None:
            dates = dataset.dates[rows]
            daily = sample.adjusted[case.rows_for(members, representatives)]
        means, sums = case.losses.mean(axis=1), sample.losses.sum(axis=1)
        return CaseLosses(members, means, perfect, sums, len(days), dates, daily)
