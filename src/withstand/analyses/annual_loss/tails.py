"""How much the annual loss depends on what lies before, between and beyond its return periods."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from withstand.analyses.annual_loss.losses import Losses, Simulated, losses_by_component
from withstand.analyses.annual_loss.model import OPTIONS, Model
from withstand.analyses.annual_loss.presentation import MONEY
from withstand.core.arrays import Floats
from withstand.core.errors import Problem
from withstand.engines.damage.site_curves import SiteCurves
from withstand.results.phrases import figure, percent
from withstand.results.result import Result, Sheet
from withstand.study.places import Problems
from withstand.system.site_curves import LocalHazard, frequency_key

_EVENTS_IN_A_TAIL = 64
_WORTH_A_WARNING = 0.1


class _Tails(NamedTuple):
    """Each is a loss a year."""

    counted: float
    beyond_last: float
    """The part of it from events beyond the last return period."""
    more_frequent: float
    """What events before the first would add, if the curves were carried back."""
    more_severe: float
    """What those beyond the last would add, if the curves were carried on."""

    def plus(self, other: "_Tails") -> "_Tails":
        return _Tails(*np.add(self, other).tolist())


def tails(model: Model, losses: Losses, problems: Problems) -> Result:
    if model.options.tails == "extended":
        assumption = (
            "Each hazard curve's first stretch is carried back to a return period of 1 year, and "
            "its last is carried on to a thousand times its last return period."
        )
        return Result(assumptions=[assumption], warnings=_on_gaps(model, losses, problems))
    rows: list[dict[str, Any]] = []
    findings = []
    warnings = _on_gaps(model, losses, problems)
    for name, hazard in model.hazards.items():
        if len(hazard.local.periods) == 1:
            warnings.append(_on_one_period(model, name, problems))
            continue
        quantities = {q: t for q, t in _quantities(model, losses, name) if t.counted}
        for quantity, (counted, *parts) in quantities.items():
            shares = dict(zip(_Tails._fields[1:], np.divide(parts, counted).tolist(), strict=True))
            rows.append({"hazard": name, "quantity": quantity, "annual_loss": counted, **shares})
        if quantities:
            quantity, leading = next(iter(quantities.items()))
            findings.append(_finding(name, hazard.local, quantity, leading))
            warnings += _warnings(model, name, quantity, leading, problems)
    assumption = (
        "Events more frequent than a hazard's first return period are left out. Those beyond its "
        "last are counted, with the last intensities."
    )
    sheet = Sheet(
        name="tails",
        title="How much the ends of the hazard curves matter",
        rows=pd.DataFrame(rows),
        caption="“Beyond last” is the share of the annual loss that comes from events beyond the "
        "last return period. The other two are not counted in it. They are what it would gain if "
        "the first stretch of each curve were carried back to 1 year, and if the last were carried "
        f"on. For service they are rough, from {_EVENTS_IN_A_TAIL} simulated events each.",
        percent=_Tails._fields[1:],
    )
    sheets = [sheet] if rows else []
    return Result(findings=findings, sheets=sheets, assumptions=[assumption], warnings=warnings)


def _quantities(model: Model, losses: Losses, name: str) -> Iterator[tuple[str, _Tails]]:
    """From the one that matters most."""
    hazard = model.hazards[name]
    count = len(model.system.components)
    counted = np.sum(losses.components[name], axis=1)
    beyond = np.sum(losses_by_component(hazard, count, only_last=True), axis=1)
    frequent, severe = (
        np.sum(losses_by_component(hazard._replace(local=local), count), axis=1) - counted
        for local in (hazard.local.with_frequent_events(), hazard.local.with_rare_events())
    )
    _, hours, repairs = map(
        _Tails._make, np.column_stack([counted, beyond, frequent, severe]).clip(0).tolist()
    )
    service = _of_service(losses.service[name]) if name in losses.service else []
    if service and model.has_prices:
        yield "annual cost", repairs.plus(service[MONEY])
    yield "cost of repairs", repairs
    for sector, of_sector in zip(model.sectors, service, strict=False):
        yield f"loss of {sector}", of_sector
    yield "hours of outage", hours


def _of_service(simulated: Simulated) -> list[_Tails]:
    """By column."""
    simulator, loss = simulated
    local = simulator.local
    first, last = local.periods[0], local.periods[-1]
    longer = local.with_rare_events()
    periods, rates = _strata(last, longer.periods[-1])
    held = simulator.unserved_at(local, periods)
    severe = rates @ (simulator.unserved_at(longer, periods) - held)
    frequent = 0 * severe
    if first > 1:
        periods, rates = _strata(1, first)
        frequent = rates @ simulator.unserved_at(local.with_frequent_events(), periods)
    # All events beyond the last period are alike, so each counts the same.
    beyond = np.minimum(held.mean(axis=0) / last, loss.means[0])
    columns = np.column_stack([loss.means[0], beyond, frequent, severe]).clip(0)
    return list(map(_Tails._make, columns.tolist()))


def _strata(first: float, last: float) -> tuple[Floats, Floats]:
    """The return periods of events between two, and how many a year each stands for."""
    edges = np.geomspace(first, last, _EVENTS_IN_A_TAIL + 1)
    return np.sqrt(edges[:-1] * edges[1:]), -np.diff(1 / edges)


def _finding(hazard: str, local: LocalHazard, quantity: str, tail: _Tails) -> str:
    beyond, frequent, severe = (percent(round(part / tail.counted, 3)) for part in tail[1:])
    return (
        f"Of the {quantity} from “{hazard}”, {beyond} comes from events beyond "
        f"{figure(local.periods[-1])} years; if they went on growing, they would add {severe}. "
        f"Events more frequent than {figure(local.periods[0])} years are left out, and would add "
        f"about {frequent}."
    )


def _warnings(
    model: Model, hazard: str, quantity: str, tail: _Tails, problems: Problems
) -> Iterator[Problem]:
    path = "hazards", hazard, str(frequency_key(model.system.hazards[hazard]))
    remedy = f'or say "tails: extended" under "{OPTIONS[1]}".'
    if tail.more_frequent > _WORTH_A_WARNING * tail.counted:
        yield problems.problem(
            path,
            "its first return period does damage already, and more frequent events are left out. "
            f"They may add {percent(tail.more_frequent / tail.counted)} to the {quantity}. Add a "
            f"shorter return period, {remedy}",
        )
    if tail.more_severe > _WORTH_A_WARNING * tail.counted:
        yield problems.problem(
            path,
            "events beyond its last return period are held at that intensity. If they are "
            f"stronger, they may add {percent(tail.more_severe / tail.counted)} to the {quantity}. "
            f"Add a longer return period, {remedy}",
        )


def _on_one_period(model: Model, hazard: str, problems: Problems) -> Problem:
    (period,) = model.hazards[hazard].local.periods
    return problems.problem(
        ("hazards", hazard, str(frequency_key(model.system.hazards[hazard]))),
        f"it has one return period, so the annual loss is that of one such event in "
        f"{figure(period)} years. That is a lower bound: more frequent events are left out, and "
        "rarer ones are no stronger. Add other return periods.",
    )


def _on_gaps(model: Model, losses: Losses, problems: Problems) -> list[Problem]:
    """Where maps are far apart, the way of interpolating between them decides the loss."""
    warnings = []
    for name, hazard in model.hazards.items():
        if not model.system.hazards[name].maps:
            continue
        curves = hazard.local.curves
        words = "cost of repairs" if model.has_repair_costs else "outages"
        path = "hazards", name, "maps"
        change = _change(model, losses, name, replace(curves, is_linear=not curves.is_linear))
        if abs(change) > _WORTH_A_WARNING:
            way = "log-log" if curves.is_linear else "linear"
            message = (
                f'its maps are far apart: "interpolation: {way}" would change the {words} by '
                f"{change:+.0%}. Add maps between them."
            )
            warnings.append(problems.problem(path, message))
        change = _change(model, losses, name, curves.with_late_arrival())
        if abs(change) > _WORTH_A_WARNING:
            message = (
                "a site that one map spares and the next reaches is taken to be reached by all "
                "events between them. If it were by none, that would change the "
                f"{words} by {change:+.0%}. Add maps between them."
            )
            warnings.append(problems.problem(path, message))
    return warnings


def _change(model: Model, losses: Losses, name: str, curves: SiteCurves) -> float:
    """Relative, with other curves: of the cost of repairs, or failing that of the outages."""
    hazard = model.hazards[name]
    other = hazard._replace(local=hazard.local._replace(curves=curves))
    changed = losses_by_component(other, len(model.system.components))
    key = "costs" if model.has_repair_costs else "hours"
    before, after = (getattr(part, key).sum() for part in (losses.components[name], changed))
    return after / before - 1 if before else 0.0
