"""All the tests of a study, on a table of losses that the user brings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from volspec import limits
from volspec.compiler.comparison import comparison_settings
from volspec.engine.scoring.losses import score_losses
from volspec.errors import refuse, suggest
from volspec.evaluation import Evaluation
from volspec.report.verdict import wording
from volspec.report.verdict.findings import Case, Finding, Outcome, Study, loss_findings

_UNSHOWN = ["proxy", "loss"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `volspec.compare` found. The tables have the columns of the views of the same names."""

    outcome: Outcome
    sentences: tuple[str, ...]
    recommended: Any  # the label of its column, or None
    recommendation: str
    cautions: tuple[str, ...]
    rankings: pd.DataFrame = field(repr=False)
    tests: pd.DataFrame = field(repr=False)
    comparisons: pd.DataFrame = field(repr=False)
    confidence_sets: pd.DataFrame = field(repr=False)
    eliminations: pd.DataFrame = field(repr=False)
    gains: pd.DataFrame = field(repr=False)
    influential_days: pd.DataFrame = field(repr=False)
    period_rankings: pd.DataFrame = field(repr=False)
    period_tests: pd.DataFrame = field(repr=False)
    period_comparisons: pd.DataFrame = field(repr=False)
    period_confidence_sets: pd.DataFrame = field(repr=False)
    period_influential_days: pd.DataFrame = field(repr=False)
    notes: pd.DataFrame = field(repr=False)

    def __str__(self) -> str:
        cautions = (f"Caution: {caution}" for caution in self.cautions)
        return "\n".join([*self.sentences, self.recommendation, *cautions])

    __repr__ = __str__


def compare(
    losses: pd.DataFrame | Mapping[int, pd.DataFrame],
    benchmark: Any = None,
    *,
    horizon: int | None = None,
    parameters: Mapping[Any, float] | None = None,
    **settings: Any,
) -> Comparison:
    """Rank and test forecasters by their daily losses.

    Args:
        losses: A row for each day, oldest first, and a column for each forecaster. Lower is better.
            For joint tests, a dictionary of such tables by horizon, all indexed by forecast origin.
        benchmark: The column that the others must beat. Without one, there is no SPA test.
        horizon: The days that each forecast covers, if `losses` is one table. The default is 1.
        parameters: Each forecaster's number of parameters, for the recommendation. Without a
            number, the benchmark counts as the simplest and any other as the least simple.
        settings: Keys of a spec's `bootstrap` and `tests`: `replications`, `block_length`, `seed`,
            `inference`, `spa`, `mcs`, `fluctuation` and `periods`.

    Returns:
        The verdict at the shortest horizon, and the tables of all the tests.

    Raises:
        InputError: A loss is missing or not a number, the benchmark is not a column, or a setting
            is not valid.
    """
    if isinstance(losses, Mapping) and horizon is not None:
        refuse("The keys of the losses are their horizons.", "Leave `horizon` out.")
    given = losses if isinstance(losses, Mapping) else {1 if horizon is None else horizon: losses}
    if isinstance(losses, Mapping) and not all(isinstance(x, pd.DataFrame) for x in given.values()):
        refuse("The losses are a dictionary, but not of DataFrames.", "Pass pd.DataFrame(losses).")
    tables = {_horizon(days): _checked(table) for days, table in given.items()}
    if not tables:
        refuse("There are no losses.", "Pass a DataFrame with a column for each forecaster.")
    horizons = tuple(sorted(tables))
    names = list(tables[horizons[0]].columns)
    if any(set(table.columns) != set(names) for table in tables.values()):
        refuse("The horizons have different forecasters.", "Give every table the same columns.")
    if len({_kind_of_index(table.index) for table in tables.values()}) > 1:
        remedy = "Index every table by forecast origin, in the same type and time zone."
        refuse("The tables have different kinds of index.", remedy)
    counts = {str(name): x for name, x in dict({} if parameters is None else parameters).items()}
    benchmarks = () if benchmark is None else (str(benchmark),)
    for name in (*benchmarks, *counts):
        if name not in names:
            refuse(f"The losses have no column '{name}'.", suggest(name, names))
    for name, count in counts.items():
        if not (isinstance(count, Real) and np.isfinite(float(count))):
            refuse(f"The number of parameters of '{name}' is {count!r}.", "Give a number.")
    longest = max(map(len, tables.values()))
    evaluation = comparison_settings(settings, benchmarks, horizons, len(names), longest)
    if evaluation.tests.periods and not all(
        isinstance(table.index, pd.DatetimeIndex) for table in tables.values()
    ):
        refuse("`periods` needs dates.", "Give the losses a DatetimeIndex.")
    counts = dict.fromkeys(benchmarks, 0) | counts
    complexity = np.array([counts.get(name, np.inf) for name in names], dtype=float)
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        found = score_losses({x: tables[x][names] for x in horizons}, complexity, evaluation)
    labels = {str(label): label for table in given.values() for label in table.columns}
    return _comparison(found, evaluation, labels, knows_sizes=bool(counts))


def _kind_of_index(index: pd.Index) -> tuple[str, bool]:
    return index.inferred_type, getattr(index, "tz", None) is None


def _horizon(days: Any) -> int:
    if not (isinstance(days, int | np.integer) and 1 <= days <= limits.HORIZON):
        refuse(f"The horizon is {days!r}.", f"Use a whole number from 1 to {limits.HORIZON:,}.")
    return int(days)


def _checked(table: Any) -> pd.DataFrame:
    """With names as text, and every loss a finite number."""
    remedy = "Pass a DataFrame with a row for each day and a column for each forecaster."
    if not isinstance(table, pd.DataFrame):
        refuse(f"The losses are of the type {type(table).__name__}.", remedy)
    if len(table) < 1 or table.shape[1] < 2:
        refuse(f"The losses have the shape {table.shape}, so nothing can be compared.", remedy)
    table = table.set_axis(list(map(str, table.columns)), axis=1)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        refuse(f"Two columns are called '{name}'.", "Rename one of them.")
    for name, column in table.items():
        if column.dtype.kind not in "fiub":
            remedy = "If it holds the dates, make it the index. Otherwise convert it or drop it."
            refuse(f"The column '{name}' does not hold numbers.", remedy)
        if (faulty := ~np.isfinite(column.to_numpy(float, na_value=np.nan))).any():
            row = faulty.argmax()
            remedy = "All forecasters need the same days: drop such rows, as with .dropna()."
            refuse(f"The loss of '{name}' is {column.iloc[row]} in row {table.index[row]}.", remedy)
    if table.index.has_duplicates:
        row = table.index[table.index.duplicated()][0]
        refuse(f"The row {row} appears twice.", "Keep one row for each day.")
    is_dated = table.index.inferred_type in ("datetime64", "datetime", "date", "period")
    if is_dated and not table.index.is_monotonic_increasing:
        refuse("The dates are not in rising order.", "Sort them, as with .sort_index().")
    return table.astype(float)


def _comparison(
    found: dict[str, pd.DataFrame],
    evaluation: Evaluation,
    labels: Mapping[str, Any],
    knows_sizes: bool,
) -> Comparison:
    """The verdict is for the shortest horizon, as in a study."""
    tests, horizon = evaluation.tests, evaluation.tests.horizons[0]
    study = Study(
        name="",
        description="",
        benchmarks=tests.benchmarks,
        horizons=tests.horizons,
        test_horizons=tests.horizons,
        competitors=tests.competitors,
        replications=evaluation.bootstrap.replications,
        mcs_level=tests.mcs.level if tests.mcs else None,
        risk_levels=(),
        n_forecasters=len(labels),
        datasets={},
        inference=tests.inference,
    )

    def rows(table: str) -> list[dict[str, Any]]:
        own = found[table][found[table].horizon == horizon]
        return own.assign(dataset="").to_dict("records")

    included = {row["model"]: row["included"] for row in rows("confidence_sets")}
    standings = [
        {**row, "robust": True, "kind": "external", "included": included.get(row["model"])}
        for row in sorted(rows("rankings"), key=lambda row: row["rank"])
    ]
    others = map(rows, ("tests", "influential_days", "recommendations"))
    case = Case("", "", horizon)
    finding = Finding(case, loss_findings(study, standings, *others)[case])
    notes = found["notes"]
    return Comparison(
        outcome=finding.outcome(finding.toughest(tests.benchmarks)),
        sentences=wording.dataset_sentences(study, finding),
        recommended=finding.recommended and labels[finding.recommended],
        recommendation=wording.recommendation_sentence(study, finding, knows_sizes),
        cautions=tuple(notes.message[notes.severity == "caution"]),
        **{
            name: table.drop(columns=_UNSHOWN, errors="ignore")
            for name, table in found.items()
            if name in Comparison.__annotations__
        },
    )
