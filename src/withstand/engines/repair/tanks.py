"""A water network through time: its tanks drain and fill, and its demands follow their patterns."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from withstand.core.arrays import Floats, Ints
from withstand.engines.flow.hydraulic_model import HydraulicFlowModel, Moments
from withstand.engines.flow.network import SupplyNetwork
from withstand.engines.flow.service import Service, Supply
from withstand.engines.hydraulics.extended_period import ExtendedPeriod
from withstand.engines.hydraulics.model import Damage, Snapshots
from withstand.engines.hydraulics.worker.simulation import State

_RESTART_SECONDS = 60


class Tanks(NamedTuple):
    """Where the hydraulics stand."""

    seconds_per_unit: float
    """Of the recovery's clock."""
    state: State | None = None
    """That of the model's time 0, unless given."""


class WaterStep(Supply):
    """The service in one hydraulic step. All but the water is as in the supply that it is from."""

    def __init__(self, base: Supply, moments: Moments, snapshots: Snapshots, row: int) -> None:
        self.__dict__.update(base.__dict__)
        self.served = 1 - moments.shortfalls[row]
        self.emphasis = moments.emphasis[row]
        self.demand_factors = moments.demand_factors[row]
        self.loss = float(moments.losses[row])
        self.is_solved = bool(snapshots.is_solved[row])
        self.snapshots = snapshots
        self.row = row
        """Of the snapshots."""


class WaterCourse:
    """Follows one network through any number of disasters, one after another."""

    def __init__(self, network: SupplyNetwork) -> None:
        assert network.water is not None
        self._period = ExtendedPeriod(network.water.model)
        self._service = Service(network)
        model = self._service.model
        assert isinstance(model, HydraulicFlowModel)
        self._model = model
        self._is_supplier = _supplies_others(network)
        """If so, each step is coupled by itself. If not, many are solved in one go."""
        model.solver = self._about_to_be if self._is_supplier else None
        self._service.forget()
        self._seconds_per_unit = 1.0

    @property
    def tanks(self) -> Tanks:
        return Tanks(self._seconds_per_unit, self._period.state)

    def resume(self, tanks: Tanks, time: float) -> None:
        """The network is intact between `tanks` and that time, if they are apart."""
        self._seconds_per_unit = tanks.seconds_per_unit
        self._period.restart(tanks.state)
        if self._period.seconds < (seconds := round(time * tanks.seconds_per_unit)):
            intact = self._model.effective_levels(np.ones(len(self._service.names)))
            self._period.advance(self._model.damage.of(intact), seconds)

    def _about_to_be(self, damage: Damage) -> Snapshots:
        """A dry tank that is being filled counts as giving, so that a loop through it restarts."""
        now = self._period.peek(damage)
        if now.tanks.all() or now.served.min() == 1:
            return now
        state = self._period.state
        soon = self._period.advance(damage, self._period.seconds + _RESTART_SECONDS)
        self._period.restart(state)
        return now._replace(
            served=np.vstack([now.served, soon.served[soon.is_solved]]).max(axis=0)[None]
        )

    def supply(self, levels: Floats, spent: Ints) -> Supply:
        """Now. Its water is that of `steps`."""
        if self._is_supplier:
            self._service.forget()
        return self._service.supply(levels, spent)

    def steps(
        self, supply: Supply, start: float, end: float
    ) -> Iterator[tuple[float, float, WaterStep]]:
        """At least one, each with its start and its end. They may stop short of `end`."""
        model = self._model
        until = round(end * self._seconds_per_unit)
        damage = model.damage.of(model.effective_levels(supply.effective_levels))
        snapshots = self._period.advance(damage, until, one_step=self._is_supplier)
        if self._period.seconds < until:
            end = self._period.seconds / self._seconds_per_unit
        edges = [start, *(snapshots.seconds[1:] / self._seconds_per_unit).tolist(), end]
        moments = model.moments(snapshots, 1 - supply.served[~model.is_water])
        for row, (first, last) in enumerate(pairwise(edges)):
            yield first, last, WaterStep(supply, moments, snapshots, row)


_courses: WeakKeyDictionary[Service, WaterCourse] = WeakKeyDictionary()


def course_of(service: Service) -> WaterCourse:
    """One for each, since a model takes a while to open."""
    if service not in _courses:
        _courses[service] = WaterCourse(service.network)
    return _courses[service]


def _supplies_others(network: SupplyNetwork) -> bool:
    """Whether anything depends on how well the water is served."""
    assert network.water is not None
    carrier = network.carriers[network.water.nodes[0]]
    of_water = {
        "carrier": {carrier},
        "node": set(network.water.nodes),
        "consumer": set(network.water.people),
        "element": set(),
    }
    suppliers = (supplier for row in network.dependencies for supplier in row.suppliers)
    return any(name in of_water[kind] for kind, name in suppliers)
