"""Which junctions no water can reach."""

from collections import deque
from collections.abc import Iterable


class Reach:
    """Searches only below the links that are closed in a spanning forest of the intact network."""

    def __init__(
        self,
        junctions: range,
        sources: Iterable[int],
        ends: dict[int, tuple[int, ...]],
        one_way: set[int],
        inflows: frozenset[int],
    ) -> None:
        self._junctions = junctions
        self._inflows = inflows
        nodes = [*junctions, *sources]
        self._downstream: dict[int, list[tuple[int, int]]] = {node: [] for node in nodes}
        self._upstream: dict[int, list[tuple[int, int]]] = {node: [] for node in nodes}
        for link, (origin, destination) in ends.items():
            self._join(link, origin, destination)
            if link not in one_way:
                self._join(link, destination, origin)
        self._children: dict[int, list[int]] = {node: [] for node in nodes}
        self._node_below: dict[int, int] = {}
        self._never_reached = set(junctions)
        queue = deque(nodes[len(junctions) :])
        while queue:
            node = queue.popleft()
            for link, neighbour in self._downstream[node]:
                if neighbour in self._never_reached:
                    self._never_reached.remove(neighbour)
                    self._children[node].append(neighbour)
                    self._node_below[link] = neighbour
                    queue.append(neighbour)

    def cut_off(self, closed: frozenset[int], dry_tanks: frozenset[int]) -> frozenset[int]:
        unreached = self._in_doubt(closed, dry_tanks)
        reached = []
        for node in unreached:
            for link, neighbour in self._upstream[node]:
                if neighbour not in unreached and link not in closed and neighbour not in dry_tanks:
                    reached.append(node)
                    break
        unreached.difference_update(reached)
        for node in reached:
            for link, neighbour in self._downstream[node]:
                if neighbour in unreached and link not in closed:
                    unreached.remove(neighbour)
                    reached.append(neighbour)
        supplied = [self._fed_by(inflow, unreached, closed) for inflow in self._inflows & unreached]
        return frozenset(unreached.difference(*supplied))

    def links_from(self, nodes: Iterable[int]) -> set[int]:
        return {link for node in nodes for link, _ in self._downstream[node]}

    def _join(self, link: int, origin: int, destination: int) -> None:
        self._downstream[origin].append((link, destination))
        self._upstream[destination].append((link, origin))

    def _in_doubt(self, closed: frozenset[int], dry_tanks: frozenset[int]) -> set[int]:
        stack = [self._node_below[link] for link in closed if link in self._node_below]
        for tank in dry_tanks:
            stack += self._children[tank]
        nodes = set(self._never_reached)
        while stack:
            node = stack.pop()
            if node not in nodes:
                nodes.add(node)
                stack += self._children[node]
        return nodes

    def _fed_by(self, inflow: int, unreached: set[int], closed: frozenset[int]) -> set[int]:
        """An inflow is a source only if its water has a way to a tank or to the live network."""
        nodes = {inflow}
        stack = [inflow]
        has_outlet = False
        while stack:
            for link, neighbour in self._downstream[stack.pop()]:
                if link in closed or neighbour in nodes:
                    continue
                if neighbour in unreached:
                    nodes.add(neighbour)
                    stack.append(neighbour)
                else:
                    has_outlet = True
        return nodes if has_outlet else set()
