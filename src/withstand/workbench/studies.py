"""Exploring a study."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from withstand.analyses import registry
from withstand.analyses.risk.outage import outage
from withstand.api.studies import run
from withstand.core.arrays import Floats
from withstand.core.errors import InputError
from withstand.formats.yaml import KeyPath
from withstand.report.content import Report
from withstand.results.result import Result, measures_of
from withstand.study.edits import Edit, edited
from withstand.study.loader import check_references
from withstand.study.places import Places, Problems
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.scenarios import WhatIf
from withstand.study.schema.study import Study
from withstand.study.what_ifs import applied, check_names
from withstand.system.building import system_of
from withstand.system.clock import read_clock
from withstand.workbench.explorer import Graph, Order, Preview
from withstand.workbench.graphs import SUPPLY, graphs_of
from withstand.workbench.sliders import sliders_of

_NOT_FOR_A_PREVIEW = "what_ifs", "uncertain", "upgrades", "effects"


class StudyExplorer:
    def __init__(self, study: Study) -> None:
        self._study = study
        self.title = study.title
        self._analyses = [name for name, _ in registry.analyses_of(study)]
        lenses = [*self._analyses]
        if on_network := [name for name in lenses if name in ("risk", "recovery")]:
            lenses.insert(lenses.index(on_network[0]), SUPPLY)
        self.lenses: Sequence[str] = lenses
        system, problems = system_of(study, self._analyses[0], Problems(study._places))
        clock = read_clock(system, problems) if study.time else None
        self.times: Sequence[float] = clock.times.round(10).tolist() if clock else []
        self.unit = clock.unit if clock else ""
        self.time_suffix = f" {self.unit}s" if isinstance(study, Format2Study) else ""
        self._graphs = cache(partial(graphs_of, study))

    def kept(self) -> Mapping[str, WhatIf]:
        names = _resilience_scenarios(self._study)
        return {name: WhatIf(scenario=name) for name in names} | self._study.what_ifs

    def keeping(self, name: str, what_if: WhatIf) -> tuple[KeyPath, dict[str, Any]]:
        """As a scenario, which `run` then reports, unless it changes more than a scenario can."""
        own = f"scenarios.{what_if.scenario}."
        changed = self._changed(what_if)
        is_plain = not what_if.off and all(path.startswith(own) for path in what_if.set or ())
        if not (what_if.scenario and is_plain and self._takes_as_scenario(what_if)):
            return ("what_ifs", name), what_if.model_dump(mode="json", exclude_defaults=True)
        scenario = changed.scenarios[what_if.scenario]
        written = scenario.model_dump(mode="json", exclude_defaults=True, exclude={"label"})
        return ("scenarios", name), written

    def graphs(self, lens: str) -> Mapping[str, Graph]:
        return self._graphs(lens)

    def levers(self, rows: Sequence[KeyPath]) -> list[dict[str, Any]]:
        return [lever for row in rows for lever in sliders_of(self._study, row, self.times)]

    def event_tables(self) -> Mapping[str, str]:
        if isinstance(self._study, Format2Study):
            return {"recovery": "scenarios", "multihazard": "scenarios"}
        return {"recovery": "disasters", "multihazard": "sequences"}

    def baseline(self, what_if: WhatIf) -> WhatIf:
        return WhatIf(scenario=what_if.scenario)

    def preview(self, lens: str, what_if: WhatIf) -> Preview:
        if what_if.off and lens != SUPPLY:
            raise InputError('parts are switched off only in the view "supply". Go there.')
        if (what_if.observations or what_if.interventions) and lens != "resilience":
            raise InputError('observations and interventions belong to "resilience". Go there.')
        study = self._changed(what_if)
        edits: list[Edit] = [((key,), None) for key in _NOT_FOR_A_PREVIEW]
        if lens == "resilience":
            edits += _one_scenario(study, what_if.scenario or _resilience_scenarios(study)[0])
        study = edited(study, edits)
        problems = Problems(study._places)
        check_references(study, problems)
        problems.raise_errors()
        problems.warnings.clear()  # they may be about what the preview has left out
        if lens == SUPPLY:
            system, problems = system_of(study, "risk", problems)
            result = outage(system, what_if.off, problems)
            return Preview(result, _shares_served(result))
        result = registry.run_analysis(lens, study, 0, problems)
        curves = {curve.subject: curve for curve in reversed(result.curves)}
        return Preview(
            result,
            {name: curve.functionality for name, curve in curves.items()},
            {name: curve.states for name, curve in curves.items() if curve.states},
            {name: curve.time for name, curve in curves.items()},
            [*result.checked_warnings(), *problems.cautions()],
        )

    def offers(self) -> dict[str, Any]:
        asks = {"uncertainty": bool(self._study.uncertain), "upgrades": bool(self._study.upgrades)}
        return {"analyses": self._analyses, **asks}

    def job(self, order: Order) -> Callable[[], Report]:
        if not set(order.analyses) & set(self._analyses):
            raise InputError("choose at least one analysis.")
        left_out = (name for name in self._analyses if name not in order.analyses)
        return partial(
            _report, edited(self._study, ((("analyses", n), None) for n in left_out)), order
        )

    def _takes_as_scenario(self, what_if: WhatIf) -> bool:
        """Whether `resilience` would run it, and no analysis that cannot follow it."""
        if not isinstance(self._study, Format2Study):
            return True
        analyses = self._study.analyses
        if not analyses.resilience or analyses.resilience.scenarios:
            return False
        others = analyses.multihazard, analyses.recovery
        is_shared = any(options and not options.scenarios for options in others)
        return not (is_shared and (what_if.observations or what_if.interventions))

    def _changed(self, what_if: WhatIf) -> Study:
        problems = Problems(Places())
        check_names(self._study, what_if, "this", problems)
        problems.raise_errors()
        return applied(self._study, what_if)


def _shares_served(result: Result) -> dict[str, Floats]:
    """By sector and by consumer."""
    shares = {each.subject: each.value for each in measures_of(result) if each.metric == "served"}
    rows = result.sheets[0].rows
    shares |= zip(rows["consumer"], rows["served"], strict=True)
    return {name: np.array([share]) for name, share in shares.items()}


def _resilience_scenarios(study: Study) -> list[str]:
    if not (options := study.analyses.resilience):
        return []
    return list(getattr(options, "scenarios", None) or study.scenarios)


def _one_scenario(study: Study, name: str) -> list[Edit]:
    """The curves alone, which the explanations of the loss would hold up for seconds."""
    options = "analyses", "resilience"
    choosing = [key for key, own in study.analyses if getattr(own, "scenarios", None)]
    return [
        (("scenarios",), {name: study.scenarios[name]}),
        *((("analyses", key, "scenarios"), None) for key in choosing),
        ((*options, "attribution"), False),
        ((*options, "sensitivity"), False),
        ((*options, "explain"), None),
    ]


def _report(study: Study, order: Order) -> Report:
    return run(
        study, uncertainty=order.uncertainty, upgrades=order.upgrades, seed=order.seed
    )._report
