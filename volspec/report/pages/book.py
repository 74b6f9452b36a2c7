"""Every asset's volatility and value at risk now, in one table."""

from collections.abc import Iterator

from volspec.report import columns
from volspec.report.blocks import Block, Callout, Choice, Choices, Remark, Table, Terms, Tile, Tiles
from volspec.report.columns import ColumnFormat
from volspec.report.pages.risk import BASEL_ROWS, ZONES
from volspec.report.pages.sections import shared
from volspec.report.scope import Scope, choose
from volspec.report.verdict.book import HIGH_PERCENTILE, LARGE_RISE, Book, read_book
from volspec.report.verdict.pooled import read_pooled
from volspec.report.verdict.summary import dataset_verdict
from volspec.report.verdict.wording import ahead, counted, unit_sentences

_MOST_UNFOLDED = 3


def applies(scope: Scope) -> bool:
    return len(scope.study.datasets) > 1


def write(scope: Scope) -> Iterator[Block]:
    study = scope.study
    model = _model(scope)
    levels = {str(x): f"{100 * x:g}% of {study.frequency.plural}" for x in study.risk_levels}
    tail = choose(scope.wanted, "level", "Tail", levels)
    # The risk losses have the horizon 1, whether or not the study forecasts variances for it.
    horizon = scope.horizon if scope.horizon in study.horizons else study.horizons[0]
    book = read_book(
        scope.reader, study, model.value, horizon, float(tail.value) if levels else None
    )
    yield from map(Remark, unit_sentences(study))
    yield Choices([model, tail])
    count = len(book.standing_out)
    headline = f"{count:,} of {counted(len(book.assets), 'dataset')} stand{'s' * (count == 1)} out"
    yield Callout(headline if count else "No dataset stands out", list(book.sentences()), "answer")
    if left_out := scope.column(
        """SELECT message FROM notes
        WHERE study = $study AND dataset IS NULL AND kind = 'dropped_rows' ORDER BY message"""
    ):
        yield Table(
            "Assets that were left out",
            [ColumnFormat("Reason")],
            [(scope.prose(x),) for x in left_out],
            "",
            len(left_out) > _MOST_UNFOLDED,
        )
    if book.cautions:
        title = "For every dataset" if applies(scope) else "Before you rely on this"
        yield Callout(title, [*map(scope.prose, book.cautions)], "caution")
    if tiles := list(_tiles(book)):
        yield Tiles(tiles)
    yield _table(book)
    if cautions := [(x.dataset, scope.prose(text)) for x in book.assets for text in x.cautions]:
        note = f"The cautions on each dataset, and on the forecasts of {book.model} for it."
        yield Table("Cautions", [columns.DATASET, ColumnFormat("Caution")], cautions, note, True)
    yield Terms([(term, study.frequency.reword(text)) for term, text in _terms(book)])


def _model(scope: Scope) -> Choice:
    study, role = scope.study, "recommended"
    if applies(scope):
        pooled = read_pooled(scope.reader, study, *scope.chosen_case)
        usual = pooled.recommended if pooled else None
    else:
        usual = dataset_verdict(scope.reader, study, None, *scope.chosen_case).recommended
    if usual is None and study.benchmarks:
        usual, role = study.benchmarks[0], "benchmark"
    names = scope.column("SELECT model FROM model_details WHERE study = $study ORDER BY position")
    options = {name: name + f" ({role})" * (name == usual) for name in names}
    return choose(scope.wanted, "model", "Forecaster", options, [usual])


def _tiles(book: Book) -> Iterator[Tile]:
    frequency = book.study.frequency
    for figure, rows in (("change", 1), ("longer_change", book.lookback)):
        if (change := book.middle(figure)) is not None:
            label = f"Change in {counted(rows, frequency.noun)}"
            yield Tile(label, f"{change:+z.1f}%", "of the volatility; median of the datasets")
    if (percentile := book.middle("percentile")) is not None:
        yield Tile("Percentile", f"{percentile:.0f}", "in its own history; median of the datasets")
    if any(x.cautions for x in book.assets):
        count = sum(bool(x.cautions) for x in book.assets)
        yield Tile("With cautions", f"{count:,} of {len(book.assets):,}", "listed below the table")


def _change(rows: str) -> ColumnFormat:
    return ColumnFormat(f"Change in {rows} (%)", lambda value: f"{value:+z.1f}", True)


def _table(book: Book) -> Table:
    spans, frequency = book.study.datasets, book.study.frequency
    units = {span.unit for span in spans.values()}
    is_mixed, symbol = len(units) > 1, f" ({next(iter(units)).symbol})" * (len(units) == 1)
    has_dates = len({span.last_date for span in spans.values()}) > 1
    # Beside a volatility over ten days, a bare "VaR" would be taken for that of ten days.
    one_day = f", {counted(1, frequency.noun)}" * (book.horizon > 1)
    heads = [
        columns.DATASET,
        ColumnFormat("Stands out", mark=lambda _: "warning"),
        ColumnFormat("Unit"),
        columns.fixed(f"Volatility{symbol}", 1),
        _change(counted(1, frequency.noun)),
        _change(counted(book.lookback, frequency.noun)),
        columns.fixed("Percentile"),
        columns.fixed(f"VaR{one_day}{symbol}", 2),
        columns.fixed(f"ES{one_day}{symbol}", 2),
        columns.fixed("Recent exceptions"),
        ColumnFormat("Traffic light", mark=ZONES.__getitem__),
        ColumnFormat("Latest exception"),
        columns.fixed("Cautions"),
        ColumnFormat("Last date"),
    ]
    first = book.standing_out
    rows = [
        (
            x.dataset,
            ", ".join(x.alerts) or None,
            spans[x.dataset].unit.name if is_mixed else None,
            x.volatility,
            x.change,
            x.longer_change,
            x.percentile,
            x.value_at_risk,
            x.expected_shortfall,
            x.exceptions,
            x.zone,
            x.last_exception,
            len(x.cautions) or None,
            x.last_date if has_dates else None,
        )
        for x in (*first, *(x for x in book.assets if not x.alerts))
    ]
    when = "each dataset's last date" if has_dates else book.assets[0].last_date
    note = (
        f"Forecasts of {book.model} from {when}. Volatility is annualised, "
        f"{ahead(book.horizon, frequency)}."
    )
    if any(x.value_at_risk is not None for x in book.assets):
        note += f" VaR and ES are for the next {frequency.noun}."
    note += " The datasets that stand out come first." * bool(first)
    return shared.without_empty(Table("Each dataset now", heads, rows, note))


def _terms(book: Book) -> Iterator[tuple[str, str]]:
    yield (
        "Percentile",
        "The percentage of this forecaster's earlier forecasts for the dataset that were lower.",
    )
    reasons = "it has no forecast, or its data are stale or end before those of most others"
    if any(x.value_at_risk is not None for x in book.assets):
        yield (
            "VaR, ES",
            f"The {100 * (book.level or 0):g}% value at risk and expected shortfall of the next "
            "day. An exception is a return below the value at risk. The recent ones are those of "
            f"the last {BASEL_ROWS} scored days, and the latest is shown if it is within a year.",
        )
        reasons += "; its last day was an exception, or its traffic light is red"
    yield (
        "Stands out",
        f"A dataset stands out if {reasons}; its volatility rose by {LARGE_RISE}% or more in one "
        f"day, or its percentile is {HIGH_PERCENTILE} or more.",
    )
