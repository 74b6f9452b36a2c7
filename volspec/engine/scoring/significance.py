"""Runs the tests of one case: SPA and related tests, pairwise tests and the confidence set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from volspec import limits
from volspec.engine.scoring.cases import LossCase
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Evaluation
from volspec.evaluation.duplicates import loss_representatives
from volspec.evaluation.inference import INFERENCE_TYPES, Calibrated, Inference
from volspec.evaluation.inference.few_days import influence
from volspec.evaluation.inference.recommendation import recommend
from volspec.evaluation.settings import LEVEL
from volspec.evaluation.superiority import Superiority
from volspec.frequency import DAILY
from volspec.notes import Severity

_FEW_DAYS = {
    "without_best": "its {days} best {noun}s give {share:.0%} of its gain. Without them",
    "worst_twice": "it gains a little on most {noun}s and loses much on a few. If its {days} worst "
    "{noun}s had come twice",
}


@dataclass(frozen=True, eq=False)
class Tester:
    """Tests the cases of one dataset. Each array has an element for each forecaster."""

    names: np.ndarray
    competes: np.ndarray
    complexity: np.ndarray  # the number of parameters; infinite where it is not known
    evaluation: Evaluation
    noun: str = DAILY.noun  # what the notes call a row of the data

    @cached_property
    def is_benchmark(self) -> np.ndarray:
        return np.array([name in self.evaluation.tests.benchmarks for name in self.names])

    def tested_members(self, members: np.ndarray) -> np.ndarray:
        return members[(self.competes | self.is_benchmark)[members]]

    def representatives(
        self, tested: np.ndarray, find: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """For each forecaster, the index of the forecaster whose losses the tests use for it.

        Benchmarks come first among duplicates, so that they are tested on their own losses.
        """
        tested = tested[np.argsort(~self.is_benchmark[tested], kind="stable")]
        representatives = np.arange(len(self.names))
        representatives[tested] = tested[find(tested)]
        return representatives

    def note_duplicates(self, representatives: np.ndarray, horizon: int, tables: Tables) -> None:
        duplicates = np.flatnonzero(representatives != np.arange(len(representatives)))
        if len(duplicates):
            duplicate, original = self.names[[duplicates[0], representatives[duplicates[0]]]]
            more = len(duplicates) - 1
            others = f", and {more} more repeat others" if more else ""
            message = f"{duplicate} repeats the forecasts of {original}{others}."
            message += " Tests take such forecasters as one."
            tables.note("same_forecasts", message, horizon=horizon)

    def test(self, case: LossCase, representatives: np.ndarray) -> Tables:
        tables, tested = Tables(case.period, self.noun), self.tested_members(case.members)
        settings, bootstrap = self.evaluation.tests, self.evaluation.bootstrap
        for name in settings.benchmarks:
            if name not in self.names[tested]:
                message = "nothing is tested against this benchmark where it is left out."
                tables.note("excluded", message, name, case.horizon)
        if not len(tested):
            return tables
        kind, days = INFERENCE_TYPES[settings.inference], case.sample.days
        if days < (needed := kind.fewest_days(case.sample.horizon, bootstrap.block_length)):
            message = f"no tests{case.against} on only {days} {self.noun}s; they need {needed}."
            tables.note("short_sample", message, horizon=case.horizon)
            return tables
        sample = case.sample.take(case.rows_for(tested, representatives))
        sample = sample.take(loss_representatives(sample.losses))
        _CaseTests(self, case, tested, kind(sample, bootstrap), tables).run()
        return tables


class _CaseTests:
    """Forecasters are numbered by their position in `tested`."""

    def __init__(
        self,
        tester: Tester,
        case: LossCase,
        tested: np.ndarray,
        inference: Inference,
        tables: Tables,
    ) -> None:
        self.case, self.inference, self.tables = case, inference, tables
        self.names, self.competes = tester.names[tested], tester.competes[tested]
        self.complexity, self.settings = tester.complexity[tested], tester.evaluation.tests
        self.mean_losses = case.losses.mean(axis=1)[case.members.searchsorted(tested)]
        self.ruled_out, self.beaten_on_few_days = np.zeros((2, len(tested)), dtype=bool)

    def run(self) -> None:
        if len(self.names) > 1:
            for warning in self.inference.warnings():
                self.tables.note("inference", warning, horizon=self.case.horizon)
        for name in (name for name in self.settings.benchmarks if name in self.names):
            benchmark = list(self.names).index(name)
            rivals = np.flatnonzero(self.competes & (self.names != name))
            if len(rivals):
                self._superiority(benchmark, rivals)
                self._pairs(benchmark, rivals)
        self._confidence_set()
        self._recommend()

    def _superiority(self, benchmark: int, rivals: np.ndarray) -> None:
        found = self.inference.superiority(benchmark, rivals, self.settings.spa_threshold)
        key, length = self._key(benchmark), self.inference.block_length
        for test, (statistic, p_value) in found.tests.items():
            row = {"test": test, "statistic": statistic, "p_value": p_value}
            self.tables.add("tests", **key, **row, block_length=length)
        self._compare(benchmark, rivals, "stepm", found.statistics, found.stepm)
        self._check_few_days(benchmark, rivals, found)

    def _check_few_days(self, benchmark: int, rivals: np.ndarray, found: Superiority) -> None:
        case, differences = self.case, self.inference.differences(benchmark, rivals)
        check = influence(found, differences, case.sample.horizon, self.inference.block_length)
        if check is None:
            return
        row = check.row(self.names[rivals])
        self.tables.add("influential_days", **self._key(benchmark), test="spa_c", **row)
        self.ruled_out[benchmark] = check.stands
        self.beaten_on_few_days[benchmark] = not check.stands
        if not check.stands:
            noun = self.tables.noun
            message = (
                f"the win of {row['model']} over {self.names[benchmark]} under {case} rests on a "
                f"few {noun}s: {_FEW_DAYS[check.change].format(**row, noun=noun)}, SPA's p-value "
                f"would be {check.p_value:.3f}."
            )
            severity: Severity = "caution" if case.is_deciding else "info"
            self.tables.note("few_days", message, horizon=case.horizon, severity=severity)

    def _pairs(self, benchmark: int, rivals: np.ndarray) -> None:
        means = self.inference.diebold_mariano(benchmark, rivals)
        tests = {"dm": means.test, "gw": self.inference.giacomini_white(benchmark, rivals)}
        for test, (statistic, p_value, tapered) in tests.items():
            self._compare(benchmark, rivals, test, statistic, p_value)
            if tapered.any():
                message = f"the {test} test's variance was not positive for some models, and "
                message += "Bartlett's weights were used for those."
                self.tables.note("inference", message, horizon=self.case.horizon, severity="info")
        gain = self.mean_losses[benchmark] - self.mean_losses[rivals]
        margin = special.stdtrit(means.degrees_of_freedom, 1 - LEVEL / 2) * means.std_error
        row = {"gain": gain, "low": gain - margin, "high": gain + margin}
        self.tables.add("gains", **self._key(benchmark), model=self.names[rivals], **row)
        if self._calibrated:
            found = self._calibrated.fluctuation(benchmark, rivals, self.settings.fluctuation_share)
            self._compare(benchmark, rivals, "fluctuation", *found)

    @cached_property
    def _calibrated(self) -> Calibrated | None:
        """The fluctuation test is always calibrated. None if the sample is too short for it."""
        if isinstance(self.inference, Calibrated):
            return self.inference
        if self.case.sample.days < Calibrated.fewest_days(self.case.sample.horizon, None):
            return None
        return Calibrated.with_automatic_blocks(self.inference.sample, self.inference.bootstrap)

    def _confidence_set(self) -> None:
        if (mcs := self.settings.mcs) is None:
            return
        if len(self.names) > limits.CONFIDENCE_SET_MODELS:
            limit = f"the limit is {limits.CONFIDENCE_SET_MODELS:,}"
            message = f"No confidence set for {len(self.names):,} forecasters: {limit}."
            self.tables.note("limit", message)
            return
        p_values, beaten_by = self.inference.eliminations(mcs.statistic)
        included, key = p_values >= mcs.level, self.case.key
        row = {"model": self.names, "p_value": p_values, "included": included}
        self.tables.add("confidence_sets", **key, **row)
        out, beaten_by = ~included, beaten_by[~included]
        gap = self.mean_losses[out] - self.mean_losses[beaten_by]
        row = {"model": self.names[out], "beaten_by": self.names[beaten_by], "gap": gap}
        self.tables.add("eliminations", **key, **row)
        self.ruled_out |= out

    def _recommend(self) -> None:
        # Use the representatives' losses, so that duplicate forecasters tie exactly.
        means, everyone = self.inference.sample.losses.mean(axis=1), np.arange(len(self.names))
        best = int(np.lexsort((self.mean_losses, means))[0])
        std_errors = self.inference.diebold_mariano(best, everyone).std_error
        gaps = means - means[best]
        is_close = (gaps <= std_errors) & ~self.ruled_out
        if isinstance(self.inference, Calibrated):  # the verdict does not count such a result
            is_close |= self.beaten_on_few_days
        chosen = recommend(gaps, is_close, self.complexity)
        row = {"model": self.names[chosen], "best": self.names[best], "gap": gaps[chosen]}
        self.tables.add("recommendations", **self.case.key, **row, std_error=std_errors[chosen])

    def _key(self, benchmark: int) -> dict[str, Any]:
        return {**self.case.key, "benchmark": self.names[benchmark]}

    def _compare(
        self, benchmark: int, rivals: np.ndarray, test: str, statistic: Any, p_value: Any
    ) -> None:
        row = {"model": self.names[rivals], "statistic": statistic, "p_value": p_value}
        self.tables.add("comparisons", **self._key(benchmark), test=test, **row)
