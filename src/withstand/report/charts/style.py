"""The look that all charts share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from rich.cells import cell_len

from withstand.results.figures import Axis

Spec: TypeAlias = dict[str, Any]

WIDTH = 720
_WIDE_LETTER = 8
INK = "#1d2733"
FAINT = "#5b6672"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""Okabe and Ito's palette, which readers with any kind of colour blindness can tell apart."""
DASHES = ([1, 0], [7, 3], [2, 2], [9, 3, 2, 3])
"""Four, against seven colours, so that 28 lines all differ, and the first four also in grey."""
SHAPES = ("circle", "square", "triangle-up", "diamond", "cross")

CONFIG: Spec = {
    "font": "Arial, Helvetica, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "labelColor": FAINT,
        "labelLimit": 0,  # numbers need none, and a limit has each label measured again
        "titleColor": INK,
        "gridColor": "#e8ebee",
        "domainColor": "#9aa3ad",
        "tickColor": "#9aa3ad",
    },
    "legend": {
        "orient": "top",
        "titleOrient": "left",
        "columns": 4,
        "labelFontSize": 11,
        "labelLimit": 220,
        "symbolLimit": 0,
    },
    "title": {"fontSize": 12, "anchor": "start", "frame": "group", "color": INK},
    "text": {"fontSize": 11, "color": INK},
}


def layer(rows: Iterable[Mapping[str, Any]], mark: Spec, **encoding: Spec) -> Spec:
    return {"data": {"values": list(rows)}, "mark": mark | {"aria": False}, "encoding": encoding}


def number(field: str, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", **more}


def on_axis(field: str, axis: Axis) -> Spec:
    scale: Spec = {"zero": False}
    if axis.limits:
        scale |= {"domain": list(axis.limits), "nice": False}
    if axis.is_logarithmic:
        scale |= {"type": "log"}
    ticks: Spec = {"values": list(axis.ticks)} if axis.ticks else {"tickCount": 4}
    is_large = axis.limits and axis.limits[1] >= 1e5 and not axis.is_logarithmic
    labels = {"format": ",.0f" if is_large else ".6~g"}
    return number(field, title=axis.label, scale=scale, axis=ticks | labels)


def category(field: str, title: str, names: Sequence[str], looks: Sequence[Any] = COLOURS) -> Spec:
    """A colour or a dash for each name, with a legend."""
    scale = {"domain": list(names), "range": [looks[i % len(looks)] for i in range(len(names))]}
    return {"field": field, "type": "nominal", "title": title, "scale": scale}


def cut_to(width: float, texts: Iterable[str]) -> Spec:
    """A limit on the width of these texts, unless they are short enough to need none.

    Measuring text is the slowest step of drawing, and a limit has each line measured again.
    """
    may_overflow = any(cell_len(text) * _WIDE_LETTER > width for text in texts)
    return {"limit": width} if may_overflow else {}


def panel(heading: str, width: float, height: float, layers: Iterable[Spec]) -> Spec:
    drawn = [candidate for candidate in layers if candidate["data"]["values"]]
    title = {"title": {"text": heading} | cut_to(width, [heading])} if heading else {}
    return {**title, "width": width, "height": height, "layer": drawn}


def grid(panels: Sequence[Spec], columns: int) -> Spec:
    return {"concat": list(panels), "columns": columns, "spacing": 24}
