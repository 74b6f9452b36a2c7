"""Scores one dataset: splits the work into independent pieces and gathers them in order."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from volspec.data import Dataset
from volspec.engine.scoring import cases, joint, residuals, risk
from volspec.engine.scoring.forecasters import Forecasters
from volspec.engine.scoring.results import ModelForecasts, Scores
from volspec.engine.scoring.run_up import run_up_notes
from volspec.engine.scoring.significance import Tester
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Evaluation
from volspec.evaluation.inference import LossSample

Piece = Callable[[], Tables]


def score(
    dataset: Dataset,
    models: Sequence[ModelForecasts],
    externals: Mapping[str, np.ndarray],
    horizons: Sequence[int],
    evaluation: Evaluation,
    jobs: int = 1,
) -> Scores:
    """Select, combine, rank and test. The numbers do not depend on `jobs`.

    `externals` holds variance[origin, horizon] with a row for every day of the dataset.
    """
    # How BLAS splits a product among its own threads may change the last digits.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        return _Scorer(Forecasters(dataset, models, externals, horizons, evaluation), jobs).run()


class _Scorer:
    def __init__(self, field: Forecasters, jobs: int) -> None:
        self.field, self.jobs = field, jobs
        self.tables, self.settings = Tables(), field.evaluation.tests
        competes = ~field.is_built | (self.settings.competitors == "all")
        self.tester = Tester(field.names, competes, field.complexity, field.evaluation)
        self.periods = dict(self._periods())
        self.jointly_tested: dict[int, cases.Entrants] = {}
        evaluation, shape = field.evaluation, (len(field.horizons), field.origins)
        self.choices = np.empty((len(evaluation.strategies), *shape), dtype=np.int16)
        self.pooled = np.empty((len(evaluation.combinations), *shape))

    def run(self) -> Scores:
        field, evaluation = self.field, self.field.evaluation
        tested = evaluation.tests.horizons or (min(field.horizons),)
        self.tables.extend(run_up_notes(field))
        for horizon in tested:
            self._gather(self._tests(horizon))
        tails = risk.tails(field)
        for tail in tails:
            self._gather(self._risk_tests(tail))
        rest = [partial(self._rank, horizon) for horizon in field.horizons if horizon not in tested]
        self._gather([partial(residuals.diagnostics, field), *rest])
        if self.jointly_tested:
            found = joint.joint_cases(field, self.jointly_tested, self.tester, self.tables)
            self._gather(partial(joint.test_jointly, self.tester, case) for case in found)

        built = np.flatnonzero(field.is_built) if tails else ()
        return Scores(
            self.tables.frames(),
            {s.name: rows.T for s, rows in zip(evaluation.strategies, self.choices, strict=True)},
            {c.name: rows.T for c, rows in zip(evaluation.combinations, self.pooled, strict=True)},
            {
                field.names[place]: (
                    np.column_stack([tail.value_at_risk[place] for tail in tails]),
                    np.column_stack([tail.expected_shortfall[place] for tail in tails]),
                )
                for place in built
            },
        )

    def _gather(self, pieces: Iterable[Piece]) -> None:
        def quietly(piece: Piece) -> Tables:
            with np.errstate(all="ignore"):  # what is not finite becomes a note
                return piece()

        threads = ThreadPoolExecutor(self.jobs)
        try:
            for tables in threads.map(quietly, pieces):
                self.tables.extend(tables)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def _entrants(self, horizon: int, tables: Tables) -> cases.Entrants | None:
        """Settle a horizon's selections and combinations, and admit those who can be scored."""
        field, column = self.field, self.field.horizons.index(horizon)
        lineup = field.lineup(horizon)
        self.choices[:, column] = field.places(lineup.choices)
        self.pooled[:, column] = lineup.variance[len(field.names) - len(self.pooled) :]
        entrants = cases.admit(field, horizon, lineup.variance, tables)
        if entrants and horizon in self.settings.joint_horizons(field.horizons):
            self.jointly_tested[horizon] = entrants
        return entrants

    def _periods(self) -> Iterator[tuple[str, Dataset]]:
        for period in self.settings.periods:
            if days := self.field.dataset.scored_days(period.first, period.last):
                yield period.name, self.field.dataset.scored_on(days)
            else:
                message = f"No day of the period '{period.name}' is scored."
                self.tables.note("short_sample", message, severity="info")

    def _ranked(
        self, entrants: cases.Entrants, is_tested: bool, tables: Tables
    ) -> Iterator[cases.LossCase]:
        """The cases of all the scored days, then those of each period."""
        yield from self._ranked_on(entrants, is_tested, tables)
        for name, dataset in self.periods.items():
            own, within = Tables(name), entrants.within(dataset)
            if within.variance.size:
                yield from self._ranked_on(within, is_tested, own)
            else:
                cases.note_too_short(len(dataset.dates) - dataset.first_scored, within.horizon, own)
            tables.extend(own)

    def _ranked_on(
        self, entrants: cases.Entrants, is_tested: bool, tables: Tables
    ) -> Iterator[cases.LossCase]:
        names, evaluation = self.field.names, self.field.evaluation
        for proxy, target in cases.targets(entrants, tables):
            if not tables.period:
                cases.add_regressions(names, entrants, proxy, target, tables)
            for case in cases.variance_cases(
                evaluation, entrants, proxy, target, is_tested, tables
            ):
                if ranked := cases.add_ranking(names, case, tables):
                    yield ranked

    def _rank(self, horizon: int) -> Tables:
        tables = Tables()
        if entrants := self._entrants(horizon, tables):
            for _ in self._ranked(entrants, False, tables):
                pass
        return tables

    def _tests(self, horizon: int) -> Iterable[Piece]:
        """Rank at a horizon that is tested, and hand each case on for its tests."""
        if entrants := self._entrants(horizon, self.tables):
            twins = self.tester.twins(self.tester.pool(entrants.members), entrants.leaders)
            self.tester.note_twins(twins, horizon, self.tables)
            for case in self._ranked(entrants, True, self.tables):
                yield partial(self.tester.test, case, twins)

    def _risk_tests(self, tail: risk.Tail) -> Iterable[Piece]:
        for whole in risk.risk_cases(self.field, tail, self.tables):
            for case in (whole, *self._by_period(whole)):
                tables = Tables(case.period)
                if ranked := cases.add_ranking(self.field.names, case, tables):
                    twins = self.tester.twins(self.tester.pool(ranked.members), tail.leaders)
                    yield partial(self.tester.test, ranked, twins)
                self.tables.extend(tables)

    def _by_period(self, case: cases.LossCase) -> Iterator[cases.LossCase]:
        """Of a case that has a loss on every scored day."""
        first = self.field.dataset.first_scored
        for name, period in self.periods.items():
            days = slice(period.first_scored - first, len(period.dates) - first)
            yield replace(case, sample=LossSample(case.losses[:, days]), period=name)
