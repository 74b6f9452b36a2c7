"""The ranking and the tests within each period that the spec names."""

from collections.abc import Iterator

from volspec.report import columns
from volspec.report.blocks import Block, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import shared
from volspec.report.scope import CASE, Scope
from volspec.report.verdict.periods import read_periods
from volspec.report.verdict.wording import a_few, listed, set_name

MOST_COLUMNS = 12


def write(scope: Scope) -> Iterator[Block]:
    rows = read_periods(scope.reader, scope.study, scope.case, scope.loss, scope.benchmark)
    if not rows:
        return
    yield Heading(
        "Does the answer depend on the period?",
        "Each period is tested alone. Choose periods before you look at the results: among many, "
        "one will be significant by luck.",
    )
    heads = [
        *map(ColumnFormat, ("Period", "From", "To")),
        columns.fixed("Forecasts"),
        ColumnFormat("Least loss"),
        columns.fixed("Benchmark's rank"),
        columns.p_value("SPA p-value", scope.study.replications),
        columns.fixed(f"Size of the {set_name(scope.study)}"),
    ]
    note = f"Under {scope.loss} {scope.setting}."
    if aside := [row.name for row in rows if row.rests_on_few_days]:
        note += f" In {listed(aside)}, the significant result rests on {a_few(scope.frequency)}."
    yield shared.without_empty(Table("Each period", heads, [row[:-1] for row in rows], note))
    periods = [row.name for row in rows if row.n][:MOST_COLUMNS]
    if not periods:
        return
    ranks = dict(
        scope.rows(
            f"""SELECT model, map(list(period), list(rank)) FROM period_rankings
            WHERE {CASE} GROUP BY model"""
        )
    )
    yield Table(
        "Ranks in each period",
        [
            columns.forecaster(scope.study.benchmarks),
            *(columns.fixed(f"Rank in {x}") for x in periods),
        ],
        [(model, *map(ranks[model].get, periods)) for model in scope.ranked if model in ranks],
        f"In the order of the ranking over all {scope.frequency.plural}.",
        folded=True,
    )
