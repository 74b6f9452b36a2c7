"""One-step value at risk and expected shortfall, and their backtests."""

from collections.abc import Iterator, Mapping

import altair as alt
import pandas as pd

from volspec.evaluation.losses import risk_loss_name
from volspec.frequency import DAILY
from volspec.report import charts, columns
from volspec.report.blocks import (
    Block,
    Callout,
    Chart,
    Choices,
    Code,
    Heading,
    Table,
    Tile,
    Tiles,
)
from volspec.report.columns import ColumnFormat, Mark
from volspec.report.pages.sections import shared
from volspec.report.scope import HERE, Scope, choose
from volspec.report.verdict.findings import LEVEL, RISK_PROXY
from volspec.report.verdict.wording import counted

Backtests = Mapping[str, tuple[float, float | None]]  # test -> statistic and p-value

ZONES: dict[str, Mark] = {"green": "good", "yellow": "warning", "red": "bad"}
TESTS = {
    "kupiec": "Kupiec",
    "christoffersen_independence": "Independence",
    "christoffersen_cc": "Conditional coverage",
}
CAVEAT = "Exceptions are rare, so passing does not show that a model is right."
HOW_TO_READ = (
    (
        "Value at risk",
        "The return that should be undercut only on the given share of days. A day on which it "
        "is undercut is an exception. The expected shortfall is the mean return on such days.",
    ),
    (
        "Kupiec",
        f"Is the number of exceptions right? A p-value of {LEVEL} or less says too many or "
        "too few.",
    ),
    (
        "Independence",
        "Christoffersen's test: a small p-value says that exceptions follow each other. "
        "Conditional coverage asks both questions at once.",
    ),
)
LOSSES = (
    "Lower is better. The quantile loss scores the value at risk, and Fissler-Ziegel the "
    f"shortfall with it. Choose the proxy '{RISK_PROXY}' to rank and test by them."
)
BASEL_ROWS = 250


def applies(scope: Scope) -> bool:
    return bool(scope.study.risk_levels) and scope.span.has_returns


def write(scope: Scope) -> Iterator[Block]:
    if not scope.span.has_returns:
        yield Callout("This dataset has no value at risk", ["That needs returns, and it has none."])
        return
    if not applies(scope):
        lines = [
            "Add this to the spec and execute it again, to backtest each model's value at risk."
        ]
        yield Callout("This study forecasts no value at risk", lines)
        yield Code("risk: {levels: [0.01, 0.05]}")
        return
    plural = scope.frequency.plural
    levels = {str(level): f"{100 * level:g}% of {plural}" for level in scope.study.risk_levels}
    chosen = choose(scope.wanted, "level", "Tail", levels)
    level = float(chosen.value)
    found = _backtests(scope, level)
    if not found:
        yield Callout(
            "Nothing could be backtested", ["The notes on the Overview say why."], "caution"
        )
        return
    choice = choose(scope.wanted, "model", "Forecaster, best first", list(found))
    yield Choices([choice, chosen])
    yield Callout("", [_passes(level, found), CAVEAT], "answer")
    yield Tiles(list(_tiles(scope, choice.value, level, found[choice.value])))
    yield _exceptions(scope, choice.value, level)
    yield _table(scope, level, found, folded=False)
    for other in scope.study.risk_levels:
        if other != level and (tests := _backtests(scope, other)):
            yield _table(scope, other, tests, folded=True)
    light = ("Traffic light", _traffic_light(scope))
    yield shared.terms(scope, [*HOW_TO_READ, light, ("Losses", LOSSES)])


def _traffic_light(scope: Scope) -> str:
    if scope.frequency == DAILY:
        return (
            f"The Basel Committee's zone, from the exceptions of the last {BASEL_ROWS} days alone."
        )
    counted_on = scope.length(min(BASEL_ROWS, scope.span.n_scored))
    return (
        f"A zone by the Basel Committee's probabilities, from the exceptions of the last "
        f"{counted_on}. The Committee itself sets no test for {scope.frequency.adjective} data."
    )


def _backtests(scope: Scope, level: float) -> Mapping[str, Backtests]:
    """The backtests by forecaster, best first under the first risk loss."""
    found: dict[str, dict[str, tuple[float, float | None]]] = {}
    for model, test, *values in scope.rows(
        f"""SELECT model, test, statistic, p_value
        FROM risk_backtests JOIN model_details USING (study, model)
        WHERE {HERE} AND level = $level ORDER BY position""",
        level=level,
    ):
        found.setdefault(model, {})[test] = tuple(values)
    ranked: Mapping[str, float] = next(iter(_losses(scope, level).values()), {})
    return {name: found[name] for name in [*ranked, *found] if name in found}


def _table(scope: Scope, level: float, found: Mapping[str, Backtests], folded: bool) -> Table:
    losses = _losses(scope, level)
    return Table(
        f"Backtests of the {100 * level:g}% value at risk",
        [
            columns.forecaster(scope.study.benchmarks),
            columns.fixed("Exceptions"),
            columns.fixed(f"Share of {scope.frequency.plural} (%)", 2),
            *(columns.p_value(f"{label} p-value", flagged="bad") for label in TESTS.values()),
            ColumnFormat("Traffic light", mark=ZONES.__getitem__),
            *(
                columns.number(f"{loss.title().replace('_', '-')} loss", 4, min(own.values()))
                for loss, own in losses.items()
            ),
        ],
        [
            (
                name,
                int(found[name]["exceptions"][0]),
                100 * found[name]["hit_rate"][0],
                *(found[name][test][1] for test in TESTS),
                _zone(found[name]),
                *(own.get(name) for own in losses.values()),
            )
            for name in found
        ],
        folded=folded,
    )


def _losses(scope: Scope, level: float) -> dict[str, dict[str, float]]:
    """The mean of each risk loss at this level, by forecaster and best first."""
    losses: dict[str, dict[str, float]] = {}
    for loss, model, mean_loss in scope.rows(
        f"""SELECT loss, model, mean_loss FROM rankings JOIN losses USING (study, loss)
        WHERE {HERE} AND proxy = $proxy ORDER BY position, rank, model""",
        proxy=RISK_PROXY,
    ):
        name = loss.partition("(")[0]
        if loss == risk_loss_name(name, level):
            losses.setdefault(name, {})[model] = mean_loss
    return losses


def _zone(tests: Backtests) -> str:
    return next(zone for zone in ZONES if f"traffic_light_{zone}" in tests)


def summary(scope: Scope) -> Iterator[Block]:
    """The risk summary on the Overview page."""
    found = {level: _backtests(scope, level) for level in scope.study.risk_levels}
    if lines := [_passes(level, tests) for level, tests in found.items() if tests]:
        yield Heading("Value at risk", "The Risk page has each forecaster's backtests.")
        yield Callout("", [*lines, CAVEAT])


def _passes(level: float, found: Mapping[str, Backtests]) -> str:
    passed = sum(
        all(p is None or p > LEVEL for _, p in map(tests.__getitem__, TESTS))
        for tests in found.values()
    )
    return (
        f"The {100 * level:g}% value at risk passes all three backtests for "
        f"{passed:,} of {counted(len(found), 'forecaster')}."
    )


def _tiles(scope: Scope, model: str, level: float, tests: Backtests) -> Iterator[Tile]:
    for quantile, shortfall in scope.rows(
        f"""SELECT value_at_risk, expected_shortfall FROM risk_forecasts
        WHERE {HERE} AND model = $model AND level = $level AND target IS NULL
            AND value_at_risk + expected_shortfall IS NOT NULL""",
        model=model,
        level=level,
    ):
        when = f"the {scope.frequency.noun} after {scope.span.last_date}"
        yield shared.amount_tile(scope, "Value at risk now", f"{quantile:.2f}", when)
        yield shared.amount_tile(
            scope, "Expected shortfall now", f"{shortfall:.2f}", "the mean return beyond it"
        )
    days = scope.span.n_scored
    expected = f"{level * days:,.1f} expected in {scope.length(days)}"
    yield Tile("Exceptions", f"{tests['exceptions'][0]:,.0f}", expected)
    zone = _zone(tests)
    recent = counted(int(tests[f"traffic_light_{zone}"][0]), "recent exception")
    label = "Basel traffic light" if scope.frequency == DAILY else "Traffic light"
    yield Tile(label, zone.capitalize(), recent)


def _exceptions(scope: Scope, model: str, level: float) -> Chart:
    path = shared.risk_path(scope, model, level)
    palette = {
        "Return": charts.GREY,
        "Exception": charts.RED,
        "Value at risk": charts.BLUE,
        "Expected shortfall": charts.SKY,
    }
    hit = path["value"] < path["value_at_risk"]
    days = path[["date", "value"]]
    ordinary, remark = charts.sampled(days[~hit], scope.frequency)
    dots = pd.concat([ordinary.assign(series="Return"), days[hit].assign(series="Exception")])
    limits = pd.concat(
        path[["date"]].assign(value=path[column], series=name)
        for column, name in (
            ("value_at_risk", "Value at risk"),
            ("expected_shortfall", "Expected shortfall"),
        )
    )
    colour = charts.colours(list(palette), list(palette.values()), 4)
    up = charts.y("value", scope.unit.return_title)
    tips = [
        charts.tip("series", "Series"),
        charts.day_tip(),
        charts.tip("value", scope.unit.name.capitalize(), ".2f"),
    ]
    points = charts.layer("days").mark_circle(
        size=alt.ExprRef(expr="datum.series == 'Exception' ? 60 : 12"),
        opacity=alt.ExprRef(expr="datum.series == 'Exception' ? 1 : 0.55"),
    )
    drawing = charts.stack(
        *charts.lines(charts.day_axis(scope.frequency), up, colour, tips, width=1.2),
        points.encode(x=charts.day_axis(scope.frequency), y=up, color=colour, tooltip=tips),
        height=300,
    )
    frames = {"main": charts.thinned(limits, "series"), "days": dots}
    title = f"Returns against the {100 * level:g}% value at risk of {model}"
    return Chart(title, drawing, frames, remark and f"{remark} Every exception is drawn.")
