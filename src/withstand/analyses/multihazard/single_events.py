"""Each component's damage and loss in the scenarios of one event, however many there are."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from withstand.analyses.multihazard.mean_losses import early_dense_times, losses_by_state
from withstand.analyses.multihazard.rising_floods import flood_losses
from withstand.engines.damage.assets import INTACT
from withstand.engines.damage.events import HazardEvent
from withstand.results.curves import Curve
from withstand.results.figures import Lines, Series
from withstand.results.phrases import figure, many, percent
from withstand.results.result import Measure, Result, Sheet
from withstand.study.places import Problems
from withstand.study.schema.scenarios import Event, Hazard, Scenario
from withstand.system.event_keys import start_times
from withstand.system.events import EventReader

ALL = "all components"
_MOST_IN_JSON = 10_000
_SHOWN_ROWS = 25
_MOST_PANELS = 6
_FURTHER_COLUMNS = {
    "faults": " “Faults” is the expected number along a line, which all take one repair.",
    "dry_at": " “Dry at” is when the water goes, and repair can start.",
}


class SingleEvent(NamedTuple):
    scenario: str
    event: HazardEvent
    has_case: bool
    """Whether each component also has a case and a curve of its own."""


def is_by_place(event: Event, hazards: Mapping[str, Hazard]) -> bool:
    """Whether components meet it with intensities, chances or damage of their own."""
    hazard = hazards.get(event.hazard)
    if event.return_period and hazard and (hazard.maps or hazard.site_curves):
        return True
    by_place = event.intensities, event.map, event.accelerations, event.failures, event.damage
    is_uniform = bool(event.intensity or event.return_period or event.cascade)
    return not is_uniform or any(values is not None for values in by_place)


def read_single_events(
    scenarios: Mapping[str, Scenario],
    with_cases: Mapping[str, Scenario],
    reader: EventReader,
    unit: str,
    problems: Problems,
) -> Iterator[SingleEvent]:
    """A grid of intensities gives one for each."""
    for name, scenario in scenarios.items():
        if len(scenario.events) != 1:
            continue
        (event,) = scenario.events
        (time,) = start_times(name, scenario, unit, problems)
        grid = [
            {key: (value,)}
            for key in ("intensity", "return_period")
            for value in dict.fromkeys(getattr(event, key))
        ]
        for choice in grid or [{}]:
            chosen = event.model_copy(update=choice)
            if read := reader.read(chosen, time, ("scenarios", name, "events", 0)):
                yield SingleEvent(name, read, name in with_cases)


def present(
    events: Sequence[SingleEvent],
    names: Sequence[str],
    states: Sequence[str],
    horizon: float,
    unit: str,
) -> Result:
    if not events:
        return Result()
    tables, curves = zip(*(_assessed(e, names, states, horizon) for e in events), strict=True)
    rows = pd.concat(tables, ignore_index=True)
    sheet = Sheet(
        name="components",
        title="Each component in the scenarios of one event",
        rows=rows,
        shown=rows.head(_SHOWN_ROWS).drop(columns=[] if rows["cost"].any() else ["cost"]),
        caption="The chance of each damage state, the expected drop in functionality, and the "
        f"expected loss in {unit}s within the horizon. Each component is taken by itself and as it "
        "stands, with no dependencies, no wait for a crew, and no strategy. These are exact."
        + "".join(text for column, text in _FURTHER_COLUMNS.items() if column in rows),
        percent=["drop", *(f"P_{state}" for state in ("none", *states))],
        is_bulk=len(rows) > _MOST_IN_JSON,
    )
    alone = [number for number, event in enumerate(events) if not event.has_case]
    if not alone:
        return Result(sheets=[sheet])
    panels = {
        curves[n].scenario: [Series("mean", curves[n].time, curves[n].functionality)]
        for n in alone[:_MOST_PANELS]
    }
    chart = Lines(
        name="components",
        title="The mean functionality of the components",
        x_label=f"Time ({unit}s)",
        panels=panels,
    )
    return Result(
        findings=[_finding(tables[n], curves[n], unit) for n in alone[:_MOST_PANELS]],
        figures=[chart],
        sheets=[sheet],
        curves=[curves[n] for n in alone],
        measures=[
            Measure("loss", curves[n].scenario, ALL, float(tables[n]["loss"].mean())) for n in alone
        ]
        + [Measure("cost", curves[n].scenario, ALL, float(tables[n]["cost"].sum())) for n in alone],
    )


def _assessed(
    single: SingleEvent, names: Sequence[str], states: Sequence[str], horizon: float
) -> tuple[pd.DataFrame, Curve]:
    """From the largest loss. A component that the event does not reach is undamaged.

    One whose intensity is unknown has no numbers.
    """
    event = single.event
    elapsed = early_dense_times(max(horizon - event.time, 0.0))
    chances = np.zeros((len(event.names), len(states) + 1))
    totals = np.zeros((len(event.names), 3))
    lost = np.zeros(len(elapsed))
    for group in event.groups:
        restorations = group.asset.responses[event.hazard][INTACT].restorations
        curves, by_state = losses_by_state(restorations, elapsed)
        chances[group.rows] = event.damage_chances(group)
        totals[group.rows] = chances[group.rows, 1:] @ by_state
        if event.values is not None:
            totals[group.rows, 2] += event.curve_costs(group)
        if event.hydrographs:
            totals[group.rows, 1], by_time = flood_losses(event, group, elapsed)
            lost += by_time
        else:
            lost += chances[group.rows, 1:].sum(axis=0) @ curves
    columns = [*(f"P_{state}" for state in ("none", *states)), "drop", "loss", "cost"]
    table = pd.DataFrame(np.hstack([chances, totals]), index=list(event.names), columns=columns)
    over_floor = event.siting.depth(event.medians).clip(0)
    table.insert(0, "intensity", over_floor if event.has_intensities else np.nan)
    if any(group.asset.per_kilometre(event.hazard) for group in event.groups):
        table["faults"] = event.expected_faults()
    if event.hydrographs:
        table["dry_at"] = event.time + event.hydrographs.dry_times
    table = table.reindex(list(names)).fillna(dict.fromkeys(columns, 0.0) | {"P_none": 1.0})
    table.loc[list(event.unknown), columns] = np.nan
    assessed = max(len(names) - len(event.unknown), 1)
    table = table.rename_axis("component").reset_index()
    table.insert(0, "scenario", single.scenario)
    before = np.array([0.0, event.time * (1 - 1e-9)] if event.time else [])
    times = np.concatenate([before, event.time + elapsed])
    levels = np.concatenate([np.ones(len(before)), np.clip(1 - lost / assessed, 0, 1)])
    by = ["loss", "cost"] if event.values is not None else "loss"
    ranked = table.sort_values(by, ascending=False, kind="stable", ignore_index=True)
    return ranked, Curve(single.scenario, ALL, "portfolio", times, levels)


def _finding(table: pd.DataFrame, curve: Curve, unit: str) -> str:
    cost = table["cost"].sum()
    if not curve.drops and not cost:
        return f"In “{curve.scenario}”, no component is damaged."
    if not curve.drops:
        return f"In “{curve.scenario}”, the damage is expected to cost {figure(cost)}."
    top = table.iloc[0]
    count = many(int(table["loss"].count()), "component", "components")
    return (
        f"In “{curve.scenario}”, the mean functionality of {count} falls to "
        f"{percent(curve.metrics.minimum)}. “{top['component']}” loses most: "
        f"{figure(top['loss'])} {unit}s."
    ) + (f" The damage is expected to cost {figure(cost)}." if cost else "")
