"""What hydraulics add to a recovery: the water that is lost, low pressures, and dry tanks."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from withstand.analyses.recovery.model import Model
from withstand.core.arrays import Bools, Floats
from withstand.core.errors import Problem, listed
from withstand.engines.repair.crews import Interval, at
from withstand.engines.repair.tanks import WaterStep
from withstand.results.phrases import percent
from withstand.study.places import Problems
from withstand.system.model import System


class WaterRecord(NamedTuple):
    """Of one sample, in the time of the recovery's clock. Each is empty without hydraulics."""

    low_pressure: Floats
    """The share of the people below the required pressure, by time. Failing people, of demand."""
    time_low: Floats
    """By consumer, for how long it is below the required pressure."""
    first_low: Floats
    """And from when. NaN if never."""
    tank_levels: Floats
    """The share of its volume that each tank holds, by time and tank."""
    first_dry: Floats
    """By tank. NaN if never."""
    time_dry: Floats
    water_totals: Floats
    """The unserved demand and the leakage, each as flow × time, and the time that is unsolved."""


NO_WATER = WaterRecord(*[np.zeros(0)] * len(WaterRecord._fields))


class WaterRecorder:
    def __init__(self, model: Model) -> None:
        network = model.network
        assert network.water is not None
        people = network.water.people
        self._times = model.clock.times
        self._is_water = np.array([name in people for name in network.consumers])
        own = {name: consumer for name, consumer in network.consumers.items() if name in people}
        junctions = {node: number for number, node in enumerate(network.water.nodes)}
        self._junctions = np.unique([junctions[consumer.node] for consumer in own.values()])
        sizes = np.array([people[name] for name in own])
        sizes = sizes if sizes.any() else np.array([consumer.demand for consumer in own.values()])
        self._shares = sizes / sizes.sum()

    def record(self, intervals: Sequence[Interval]) -> WaterRecord:
        steps = [
            interval.supply for interval in intervals if isinstance(interval.supply, WaterStep)
        ]
        starts = np.array([interval.start for interval in intervals])
        lengths = np.array([interval.length for interval in intervals])

        def by_step(field: str) -> Any:
            return np.array([getattr(step.snapshots, field)[step.row] for step in steps])

        is_low = np.array([step.served for step in steps])[:, self._is_water] < 1
        is_solved = by_step("is_solved")
        lacking = by_step("demands") * (1 - by_step("served") * is_solved[:, None])
        flows = lacking[:, self._junctions].sum(axis=1), by_step("leakage"), ~is_solved
        tanks = by_step("tanks")
        levels = [np.interp(self._times, starts, of_tank) for of_tank in tanks.T]
        return WaterRecord(
            low_pressure=(is_low[at(intervals, self._times)] @ self._shares).astype(np.float32),
            time_low=lengths @ is_low,
            first_low=_first(is_low, starts),
            tank_levels=np.array(levels, np.float32).reshape(-1, len(self._times)).T,
            first_dry=_first(tanks == 0, starts),
            time_dry=lengths @ (tanks == 0),
            water_totals=np.array(flows) @ lengths,
        )


def _first(is_so: Bools, starts: Floats) -> Floats:
    return np.where(is_so.any(axis=0), starts[is_so.argmax(axis=0)], np.nan)


def warn_of_leaks(system: System, model: Model, problems: Problems) -> None:
    """Where a pipe can be left in a state that is not the worst."""
    water = model.network.water
    sector = str(system.hydraulic_sector)
    if water is None or len(model.states) < 2 or system.sectors[sector].leak_area is not None:
        return
    events = (event for disaster in model.disasters for event in disaster.hazard_events)
    if any(
        event.names[row] in water.pipes
        for event in events
        for group in event.groups
        for row in group.rows[event.damage_chances(group)[:, 1:-1].any(axis=1)].tolist()
    ):
        problems.warn(
            ("sectors", sector),
            f'a pipe is shut off in the state "{model.states[-1]}", and leaks in '
            f"{listed(model.states[:-1], 'or')}. Each leak is assumed to be "
            f'{percent(water.leak_area)} of its cross-section. Give the sector a "leak_area".',
        )


def unsolved_warnings(
    model: Model, disaster: str, totals: Floats, problems: Problems
) -> Iterator[Problem]:
    """`totals` are `WaterRecord.water_totals` by sample."""
    if totals.size and (unsolved := totals[:, -1]).any():
        yield problems.problem(
            ("scenarios", disaster),
            f"EPANET found no solution at times in {np.count_nonzero(unsolved):,} of "
            f"{len(unsolved):,} samples. All water counts as lost then, so its mean loss is an "
            f"upper bound, and may be up to {unsolved.mean():.3g} {model.clock.unit}s too high.",
        )
