"""The live forecast, with recent volatility and the forecast's range over the confidence set."""

from collections.abc import Iterator

import altair as alt
import pandas as pd

from volspec.report import charts, columns
from volspec.report.blocks import Block, Chart, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import shared
from volspec.report.scope import HERE, Scope
from volspec.report.verdict.summary import Verdict
from volspec.report.verdict.wording import ahead, set_name

MOST_HORIZONS = 6


def write(scope: Scope, verdict: Verdict) -> Iterator[Block]:
    if not verdict.live:
        return
    year = round(scope.span.days_per_year)
    yield Heading(
        "The forecast now",
        f"From the close of {scope.span.last_date}."
        + f" A year is {year} {scope.frequency.reword('trading days')}." * (year > 1),
    )
    if verdict.forecast():
        yield _recent_and_ahead(scope, verdict)
    yield _table(scope, verdict)


def _table(scope: Scope, verdict: Verdict) -> Table:
    horizons = sorted({each.horizon for each in verdict.live})
    if len(horizons) > MOST_HORIZONS:
        wanted = (horizons[0], horizons[-1], scope.horizon, *scope.frequency.round_horizons[:4])
        horizons = sorted([h for h in dict.fromkeys(wanted) if h in horizons][:MOST_HORIZONS])
    best = verdict.finding and verdict.finding.best
    roles = {"recommended": verdict.recommended, "least loss": best, "benchmark": verdict.benchmark}
    rows: list[list[object]] = []
    for model in dict.fromkeys(roles.values()):
        if own := {each.horizon: each for each in verdict.live if each.model == model}:
            role = ", ".join(word for word, name in roles.items() if name == model).capitalize()
            values = (own[h].annual_volatility if h in own else None for h in horizons)
            rows.append([model, role, *values, next(iter(own.values())).fit_date])
    if ranges := verdict.live_range:
        for end, label in enumerate(("Lowest", "Highest")):
            values = (ranges[h][end] if h in ranges else None for h in horizons)
            rows.append([f"{label} in the {set_name(scope.study)}", None, *values, None])
    heads = [
        columns.forecaster(scope.study.benchmarks),
        ColumnFormat("Why it is shown"),
        *(
            columns.fixed(f"Next {scope.length(h) if h > 1 else scope.frequency.noun}", 2)
            for h in horizons
        ),
        ColumnFormat("Fitted on"),
    ]
    return shared.without_empty(Table(scope.unit.volatility_title, heads, rows))


def _recent_and_ahead(scope: Scope, verdict: Verdict) -> Chart:
    model, proxy = verdict.leading_model, shared.variance_proxy(scope)
    frequency, volatility = scope.frequency, scope.unit.volatility_title
    live = [each for each in verdict.live if each.model == model]
    shortest, last = live[0].horizon, pd.Timestamp(scope.span.last_date)
    measured = scope.frame(
        f"""SELECT date, sqrt($year * avg(value) OVER (
            ORDER BY date ROWS {frequency.smoothing - 1} PRECEDING)) AS value
        FROM proxies WHERE {HERE} AND proxy = $name
        ORDER BY date DESC LIMIT {max(frequency.recent, 2 * live[-1].horizon)}""",
        name=proxy,
        year=scope.span.days_per_year,
    )
    past = scope.frame(
        f"""SELECT target AS date, sqrt($year * variance) AS value FROM forecasts
        WHERE {HERE} AND model = $model AND horizon = $days AND target >= $since ORDER BY date""",
        model=model,
        days=shortest,
        since=measured["date"].min().date(),
        year=scope.span.days_per_year,
    )
    ranges = [verdict.live_range.get(x.horizon, (x.annual_volatility,) * 2) for x in live]
    # Dates after the data are not known, so horizons use the data's usual spacing.
    step = pd.Timedelta(days=365.25 / scope.span.days_per_year)
    future = pd.DataFrame(
        [
            (last + x.horizon * step, x.horizon, x.annual_volatility, *span)
            for x, span in zip(live, ranges, strict=True)
        ],
        columns=["date", "horizon", "value", "low", "high"],
    )
    names = [
        f"{proxy}, mean of {scope.length(frequency.smoothing)}",
        f"Earlier forecasts of {model}",
        "Forecast now",
    ]
    colour = charts.colours(names, [charts.GREY, charts.BLUE, charts.ORANGE])
    across, up = charts.day_axis(frequency), charts.y("value", volatility, zero=True)
    value = charts.tip("value", volatility, ".1f")
    coming = charts.layer("future").encode(x=across, color=colour)
    span = {"y": charts.y("low", volatility, zero=True), "y2": alt.Y2("high")}
    tips = [charts.tip("horizon", frequency.reword("Days ahead"), "d"), value]
    tips += [charts.tip("low", "Lowest in the set", ".1f"), charts.tip("high", "Highest", ".1f")]
    drawing = charts.stack(
        *charts.lines(
            across, up, colour, [charts.tip("series", "Series"), charts.day_tip(), value]
        ),
        coming.mark_area(opacity=0.2).encode(**span),
        coming.mark_rule(opacity=0.6 * (len(future) <= MOST_HORIZONS)).encode(**span),
        coming.mark_line(strokeWidth=2).encode(y=up),
        coming.mark_circle(size=55, opacity=int(len(future) <= 25)).encode(y=up, tooltip=tips),
        height=240,
    )
    note = f"The earlier forecasts are {ahead(shortest, frequency)}."
    note += " Each new one is the average up to its horizon." * (live[-1].horizon > 1)
    note += (
        f" The range covers the forecasters in the {set_name(scope.study)}; it is not a "
        "prediction interval."
    ) * bool(verdict.live_range)
    frames = {
        "main": pd.concat([measured.assign(series=names[0]), past.assign(series=names[1])]),
        "future": future.assign(series=names[2]),
    }
    return Chart("Recent volatility and the forecast", drawing, frames, note)
