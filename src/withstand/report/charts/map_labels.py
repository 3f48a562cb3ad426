"""The names of the worst marks on a map, each placed so that it is clear whose it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from withstand.report.charts.style import INK, Spec, cut_to, layer, number

_MOST_LABELS = 8
# All lengths are in pixels.
_WIDEST = 180
_LETTER = 6
_LINE = 13
_GAP = 8
_CLEARANCE = 12
"""Greater than the gap, so that a label is nearer to its own mark than to any other."""

_Point = tuple[float, float]


class _Label(NamedTuple):
    text: str
    align: str
    x: float
    y: float
    left: float
    right: float

    def is_near(self, point: _Point) -> bool:
        x, y = point
        return self.left - _CLEARANCE < x < self.right + _CLEARANCE and abs(y - self.y) < _LINE

    def overlaps(self, other: "_Label") -> bool:
        is_level = abs(self.y - other.y) < _LINE
        return is_level and self.left < other.right + _GAP and other.left < self.right + _GAP


def label_layers(rows: Sequence[Spec], width: float) -> list[Spec]:
    """`rows` are the map's symbols and segments of lines, by rising value."""
    labels = _placed(rows, width)
    limit = cut_to(_WIDEST, (label.text for label in labels))
    halo = {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round"}
    return [
        layer(
            ({"x": own.x, "y": own.y, "label": own.text} for own in labels if own.align == align),
            {"type": "text", "align": align, "baseline": "middle"} | limit | look,
            x=number("x", scale=None),
            y=number("y", scale=None),
            text={"field": "label"},
        )
        for look in (halo, {"color": INK})
        for align in ("left", "right", "center")
    ]


def _placed(rows: Sequence[Spec], width: float) -> list[_Label]:
    """From the worst mark down, each on the side where the fewest other symbols are.

    A mark gets no label if every side is taken by another label, or by a worse mark.
    """
    anchors = {(row["label"], row["kind"]): _middle(row) for row in rows if row["value"]}
    worst = list(anchors.items())[::-1][:_MOST_LABELS]
    symbols = [_middle(row) for row in rows if not row["is_line"]]
    labels: list[_Label] = []
    for rank, ((text, _), anchor) in enumerate(worst):
        worse = [point for _, point in worst[:rank] if point != anchor]
        others = [point for point in symbols if point != anchor]
        free = [
            label
            for label in _candidates(text, anchor)
            if label.left >= 0 and label.right <= width
            if not any(map(label.overlaps, labels)) and not any(map(label.is_near, worse))
        ]
        if free:
            crowding = [sum(map(label.is_near, others)) for label in free]
            labels.append(free[crowding.index(min(crowding))])
    return labels


def _middle(row: Spec) -> _Point:
    return (row["x"] + row["x2"]) / 2, (row["y"] + row["y2"]) / 2


def _candidates(text: str, anchor: _Point) -> Iterator[_Label]:
    """Right of the mark, left of it, above it and below it."""
    x, y = anchor
    length = min(cell_len(text) * _LETTER, _WIDEST)
    yield _Label(text, "left", x + _GAP, y, x + _GAP, x + _GAP + length)
    yield _Label(text, "right", x - _GAP, y, x - _GAP - length, x - _GAP)
    for level in y - _LINE, y + _LINE:
        yield _Label(text, "center", x, level, x - length / 2, x + length / 2)
