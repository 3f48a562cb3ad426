"""Any quantity against another, in small panels."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from withstand.report.charts.style import (
    DASHES,
    FAINT,
    SHAPES,
    WIDTH,
    Spec,
    category,
    grid,
    layer,
    on_axis,
    panel,
)
from withstand.results.figures import Plot, Plots

_AXIS_ROOM = 60
_HEADING_LETTER_WIDTH = 6
_SUBHEADING_LETTER_WIDTH = 5.3


def plots(figure: Plots) -> Spec:
    count = len(figure.plots)
    columns = 3 if count == 3 or count > 4 else min(count, 2)
    width = WIDTH / columns - _AXIS_ROOM
    height = {1: 240, 2: 180, 3: 130}[columns]
    labels = list(dict.fromkeys(one.label for plot in figure.plots for one in plot.series))
    panels = [
        panel("", width, height, _layers(figure, plot, labels)) | {"title": _title(plot, width)}
        for plot in figure.plots
    ]
    return grid(panels, columns)


def _title(plot: Plot, width: float) -> Spec:
    """Wrapped, since its last words are often what tells two panels apart."""
    letters = int(width / _HEADING_LETTER_WIDTH)
    title: Spec = {"text": textwrap.wrap(plot.heading, letters, max_lines=2, placeholder=" …")}
    letters = int(width / _SUBHEADING_LETTER_WIDTH)
    lines = [
        line
        for part in plot.subheading.splitlines()
        for line in textwrap.wrap(part, letters, max_lines=3, placeholder=" …")
    ]
    if lines:
        title |= {"subtitle": lines, "subtitleFontSize": 11, "subtitleColor": FAINT}
    return title


def _layers(figure: Plots, plot: Plot, labels: Sequence[str]) -> Iterator[Spec]:
    rows = [
        {"x": x, "y": None if math.isnan(y) else y, "label": one.label}
        for one in plot.series
        for x, y in zip(one.x.tolist(), one.y.tolist(), strict=True)
    ]
    legend = figure.legend or ""
    encoding = {
        "x": on_axis("x", plot.x),
        "y": on_axis("y", plot.y),
        "color": category("label", legend, labels),
    }
    line = {"type": "line", "strokeWidth": 2}
    if figure.has_markers:
        yield layer(rows, line, **encoding)
        marker = {"type": "point", "filled": True, "size": 55, "opacity": 1}
        shape = category("label", legend, labels, SHAPES)
        yield layer(rows, marker, shape=shape, **encoding)
    else:
        encoding["color"]["legend"] = {"symbolType": "stroke", "symbolSize": 600}
        dash = category("label", legend, labels, DASHES)
        if figure.legend is None:
            encoding["color"]["legend"] = dash["legend"] = None
        yield layer(rows, line, strokeDash=dash, **encoding)
