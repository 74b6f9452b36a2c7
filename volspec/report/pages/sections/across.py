"""Summaries over all of a study's datasets, at the chosen proxy, loss and horizon."""

from collections.abc import Iterator

from volspec.report import columns
from volspec.report.blocks import Block, Callout, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import shared
from volspec.report.scope import Scope
from volspec.report.verdict import wording
from volspec.report.verdict.findings import Case, read_findings

MOST_IN_WORDS = 10_000  # datasets x forecasters; above this, reading all standings is slow
MOST_COLUMNS = 8

_EVERYWHERE = "study = $study AND proxy = $proxy AND horizon = $horizon AND loss = $loss"


def _heading(scope: Scope) -> Heading:
    count = len(scope.study.datasets)
    return Heading("Across both datasets" if count == 2 else f"Across all {count:,} datasets")


def _case(scope: Scope) -> str:
    return f"Under {scope.loss} {scope.setting_in(scope.study.frequency)}."


def verdicts(scope: Scope, benchmark: str | None) -> Iterator[Block]:
    study = scope.study
    yield _heading(scope)
    if len(study.datasets) * study.n_forecasters <= MOST_IN_WORDS:
        cases = [Case(name, scope.proxy, scope.horizon) for name in study.datasets]
        findings = list(read_findings(scope.reader, study, cases).values())
        sentences = wording.study_sentences(study, findings, benchmark)
        yield Callout("", [*map(scope.prose, sentences)])
    rows = scope.rows(
        f"""SELECT dataset, best, benchmark_rank, p_value, kept FROM (
            SELECT dataset, first(model ORDER BY rank, n_parameters, position) AS best,
                min(rank) FILTER (model = $benchmark) AS benchmark_rank
            FROM rankings JOIN model_details USING (study, model) WHERE {_EVERYWHERE} GROUP BY ALL
        ) JOIN (SELECT dataset, position FROM datasets WHERE study = $study) USING (dataset)
        LEFT JOIN (
            SELECT dataset, p_value FROM tests
            WHERE {_EVERYWHERE} AND benchmark = $benchmark AND test = 'spa_c'
        ) USING (dataset) LEFT JOIN (
            SELECT dataset, count(*) FILTER (included) AS kept FROM confidence_sets
            WHERE {_EVERYWHERE} GROUP BY ALL
        ) USING (dataset) ORDER BY position""",
        benchmark=benchmark or "",
    )
    heads = [
        ColumnFormat("Dataset"),
        ColumnFormat("Least loss"),
        columns.fixed("Benchmark's rank"),
        columns.p_value("SPA p-value", study.replications),
        columns.fixed(f"Size of the {shared.set_name(scope)}"),
    ]
    note = _case(scope) + f" The benchmark is {benchmark}." * bool(benchmark)
    yield shared.without_empty(Table("Each dataset", heads, rows, note))


def ranks(scope: Scope) -> Iterator[Block]:
    datasets = list(scope.study.datasets)
    each = datasets if len(datasets) <= MOST_COLUMNS else []
    rows = scope.rows(
        f"""SELECT model, avg(rank), avg(score), count(*) FILTER (rank = 1), max(rank), count(*),
            map(list(dataset), list(rank))
        FROM rankings WHERE {_EVERYWHERE} GROUP BY model ORDER BY count(*) DESC, avg(rank), model"""
    )
    yield _heading(scope)
    yield Table(
        "Ranks across datasets",
        [
            columns.forecaster(scope.study.benchmarks),
            columns.fixed("Average rank", 1),
            columns.fixed("Average score", 1),
            *map(columns.fixed, ("Times first", "Worst rank", "Datasets scored")),
            *(columns.fixed(f"Rank on {name}") for name in each),
        ],
        [(*row, *map(by_dataset.get, each)) for *row, by_dataset in rows],
        f"{_case(scope)} Ranks are averaged, since losses differ in size from one asset to the "
        "next.",
    )
