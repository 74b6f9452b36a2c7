"""Collects the datasets' losses during a run, and tests them together at its end."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from volspec import limits
from volspec.data import Dataset
from volspec.engine.arrow import stacked
from volspec.engine.pooling.case import PooledCase, score_pooled
from volspec.engine.pooling.scales import Scales
from volspec.engine.pooling.sums import CaseSums
from volspec.engine.scheduler import Steps
from volspec.engine.scoring.contribution import CaseKey, Contribution, Pooling
from volspec.engine.scoring.results import ACROSS_DATASETS
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import RISK_PROXY, Evaluation
from volspec.frequency import common_frequency
from volspec.notes import listed
from volspec.store.writer import Rows


class Pool:
    """Only sums by date are kept, so memory does not grow with the number of datasets."""

    def __init__(
        self,
        datasets: Sequence[Dataset],
        evaluation: Evaluation,
        horizons: Sequence[int],
        forecasters: int,
    ) -> None:
        self._evaluation = evaluation
        self._noun = common_frequency(dataset.frequency for dataset in datasets).noun
        self.tables = Tables(noun=self._noun)
        datasets = self._without_stale_prices(datasets)
        self._datasets = {dataset.name: dataset for dataset in datasets}
        self._scales = Scales(datasets)
        self._proxies = list(dict.fromkeys(name for x in datasets for name in x.proxies))
        self._tested = sorted(evaluation.tests.horizons or [min(horizons)])
        # The horizons at which losses are summed by date; None if nothing is pooled.
        self._horizons = self._pooled_horizons(forecasters) if len(datasets) > 1 else None
        self._unseen = list(reversed(self._datasets))
        self._early: dict[str, Contribution] = {}
        self._sums: dict[CaseKey, CaseSums] = {}
        self._traits: dict[str, tuple[bool, float]] = {}  # whether it competes; its complexity

    def _without_stale_prices(self, datasets: Sequence[Dataset]) -> Sequence[Dataset]:
        """A collapsed variance can have a loss that outweighs those of all other datasets."""
        stale = [dataset.name for dataset in datasets if dataset.has_stale_scored_days]
        if not stale or len(datasets) == 1:
            return datasets
        where = f"{listed(stale, 3)}, where the price did not change for many scored {self._noun}s"
        if len(datasets) - len(stale) < max(2, len(stale)):
            self.tables.note("pooling", f"The verdict across datasets may be decided by {where}.")
            return datasets
        self.tables.note("pooling", f"The verdict across datasets leaves out {where}.")
        return [dataset for dataset in datasets if dataset.name not in stale]

    def _pooled_horizons(self, forecasters: int) -> tuple[int, ...] | None:
        if len({dataset.frequency for dataset in self._datasets.values()}) > 1:
            message = (
                "The datasets are not tested together, because their frequencies differ. Give "
                "each frequency a study of its own."
            )
            self.tables.note("pooling", message)
            return None
        cases = len(self._proxies) * len(self._evaluation.variance_losses)
        size = cases * forecasters * len(self._scales.calendar)
        most = max(1, limits.POOLED_LOSSES // max(1, size))
        if most < len(self._tested):
            message = (
                f"The datasets are tested together only up to the horizon {self._tested[most - 1]}"
                f": the limit is {limits.POOLED_LOSSES:,} pooled losses."
            )
            self.tables.note("limit", message)
        return tuple(self._tested[:most])

    def pooling(self, dataset: Dataset) -> Pooling | None:
        if self._horizons is None or dataset.name not in self._datasets:
            return None
        return Pooling(self._scales.of(dataset), self._horizons)

    def add(self, dataset: str, contribution: Contribution) -> None:
        """Datasets are added in the study's order, because rounding depends on a sum's order."""
        self._early[dataset] = contribution
        while self._unseen and self._unseen[-1] in self._early:
            name = self._unseen.pop()
            own = self._early.pop(name)
            traits = zip(own.competes, own.complexity, strict=True)
            self._traits.update(zip(own.names, traits, strict=True))
            for key, losses in own.cases.items():
                calendar = self._scales.calendar[: 0 if losses.daily is None else None]
                sums = self._sums.setdefault(key, CaseSums(calendar))
                sums.add(name, tuple(own.names[losses.members]), losses, own.in_set.get(key, {}))

    def steps(self) -> Steps:
        """Rank and test each case, once all datasets are added. The results go to `tables`."""
        cases = list(self._cases())
        results: dict[int, Tables] = {}
        yield [
            (partial(score_pooled, case, self._evaluation), partial(results.__setitem__, place))
            for place, case in enumerate(cases)
        ]
        for place in range(len(cases)):
            self.tables.extend(results[place])

    def rows(self) -> Iterator[Rows]:
        for table in ("panel_rankings", *ACROSS_DATASETS.values(), "notes"):
            yield from stacked(table, self.tables.parts(table))

    def _cases(self) -> Iterator[PooledCase]:
        if self._horizons is None:
            return
        shared = {key: x for key, x in sorted(self._sums.items()) if len(x.summaries) > 1}
        if not shared:
            message = (
                "The datasets are not tested together, because no two were scored against a proxy "
                "of the same name. Name one under `proxies` that all of them have."
            )
            self.tables.note("pooling", message)
            return
        leading = min(shared, key=self._precedence)
        if absent := [name for name in self._datasets if name not in shared[leading].summaries]:
            message = (
                f"The verdict across datasets leaves out {listed(absent, 3)}, where nothing was "
                f"scored against '{leading.proxy}'."
            )
            self.tables.note("pooling", message)
        for key, sums in shared.items():
            names, datasets = sums.complete_part()
            names.sort(key=lambda name: self._traits[name][1])
            daily = sums.by_date(names) if names else None
            yield PooledCase(
                key=key,
                names=names,
                competes=np.array([self._traits[name][0] for name in names], dtype=bool),
                complexity=np.array([self._traits[name][1] for name in names]),
                datasets=datasets,
                summaries=sums.summaries,
                daily=daily,
                overlap=key.horizon if daily is None else self._overlap(datasets, key.horizon),
                in_verdict=key[:2] == leading[:2],
                noun=self._noun,
            )

    def _precedence(self, key: CaseKey) -> tuple[bool, bool, int, int, int]:
        """As for one dataset's verdict, except that a proxy of more datasets comes first."""
        is_risk = key.proxy == RISK_PROXY
        place = 0 if is_risk else self._proxies.index(key.proxy)
        datasets = len(self._sums[key].summaries)
        return is_risk, key.horizon not in self._tested, key.horizon, -datasets, place

    def _overlap(self, datasets: Sequence[str], horizon: int) -> int:
        """The horizon in pooled dates. 22 days of a stock are 30 beside a cryptocurrency."""
        scored = [(x := self._datasets[name]).dates[x.first_scored :] for name in datasets]
        calendar, overlap = np.unique(np.concatenate(scored)), horizon
        for dates in scored:
            if len(days := calendar.searchsorted(dates)) > horizon:
                overlap = max(overlap, int(np.median(days[horizon:] - days[:-horizon])))
        return overlap
