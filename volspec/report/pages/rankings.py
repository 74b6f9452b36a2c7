"""Who forecast best, under one loss and under all."""

from collections.abc import Iterator, Sequence
from typing import Any

from volspec.evaluation.losses import stored_loss
from volspec.report import charts, columns
from volspec.report.blocks import Block, Callout, Choice, Choices, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import across, features, shared
from volspec.report.scope import AT_HORIZON, CASE, Scope, choose

HEAT_ROWS = 20
FILTERS = ("kind", "family", "distribution", "mean")


def write(scope: Scope) -> Iterator[Block]:
    if not scope.ranked:
        yield shared.NOTHING_SCORED
        return
    found = scope.rows(
        f"""SELECT model, kind, family, distribution, mean, rank, mean_loss, median_loss, score,
            included
        FROM rankings JOIN models USING (study, model)
        LEFT JOIN confidence_sets USING (study, dataset, proxy, horizon, loss, model)
        WHERE {CASE}"""
    )
    everyone = {model: rest for model, *rest in found}
    filters = [
        _filter(scope, key, [row[n] for row in everyone.values()]) for n, key in enumerate(FILTERS)
    ]
    yield Choices(filters)
    names = [
        name
        for name in scope.ranked
        if all(not x.picked or everyone[name][n] in x.picked for n, x in enumerate(filters))
    ]
    if names:
        yield _table(scope, names, everyone)
        yield from _all_losses(scope, names)
    else:
        yield Callout("No forecaster passes all of these filters", ["Remove one of them."])
    yield from features.write(scope)
    if len(scope.study.datasets) > 1 and scope.across_datasets:
        yield from across.ranks(scope)


def _filter(scope: Scope, key: str, values: Sequence[str | None]) -> Choice:
    labels = shared.KINDS if key == "kind" else {}
    options = {value: labels.get(value, value) for value in sorted(set(filter(None, values)))}
    return choose(scope.wanted, key, key.capitalize(), options, most=None)


def _table(scope: Scope, names: Sequence[str], everyone: dict[str, list[Any]]) -> Table:
    warning = " This loss can rank a wrong forecast first when the proxy is noisy."
    table = Table(
        f"Ranking by {scope.loss}",
        [
            columns.fixed("Rank"),
            columns.forecaster(scope.study.benchmarks),
            shared.KIND,
            columns.number("Mean loss"),
            columns.number("Median loss"),
            columns.fixed("Score", 1),
            columns.yes_no(f"In the {shared.set_name(scope)}"),
        ],
        [(everyone[x][4], x, everyone[x][0], *everyone[x][5:]) for x in names],
        f"Scored {scope.setting}; a lower loss is better. The score is the percentage of the "
        f"others that did worse.{warning * (not stored_loss(scope.loss).robust)}",
    )
    return shared.with_eliminations(scope, table)


def _all_losses(scope: Scope, names: Sequence[str]) -> Iterator[Block]:
    losses = shared.losses_here(scope)
    if len(losses) < 2:
        return
    frame = scope.frame(f"SELECT model, loss, mean_loss, score FROM rankings WHERE {AT_HORIZON}")
    if len(scope.ranked) > 1:
        kept = {*names[:HEAT_ROWS], *scope.study.benchmarks}
        shown = [name for name in scope.ranked if name in kept]
        cells = frame[frame["model"].isin(shown)].drop(columns="mean_loss")
        yield charts.heat_map(
            "Scores under every loss",
            cells.set_axis(["row", "column", "value"], axis=1),
            shown,
            losses,
            ("Score", "Forecaster", "Loss"),
            f"The best by {scope.loss}, with the benchmarks. 100 is first and 0 is last: a row "
            "that is dark all along does well however errors are counted.",
        )
    means = frame.pivot(index="model", columns="loss", values="mean_loss").reindex(columns=losses)
    heads: list[ColumnFormat] = [columns.number(loss, best=means[loss].min()) for loss in losses]
    yield Table(
        "Mean of every loss",
        [columns.forecaster(scope.study.benchmarks), *heads],
        shared.table_rows(means.loc[list(names)]),
        "The least of each column is marked.",
        folded=True,
    )
