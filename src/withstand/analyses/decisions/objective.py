"""The one number by which variations of a study are judged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from withstand.analyses.decisions.trials import Outcomes, Trials, Variation
from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem
from withstand.results.phrases import figure, in_words, joined
from withstand.study.places import Problems

_ADDED = (
    "loss",
    "area",
    "people_days",
    "unserved",
    "downtime",
    "cost",
    "sequence_probability",
    "lole",
    "lolf",
    "eens",
    "disaster_eens",
    "total_eens",
    "annual_cost",
    "repair_cost",
    "outage_hours",
    "unserved_water",
    "people_hours_low",
)
_RIVALS = {"design": "design", "trees": "top event or sequence"}
"""By analysis, the subjects that mean nothing when all are added up or averaged."""
_BETTER_IF_HIGH = "minimum", "area", "index", "R", "R_with_aftermath"
_IN_TIME = "loss", "area", "time_to_90", "time_to_stay_90", "downtime"
_NAMES_SAID = 4
_CURVES_SHOWN = 6


@dataclass(frozen=True)
class Objective:
    metric: str
    label: str
    unit: str
    scenarios: Sequence[str]
    columns: Sequence[int]
    curves: Sequence[int]
    """Those that it is about, or a few of them."""

    @property
    def sign(self) -> int:
        """What turns it into something to be lowered."""
        return -1 if self.metric in _BETTER_IF_HIGH else 1

    @property
    def axis(self) -> str:
        words = in_words(self.metric)
        return words[0].upper() + words[1:] + (f" ({self.unit})" if self.unit else "")

    def tried(self, trials: Trials, variations: Sequence[Variation], title: str) -> Floats:
        return self.of(trials.run(variations, title, scenarios=self.scenarios))

    def of(self, outcomes: Outcomes) -> Floats:
        values = self._joined(outcomes.values)
        if self.metric.startswith("time_to") and not np.isfinite(values).all():
            raise InputError(
                f"in some runs {self.label} has no value, since service does not regain 90% of its "
                'drop within the horizon. Lengthen "horizon", or give "metric: loss" under '
                '"decision".'
            )
        if not np.isfinite(values).all():
            raise InputError(
                f"in some runs {self.label} has no value, as when it is not reached in time, is "
                "undefined, or an upgrade removes or renames what it is about. Lengthen the "
                'horizon, or choose another "metric" under "decision".'
            )
        return values

    def losses(self, trials: Trials, outcomes: Outcomes) -> Floats:
        """The total loss of the same curves, whatever the metric."""
        about = {trials.measures[column][1:3] for column in self.columns}
        columns = [
            n for n, m in enumerate(trials.measures) if m.metric == "loss" and m[1:3] in about
        ]
        return outcomes.values[:, columns].sum(axis=1)

    def error(self, outcomes: Outcomes) -> Floats:
        """A bound on the standard error, however the errors of its parts go together."""
        return self._joined(outcomes.errors)

    def say(self, value: float) -> str:
        return f"{figure(value)} {self.unit}".strip()

    def _joined(self, table: Floats) -> Floats:
        return (np.sum if self.metric in _ADDED else np.mean)(table[:, self.columns], axis=1)


def read_objective(trials: Trials) -> Objective:
    study = trials.study
    problems = Problems(trials.study._places)
    if not trials.measures:
        raise InputError(Problem("it gives no number to judge by.", f'"{trials.name}"'))
    decision = study.decision
    metrics = [measure.metric for measure in trials.measures]
    metric = decision.metric or ("loss" if "loss" in metrics else metrics[0])
    problems.exists(("decision", "metric"), "metric", metric, metrics)
    problems.raise_errors()
    offered = {n: m for n, m in enumerate(trials.measures) if m.metric == metric}
    known = [measure.scenario for measure in offered.values()]
    scenarios = decision.scenarios or known[:1]
    for name in scenarios:
        problems.exists(("decision", "scenarios"), "scenario", name, known)
    problems.raise_errors()
    offered = {n: m for n, m in offered.items() if m.scenario in scenarios}
    kinds = {m.subject: "" for m in offered.values()}
    kinds |= {curve.subject: curve.kind for curve in trials.curves if curve.subject in kinds}
    subjects = decision.subjects or [s for s in kinds if kinds[s] == next(iter(kinds.values()))]
    if trials.name in _RIVALS and not decision.subjects and len(subjects) > 1:
        example = f'"decision: {{subjects: {subjects[0]}}}"'
        message = f"say which {_RIVALS[trials.name]} counts, as in {example}."
        problems.add(("decision",), message)
    for name in subjects:
        problems.exists(("decision", "subjects"), "subject", name, kinds)
    problems.raise_errors()
    columns = [n for n, m in offered.items() if m.subject in subjects]
    curves = [n for n, curve in enumerate(trials.curves) if curve.subject in subjects]
    curves = [n for n in curves if trials.curves[n].scenario in scenarios] or curves
    words = _words(metric, len(columns) > 1, subjects, scenarios)
    unit = f"{study.time.unit}s" if study.time and metric in _IN_TIME else ""
    return Objective(metric, " ".join(words), unit, scenarios, columns, curves[:_CURVES_SHOWN])


def _words(
    metric: str, is_joined: bool, subjects: Sequence[str], scenarios: Sequence[str]
) -> Iterator[str]:
    yield "the" + (" total" if metric in _ADDED else " mean") * is_joined
    yield {"unserved": "expected unserved demand"}.get(metric, in_words(metric))
    for word, names, kind in ("of", subjects, "subjects"), ("in", scenarios, "scenarios"):
        if len(names) > _NAMES_SAID:
            yield f"{word} {len(names):,} {kind}"
        elif any(names):
            yield f"{word} {joined(f'“{name}”' for name in names)}"


def heading(trials: Trials, objective: Objective, curve: int) -> str:
    """Of a curve's panel."""
    own = trials.curves[curve]
    scenarios = {trials.curves[n].scenario for n in objective.curves}
    return own.subject + (f", {own.scenario}" if len(scenarios) > 1 else "")
