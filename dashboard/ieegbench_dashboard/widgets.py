"""The Streamlit pieces that all pages use."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from ieegbench.results import formats
from ieegbench_dashboard import markup
from ieegbench_datasets.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def choose(
    label: str,
    name: str,
    options: Iterable[str],
    describe: Callable[[str], str] = str,
    *,
    tabs: bool = False,
) -> str:
    """A menu, or a row of tabs, whose value lives in the URL as `name`.

    The URL is the only state, so a link restores the view. The first option stands in for a value
    that is absent or no longer on offer.
    """
    listed, key = list(options), f"choice-{name}"
    wanted = st.query_params.get(name)
    st.session_state[key] = wanted if wanted in listed else listed[0]

    def remember() -> None:
        if st.session_state[key] is not None:
            st.query_params[name] = st.session_state[key]

    if tabs:
        st.segmented_control(
            label,
            listed,
            format_func=describe,
            key=key,
            on_change=remember,
            label_visibility="collapsed",
        )
    else:
        st.selectbox(label, listed, format_func=describe, key=key, on_change=remember)
    return str(st.session_state[key])


def draw(*parts: markup.Html) -> None:
    """Put markup on the page."""
    if html := markup.join(parts):
        st.html(html)


def title(text: str, lead: str) -> None:
    """The page's heading."""
    draw(markup.heading(text, lead, level=1))


def section(text: str, lead: str = "") -> None:
    """The heading of a figure or table."""
    draw(markup.heading(text, lead, level=3))


def note(text: str, kind: str = "hint") -> None:
    """A sentence. Streamlit's own boxes would read users' names as Markdown."""
    draw(markup.note(text, kind))


def chart(figure: "Figure", name: str) -> None:
    """A figure whose camera button saves `name`.svg."""
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage", "resetScale2d"]],
        "toImageButtonOptions": {"format": "svg", "filename": name},
    }
    st.plotly_chart(figure, config=config, key=f"chart-{name}")


def downloads(name: str, table: pd.DataFrame, readable: pd.DataFrame | None = None) -> None:
    """As on the command line, CSV holds the whole table, and the others its `readable` form."""
    shown = table if readable is None else readable
    exports = {
        "CSV": ("csv", lambda: formats.to_csv(table)),
        "Markdown": ("md", lambda: formats.to_markdown(shown)),
        "LaTeX": ("tex", lambda: formats.to_latex(shown)),
    }
    with st.container(horizontal=True, horizontal_alignment="right", gap="xsmall"):
        for label, (suffix, content) in exports.items():
            file = f"{name}.{suffix}"
            st.download_button(label, content, file, "text/plain", key=file, on_click="ignore")


@contextmanager
def guarded() -> Iterator[None]:
    """Show what the user can put right as a sentence, and go on with the rest of the page."""
    try:
        yield
    except InputError as error:
        note(str(error), "problem")
