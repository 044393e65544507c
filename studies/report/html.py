"""The report and the notebook's view, from the templates beside this file. Templates escape every value."""

import re
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from studies.findings import Findings
from studies.report import (
    comparison,
    evidence,
    plans,
    recommendation,
    regret,
    scenarios,
    text,
    trade_offs,
    what_ifs,
)
from studies.report.charts.catalogue import FIGURES
from studies.report.charts.model import Chart, Mark, legend
from studies.report.charts.parts import long_outputs
from studies.report.charts.plans import best_charts, comparison_charts
from studies.report.charts.search import response_charts
from studies.report.definition import definition_rows
from studies.report.names import Names
from studies.report.summary import summary_of

if TYPE_CHECKING:
    from jinja2 import Environment

_FAR = 1e4  # in chart sizes: beyond it browsers lose precision, and a line already looks upright
_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_END_OF_RIGHT_TO_LEFT = re.compile(rf"(?<={_RIGHT_TO_LEFT})(?![\W_]*{_RIGHT_TO_LEFT})(?=\W)")


def render_report(result: Findings) -> str:
    """Return the report: one page with no script and no outside resource."""
    figures = {name: charts(result) for name, (charts, _) in FIGURES.items() if name != "response"}
    figures["response"] = response_charts(result)
    return _render(
        "report.html", result=result, names=Names.of(result), figures=figures, long=long_outputs(result)
    )


def render_comparison(compared: comparison.Compared) -> str:
    charts = comparison_charts(compared) if len(compared.plans) > 1 else []
    return _render("comparison.html", compared=compared, charts=charts, best=best_charts(compared))


def render_notebook(result: Findings) -> str:
    """Return a compact view that takes its font and colours from the notebook."""
    return _render("notebook.html", result=result, summary=summary_of(result))


def _render(template: str, **values: Any) -> str:
    return text.printable(_templates().get_template(template).render(values))


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("studies.report"),
        autoescape=True,
        finalize=_keep_order,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for module in (comparison, evidence, plans, recommendation, regret, scenarios, trade_offs, what_ifs):
        environment.globals[module.__name__.rpartition(".")[2]] = module
    environment.globals.update(legend=legend, points=_points, path=_path, definition_rows=definition_rows)
    environment.filters.update(
        number=text.number, stated=text.stated, counted=text.count, shorten=text.shorten
    )
    return environment


def _keep_order(value: Any) -> Any:
    """End a Hebrew or Arabic name with a left-to-right mark, so that a number after it stays there."""
    return _END_OF_RIGHT_TO_LEFT.sub("\u200e", value) if type(value) is str else value


def _points(chart: Chart, mark: Mark) -> list[tuple[float, float] | None]:
    """Return each point's percentages from the left and from the top, or None where it is missing."""
    places = np.clip([chart.x.place(mark.x), 1 - chart.y.place(mark.y)], -_FAR, _FAR)
    return [(x, y) if x == x and y == y else None for x, y in np.round(100 * places, 2).T.tolist()]


def _path(chart: Chart, mark: Mark) -> str:
    """Return SVG path data in a box of 100 by 100."""
    pieces, last = [], None
    for point in _points(chart, mark):
        if point and point != last:
            pieces.append(f"{' ' if last else 'M'}{point[0]:g},{point[1]:g}")
        last = point
    return "".join(pieces)
