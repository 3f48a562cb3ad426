"""A model that is open in the toolkit's process, and its replies as arrays."""

import itertools
import weakref
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from withstand.core.arrays import Ints
from withstand.engines.hydraulics.demands import Demands
from withstand.engines.hydraulics.model import (
    DISCHARGE_COEFFICIENT,
    Damage,
    Pressures,
    Snapshots,
    WaterModel,
)
from withstand.engines.hydraulics.process import ToolkitCrashError, toolkit_process
from withstand.engines.hydraulics.toolkit import toolkit_id
from withstand.engines.hydraulics.worker.simulation import State

_keys = itertools.count(1)


class OpenModel:
    def __init__(self, model: WaterModel) -> None:
        self._process = toolkit_process()
        self._key = next(_keys)
        self._plain_model = _as_plain_values(model)
        weakref.finalize(self, self._process.released.append, self._key)
        try:
            layout = self._open()
        except ToolkitCrashError:
            layout = self._open()
        self.initial_state: State = layout["state"]
        self._last_state: State | None = None
        self._node_count = layout["node_count"]
        nodes = np.array(layout["nodes"])
        # By EPANET's index. A node that the model lacks has a spare position after the others.
        self._positions = np.full(self._node_count + 1, len(nodes))
        self._positions[nodes] = np.arange(len(nodes))
        self.ends: Ints = self._positions[np.array(layout["ends"], dtype=int).reshape(-1, 2)]
        self._columns = nodes[: len(model.junctions)] - 1
        self._elevations = np.array(layout["elevations"])[self._columns]
        self._pressure_per_head = layout["pressure_per_head"]
        self._pressures = Pressures(*layout["pressures"])
        capacities = np.array(layout["capacities"])
        self._capacities = np.where(capacities > 0, capacities, 1.0)
        demands = layout["demands"]
        demands["categories"] = [demands["categories"][column] for column in self._columns]
        self._demands = Demands(**demands)

    def run(
        self, state: State, damage: Damage, until: int, one_step: bool = False
    ) -> tuple[Snapshots, State]:
        """Rows from `state` towards `until`, and the state after them. It may stop short.

        A state that the last run returned goes on from that run's flows. Any other starts afresh.
        """
        plain_damage = (
            frozenset(map(int, damage.closed)),
            {int(pump): float(factor) for pump, factor in damage.speeds.items()},
            {int(pipe): float(share) for pipe, share in damage.leaks.items()},
        )
        with suppress(ToolkitCrashError):
            return self._request(state, plain_damage, int(until), bool(one_step), False)
        # One step at a time, so that only the step that crashes is lost.
        with suppress(ToolkitCrashError):
            return self._request(state, plain_damage, int(until), True, False)
        return self._request(state, plain_damage, int(until), True, True)

    def _open(self) -> dict[str, Any]:
        return self._process.request("open", self._plain_model, key=self._key)

    def _request(self, state: State, *arguments: Any) -> tuple[Snapshots, State]:
        with self._process.lock:
            goes_on = state is self._last_state
            self._last_state = None
            if not self._process.holds(self._key):
                self._open()
                goes_on = False
            start = None if goes_on else state
            *results, state = self._process.request("run", start, *arguments, key=self._key)
            self._last_state = state
        return self._snapshots(*results), state

    def _snapshots(
        self, head_bytes: bytes, table_bytes: bytes, cut_offs: list[tuple[int, bytes]]
    ) -> Snapshots:
        heads = np.frombuffer(head_bytes).reshape(-1, self._node_count)
        table = np.frombuffer(table_bytes).reshape(len(heads), -1)
        seconds = table[:, 0].astype(np.int64)
        is_solved = table[:, 1] > 0
        minimum, required, exponent = self._pressures
        pressures = heads.take(self._columns, axis=1)
        pressures -= self._elevations
        pressures *= self._pressure_per_head
        if not is_solved.all():
            pressures[~is_solved] = required
        served = (pressures - minimum) / (required - minimum)
        np.maximum(served, 0.0, out=served)
        np.minimum(served, 1.0, out=served)
        served **= exponent
        for (first, nodes), (last, _) in itertools.pairwise([*cut_offs, (len(heads), b"")]):
            junctions = self._positions[np.frombuffer(nodes, dtype=np.intc)]
            junctions = junctions[junctions < len(self._columns)]
            pressures[first:last, junctions] = 0.0
            served[first:last, junctions] = 0.0
        tanks = table[:, 3:] / self._capacities
        demands = self._demands.at(seconds)
        return Snapshots(seconds, demands, served, pressures, tanks, table[:, 2].copy(), is_solved)


def _as_plain_values(model: WaterModel) -> dict[str, Any]:
    new_pipes = [
        (f"~withstand-new-{number}", *_toolkit_ids(pipe[:2]), *map(float, pipe[2:]))
        for number, pipe in enumerate(model.new_pipes)
    ]
    nodes = [*model.junctions, *model.tanks, *model.reservoirs]
    return {
        "text": model.text,
        "nodes": _toolkit_ids(nodes),
        "tanks": _toolkit_ids(model.tanks),
        "links": _toolkit_ids(model.links) + [pipe[0] for pipe in new_pipes],
        "pressures": tuple(map(float, model.pressures)),
        "demand_scales": _by_toolkit_id(model.demand_scales),
        "diameters": _by_toolkit_id(model.diameters),
        "new_pipes": new_pipes,
        "discharge_coefficient": DISCHARGE_COEFFICIENT,
    }


def _toolkit_ids(names: Iterable[str]) -> list[str]:
    return [toolkit_id(str(name)) for name in names]


def _by_toolkit_id(values: Mapping[str, float]) -> dict[str, float]:
    return dict(zip(_toolkit_ids(values), map(float, values.values()), strict=True))
