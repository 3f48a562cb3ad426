"""A water network by EPANET's hydraulics, beside the linear program for all other carriers."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from withstand.core.arrays import Bools, Floats
from withstand.engines.flow.cascade import Cascade
from withstand.engines.flow.linear_model import LinearFlowModel, LinearFlows
from withstand.engines.flow.network import SupplyNetwork
from withstand.engines.flow.water_damage import WaterDamage
from withstand.engines.hydraulics.model import Damage, Snapshots
from withstand.engines.hydraulics.steady import SteadySolver

Solver: TypeAlias = Callable[[Damage], Snapshots]


class Moments(NamedTuple):
    """What the network's consumers get. Each has a row for each moment."""

    shortfalls: Floats
    """By consumer. Where the hydraulics are unsolved, all water counts as lost."""
    emphasis: Floats
    """By consumer, its weight now over its usual weight. A carrier's total stays the same."""
    demand_factors: Floats
    """By consumer, its demand now over its usual demand."""
    losses: Floats
    least_losses: Floats
    """The lower bound, which differs only where the hydraulics are unsolved."""


class HydraulicFlowModel:
    is_monotone = False
    """Closing a pipe can raise the pressure upstream."""

    def __init__(self, network: SupplyNetwork) -> None:
        water = network.water
        assert water is not None
        steady = SteadySolver(water.model, water.tanks_are_empty)
        self.solver: Solver | None = steady.solve
        """With none, the water is left to the caller, and counts as served."""
        self._cascade = Cascade(network)
        parts = {**self._cascade.nodes, **self._cascade.elements}
        self._removed = [self._cascade.elements[name] for name in network.removed]
        self.damage = WaterDamage(water, parts, steady.ends)

        junctions = {name: number for number, name in enumerate(water.nodes)}
        consumers = list(network.consumers.values())
        self.is_water = np.array([consumer.node in junctions for consumer in consumers], bool)
        """By consumer."""
        self.junctions = np.array(
            [junctions[c.node] for c in consumers if c.node in junctions], int
        )
        """By consumer of water."""
        self._weights = np.array([consumer.weight for consumer in consumers])
        self._weights /= self._weights.sum()
        demands = np.array([consumer.demand for consumer in consumers])[self.is_water]
        self._usual_demands = np.bincount(self.junctions, demands)[self.junctions]

        others = _without_water(network)
        self._linear = LinearFlowModel(others) if others.consumers else None
        self.other_parts = np.array(
            [self._cascade.nodes[name] for name in others.carriers]
            + [self._cascade.elements[name] for name in others.elements],
            np.intp,
        )

    def solve(self, levels: Floats) -> "HydraulicFlows":
        levels = self.effective_levels(levels)
        snapshots = None
        if self.solver and len(self.junctions):
            snapshots = self.solver(self.damage.of(levels))
        others = self._linear.solve(levels[self.other_parts]) if self._linear else None
        return HydraulicFlows(self, levels, snapshots, others)

    def scale_demands(self, factors: Floats) -> None:
        raise NotImplementedError("a water network's demands follow its own patterns.")

    def effective_levels(self, levels: Floats) -> Floats:
        if self._removed:
            levels = levels.copy()
            levels[self._removed] = 0
        return self._cascade.effective_levels(levels)

    def moments(self, snapshots: Snapshots | None, other_shortfalls: Floats) -> Moments:
        shape = len(snapshots.seconds) if snapshots else 1, len(self._weights)
        least = np.zeros(shape)
        least[:, ~self.is_water] = other_shortfalls
        emphasis, demand_factors = np.ones((2, *shape))
        most = least
        if snapshots and len(self.junctions):
            least[:, self.is_water] = 1 - snapshots.served[:, self.junctions]
            weights = self._weights[self.is_water]
            factors = snapshots.demands[:, self.junctions] / self._usual_demands
            means = (factors @ weights / weights.sum())[:, None]
            demand_factors[:, self.is_water] = factors
            emphasis[:, self.is_water] = factors / np.where(means > 0, means, 1)
            if not snapshots.is_solved.all():
                most = np.where(~snapshots.is_solved[:, None] & self.is_water, 1.0, least)
        bounds = ((shortfalls * emphasis) @ self._weights for shortfalls in (most, least))
        return Moments(most, emphasis, demand_factors, *bounds)


class HydraulicFlows:
    def __init__(
        self,
        model: HydraulicFlowModel,
        levels: Floats,
        snapshots: Snapshots | None,
        others: LinearFlows | None,
    ) -> None:
        self._model = model
        self._levels = levels
        self._others = others
        self.is_solved = snapshots is None or bool(snapshots.is_solved[0])
        moments = model.moments(snapshots, others.shortfalls if others else np.zeros(0))
        self.shortfalls: Floats = moments.shortfalls[0]
        self.loss = float(moments.losses[0])
        self.least_loss = float(moments.least_losses[0])

    @cached_property
    def reserve_loads(self) -> dict[int, float]:
        return self._renumbered(self._others.reserve_loads if self._others else {})

    @cached_property
    def drain_rates(self) -> dict[int, float]:
        return self._renumbered(self._others.drain_rates if self._others else {})

    def flowing(self, by_consumer: bool) -> Bools:
        """Every part of the water network that works, since any may bear on the pressures."""
        is_flowing = self._levels > 0
        others = self._others.flowing(by_consumer) if self._others else False
        is_flowing[self._model.other_parts] = others
        return is_flowing

    def _renumbered(self, by_part: dict[int, float]) -> dict[int, float]:
        return {int(self._model.other_parts[part]): value for part, value in by_part.items()}


def _without_water(network: SupplyNetwork) -> SupplyNetwork:
    """It is given effective levels, so what it needs of the water network is allowed for."""
    assert network.water is not None
    nodes = set(network.water.nodes)
    elements = {*network.water.links, *network.water.sources}
    return SupplyNetwork(
        carriers={name: carrier for name, carrier in network.carriers.items() if name not in nodes},
        elements={
            name: replace(element, needs=[n for n in element.needs if n not in elements])
            for name, element in network.elements.items()
            if name not in elements
        },
        consumers={name: c for name, c in network.consumers.items() if c.node not in nodes},
        dc=network.dc,
        intakes=network.intakes,
        feeds=network.feeds,
    )
