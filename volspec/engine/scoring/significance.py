"""Runs the tests of one case: SPA and its kin, the pairwise tests and the confidence set."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from volspec import limits
from volspec.engine.scoring.cases import Case
from volspec.engine.scoring.field import Field
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import bootstrap
from volspec.evaluation.confidence_set import confidence_set
from volspec.evaluation.pairwise import diebold_mariano, giacomini_white
from volspec.evaluation.superiority import superiority

_MIN_BLOCKS = 3  # with fewer, resamples are little more than rotations of the sample


class Tester:
    """Tests the cases of one dataset. Cases of one length share their resamples."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.settings, self.bootstrap = field.evaluation.tests, field.evaluation.bootstrap
        self._counts = lru_cache(maxsize=3)(bootstrap.draw_counts)
        self._competes = ~field.is_built | (self.settings.competitors == "all")
        self._is_benchmark = np.array([name in self.settings.benchmarks for name in field.names])

    def twins(self, members: np.ndarray, leaders: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """For each place in the field, the one whose losses stand for it in tests.

        Benchmarks lead, so that they are tested on their own losses.
        """
        pool = self._pool(members)
        pool = pool[np.argsort(~self._is_benchmark[pool], kind="stable")]
        twins = np.arange(len(self.field.names))
        twins[pool] = pool[leaders(pool)]
        return twins

    def note_twins(self, twins: np.ndarray, horizon: int, tables: Tables) -> None:
        followers = np.flatnonzero(twins != np.arange(len(twins)))
        if len(followers):
            follower, leader = self.field.names[[followers[0], twins[followers[0]]]]
            others = f", and {len(followers) - 1} more repeat others" if len(followers) > 1 else ""
            message = f"{follower} repeats the forecasts of {leader}{others}."
            tables.note(f"{message} Tests take such forecasters as one.", horizon=horizon)

    def test(self, case: Case, twins: np.ndarray) -> Tables:
        tables = Tables()
        pool = self._pool(case.members)
        names = self.field.names[pool]
        for name in self.settings.benchmarks:
            if name not in names:
                message = "nothing is tested against this benchmark where it is left out."
                tables.note(message, name, case.horizon)
        if not len(pool):
            return tables
        stand_ins = np.where(np.isin(twins[pool], pool), twins[pool], pool)
        losses = case.losses[case.members.searchsorted(stand_ins)]
        block = self._block_length(case, losses, tables)
        if block is None:
            return tables
        days, draws = losses.shape[1], self.bootstrap
        counts = self._counts(days, draws.replications, block, draws.seed)
        sample = bootstrap.resample(losses, counts)
        losses = losses[np.unique(sample.rows, return_index=True)[1][sample.rows]]

        for name in (name for name in self.settings.benchmarks if name in names):
            benchmark = list(names).index(name)
            rivals = np.flatnonzero(self._competes[pool] & (names != name))
            if not len(rivals):
                continue
            found = superiority(sample, benchmark, rivals, self.settings.spa_threshold)
            key = {**case.key, "benchmark": name}
            for test, (statistic, p_value) in found.tests.items():
                row = {"test": test, "statistic": statistic, "p_value": p_value}
                tables.add("tests", **key, **row, block_length=block)
            key["model"] = names[rivals]
            row = {"test": "stepm", "statistic": found.statistics, "p_value": found.stepm}
            tables.add("comparisons", **key, **row)
            _add_pairwise(key, losses[benchmark] - losses[rivals], tables)
        self._add_confidence_set(case, names, sample, tables)
        return tables

    def _pool(self, members: np.ndarray) -> np.ndarray:
        return members[(self._competes | self._is_benchmark)[members]]

    def _block_length(self, case: Case, losses: np.ndarray, tables: Tables) -> float | None:
        days, horizon, block = losses.shape[1], case.horizon, self.bootstrap.block_length
        needed = max(bootstrap.MIN_DAYS, int(np.ceil(_MIN_BLOCKS * max(horizon, block or 1))))
        if days < needed:
            message = f"no tests against '{case.proxy}' on only {days} days; they need {needed}."
            tables.note(message, horizon=horizon)
            return None
        if block is None:
            return bootstrap.automatic_block_length(losses, horizon)
        if block < horizon:
            tables.note(
                f"block_length {block:g} is below the horizon, over which forecasts overlap, so "
                "bootstrap p-values are too small. Raise it or use auto.",
                horizon=horizon,
            )
        return float(block)

    def _add_confidence_set(
        self, case: Case, names: np.ndarray, sample: bootstrap.Resampled, tables: Tables
    ) -> None:
        if (mcs := self.settings.mcs) is None:
            return
        if len(names) > limits.CONFIDENCE_SET_MODELS:
            limit = f"the limit is {limits.CONFIDENCE_SET_MODELS:,}"
            tables.note(f"No confidence set for {len(names):,} forecasters: {limit}.")
            return
        p_values = confidence_set(sample, mcs.statistic)
        included = p_values >= mcs.level
        tables.add("confidence_sets", **case.key, model=names, p_value=p_values, included=included)


def _add_pairwise(key: dict, differences: np.ndarray, tables: Tables) -> None:
    horizon = key["horizon"]
    for test, run in (("dm", diebold_mariano), ("gw", giacomini_white)):
        statistic, p_value, tapered = run(differences, horizon)
        tables.add("comparisons", **key, test=test, statistic=statistic, p_value=p_value)
        if tapered.any():
            tables.note(
                f"the {test} test's variance was not positive for some models, and Bartlett's "
                "weights were used for those.",
                horizon=horizon,
            )
