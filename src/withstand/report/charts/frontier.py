"""Benefit against cost."""

from collections.abc import Sequence

from withstand.report.charts.style import COLOURS, FAINT, WIDTH, Spec, layer, number, panel
from withstand.results.figures import Frontier

_MOST_POINTS = 2000


def frontier(figure: Frontier) -> Spec:
    x = number("x", title=figure.x_label, axis={"tickCount": 10})
    y = number("y", title=figure.y_label)
    best = figure.best
    limit = [] if figure.budget is None else [(figure.budget, 0.0)]
    stairs = [*figure.front, *((budget, figure.front[-1][1]) for budget, _ in limit)]
    dot = {"type": "circle", "opacity": 1}
    text = {"type": "text", "align": "right", "dx": -8}

    def drawn(points: Sequence[tuple[float, float]], mark: Spec, **more: Spec) -> Spec:
        return layer(({"x": x, "y": y} for x, y in points), mark, x=x, **(more or {"y": y}))

    layers = [
        drawn(limit, {"type": "rule", "color": FAINT, "strokeDash": [4, 3]}, detail=number("x")),
        drawn(limit, text | {"text": "budget", "color": FAINT, "dy": -8}),
        drawn(figure.points[:_MOST_POINTS], dot | {"color": FAINT, "opacity": 0.35, "size": 22}),
        drawn(stairs, {"type": "line", "interpolate": "step-after", "color": COLOURS[0]}),
        drawn(figure.front, dot | {"color": COLOURS[0], "size": 50}),
        drawn([best], dot | {"color": COLOURS[1], "size": 110}),
        drawn([best], text | {"text": "best choice", "dy": -9}),
    ]
    return panel("", WIDTH - 60, 260, layers)
