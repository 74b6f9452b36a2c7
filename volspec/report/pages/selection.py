"""Whether switching between models, or combining them, beats every single model."""

from collections.abc import Iterator

from volspec.report import columns
from volspec.report.blocks import Block, Callout, Choices, Code, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import choices, rules, shared
from volspec.report.scope import CASE, Scope, choose

RULES = """selection:
  - {rule: spec, windows: {from: 5, to: 80, step: 5}}"""
COMBINATIONS = "combinations: [mean, median]"


def applies(scope: Scope) -> bool:
    kinds = "SELECT 1 FROM models WHERE study = $study AND kind IN ('strategy', 'combination')"
    return bool(scope.rows(kinds))


def write(scope: Scope) -> Iterator[Block]:
    if not applies(scope) and not scope.span.has_returns:
        lines = ["A combination pools the models. Add one to the spec and execute it again."]
        yield Callout("This study has no combination", lines)
        yield Code(COMBINATIONS)
        return
    if not applies(scope):
        lines = [
            f"A selection rule takes each {scope.frequency.noun} the model that has lately done "
            "best, and a combination pools them all. Add either to the spec and execute it "
            "again."
        ]
        yield Callout("This study has no selection rule and no combination", lines)
        yield Code(f"{RULES}\n{COMBINATIONS}")
        return
    strategies: dict[str, list[str]] = {}
    descriptions = {}
    for strategy, description in scope.rows(
        f"""SELECT model, description FROM rankings JOIN model_details USING (study, model)
        WHERE {CASE} AND rule IS NOT NULL ORDER BY position"""
    ):
        rule = strategy.partition("(")[0]
        strategies.setdefault(rule, []).append(strategy)
        descriptions[rule] = description
    combinations = list(_combinations(scope))
    if strategies:
        rule_choice = choose(scope.wanted, "rule", "Rule", list(strategies))
        rule = rule_choice.value
        ranked = [name for name in scope.ranked if name in strategies[rule]]
        yield Choices([rule_choice])
        yield from rules.write(scope, rule, descriptions[rule])
        yield from choices.write(scope, ranked)
    elif not combinations:
        lines = ["The notes on the Overview say why."]
        yield Callout("No rule or combination could be scored here", lines, "caution")
    yield from combinations


def _combinations(scope: Scope) -> Iterator[Block]:
    rows = scope.rows(
        f"""SELECT rank, model, if(kind = 'model', 'The best single model', description),
            mean_loss, included, kind
        FROM rankings JOIN models USING (study, model) JOIN model_details USING (study, model)
        LEFT JOIN confidence_sets USING (study, dataset, proxy, horizon, loss, model)
        WHERE {CASE} AND kind IN ('model', 'combination')
        QUALIFY kind = 'combination'
            OR row_number() OVER (PARTITION BY kind ORDER BY rank, n_parameters, position) = 1
        ORDER BY rank, position"""
    )
    if all(kind == "model" for *_, kind in rows):
        return
    yield Heading(
        "Does pooling the models pay?",
        "The best single model is known only with hindsight. A combination that comes close to "
        "it needs no such luck.",
    )
    heads = [
        columns.fixed("Rank"),
        columns.forecaster(scope.study.benchmarks),
        ColumnFormat("What it is"),
        columns.number(f"Mean {scope.loss}"),
        columns.yes_no(f"In the {shared.set_name(scope)}"),
    ]
    note = f"Among all {len(scope.ranked):,} forecasters, {scope.setting}."
    yield shared.with_eliminations(
        scope, Table("Combinations", heads, [row[:-1] for row in rows], note)
    )
