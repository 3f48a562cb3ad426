"""How often the loss of one event is exceeded, and the mean cost at each return period."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from withstand.analyses.annual_loss.losses import Losses
from withstand.analyses.annual_loss.model import Model
from withstand.analyses.annual_loss.presentation import MONEY
from withstand.analyses.disasters.hazards import RecurringHazard
from withstand.analyses.disasters.sampling import exceedance_rates
from withstand.core.arrays import Bools, Floats, in_batches
from withstand.core.streams import stream
from withstand.engines.damage.assets import INTACT
from withstand.results.figures import Axis, Plot, Plots, Series
from withstand.results.phrases import figure
from withstand.results.result import Result, Sheet

_USUAL_PERIODS = 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000
_DRAWS_IN_ALL = 20_000_000
_FEWEST_EVENTS = 256
_MOST_EVENTS = 8192
_COMPONENTS_AT_ONCE = 250
_POINTS_DRAWN = 150
_TOLD_PERIOD = 100
_ROUNDING = 1e-9


class _Events(NamedTuple):
    rates: Floats
    """How many a year each stands for."""
    losses: Floats

    def exceeded_every(self, periods: Floats) -> Floats:
        """The loss that is reached or exceeded once in each period."""
        order = np.argsort(-self.losses, kind="stable")
        rates = self.rates[order].cumsum()
        return np.append(self.losses[order], 0)[np.searchsorted(rates, (1 - _ROUNDING) / periods)]


def exceedance(model: Model, losses: Losses, seed: int) -> Result:
    quantities = {name: events for name, events in _quantities(model, losses, seed) if events}
    if not quantities:
        return Result()
    pooled = {
        name: _Events(*map(np.concatenate, zip(*events, strict=True)))
        for name, events in quantities.items()
    }
    given = sorted({period for hazard in model.hazards.values() for period in hazard.local.periods})
    listed = np.union1d([p for p in _USUAL_PERIODS if given[0] <= p <= given[-1]], given)
    columns = {name: events.exceeded_every(listed) for name, events in pooled.items()}
    table = pd.DataFrame({"return_period": listed, "rate": 1 / listed, **columns})
    keys = {name: name.replace(" ", "_") for name in ("total cost", "repair cost")}
    keys |= {_loss_of(model, sector): f"loss_of_{sector}" for sector in model.sectors}
    sheet = Sheet(
        name="exceedance",
        title="The loss that one event exceeds, by return period",
        rows=table.rename(columns=keys),
        shown=table.drop(columns="rate"),
        caption="The return period is in years. These are sampled, and count the chance in the "
        "damage and the repairs as well as that in the hazard.",
    )
    first = next(iter(pooled))
    told = float(listed[np.abs(np.log(listed / _TOLD_PERIOD)).argmin()])
    loss = float(pooled[first].exceeded_every(np.array([told]))[0])
    finding = (
        f"Once in {figure(told)} years, the {first} of one event reaches about {_rough(loss)}."
    )
    return Result(
        findings=[finding] if loss else [],
        figures=[_chart(pooled, given[0], 2 * given[-1])],
        sheets=[sheet, *_by_return_period(model)],
    )


def _rough(value: float) -> str:
    return figure(float(f"{value:.2g}"))


def _quantities(model: Model, losses: Losses, seed: int) -> Iterator[tuple[str, list[_Events]]]:
    """Each with the events of every hazard."""
    repairs = {}
    if model.has_repair_costs:
        repairs = {name: _repair_costs(name, h, seed) for name, h in model.hazards.items()}
    simulated = {name: loss.events for name, (_, loss) in losses.service.items()}
    if model.has_prices and model.network:
        is_apart = np.array([name not in model.network.parts for name in model.system.components])
        totals = [events for name, events in repairs.items() if name not in simulated]
        for name, events in simulated.items():
            others = _mean_costs(model.hazards[name], events.periods, is_apart)
            totals.append(_Events(events.rates, events.costs + others + events.losses[:, 0, MONEY]))
        yield "total cost", totals
    yield "repair cost", list(repairs.values())
    for column, sector in enumerate(model.sectors):
        by_hazard = [
            _Events(events.rates, events.losses[:, 0, column]) for events in simulated.values()
        ]
        yield _loss_of(model, sector), by_hazard


def _loss_of(model: Model, sector: str) -> str:
    return f"loss of {sector} ({model.unit_of(sector)})"


def _repair_costs(name: str, hazard: RecurringHazard, seed: int) -> _Events:
    """Events in the middles of narrow strata, each with one draw of every component's damage."""
    struck = sum(len(event.names) for event in hazard.events)
    count = int(np.clip(_DRAWS_IN_ALL // max(struck, 1), _FEWEST_EVENTS, _MOST_EVENTS))
    edges = exceedance_rates(hazard.local.periods, count)
    periods = 2 / (edges[:-1] + edges[1:])
    random = stream([seed], name)
    costs = np.zeros(count)
    for event in hazard.events:
        # By id, so that the order of the rows changes nothing.
        by_id = np.array(event.names)
        groups = sorted(event.groups, key=lambda group: min(by_id[group.rows]))
        for members, asset in groups:
            prices = [repair.cost for repair in asset.responses[name][INTACT].restorations]
            for rows in in_batches(members[np.argsort(by_id[members])], _COMPONENTS_AT_ONCE):
                intensities = event.medians[rows, None]
                if event.has_intensities:
                    intensities = hazard.local.curves.of(rows).at(periods)
                costs += event.curve_costs_at(asset, rows, intensities).sum(axis=0)
                if any(prices):
                    below = event.chances_at(asset, rows, intensities).cumsum(axis=-1)[..., :-1]
                    states = (random.random((len(rows), count, 1)) >= below).sum(axis=-1)
                    costs += np.array([0, *prices])[states].sum(axis=0)
    return _Events(-np.diff(edges), costs)


def _mean_costs(hazard: RecurringHazard, periods: Floats, is_counted: Bools) -> Floats:
    """Of repairs, in an event of each return period."""
    costs = np.zeros(len(periods))
    for event in hazard.events:
        for members, asset in event.groups:
            prices = [repair.cost for repair in asset.responses[event.hazard][INTACT].restorations]
            for rows in in_batches(members[is_counted[event.parts[members]]], _COMPONENTS_AT_ONCE):
                intensities = event.medians[rows, None]
                if event.has_intensities:
                    intensities = hazard.local.curves.of(rows).at(periods)
                costs += event.curve_costs_at(asset, rows, intensities).sum(axis=0)
                costs += (event.chances_at(asset, rows, intensities) @ [0, *prices]).sum(axis=0)
    return costs


def _by_return_period(model: Model) -> Iterator[Sheet]:
    if not model.has_repair_costs:
        return
    every = np.ones(len(model.system.components), bool)
    tables = []
    for name, hazard in model.hazards.items():
        periods = np.array(hazard.local.periods)
        costs = _mean_costs(hazard, periods, every)
        tables.append(
            pd.DataFrame({"hazard": name, "return_period": periods, "repair_cost": costs})
        )
    yield Sheet(
        name="events",
        title="The expected cost of repairs in an event of each return period",
        rows=pd.concat(tables, ignore_index=True),
        caption="The return period is in years. These are exact.",
    )


def _chart(pooled: Mapping[str, _Events], first: float, last: float) -> Plots:
    periods = np.geomspace(first, last, _POINTS_DRAWN)
    ticks = 10.0 ** np.arange(np.ceil(np.log10(first)), np.log10(last))
    x = Axis("Return period (years)", (first, last), ticks.tolist(), is_logarithmic=True)
    plots = []
    for name, events in pooled.items():
        values = events.exceeded_every(periods)
        y = Axis("Loss in one event", (0, 1.05 * float(values.max()) or 1))
        plots.append(Plot(name[0].upper() + name[1:], x, y, [Series("exceeded", periods, values)]))
    return Plots(
        name="exceedance",
        title="How often a loss is exceeded",
        caption="The loss that one event reaches or exceeds once in so many years, on average.",
        legend=None,
        plots=plots,
    )
