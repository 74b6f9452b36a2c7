"""What a stored study found, as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from volspec.errors import VolspecError, suggest
from volspec.evaluation.losses import RISK_PROXY
from volspec.evaluation.settings import LEVEL
from volspec.frequency import DAILY, FREQUENCIES, Frequency, common_frequency
from volspec.report.verdict.units import UNITS, ReturnUnit
from volspec.store import FORMAT_VERSION, Reader
from volspec.store.sql import literal

Outcome = Literal["beaten", "mixed", "not_beaten", "untested"]
Rows = Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Span:
    first_scored: date
    last_date: date
    n_scored: int
    days_per_year: float  # rows per year, at any frequency
    frequency: Frequency = DAILY
    changes: str | None = "log"

    @property
    def has_returns(self) -> bool:
        return self.changes is not None

    @property
    def unit(self) -> ReturnUnit:
        return UNITS[self.changes]


@dataclass(frozen=True)
class Study:
    name: str
    description: str
    benchmarks: tuple[str, ...]
    horizons: tuple[int, ...]
    test_horizons: tuple[int, ...]
    competitors: str
    replications: int
    mcs_level: float | None
    risk_levels: tuple[float, ...]
    n_forecasters: int
    datasets: Mapping[str, Span]  # in the spec's order
    inference: str = "calibrated"
    benchmarks_stated: bool = False
    joint_horizons: tuple[int, ...] = ()
    format: int = FORMAT_VERSION  # of the volspec that made the run

    @property
    def frequency(self) -> Frequency:
        """For a sentence about all the datasets."""
        return common_frequency(span.frequency for span in self.datasets.values())


@dataclass(frozen=True)
class Case:
    """The dataset, proxy and horizon at which forecasts are compared."""

    dataset: str
    proxy: str
    horizon: int


@dataclass(frozen=True)
class Standing:
    """One forecaster under one loss."""

    model: str
    mean_loss: float
    rank: int
    competes: bool  # false for rules and combinations under `competitors: models`
    in_set: bool | None  # None without a Model Confidence Set


@dataclass(frozen=True)
class Recommendation:
    model: str
    best: str  # the tested forecaster with the least loss
    gap: float  # between their mean losses


@dataclass(frozen=True)
class LossFinding:
    loss: str
    robust: bool
    n: int
    standings: Mapping[str, Standing]  # best first; ties go to fewer parameters
    p_values: Mapping[str, Mapping[str, float]]  # benchmark -> test -> p-value
    few_days: frozenset[str] = frozenset()  # the benchmarks that are beaten only on a few days
    recommendation: Recommendation | None = None

    @property
    def field(self) -> list[Standing]:
        """The forecasters that enter the tests, best first."""
        return [x for x in self.standings.values() if x.competes] or list(self.standings.values())

    @property
    def best(self) -> Standing:
        return self.field[0]

    @property
    def set_size(self) -> int:
        """The size of the Model Confidence Set; 0 if it was not computed."""
        return sum(bool(standing.in_set) for standing in self.standings.values())

    def spa(self, benchmark: str | None) -> float | None:
        return self.p_values.get(benchmark or "", {}).get("spa_c")


@dataclass(frozen=True)
class Finding:
    case: Case
    losses: tuple[LossFinding, ...]  # in the spec's order; never empty
    frequency: Frequency = DAILY

    @property
    def deciding(self) -> tuple[LossFinding, ...]:
        """The robust losses (Patton 2011), or all where the study has none."""
        return tuple(each for each in self.losses if each.robust) or self.losses

    @property
    def best(self) -> str:
        return self.deciding[0].best.model

    @property
    def recommended(self) -> str | None:
        first = self.deciding[0]
        if len(first.standings) == 1:
            return self.best
        return first.recommendation.model if first.recommendation else None

    def toughest(self, benchmarks: Sequence[str]) -> str | None:
        """The benchmark with the lowest loss. The verdict is mainly about this one."""
        return next((name for name in self.deciding[0].standings if name in benchmarks), None)

    def p_values(self, benchmark: str | None) -> dict[str, float]:
        """The consistent SPA p-value under each deciding loss that was tested."""
        found = {each.loss: each.spa(benchmark) for each in self.deciding}
        return {loss: p for loss, p in found.items() if p is not None}

    def set_aside(self, benchmark: str | None) -> list[str]:
        """The deciding losses whose rejection rests on a few days, and so is not counted."""
        return [each.loss for each in self.deciding if benchmark in each.few_days]

    def evidence(self, benchmark: str | None) -> dict[str, float]:
        """The p-values that the verdict rests on."""
        aside = self.set_aside(benchmark)
        return {loss: p for loss, p in self.p_values(benchmark).items() if loss not in aside}

    def outcome(self, benchmark: str | None) -> Outcome:
        if not self.p_values(benchmark):
            return "untested"
        rejections = [p <= LEVEL for p in self.evidence(benchmark).values()]
        return "not_beaten" if not any(rejections) else "beaten" if all(rejections) else "mixed"


def read_study(reader: Reader, name: str) -> Study:
    rows = reader.rows("SELECT * FROM studies WHERE study = ?", [name]).dicts()
    if not rows:
        known = [study for (study,) in reader.rows("SELECT study FROM studies").rows]
        remedy = suggest(name, known) if known else "Run one with `volspec execute`."
        raise VolspecError(f"The store holds no completed study '{name}'. {remedy}")
    (row,) = rows
    spans = reader.rows(
        """SELECT dataset, first_scored, last_date, n_scored, days_per_year, frequency, changes
        FROM datasets WHERE study = ? ORDER BY position""",
        [name],
    )
    lists = ("benchmarks", "horizons", "test_horizons", "risk_levels", "joint_horizons")
    settings: dict[str, Any] = {key: tuple(row[key] or ()) for key in lists}
    return Study(
        name=name,
        description=row["description"] or "",
        n_forecasters=reader.rows("SELECT count(*) FROM models WHERE study = ?", [name]).rows[0][0],
        datasets={
            dataset: Span(first, last, n, per_year, FREQUENCIES[noun], changes)
            for dataset, first, last, n, per_year, noun, changes in spans.rows
        },
        **{
            key: row[key]
            for key in ("competitors", "replications", "mcs_level", "inference", "format")
        },
        benchmarks_stated=bool(row["benchmarks_stated"]),
        **settings,
    )


def one_of(column: str, values: Iterable[object]) -> str:
    """A condition for SQL. One query for many datasets is far quicker than one for each."""
    return f"{column} IN ({', '.join(map(literal, dict.fromkeys(values))) or 'NULL'})"


def read_cases(reader: Reader, study: Study, dataset: str) -> list[Case]:
    return cases_by_dataset(reader, study, [dataset])[dataset]


def cases_by_dataset(
    reader: Reader, study: Study, datasets: Sequence[str]
) -> dict[str, list[Case]]:
    """The cases that were ranked on each dataset, the verdict's case first.

    Proxies keep the spec's order, with value at risk last, and tested horizons come first.
    """
    rows = reader.rows(
        f"""SELECT proxy, horizon, coalesce(position, 1e9), dataset FROM (
            SELECT DISTINCT study, dataset, proxy, horizon FROM rankings
            WHERE study = ? AND {one_of("dataset", datasets)}
        ) LEFT JOIN proxy_details USING (study, dataset, proxy)""",
        [study.name],
    ).rows
    rows.sort(key=lambda x: (x[0] == RISK_PROXY, x[1] not in study.test_horizons, x[2], x[1]))
    cases: dict[str, list[Case]] = {dataset: [] for dataset in datasets}
    for proxy, horizon, _, dataset in rows:
        cases[dataset].append(Case(dataset, proxy, horizon))
    return cases


def read_finding(reader: Reader, study: Study, case: Case) -> Finding | None:
    return read_findings(reader, study, [case]).get(case)


def read_findings(reader: Reader, study: Study, cases: Sequence[Case]) -> dict[Case, Finding]:
    """The findings in the order of `cases`, without the cases in which nothing was ranked."""
    parts = (
        one_of(key, (getattr(x, key) for x in cases)) for key in ("dataset", "proxy", "horizon")
    )
    here = f"study = $1 AND {' AND '.join(parts)}"
    standings = f"""SELECT dataset, proxy, horizon, loss, l.robust, r.n, model, r.mean_loss, r.rank,
            m.kind, s.included
        FROM (SELECT * FROM rankings WHERE {here}) r
        JOIN losses l USING (study, loss)
        JOIN models m USING (study, model)
        JOIN model_details d USING (study, model)
        LEFT JOIN (SELECT * FROM confidence_sets WHERE {here}) s
            USING (study, dataset, proxy, horizon, loss, model)
        ORDER BY l.position, r.rank, d.n_parameters NULLS LAST, d.position"""
    queries = (
        standings,
        f"FROM tests WHERE {here} AND p_value IS NOT NULL",
        f"FROM influential_days WHERE {here}",
        f"FROM recommendations WHERE {here}",
    )
    losses = loss_findings(study, *(reader.rows(sql, [study.name]).dicts() for sql in queries))
    return {
        case: Finding(case, losses[case], study.datasets[case.dataset].frequency)
        for case in cases
        if case in losses
    }


def loss_findings(
    study: Study, standings: Rows, tests: Rows, influential_days: Rows, recommendations: Rows
) -> dict[Case, tuple[LossFinding, ...]]:
    """Build findings from rows of the views. Standings are ordered by loss, then best first."""
    ranked, tested, checked, recommended = map(
        _by_case_and_loss, (standings, tests, influential_days, recommendations)
    )
    found: dict[Case, tuple[LossFinding, ...]] = {}
    for key, rows in ranked.items():
        p_values: dict[str, dict[str, float]] = {}
        for row in tested.get(key, ()):
            p_values.setdefault(row["benchmark"], {})[row["test"]] = row["p_value"]
        # The papers' tests keep their verdict, with a caution beside it.
        checks = checked.get(key, ()) if study.inference == "calibrated" else ()
        choices = (
            Recommendation(x["model"], x["best"], x["gap"]) for x in recommended.get(key, ())
        )
        own = LossFinding(
            **{name: rows[0][name] for name in ("loss", "robust", "n")},
            standings={row["model"]: _standing(study, row) for row in rows},
            p_values=p_values,
            few_days=frozenset(row["benchmark"] for row in checks if not row["stands"]),
            recommendation=next(choices, None),
        )
        case = Case(*key[:3])
        found[case] = (*found.get(case, ()), own)
    return found


def _by_case_and_loss(rows: Rows) -> dict[tuple[Any, ...], list[Mapping[str, Any]]]:
    groups: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for row in rows:
        groups.setdefault((row["dataset"], row["proxy"], row["horizon"], row["loss"]), []).append(
            row
        )
    return groups


def _standing(study: Study, row: Mapping[str, Any]) -> Standing:
    competes = study.competitors == "all" or row["kind"] in ("model", "external")
    competes = competes or row["model"] in study.benchmarks
    return Standing(row["model"], row["mean_loss"], row["rank"], competes, row["included"])


def read_eliminations(
    reader: Reader, study: Study, case: Case, loss: str
) -> dict[str, tuple[str, float]]:
    """For each forecaster outside the confidence set, who beat it and by how much."""
    rows = reader.rows(
        """SELECT model, beaten_by, gap FROM eliminations
        WHERE study = ? AND dataset = ? AND proxy = ? AND horizon = ? AND loss = ?""",
        [study.name, case.dataset, case.proxy, case.horizon, loss],
    ).rows
    return {model: (beaten_by, gap) for model, beaten_by, gap in rows}
