"""Ranking the channels of a recording by how focal they look."""

from ieegbench.localization.ranking import NOTICE, Localization, localize
from ieegbench.localization.report import render_html

__all__ = ["NOTICE", "Localization", "localize", "render_html"]
