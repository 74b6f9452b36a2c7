"""A reader's own read-only queries."""

from pathlib import Path

import controls
import drawing
import streamlit as st

from volspec.errors import VolspecError
from volspec.frequency import DAILY, Frequency
from volspec.report import markup
from volspec.report.blocks import Block, Callout, Code, Table
from volspec.report.columns import ColumnFormat
from volspec.report.examples import example_queries
from volspec.report.export import numeric_columns, readable
from volspec.report.scope import choose, read_scope
from volspec.report.verdict.wording import counted
from volspec.store import VIEWS, QueryError, read
from volspec.store.isolation import QueryLimits, isolated_query

LIMITS = QueryLimits(rows=10_000, seconds=10, memory_mb=1_000, result_mb=50)
LONGEST_CELL = 300  # characters shown; downloads are not truncated


def show(store: Path) -> None:
    limits = (
        f"Read-only, up to {LIMITS.rows:,} rows, {LIMITS.seconds} seconds "
        f"and {LIMITS.memory_mb:,} MB of memory a query."
    )
    st.html(markup.title("SQL", f"Ask the store anything. {limits}"))
    wanted = controls.wanted()
    try:
        with read(store) as reader:
            scope = read_scope(reader, wanted)
            examples = example_queries(scope)
    except VolspecError as error:
        drawing.draw([Callout("There is nothing to query", [str(error)])])
        return
    if scope:
        controls.draw_filters(scope.filters, scope.study.description)
        drawing.draw(scope.unit_remarks())
    example = choose(wanted, "example", "Start from an example", list(examples))
    controls.draw_row([example])
    _offer(example.value, examples[example.value])
    # The query stays out of the URL: a link must not run a query on anyone's machine.
    with st.form("ask", border=False):
        query = st.text_area("Query", key="query", height=190, persist_state="session")
        st.form_submit_button("Run", type="primary", icon=":material/play_arrow:")
    drawing.draw([*_answer(store, query), _views(scope.frequency if scope else DAILY)])


def _offer(title: str, text: str) -> None:
    """An example follows the filters. An edited query stays until another is picked."""
    last_title, last_text = st.session_state.get("example", (None, None))
    if title != last_title or st.session_state.get("query", last_text) == last_text:
        st.session_state["query"] = text
    st.session_state["example"] = (title, text)


def _answer(store: Path, query: str) -> list[Block]:
    try:
        result = isolated_query(store, query, LIMITS)
    except QueryError as error:
        first, _, rest = str(error).partition("\n")
        where = [Code(rest.strip("\n"))] if rest.strip() else []
        return [Callout("The query failed", [first], "caution"), *where]
    except VolspecError as error:
        return [Callout("The store cannot be read just now", [str(error)], "caution")]
    numeric = numeric_columns(len(result.columns), result.rows)
    heads = [ColumnFormat(name, _shown, x) for name, x in zip(result.columns, numeric, strict=True)]
    note = counted(len(result.rows), "row")
    if result.truncated:
        note = f"Stopped at {note}. For all, use volspec sql with --format csv"
    return [Table("Result", heads, result.rows, f"{note}.")]


def _shown(value: object) -> str:
    text = readable(value)
    return text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}…"


def _views(frequency: Frequency) -> Table:
    rows = [
        (
            view.name,
            frequency.reword(view.comment),
            ", ".join(column.name for column in view.all_columns),
        )
        for view in VIEWS.values()
    ]
    heads = [ColumnFormat("View"), ColumnFormat("What it holds"), ColumnFormat("Columns")]
    return Table("The views and their columns", heads, rows, folded=True)
