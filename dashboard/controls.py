"""Controls whose only state is the URL, so that a link shows what its sender saw."""

from collections.abc import Sequence

import streamlit as st

from volspec.report import markup
from volspec.report.blocks import Choice


def wanted() -> dict[str, list[str]]:
    shown = {"study": [st.session_state["study"]]} if "study" in st.session_state else {}
    return shown | {key: st.query_params.get_all(key) for key in st.query_params}


def draw_filters(filters: Sequence[Choice], description: str) -> None:
    study, *others = filters
    st.session_state["study"] = study.value
    with st.sidebar, st.container(gap="xsmall", key="filters"):
        _draw(study)
        if description:
            st.html(markup.tag("p", description, "vs-note"))
        for choice in others:
            _draw(choice)


def draw_row(choices: Sequence[Choice]) -> None:
    """Draw the controls that offer a choice. A control for several long names is wider."""
    offered = [choice for choice in choices if len(choice.options) > 1]
    if not offered:
        return
    widths = [2 if (choice.most or 0) > 1 else 1 for choice in offered]
    for column, choice in zip(st.columns(widths + [1] * (sum(widths) < 2)), offered, strict=False):
        with column:
            _draw(choice)


def _draw(choice: Choice) -> None:
    key = f"pick-{choice.key}"
    st.session_state[key] = choice.value if choice.most == 1 else list(choice.picked)

    def keep() -> None:
        st.query_params.from_dict({**wanted(), choice.key: st.session_state[key] or ""})

    options, shown = list(choice.options), choice.options.__getitem__
    if choice.most == 1:
        st.selectbox(
            choice.label,
            options,
            format_func=shown,
            key=key,
            on_change=keep,
            help=choice.help or None,
        )
    else:
        st.multiselect(
            choice.label,
            options,
            format_func=shown,
            key=key,
            on_change=keep,
            max_selections=choice.most,
            placeholder="Choose" if choice.most else "All",
            select_all=False,
        )
