"""The forecasts that were made on the last day of the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from volspec.report.verdict.findings import Study, one_of
from volspec.store import Reader


@dataclass(frozen=True)
class LiveForecast:
    model: str
    horizon: int
    variance: float  # of one row's return, in the square of the dataset's unit
    annual_volatility: float  # in percent, or in hundredths of a point for differences
    fit_date: date | None = None  # the last day of the estimation window; None if external


def read_live(
    reader: Reader, study: Study, datasets: Sequence[str]
) -> dict[str, list[LiveForecast]]:
    """The live forecasts of every forecaster on each dataset, shortest horizon first."""
    found: dict[str, list[LiveForecast]] = {name: [] for name in datasets}
    # The origins are named so that DuckDB can skip all other forecasts.
    for dataset, *row in reader.rows(
        f"""SELECT dataset, model, horizon, variance, annual_volatility, fit_date
        FROM live_forecasts WHERE study = ? AND {one_of("dataset", datasets)}
            AND {one_of("origin", (study.datasets[name].last_date for name in datasets))}
        ORDER BY horizon""",
        [study.name],
    ).rows:
        found[dataset].append(LiveForecast(*row))
    return found


def volatility_ranges(forecasts: Iterable[LiveForecast]) -> dict[int, tuple[float, float]]:
    """The lowest and the highest annual volatility at each horizon."""
    by_horizon: dict[int, list[float]] = {}
    for each in forecasts:
        by_horizon.setdefault(each.horizon, []).append(each.annual_volatility)
    return {horizon: (min(values), max(values)) for horizon, values in by_horizon.items()}
