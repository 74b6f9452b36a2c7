"""What a stored study found, as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from volspec.errors import VolspecError, suggest
from volspec.store import Reader
from volspec.store.sql import literal

LEVEL = 0.05  # of every test behind a verdict
RISK_PROXY = "return"

Outcome = Literal["beaten", "mixed", "not_beaten", "untested"]


@dataclass(frozen=True)
class Span:
    first_scored: date
    last_date: date
    n_scored: int
    days_per_year: float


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


@dataclass(frozen=True)
class Case:
    """Where forecasts are compared."""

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
class LossFinding:
    loss: str
    robust: bool
    n: int
    standings: Mapping[str, Standing]  # best first; of equals, the one with fewer parameters
    p_values: Mapping[str, Mapping[str, float]]  # benchmark -> test -> p-value

    @property
    def field(self) -> list[Standing]:
        """Those who enter the tests, best first."""
        return [x for x in self.standings.values() if x.competes] or list(self.standings.values())

    @property
    def best(self) -> Standing:
        return self.field[0]

    @property
    def set_size(self) -> int:
        """How many the Model Confidence Set keeps; 0 where there is none."""
        return sum(bool(standing.in_set) for standing in self.standings.values())

    def spa(self, benchmark: str | None) -> float | None:
        return self.p_values.get(benchmark or "", {}).get("spa_c")


@dataclass(frozen=True)
class Finding:
    case: Case
    losses: tuple[LossFinding, ...]  # in the spec's order; never empty

    @property
    def deciding(self) -> tuple[LossFinding, ...]:
        """The robust losses (Patton 2011), or all where the study has none."""
        return tuple(each for each in self.losses if each.robust) or self.losses

    @property
    def best(self) -> str:
        return self.deciding[0].best.model

    def toughest(self, benchmarks: Sequence[str]) -> str | None:
        """The benchmark with the least loss, about which a verdict says most."""
        return next((name for name in self.deciding[0].standings if name in benchmarks), None)

    def p_values(self, benchmark: str | None) -> dict[str, float]:
        """The consistent SPA p-value under each deciding loss that was tested."""
        found = {each.loss: each.spa(benchmark) for each in self.deciding}
        return {loss: p for loss, p in found.items() if p is not None}

    def outcome(self, benchmark: str | None) -> Outcome:
        rejections = [p <= LEVEL for p in self.p_values(benchmark).values()]
        if not rejections:
            return "untested"
        return "beaten" if all(rejections) else "mixed" if any(rejections) else "not_beaten"


@dataclass(frozen=True)
class LiveForecast:
    """A forecast made on the last day of the data."""

    model: str
    horizon: int
    variance: float  # daily, in percent squared
    annual_volatility: float  # in percent


def read_study(reader: Reader, name: str) -> Study:
    rows = reader.rows("SELECT * FROM studies WHERE study = ?", [name]).dicts()
    if not rows:
        known = [study for (study,) in reader.rows("SELECT study FROM studies").rows]
        remedy = suggest(name, known) if known else "Run one with `volspec execute`."
        raise VolspecError(f"The store holds no completed study '{name}'. {remedy}")
    (row,) = rows
    spans = reader.rows(
        """SELECT dataset, first_scored, last_date, n_scored, days_per_year FROM datasets
        WHERE study = ? ORDER BY position""",
        [name],
    )
    lists = ("benchmarks", "horizons", "test_horizons", "risk_levels")
    settings: dict[str, Any] = {key: tuple(row[key] or ()) for key in lists}
    return Study(
        name=name,
        description=row["description"] or "",
        n_forecasters=reader.rows("SELECT count(*) FROM models WHERE study = ?", [name]).rows[0][0],
        datasets={dataset: Span(*span) for dataset, *span in spans.rows},
        **{key: row[key] for key in ("competitors", "replications", "mcs_level")},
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
    """The cases that were ranked on each dataset, the verdict's own first.

    Proxies keep the spec's order, with value at risk last, and tested horizons lead.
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
    """In the order of `cases`, less those in which nothing was ranked."""
    parts = (
        one_of(key, (getattr(x, key) for x in cases)) for key in ("dataset", "proxy", "horizon")
    )
    here = f"study = $1 AND {' AND '.join(parts)}"
    rows = reader.rows(
        f"""SELECT dataset, proxy, horizon, loss, l.robust, r.n, model, r.mean_loss, r.rank,
            m.kind, s.included
        FROM (SELECT * FROM rankings WHERE {here}) r
        JOIN losses l USING (study, loss)
        JOIN models m USING (study, model)
        JOIN model_details d USING (study, model)
        LEFT JOIN (SELECT * FROM confidence_sets WHERE {here}) s
            USING (study, dataset, proxy, horizon, loss, model)
        ORDER BY l.position, r.rank, d.n_parameters NULLS LAST, d.position""",
        [study.name],
    ).rows
    standings: dict[tuple[Any, ...], dict[str, Standing]] = {}
    for *head, model, mean_loss, rank, kind, in_set in rows:
        competes = study.competitors == "all" or kind in ("model", "external")
        standing = Standing(model, mean_loss, rank, competes or model in study.benchmarks, in_set)
        standings.setdefault(tuple(head), {})[model] = standing
    p_values: dict[tuple[Any, ...], dict[str, dict[str, float]]] = {}
    for *head, benchmark, test, p_value in reader.rows(
        f"""SELECT dataset, proxy, horizon, loss, benchmark, test, p_value FROM tests
        WHERE {here} AND p_value IS NOT NULL""",
        [study.name],
    ).rows:
        p_values.setdefault(tuple(head), {}).setdefault(benchmark, {})[test] = p_value
    losses: dict[Case, list[LossFinding]] = {}
    for (*case, loss, robust, n), own in standings.items():
        found = LossFinding(loss, robust, n, own, p_values.get((*case, loss), {}))
        losses.setdefault(Case(*case), []).append(found)
    return {case: Finding(case, tuple(losses[case])) for case in cases if case in losses}


def read_live(
    reader: Reader, study: Study, models: Mapping[str, Sequence[str]]
) -> dict[str, tuple[LiveForecast, ...]]:
    """For each dataset, the live forecasts of its `models`, in their order and by horizon."""
    found: dict[tuple[str, str], list[LiveForecast]] = {}
    for dataset, model, origin, horizon, variance in reader.rows(
        f"""SELECT dataset, model, origin, horizon, variance FROM forecasts
        WHERE study = ? AND variance > 0 AND {one_of("dataset", models)}
            AND {one_of("model", (name for own in models.values() for name in own))}
            AND {one_of("origin", (study.datasets[name].last_date for name in models))}
        ORDER BY horizon""",
        [study.name],
    ).rows:
        span = study.datasets[dataset]
        if origin == span.last_date:
            live = LiveForecast(model, horizon, variance, (variance * span.days_per_year) ** 0.5)
            found.setdefault((dataset, model), []).append(live)
    return {
        dataset: tuple(x for model in dict.fromkeys(own) for x in found.get((dataset, model), ()))
        for dataset, own in models.items()
    }
