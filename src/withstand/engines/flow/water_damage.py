"""What the levels of a water network's parts mean to its hydraulics.

| Part | At the level 0 | Between 0 and 1 |
|---|---|---|
| pipe | closed, with its segment | it leaks through 1 − level of its cross-section |
| pump | off | it turns at level^(1/3) of its speed, by the affinity law for power |
| any other | closed or cut off | as at 0 below a half, and otherwise intact |
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from withstand.core.arrays import Floats, Ints
from withstand.engines.flow.network import WaterSupply
from withstand.engines.hydraulics.model import Damage

WORKS_FROM = 0.5
_SPEED_DIGITS = 3  # so that the solver's noise cannot keep a loop of dependencies moving


class WaterDamage:
    """`parts` has each part's number by its name, and `ends` the nodes of each link."""

    def __init__(self, water: WaterSupply, parts: Mapping[str, int], ends: Ints) -> None:
        self._ends = ends
        self._links = np.array([parts[name] for name in water.links], np.intp)
        self._nodes = np.array([parts[name] for name in water.nodes], np.intp)
        self._sources = np.array([parts[name] for name in water.sources], np.intp)
        self._is_pipe = np.array([name in water.pipes for name in water.links], bool)
        self._is_pump = np.array([name in water.pumps for name in water.links], bool)
        self._segments = None if water.valves is None else _segments(water, ends)

    def of(self, levels: Floats) -> Damage:
        """`levels` are effective levels, so no link's is above those of its nodes."""
        links = levels[self._links]
        nodes = levels[self._nodes]
        is_gone = nodes < WORKS_FROM
        is_cut_off = is_gone.copy()
        is_cut_off[len(nodes) - len(self._sources) :] |= levels[self._sources] < WORKS_FROM
        is_damaged = links < 1
        if (nodes < 1).any():
            is_damaged &= links < nodes[self._ends].min(axis=1)
        is_graded = self._is_pipe | self._is_pump
        is_closed = is_damaged & np.where(is_graded, links == 0, links < WORKS_FROM)
        if self._segments is not None:
            is_shut = np.zeros(len(self._segments), bool)
            is_shut[self._segments[np.append(is_gone, is_closed & self._is_pipe)]] = True
            is_cut_off |= is_shut[self._segments[: len(nodes)]]
            is_closed |= is_shut[self._segments[len(nodes) :]]
        if is_cut_off.any():
            is_closed |= is_cut_off[self._ends].any(axis=1)
        speeds = {}
        leaks = {}
        for link in np.flatnonzero(is_damaged & is_graded & ~is_closed).tolist():
            if self._is_pipe[link]:
                leaks[link] = float(1 - links[link])
            elif (speed := round(float(links[link]) ** (1 / 3), _SPEED_DIGITS)) < 1:
                speeds[link] = speed
        return Damage(frozenset(np.flatnonzero(is_closed).tolist()), speeds, leaks)


def _segments(water: WaterSupply, ends: Ints) -> Ints:
    """By node and then by link, what is shut off together when the nearest valves are closed."""
    valves = set(water.valves or ())
    count = len(water.nodes)
    joints = [
        (node, count + number)
        for number, link in enumerate(water.links)
        for node in ends[number].tolist()
        if (link, water.nodes[node]) not in valves
    ]
    nodes, links = np.array(joints, np.intp).reshape(-1, 2).T
    size = count + len(water.links)
    graph = coo_array((np.ones(len(joints)), (nodes, links)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1])
