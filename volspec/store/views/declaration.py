"""How a public view is declared: once, for its SQL, its comments and its page in the manual."""

from dataclasses import dataclass, replace

PRIVATE = "volspec_private"


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    comment: str

    def meaning(self, comment: str) -> "Column":
        return replace(self, comment=comment)


@dataclass(frozen=True)
class View:
    """A view whose first column is `study`, followed by `columns`.

    Without a `query` it shows a private table of the same name and columns, to which each run
    appends. Such columns are part of the store's format: changing them takes a migration. A view
    with a `query` can change freely, as every `execute` brings the views up to date. Its sums of
    doubles need an ORDER BY, because otherwise their last digit would change from one query to the
    next.

    `shared` is a query for further rows, which are kept in blocks and not written by each run.
    """

    name: str
    comment: str
    columns: tuple[Column, ...]
    query: str | None = None
    shared: str | None = None

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (STUDY, *self.columns)


def text(name: str, comment: str) -> Column:
    return Column(name, "VARCHAR", comment)


def integer(name: str, comment: str) -> Column:
    return Column(name, "INTEGER", comment)


def count(name: str, comment: str) -> Column:
    return Column(name, "BIGINT", comment)


def number(name: str, comment: str) -> Column:
    return Column(name, "DOUBLE", comment)


def flag(name: str, comment: str) -> Column:
    return Column(name, "BOOLEAN", comment)


def day(name: str, comment: str) -> Column:
    return Column(name, "DATE", comment)


STUDY = text("study", "Name of the study.")
DATASET = text("dataset", "Name of the dataset; NAME/TICKER where a source holds several assets.")
MODEL = text("model", "Name of the forecaster, as in the view `models`.")
PROXY = text("proxy", "Name of the volatility proxy.")
HORIZON = integer("horizon", "Number of days, weeks or months that a forecast covers.")
LOSS = text("loss", "Name of the loss as the spec wrote it, in lower case.")
BENCHMARK = text("benchmark", "The forecaster that the others are tested against.")
PERIOD = text("period", "Name of the period, as under `tests.periods`.")
DATE = day("date", "Trading day, or the date of the week or month.")
ORIGIN = day("origin", "Last day whose data was used.")
TARGET = day("target", "Last day that is covered; NULL where it lies past the end of the data.")
STATISTIC = number("statistic", "Value of the statistic.")
P_VALUE = number("p_value", "P-value; a small value is evidence against the null hypothesis.")
POSITION = integer("position", "Position in the study's own order, from 1.")
