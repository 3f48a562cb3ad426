"""What-ifs as the page shows them: one against its baseline, or several side by side."""

import math
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.units import SAME_TIME
from withstand.report.charts import svg
from withstand.results.figures import Bar, Bars, Figure, Lines, Series
from withstand.results.phrases import figure, in_words, percent
from withstand.results.result import Measure, measures_of
from withstand.study.schema.scenarios import WhatIf
from withstand.workbench.explorer import Explorer, Preview

_SELECTED = "selected"
_MOST_ROWS = 60
_MOST_PANELS = 6
_REMEMBERED = 16
_SHARES = "minimum", "index", "criticality", "served"
_LEFT_TO_THE_REPORT = "time_to_stay_90", "area"
_drawing = threading.Lock()


class Previews:
    """Remembers the last few, since the baseline and the time slider ask for the same again."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        self._remembered: Callable[[str, str], Preview] = lru_cache(_REMEMBERED)(
            lambda lens, what_if: explorer.preview(lens, WhatIf.model_validate_json(what_if))
        )

    def of(self, lens: str, what_if: WhatIf) -> Preview:
        return self._remembered(lens, what_if.model_dump_json(exclude_defaults=True))

    def shown(
        self,
        lens: str,
        what_if: WhatIf,
        chosen: str,
        selected: str,
        step: int,
        known: Collection[str] = (),
    ) -> dict[str, Any]:
        """`known` holds the messages of the warnings that the page shows already."""
        usual = self.of(lens, self.explorer.baseline(what_if))
        own = self.of(lens, what_if)
        figures = dict(self._figures(own, selected))
        chosen = chosen if chosen in figures else next(iter(figures), "")
        drawn = figures.get(chosen)
        if drawn and own is not usual:
            drawn = _over(drawn, dict(self._figures(usual, selected)).get(chosen))
        steps = self.explorer.times or [0]
        time = steps[min(step, len(steps) - 1)]

        def now(preview: Preview, subject: str, values: Floats) -> float:
            return value_at_time(self._times(preview, subject), values, time)

        def chance(subject: str, state: str) -> tuple[str, float, float]:
            """In the what-if, and in its baseline."""
            baseline = usual if state in usual.chances.get(subject, ()) else own
            return (
                state,
                now(own, subject, own.chances[subject][state]),
                now(baseline, subject, baseline.chances[subject][state]),
            )

        return _chart(drawn) | {
            "figure": chosen,
            "figures": [{"name": name, "title": each.title} for name, each in figures.items()],
            "warnings": [str(warning) for warning in own.warnings if warning.message not in known],
            "findings": own.result.findings,
            "assumptions": own.result.assumptions,
            "table": _table({"": measures_of(own.result)}, measures_of(usual.result)),
            "levels": {name: now(own, name, values) for name, values in own.levels.items()},
            "levels_in": next((curve.scenario for curve in own.result.curves), ""),
            "chances": {
                name: [chance(name, state) for state in states]
                for name, states in own.chances.items()
            },
        }

    def compared(self, lens: str, what_ifs: Mapping[str, WhatIf]) -> dict[str, Any]:
        found = {name: self.of(lens, what_if) for name, what_if in what_ifs.items()}
        measures = {
            name: [m._replace(scenario="") if lens == "resilience" else m for m in own]
            for name, own in ((name, measures_of(each.result)) for name, each in found.items())
        }
        drawn = self._curves(found, lens != "resilience") or _bars(measures)
        return _chart(drawn) | {"table": _table(measures, next(iter(measures.values())))}

    def _times(self, preview: Preview, subject: str) -> Floats:
        if subject in preview.times:
            return preview.times[subject]
        return np.array(self.explorer.times, float)

    def _figures(self, preview: Preview, selected: str) -> Iterator[tuple[str, Figure]]:
        own = [(part.name, part) for each in preview.result.figures for part in each.parts]
        states = preview.chances.get(selected, {})
        times = self._times(preview, selected)
        if len(times) > 1 and states and all(len(each) == len(times) for each in states.values()):
            lines = Lines(
                name=_SELECTED,
                title=f"The states of “{selected}”",
                x_label=f"Time ({self.explorer.unit}s)",
                y_label="Probability (%)",
                legend="State",
                panels={"": [Series(state, times, values) for state, values in states.items()]},
            )
            own.insert(bool(preview.levels), (_SELECTED, lines))
        yield from own

    def _curves(self, found: Mapping[str, Preview], has_cases: bool) -> Lines | None:
        """With `has_cases`, a what-if holds several, of which each subject's first is drawn."""
        panels: dict[str, dict[str, Series]] = {}
        for name, preview in found.items():
            for curve in (
                c for c in preview.result.curves if c.kind == preview.result.curves[0].kind
            ):
                series = Series(name, curve.time, curve.functionality)
                panels.setdefault(curve.subject, {}).setdefault(name, series)
        firsts = (curve.scenario for each in found.values() for curve in each.result.curves[:1])
        case = f"In “{next(firsts, '')}”. " if has_cases else ""
        shown = {
            subject: list(own.values()) for subject, own in list(panels.items())[:_MOST_PANELS]
        }
        return (
            Lines(
                name="compared",
                title="The curves",
                caption=case
                + (
                    f"Shown are {len(shown)} of {len(panels):,}."
                    if len(shown) < len(panels)
                    else ""
                ),
                x_label=f"Time ({self.explorer.unit}s)",
                panels=shown,
            )
            if shown
            else None
        )


def value_at_time(times: Floats, values: Floats, time: float) -> float:
    """Straight between the points. At a jump, the value after it; outside, that at the end.

    >>> value_at_time(np.array([0, 2, 2, 6.0]), np.array([1, 1, 0, 0.8]), 3)
    0.2
    """
    if len(values) == 1:
        return float(values[0])
    # The slider's times are rounded, and must not fall just short of a jump.
    same = np.flatnonzero(np.isclose(times, time, rtol=SAME_TIME, atol=SAME_TIME))
    return float(values[same[-1]] if len(same) else np.interp(time, times, values))


def _bars(measures: Mapping[str, Sequence[Measure]]) -> Bars | None:
    firsts = {name: own[0] for name, own in measures.items() if own}
    metric = next((measure.metric for measure in firsts.values()), "")
    if metric not in _SHARES:
        return None
    bars = [Bar(name, measure.value) for name, measure in firsts.items()]
    return Bars(
        name="compared",
        title=f"The {metric}",
        x_label=f"{metric.capitalize()} (%)",
        panels={"": bars},
    )


def _over(own: Figure, usual: Figure | None) -> Figure:
    """With the baseline's lines behind its own. A heading may hold a changed value."""
    if not isinstance(own, Lines) or not isinstance(usual, Lines) or own.stacked:
        return own
    if own.panels.keys() != usual.panels.keys() and len(own.panels) != len(usual.panels):
        return own
    in_place = dict(zip(own.panels, usual.panels.values(), strict=True))
    baselines = {heading: usual.panels.get(heading, in_place[heading]) for heading in own.panels}
    return replace(own, baselines=baselines, caption=f"{own.caption} Pale lines are the baseline.")


def _chart(drawn: Figure | None) -> dict[str, str]:
    if drawn is None:
        return {"svg": "", "title": "", "caption": ""}
    with _drawing:
        return {"svg": svg(drawn), "title": drawn.title, "caption": drawn.caption}


def _table(cases: Mapping[str, Sequence[Measure]], usual: Sequence[Measure]) -> dict[str, Any]:
    """A row for each subject in each case, and a column for each metric."""
    before = {measure[:3]: measure for measure in usual}
    rows: dict[tuple[str, str], dict[str, dict[str, Measure]]] = {}
    for case, measures in cases.items():
        for each in (m for m in measures if m.metric not in _LEFT_TO_THE_REPORT):
            rows.setdefault((each.subject, each.scenario), {}).setdefault(case, {})[each.metric] = (
                each
            )
    has_scenarios = len({scenario for _, scenario in rows}) > 1
    every = [(key, case, own) for key, by_case in rows.items() for case, own in by_case.items()]
    if len(every) > _MOST_ROWS and len(cases) == 1:  # what has moved must not be cut off
        every.sort(key=lambda row: all(_is_as(m, before.get(m[:3])) for m in row[2].values()))
    metrics = list(dict.fromkeys(metric for *_, own in every[:_MOST_ROWS] for metric in own))
    return {
        "metrics": [in_words(metric) for metric in metrics],
        "rows": [
            {
                "subject": subject,
                "case": ", ".join(filter(None, [scenario * has_scenarios, case])),
                "cells": [own.get(m) and _cell(own[m], before.get(own[m][:3])) for m in metrics],
            }
            for (subject, scenario), case, own in every[:_MOST_ROWS]
        ],
        "total": len(every),
    }


def _is_as(measure: Measure, usual: Measure | None) -> bool:
    return usual is not None and math.isclose(measure.value, usual.value, rel_tol=1e-4)


def _cell(measure: Measure, usual: Measure | None) -> dict[str, Any]:
    def say(value: float) -> str:
        if not math.isfinite(value):
            return "–"
        return percent(value, 1) if measure.metric in _SHARES else figure(value, digits=4)

    text = say(measure.value)
    was = say(usual.value) if usual else ""
    return {
        "value": float(measure.value) if math.isfinite(measure.value) else None,
        "text": text,
        "error": say(float(f"{measure.standard_error:.2g}")) if measure.standard_error else "",
        "was": was * (was != text),
    }
