"""Where each asset stands on its last day, by one forecaster."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import median, median_high
from typing import Any

from volspec.report.verdict.cautions import stale_fit
from volspec.report.verdict.findings import Study, one_of
from volspec.report.verdict.wording import ahead, counted
from volspec.store import Reader

# An asset stands out at this percentile of its own history, or after a rise of this many percent.
HIGH_PERCENTILE, LARGE_RISE = 99, 25
_YEAR = timedelta(days=365)
_ABOUT_TESTS = ("few_days", "inference")  # kinds of notes that say nothing about a forecast
_HERE = "study = $1 AND model = $2"


@dataclass(frozen=True, kw_only=True)
class AssetState:
    """A figure is None where the forecaster lacks the forecasts for it."""

    dataset: str
    last_date: date
    is_late: bool  # whether its data end before those of most others
    is_stale: bool = False  # whether its latest data are unchanged, old or partial
    volatility: float | None = None  # annualised
    change: float | None = None  # of that, in percent, since the row before
    longer_change: float | None = None  # the same since `Book.lookback` rows before
    percentile: float | None = None  # the percentage of its earlier forecasts that were lower
    value_at_risk: float | None = None
    expected_shortfall: float | None = None
    exceptions: int | None = None  # those that the traffic light counts
    zone: str | None = None
    last_exception: date | None = None  # within a year
    cautions: tuple[str, ...] = ()

    @property
    def alerts(self) -> list[str]:
        """Why it stands out, the most urgent reason first."""
        reasons = {
            "no forecast": self.volatility is None,
            "data end early": self.is_late,
            "stale data": self.is_stale,
            "VaR exceeded": self.last_exception == self.last_date,
            "red zone": self.zone == "red",
            "sharp rise": (self.change or 0) >= LARGE_RISE,
            "near its high": (self.percentile or 0) >= HIGH_PERCENTILE,
        }
        return [reason for reason, applies in reasons.items() if applies]


@dataclass(frozen=True)
class Book:
    study: Study
    model: str
    horizon: int
    level: float | None  # of the value at risk
    assets: Sequence[AssetState]  # in the study's order
    cautions: Sequence[str]  # those of every asset, which the assets then do not repeat

    @property
    def lookback(self) -> int:
        return self.study.frequency.smoothing

    @property
    def standing_out(self) -> list[AssetState]:
        """Those without a current forecast first, then by the number of alerts and the change."""

        def urgency(x: AssetState) -> tuple[bool, int, float]:
            return x.volatility is None or x.is_late or x.is_stale, len(x.alerts), x.change or 0

        return sorted((x for x in self.assets if x.alerts), key=urgency, reverse=True)

    def middle(self, figure: str) -> float | None:
        """The median of a figure over the assets that have it."""
        values = [value for x in self.assets if (value := getattr(x, figure)) is not None]
        return median(values) if values else None

    def sentences(self) -> Iterator[str]:
        frequency, units = self.study.frequency, {x.unit for x in self.study.datasets.values()}
        values = [x.volatility for x in self.assets if x.volatility is not None]
        if values and len(units) == 1:
            sign = units.pop().sign
            low, middle, high = (f"{f(values):.1f}{sign}" for f in (min, median, max))
            spread = f" at the median, and ranges from {low} to {high}" * (len(values) > 1)
            yield (
                f"By {self.model}, annual volatility {ahead(self.horizon, frequency)} is "
                f"{middle}{spread}."
            )
        if tested := [x for x in self.assets if x.zone]:
            hits = sum(x.last_exception == x.last_date for x in tested)
            red, yellow = (sum(x.zone == zone for x in tested) for zone in ("red", "yellow"))
            yield (
                f"Its {100 * (self.level or 0):g}% value at risk was exceeded on the last "
                f"{frequency.noun} for {hits:,} of {counted(len(tested), 'dataset')}. The traffic "
                f"light is red for {red:,} and yellow for {yellow:,}."
            )


def read_book(reader: Reader, study: Study, model: str, horizon: int, level: float | None) -> Book:
    figures = _volatility(reader, study, model, horizon)
    risk = {} if level is None else _risk(reader, study, model, level)
    cautions, late = _cautions(reader, study, model), _late(study)
    query = "SELECT dataset FROM notes WHERE study = ? AND kind = 'stale_data'"
    stale = {name for (name,) in reader.rows(query, [study.name]).rows}
    first, *others = (cautions.get(name, ()) for name in study.datasets)
    common = [text for text in first if all(text in own for own in others)]
    assets = [
        AssetState(
            dataset=name,
            last_date=span.last_date,
            is_late=name in late,
            is_stale=name in stale,
            cautions=tuple(text for text in cautions.get(name, ()) if text not in common),
            **figures.get(name, {}),
            **risk.get(name, {}),
        )
        for name, span in study.datasets.items()
    ]
    return Book(study, model, horizon, level, assets, common)


def _cautions(reader: Reader, study: Study, model: str) -> Mapping[str, Sequence[str]]:
    found: dict[str, list[str]] = {}
    key = [study.name, model]
    for dataset, message in reader.rows(
        f"""SELECT dataset, message FROM notes
        WHERE study = $1 AND coalesce(model, $2) = $2 AND dataset IS NOT NULL
            AND severity = 'caution' AND NOT {one_of("kind", _ABOUT_TESTS)}
        ORDER BY kind, message""",
        key,
    ).rows:
        found.setdefault(dataset, []).append(message)
    # With a refit on every row, fits are many, and only a failure makes one old. That has a note.
    may_be_old = f"""SELECT 1 FROM studies JOIN models USING (study)
        WHERE {_HERE} AND kind <> 'external' AND refit_every IS DISTINCT FROM 1"""
    if reader.rows(may_be_old, key).rows:
        latest = "SELECT dataset, max(origin) FROM fits WHERE study = ? GROUP BY dataset"
        for dataset, fit_date in reader.rows(latest, [study.name]).rows:
            found.setdefault(dataset, []).extend(stale_fit(study.datasets[dataset], fit_date))
    return found


def _late(study: Study) -> set[str]:
    """The datasets that end at least a row before the median one of their frequency."""
    late = set()
    for frequency in {span.frequency for span in study.datasets.values()}:
        ends = {x: own.last_date for x, own in study.datasets.items() if own.frequency == frequency}
        latest = median_high(ends.values()) - timedelta(days=max(frequency.shortest, 1))
        late |= {name for name, end in ends.items() if end <= latest}
    return late


def _volatility(
    reader: Reader, study: Study, model: str, horizon: int
) -> Mapping[str, Mapping[str, Any]]:
    lookback, found = study.frequency.smoothing, {}
    for dataset, origin, latest, count, lower in reader.rows(
        f"""WITH own AS MATERIALIZED (
            SELECT dataset, origin, variance FROM forecasts
            WHERE {_HERE} AND horizon = $3 AND variance > 0
        ), now AS (
            SELECT dataset, max(origin) AS last, count(*) AS n,
                arg_max(variance, origin, {lookback + 1}) AS latest
            FROM own GROUP BY dataset
        )
        SELECT dataset, last, latest, n, lower FROM now LEFT JOIN (
            SELECT dataset, count(*) AS lower
            FROM own JOIN (SELECT dataset, latest[1] AS live FROM now) USING (dataset)
            WHERE variance < live GROUP BY dataset
        ) USING (dataset)""",
        [study.name, model, horizon],
    ).rows:
        span = study.datasets[dataset]
        if origin == span.last_date:
            changes = {n: 100 * (math.sqrt(latest[0] / x) - 1) for n, x in enumerate(latest)}
            found[dataset] = {
                "volatility": math.sqrt(latest[0] * span.days_per_year),
                "change": changes.get(1),
                "longer_change": changes.get(lookback),
                "percentile": 100 * (lower or 0) / (count - 1) if count > 1 else None,
            }
    return found


def _risk(
    reader: Reader, study: Study, model: str, level: float
) -> Mapping[str, Mapping[str, Any]]:
    here, key = f"{_HERE} AND level = $3 AND horizon = 1", [study.name, model, level]
    # The origin of a year-old exception is a row earlier.
    spans = study.datasets.values()
    since = min(x.last_date - _YEAR * (1 + 5 / x.days_per_year) for x in spans)
    found: dict[str, dict[str, Any]] = {}
    # The dates are bounded so that DuckDB can skip all older rows.
    for dataset, quantile, shortfall, last in reader.rows(
        f"""SELECT f.dataset, max(value_at_risk) FILTER (target IS NULL),
            max(expected_shortfall) FILTER (target IS NULL),
            max(target) FILTER (value < value_at_risk)
        FROM (FROM risk_forecasts WHERE {here} AND origin >= $4) f
        LEFT JOIN (FROM returns WHERE study = $1 AND date >= $4) r
            ON r.dataset = f.dataset AND r.date = f.target
        GROUP BY ALL""",
        [*key, since],
    ).rows:
        span = study.datasets[dataset]
        is_recent = last and last >= max(span.last_date - _YEAR, span.first_scored)
        found[dataset] = {
            "value_at_risk": quantile,
            "expected_shortfall": shortfall,
            "last_exception": last if is_recent else None,
        }
    for dataset, test, count in reader.rows(
        f"""SELECT dataset, test, statistic FROM risk_backtests
        WHERE {here} AND starts_with(test, 'traffic_light')""",
        key,
    ).rows:
        found.setdefault(dataset, {}).update(exceptions=int(count), zone=test.rpartition("_")[2])
    return found
