"""The script that Streamlit runs on every visit and click."""

from importlib import import_module

import streamlit as st

from ieegbench_dashboard import markup, store
from ieegbench_dashboard.widgets import guarded, note

PAGES = (
    "Leaderboard",
    "Reproduction",
    "Leakage",
    "External",
    "Patients",
    "Compare",
    "Method",
    "Registry",
    "Runs",
)


def _page(title: str) -> st.Page:
    def show() -> None:
        # Imported on the first visit, so that the leaderboard does not wait for Plotly or SciPy.
        view = import_module(f"ieegbench_dashboard.views.{title.lower()}")
        present = store.snapshot()
        if present.problem:
            note(present.problem, "problem")
        with guarded():
            view.show(present)

    return st.Page(show, title=title, url_path=title.lower(), default=title == PAGES[0])


def main() -> None:
    """Draw the page that the URL names."""
    page = st.navigation([_page(title) for title in PAGES], position="top")
    st.set_page_config(f"{page.title} · ieegbench", markup.ICON, layout="wide")
    st.logo(markup.LOGO)
    st.html(markup.style("style.css", "app.css"))
    page.run()


if __name__ == "__main__":
    main()
