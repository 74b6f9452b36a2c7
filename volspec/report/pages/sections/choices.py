"""The models that one strategy chose."""

from collections.abc import Iterator, Sequence

from volspec.report import charts, columns
from volspec.report.blocks import Block, Chart, Choices, Heading, Table
from volspec.report.columns import ColumnFormat
from volspec.report.pages.sections import shared
from volspec.report.scope import HERE, Scope, choose
from volspec.report.verdict.wording import counted

MOST_ROWS = 14


def write(scope: Scope, strategies: Sequence[str]) -> Iterator[Block]:
    choice = choose(scope.wanted, "strategy", "Strategy, best first", strategies)
    strategy = choice.value
    days = scope.frame(
        f"""SELECT origin AS date, model, split_part(model, '-', 1) AS equation, mean
        FROM selections JOIN models USING (study, model)
        WHERE {HERE} AND strategy = $strategy AND horizon = $horizon ORDER BY origin""",
        strategy=strategy,
    )
    scored = days[days["date"].dt.date < scope.span.last_date]
    if scored.empty:
        return
    switches = int((scored["model"] != scored["model"].shift()).sum()) - 1
    note = (
        f"{strategy} used {counted(scored['model'].nunique(), 'model')} {scope.ahead}, "
        f"and switched on {switches:,} of {scope.length(len(scored))}."
    )
    if len(days) > len(scored):
        note += f" Its choice now is {days['model'].iloc[-1]}."
    yield Heading("What was chosen when?", note)
    yield Choices([choice])
    by = "model" if scored["model"].nunique() <= MOST_ROWS else "equation"
    counts = scored[by].value_counts()
    named = list(counts.index if len(counts) <= MOST_ROWS else counts.index[: MOST_ROWS - 1])
    rest = [f"{len(counts) - len(named)} others"] * (len(named) < len(counts))
    labels = scored[by].where(scored[by].isin(named), "".join(rest))
    yield Chart(
        f"The {'model' if by == 'model' else 'variance equation'} that {strategy} chose",
        charts.timeline(
            [*named, *rest], [charts.BLUE] * len(named) + [charts.GREY], "Choice", scope.frequency
        ),
        {"main": shared.spells(scope, scored["date"], labels)},
        "The most frequent choice is at the top.",
    )
    # Degiannakis and Xekalaki's Table 5.
    shares = 100 * scored.groupby(["equation", "mean"]).size().unstack(fill_value=0) / len(scored)
    shares = shares.add_suffix(" mean").assign(**{"Any mean": shares.sum(axis=1)})
    yield Table(
        f"Share of {scope.frequency.plural} on which each equation and mean was chosen (%)",
        [ColumnFormat("Equation"), *(columns.fixed(label, 1) for label in shares.columns)],
        shared.table_rows(shares.sort_values("Any mean", ascending=False, kind="stable")),
        folded=True,
    )
