"""A few forecasters over time."""

from collections.abc import Iterator, Sequence

import altair as alt
import pandas as pd

from volspec.evaluation.losses import stored_loss
from volspec.report import charts, columns
from volspec.report.blocks import Block, Callout, Chart, Choices, Heading, Table
from volspec.report.pages.sections import shared
from volspec.report.scope import HERE, Scope, choose
from volspec.report.verdict.wording import counted


def write(scope: Scope) -> Iterator[Block]:
    if not scope.ranked:
        yield shared.NOTHING_SCORED
        return
    benchmark = scope.benchmark
    rival = next((name for name in scope.ranked if name != benchmark), None)
    choice = choose(
        scope.wanted,
        "models",
        "Forecasters, best first",
        scope.ranked,
        [rival, benchmark],
        len(charts.PALETTE),
    )
    yield Choices([choice, scope.benchmarks])
    names = list(choice.picked)
    if not names:
        yield Callout("Choose a forecaster above")
        return
    proxy = shared.variance_proxy(scope)
    paths = {name: _path(scope, name, proxy) for name in dict.fromkeys([*names, benchmark]) if name}
    if any(len(paths[name]) for name in names):
        yield _against_proxy(scope, proxy, {name: paths[name] for name in names})
    if benchmark and names != [benchmark]:
        yield _cumulative(scope, names, benchmark, paths)
    live = shared.live_forecasts(scope, names)
    if len({horizon for _, horizon, _ in live}) > 1:
        have = {name for name, _, _ in live}
        palette = [
            colour for name, colour in zip(names, charts.PALETTE, strict=False) if name in have
        ]
        yield shared.term_structure(scope, live, palette)
    elif live:
        yield Table(
            f"The forecast on {scope.span.last_date}",
            [
                columns.forecaster(scope.study.benchmarks),
                columns.fixed(scope.frequency.reword("Days ahead")),
                columns.fixed(scope.unit.volatility_title, 2),
            ],
            live,
            "For a term structure, give the spec several horizons, as in horizons: "
            f"{[1, *scope.frequency.round_horizons[:2]]}.",
        )
    yield from _regressions(scope, proxy, names, paths[names[0]])


def _path(scope: Scope, model: str, proxy: str) -> pd.DataFrame:
    """One query per forecaster: DuckDB skips other blocks only with an equality filter."""
    dated = "returns" if scope.span.has_returns else "proxies"
    return scope.frame(
        f"""SELECT f.target AS date, f.variance, t.value AS actual
        FROM (SELECT * FROM forecasts WHERE {HERE} AND model = $model AND horizon = $horizon) f
        LEFT JOIN (
            SELECT * FROM proxy_targets WHERE {HERE} AND proxy = $proxy AND horizon = $horizon
        ) t USING (origin)
        WHERE f.target IS NOT NULL
            AND origin >= (SELECT max(date) FROM {dated} WHERE {HERE} AND date < $first_scored)
        ORDER BY date""",
        first_scored=scope.span.first_scored,
        model=model,
        proxy=proxy,
    )


def _annual(scope: Scope, variance: pd.Series) -> pd.Series:
    return (variance * scope.span.days_per_year) ** 0.5


def _against_proxy(scope: Scope, proxy: str, paths: dict[str, pd.DataFrame]) -> Chart:
    forecasts = pd.concat(
        pd.DataFrame(
            {"date": path["date"], "series": name, "value": _annual(scope, path["variance"])}
        )
        for name, path in paths.items()
    )
    path, label = max(paths.values(), key=len), f"{proxy} (proxy)"
    actual = pd.DataFrame(
        {"date": path["date"], "series": label, "value": _annual(scope, path["actual"])}
    )
    usual = forecasts.groupby("series")["value"].quantile(0.999).min()
    top = max(1.3 * usual, actual["value"].fillna(0).quantile(0.99))
    above = sum(int((each["value"] > top).sum()) for each in (actual, forecasts))
    up = charts.y("value", scope.unit.volatility_title, zero=True)
    if above:
        up = charts.y("value", scope.unit.volatility_title, domain=[0, top], clamp=True, nice=False)
    colour = charts.colours([*paths, label], [*charts.PALETTE[: len(paths)], charts.GREY], 4)
    tips = [
        charts.tip("series", "Series"),
        charts.day_tip(),
        charts.tip("value", scope.unit.volatility_title, ".1f"),
    ]
    dots = charts.layer("actual").mark_circle(size=14, opacity=0.55)
    drawing = charts.stack(
        dots.encode(x=charts.day_axis(scope.frequency), y=up, color=colour, tooltip=tips),
        *charts.lines(charts.day_axis(scope.frequency), up, colour, tips),
        height=320,
    )
    note = (
        "Dots are what the proxy then measured; a good forecast follows their level, not each one."
    )
    note += f" Dates are the last {scope.frequency.noun} covered." * (scope.horizon > 1)
    note += f" Held at the top edge: {counted(above, 'higher value')}." * bool(above)
    actual, remark = charts.sampled(actual.dropna(), scope.frequency)
    note += remark
    frames = {"main": charts.thinned(forecasts, "series"), "actual": actual}
    return Chart(f"Forecasts against {proxy}, {scope.ahead}", drawing, frames, note)


def _daily_losses(scope: Scope, model: str, path: pd.DataFrame) -> pd.Series:
    """Daily losses, computed with the same function and on the same days as the ranking."""
    loss = stored_loss(scope.loss)
    if not loss.risk:
        days = path[loss.usable(path["actual"].to_numpy())].set_index("date")
        return pd.Series(
            loss.function(days["actual"].to_numpy(), days["variance"].to_numpy()), days.index
        )
    level = float(scope.loss.partition("(")[2].rstrip(")"))
    days = shared.risk_path(scope, model, level).set_index("date")
    values = (days[name].to_numpy() for name in ("value", "value_at_risk", "expected_shortfall"))
    return pd.Series(loss.function(*values, level), days.index)


def _cumulative(
    scope: Scope, names: Sequence[str], benchmark: str, paths: dict[str, pd.DataFrame]
) -> Chart:
    base = _daily_losses(scope, benchmark, paths[benchmark])
    rivals = {
        name: colour
        for name, colour in zip(names, charts.PALETTE, strict=False)
        if name != benchmark
    }
    gains = pd.concat(
        (base - _daily_losses(scope, name, paths[name]))
        .cumsum()
        .rename("value")
        .reset_index()
        .assign(series=name)
        for name in rivals
    )
    lines = charts.lines(
        charts.day_axis(scope.frequency),
        charts.y("value", f"Cumulative gain in {scope.loss}", zero=True),
        charts.colours(list(rivals), list(rivals.values())),
        [charts.tip("series", "Forecaster"), charts.day_tip(), charts.tip("value", "Gain", ".4~g")],
    )
    return Chart(
        f"Cumulative loss against {benchmark}",
        charts.stack(charts.level(), *lines, height=240),
        {"main": charts.thinned(gains, "series")},
        "The benchmark's loss less the forecaster's, added up. A steady climb is a dependable "
        "gain; a single jump is one lucky episode.",
    )


def _regressions(
    scope: Scope, proxy: str, names: Sequence[str], path: pd.DataFrame
) -> Iterator[Block]:
    found = scope.rows(
        f"""SELECT model, form, intercept, slope, r_squared FROM regressions
        WHERE {HERE} AND proxy = $proxy AND horizon = $horizon""",
        proxy=proxy,
    )
    fits = {(model, form): values for model, form, *values in found}
    if not fits:
        return
    yield Heading(
        "Are the forecasts biased?",
        f"Mincer-Zarnowitz regressions of {proxy} on the forecast variance. In levels, an unbiased "
        "forecast has intercept 0 and slope 1. Logs are less swayed by a few wild "
        f"{scope.frequency.plural}. R² is low against a noisy proxy even for a perfect forecast: "
        "compare it only between forecasters.",
    )
    heads = [columns.forecaster(scope.study.benchmarks)]
    heads += [
        columns.fixed(f"{x} in {form}", 3)
        for form in ("levels", "logs")
        for x in ("Intercept", "Slope", "R²")
    ]

    def rows(models: Sequence[str]) -> list[list[object]]:
        blank = [None] * 3
        return [[x, *fits.get((x, "level"), blank), *fits.get((x, "log"), blank)] for x in models]

    yield Table("Mincer-Zarnowitz regressions", heads, rows(names))
    intercept, slope, _ = fits.get((names[0], "level"), [None] * 3)
    if slope is not None:
        yield _scatter(scope, proxy, names[0], path.dropna(), intercept, slope)
    if len(scope.ranked) > len(names):
        yield Table("The regressions of all forecasters", heads, rows(scope.ranked), folded=True)


def _scatter(
    scope: Scope, proxy: str, model: str, path: pd.DataFrame, intercept: float, slope: float
) -> Chart:
    low, high = path["variance"].min(), path["variance"].quantile(0.995)
    top = max(high, path["actual"].quantile(0.98))
    inside = path[(path["variance"] <= high) & (path["actual"] <= top)]
    drawn, remark = charts.sampled(inside, scope.frequency)
    ends = pd.DataFrame(
        [
            (name, x, a + b * x)
            for name, a, b in (("Regression", intercept, slope), ("Unbiased forecast", 0, 1))
            for x in (low, high)
        ],
        columns=["series", "variance", "actual"],
    )
    forecast, squared = scope.frequency.reword("Forecast of the daily variance"), scope.unit.squared
    position = {
        "x": charts.x("variance", f"{forecast} ({squared})", nice=False),
        "y": charts.y("actual", f"Proxy ({squared})", domain=[0, top], nice=False),
    }
    tips = [
        charts.day_tip(),
        charts.tip("variance", "Forecast", ".3~g"),
        charts.tip("actual", "Proxy", ".3~g"),
    ]
    dots = charts.layer().mark_circle(size=18, color=charts.GREY, opacity=0.5)
    fitted = (
        charts.layer("ends")
        .mark_line(clip=True, strokeWidth=2)
        .encode(
            color=charts.colours(["Regression", "Unbiased forecast"], [charts.BLUE, charts.GREY]),
            strokeDash=alt.condition(
                "datum.series == 'Regression'", alt.value([1, 0]), alt.value([5, 4])
            ),
        )
    )
    hidden = len(path) - len(inside)
    note = f"Off the scale, but in the regression: {scope.length(hidden)}." * bool(hidden)
    note += remark
    drawing = charts.stack(dots.encode(**position, tooltip=tips), fitted.encode(**position))
    return Chart(
        f"{proxy} against the forecasts of {model}",
        drawing,
        {"main": drawn, "ends": ends},
        note,
    )
