"""Pages read from the store. No connection outlives a page, so a run can write at any time."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from volspec.errors import VolspecError
from volspec.report.blocks import Block, Choice
from volspec.report.pages import PAGES
from volspec.report.scope import Wanted, read_scope
from volspec.store import StoreBusy, read, revision

SECONDS_BETWEEN_LOOKS = 2

_RUNS = "SELECT study, finished_at FROM studies JOIN runs USING (study, run_id) ORDER BY run_id"


@dataclass(frozen=True)
class PageContent:
    filters: Sequence[Choice]
    description: str
    blocks: Sequence[Block]


def view(store: Path, slug: str, wanted: Wanted) -> PageContent | None:
    """None where the store holds no completed study."""
    return _view(str(store), revision(store), slug, dict(sorted(wanted.items())))


@st.cache_resource(max_entries=64, show_spinner="Reading the store")
def _view(store: str, version: tuple[int, ...], slug: str, wanted: Wanted) -> PageContent | None:
    (page,) = (page for page in PAGES if page.slug == slug)
    with read(store) as reader:
        scope = read_scope(reader, wanted)
        if scope is None:
            return None
        return PageContent(scope.filters, scope.study.description, list(page.write(scope)))


@st.cache_resource(max_entries=4, show_spinner=False)
def _runs(store: str, version: tuple[int, ...]) -> Sequence[Any]:
    try:
        with read(store) as reader:
            return reader.rows(_RUNS).rows
    except StoreBusy:
        raise  # so that it is not cached
    except VolspecError:
        return []


def note_runs(store: Path) -> None:
    """Call this before reading a page: a run that ends in between is then not missed.

    A browser session stays on the study that was the latest when it began.
    """
    st.session_state["runs"] = None
    with contextlib.suppress(StoreBusy), st.spinner("Waiting for the store"):
        runs = st.session_state["runs"] = _runs(str(store), revision(store))
        if runs:
            st.session_state.setdefault("study", runs[-1][0])


@st.fragment(run_every=SECONDS_BETWEEN_LOOKS)
def follow_runs(store: Path) -> None:
    """Redraw when a run completes or a study is dropped."""
    with contextlib.suppress(StoreBusy):
        if _runs(str(store), revision(store)) != st.session_state["runs"]:
            st.rerun()
