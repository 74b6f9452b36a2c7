"""Where a selection rule beats every single model: Degiannakis and Xekalaki's tables."""

from collections.abc import Iterator

import altair as alt
import pandas as pd

from volspec.frequency import DAILY
from volspec.report import charts, columns
from volspec.report.blocks import Block, Callout, Chart, ChartGrid, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import shared
from volspec.report.scope import CASE, HERE, Scope
from volspec.report.verdict import joint
from volspec.report.verdict.wording import counted

CRITERIA = ("mean", "median")
SPANS = ((11, 52), (16, 36))  # the paper's ranges of horizons, in days

_AT_PROXY = f"{HERE} AND proxy = $proxy"

# The rows of `selection_best` for one rule. This is ten times as fast as the view over all losses.
_OUTCOMES = f"""
WITH sides AS (
    SELECT horizon, loss, kind, min(mean_loss) AS by_mean, min(median_loss) AS by_median,
        arg_min(rule_window, (mean_loss, rule_window)) AS mean_window,
        arg_min(rule_window, (median_loss, rule_window)) AS median_window
    FROM rankings JOIN models USING (study, model) JOIN model_details USING (study, model)
    WHERE {_AT_PROXY}
        AND (kind = 'model' OR kind = 'strategy' AND split_part(model, '(', 1) = $rule)
    GROUP BY ALL
)
SELECT horizon, loss, unnest(['mean', 'median']) AS criterion,
    unnest([s.by_mean < m.by_mean, s.by_median < m.by_median]) AS wins,
    unnest([s.mean_window, s.median_window]) AS rule_window
FROM sides s JOIN sides m USING (horizon, loss)
WHERE s.kind = 'strategy' AND m.kind = 'model'"""


def write(scope: Scope, rule: str, description: str) -> Iterator[Block]:
    outcomes = scope.frame(_OUTCOMES, rule=rule)
    if outcomes.empty:
        return
    several = outcomes["horizon"].nunique() > 1
    best = scope.frame(
        f"""FROM selection_best WHERE {_AT_PROXY} {"AND loss = $loss" * several}
        ORDER BY horizon, criterion"""
    )
    own, losses = best[best["rule"] == rule], shared.losses_here(scope)
    means = own[(own["loss"] == scope.loss) & (own["criterion"] == "mean")].set_index("horizon")
    if scope.horizon not in means.index:
        return
    yield _answer(scope, rule, description, means)
    if several:
        yield _map(scope, rule, outcomes, losses)
        yield _shares(scope, rule, outcomes, losses)
    yield _hindsight(scope, own, losses)
    if outcomes["rule_window"].notna().any():
        yield from _windows(scope, rule, outcomes, float(means["model_loss"][scope.horizon]))
    if best["rule"].nunique() > 1:
        yield from _rivals(scope, rule, best[best["loss"] == scope.loss])


def _answer(scope: Scope, rule: str, description: str, means: pd.DataFrame) -> Callout:
    here = means.loc[scope.horizon]
    sentence = (
        f"Under {scope.loss}, {scope.ahead}, {here['strategy']} "
        f"{'beats' if here['wins'] else 'does not beat'} the best single model, {here['model']}: "
        f"{here['strategy_loss']:.5g} against {here['model_loss']:.5g}."
    )
    if len(means) > 1:
        sentence += f" The rule wins at {means['wins'].sum() or 'none'} of {len(means)} horizons."
    if scope.finding:
        together = joint.rule_over_horizons(
            scope.reader, scope.study, scope.finding, scope.loss, rule
        )
        sentence = f"{sentence} {together}".strip()
    caveat = (
        f"{rule}: {description.rstrip('.')}. Both sides are picked with hindsight, and a win may "
        "be by any margin."
    )
    return Callout("", [sentence, caveat], "answer")


def _map(scope: Scope, rule: str, own: pd.DataFrame, losses: list[str]) -> Chart:
    outcomes = {True: f"{rule} wins", False: "A single model wins"}
    frame = own.assign(row=own["criterion"] + " " + own["loss"], series=own["wins"].map(outcomes))
    rows = [f"{criterion} {loss}" for criterion in CRITERIA for loss in losses]
    horizons = sorted(map(int, own["horizon"].unique()))
    step = 1 + len(horizons) // 25
    axis = alt.Axis(labelAngle=0, values=horizons[step - 1 :: step], ticks=False, domain=False)
    across, horizon = shared.horizon_axis(scope)
    cells = (
        charts.layer()
        .mark_rect(aria=False)
        .encode(
            x=alt.X(
                "horizon:O",
                title=across,
                axis=axis,
                scale=alt.Scale(paddingInner=0.08),
            ),
            y=charts.names_y("row", rows).scale(domain=rows, paddingInner=0.12),
            color=charts.colours(list(outcomes.values()), [charts.BLUE, charts.FAINT]),
            tooltip=[
                horizon,
                charts.tip("row", "Criterion"),
                charts.tip("series", "Outcome"),
            ],
        )
    )
    data = frame[["horizon", "row", "series"]]
    drawing = charts.stack(cells, height=17 * len(rows) + 10)
    note = (
        f"Each row sums up the {scope.frequency.adjective} losses by their mean or by their median."
    )
    return Chart(f"Where {rule} beats every single model", drawing, {"main": data}, note)


def _spans(scope: Scope, frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows in each of the paper's ranges of horizons that the study has."""
    spans = SPANS if scope.frequency == DAILY else ()
    parts = {f"{a} to {b} days": frame[frame["horizon"].between(a, b)] for a, b in spans}
    return {"all horizons": frame} | {name: part for name, part in parts.items() if len(part)}


def _shares(scope: Scope, rule: str, own: pd.DataFrame, losses: list[str]) -> Table:
    """Degiannakis and Xekalaki's Table 3."""
    shares = pd.DataFrame(
        {
            f"By {criterion}, {span}": 100
            * part[part["criterion"] == criterion].groupby("loss")["wins"].mean()
            for criterion in CRITERIA
            for span, part in _spans(scope, own).items()
        }
    ).reindex(losses)
    return Table(
        f"Share of horizons at which {rule} wins (%)",
        [ColumnFormat("Loss"), *map(columns.fixed, shares.columns)],
        shared.table_rows(shares),
    )


def _hindsight(scope: Scope, own: pd.DataFrame, losses: list[str]) -> Table:
    """Degiannakis and Xekalaki's Table 2: by horizon where there are several, else by loss."""
    several = own["horizon"].nunique() > 1
    if several:
        title = f"at each horizon, under {scope.loss}"
        head = columns.fixed(scope.frequency.reword("Days"))
        rows = own.set_index("horizon")
    else:
        title, head = "under each loss", ColumnFormat("Loss")
        rows = own.set_index("loss").loc[[x for x in losses if x in set(own["loss"])]]
    heads = {
        "criterion": ColumnFormat("Summed up by"),
        "model": ColumnFormat("Best model"),
        "model_loss": columns.number("Model's loss"),
        "strategy": ColumnFormat("Best strategy"),
        "strategy_loss": columns.number("Strategy's loss"),
        "wins": columns.yes_no("Strategy wins"),
    }
    return Table(
        f"The best model and the best strategy {title}",
        [head, *heads.values()],
        shared.table_rows(rows[list(heads)]),
        folded=several,
    )


def _windows(scope: Scope, rule: str, own: pd.DataFrame, single: float) -> Iterator[Block]:
    """Degiannakis and Xekalaki's Table 4."""
    yield Heading(
        "How far back should it look?",
        "A short window reacts fast, and a long one is fooled less by noise.",
    )
    panels = [_loss_by_window(scope, rule, single)]
    if own["horizon"].nunique() > 1:
        frame = own.groupby("horizon", as_index=False).agg(value=("rule_window", "mean"))
        across, horizon = shared.horizon_axis(scope)
        lines = charts.lines(
            charts.whole_x("horizon", across),
            charts.y("value", f"Window ({scope.frequency.plural})", zero=True),
            None,
            [horizon, charts.tip("value", "Window", ".1f")],
            points=len(frame) <= 25,
        )
        note = "Averaged over all losses, by mean and by median."
        drawing = charts.stack(*lines, height=200)
        panels.append(Chart("The best window at each horizon", drawing, {"main": frame}, note))
    yield ChartGrid(panels, len(panels))
    windows = {
        span: (part["rule_window"], part.loc[part["wins"], "rule_window"])
        for span, part in _spans(scope, own).items()
    }
    summary = {
        span.capitalize(): [x for each in pair for x in (len(each), each.mean(), each.std())]
        for span, pair in windows.items()
    }
    yield Table(
        f"The best window, in {scope.frequency.plural}",
        [
            ColumnFormat("Horizons"),
            columns.fixed("Cases"),
            columns.fixed("Mean window", 1),
            columns.fixed("Standard deviation", 1),
            columns.fixed("Cases won"),
            columns.fixed("Mean window in those", 1),
            columns.fixed("Standard deviation in those", 1),
        ],
        shared.table_rows(pd.DataFrame.from_dict(summary, orient="index")),
        "A case is one horizon and one loss, by mean or by median.",
        folded=True,
    )


def _loss_by_window(scope: Scope, rule: str, single: float) -> Chart:
    frame = scope.frame(
        f"""SELECT rule_window, mean_loss FROM rankings JOIN model_details USING (study, model)
        WHERE {CASE} AND split_part(model, '(', 1) = $rule AND rule_window IS NOT NULL
        ORDER BY rule_window""",
        rule=rule,
    )
    lines = charts.lines(
        charts.whole_x("rule_window", f"Window ({scope.frequency.plural})"),
        charts.y("mean_loss", f"Mean {scope.loss}", padding=12),
        None,
        [charts.tip("rule_window", "Window", "d"), charts.tip("mean_loss", "Mean loss", ".5~g")],
        points=True,
    )
    return Chart(
        f"The loss of each window, {scope.ahead}",
        charts.stack(*lines, charts.level(single, dashed=True), height=200),
        {"main": frame},
        "The dashed line is the best single model. Lower is better.",
    )


def _rivals(scope: Scope, rule: str, best: pd.DataFrame) -> Iterator[Block]:
    """Degiannakis and Xekalaki's Tables 7 and 8."""
    losses = best.pivot(index=["criterion", "horizon"], columns="rule", values="strategy_loss")
    beaten = losses.gt(losses[rule], axis=0).groupby("criterion").mean().T
    wins = best.groupby(["rule", "criterion"])["wins"].mean().unstack()
    shares = 100 * pd.concat([wins, beaten.drop(rule)], axis=1)
    yield Heading("Do other rules do better?")
    yield Table(
        "Each rule against the best model, and against this rule",
        [
            ColumnFormat("Rule", mark=lambda name: "strong" if name == rule else ""),
            *(columns.fixed(f"Beats every model, by {x} (%)") for x in CRITERIA),
            *(columns.fixed(f"Loses to {rule}, by {x} (%)") for x in CRITERIA),
        ],
        shared.table_rows(
            shares.loc[wins.sort_values("mean", ascending=False, kind="stable").index]
        ),
        f"Shares of {counted(best['horizon'].nunique(), 'horizon')} under {scope.loss}, each rule "
        "at its best window.",
    )
