"""A result for people: the HTML report, the notebook's view and the Matplotlib figures.

`figures` and `input_figures` describe each chart as plain numbers (`chart`). `page` draws them as SVG
whose text the browser sets, so that they fit any width and any script; `plots` draws them with Matplotlib.
"""

from typing import TYPE_CHECKING

from inputmodels.errors import InputError, choices_hint
from studies.report.figures import FIGURES
from studies.report.page import render_notebook, render_report
from studies.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["make_figure", "render_notebook", "render_report"]


def make_figure(result: Result, name: str) -> "Figure":
    """Return one of the report's figures. If the result has nothing for it, the figure says so."""
    if name not in FIGURES:
        raise InputError(f"There is no plot {name!r}. {choices_hint(name, FIGURES)}")
    from studies.report.plots import draw

    charts, if_empty = FIGURES[name]
    return draw(charts(result), if_empty)
