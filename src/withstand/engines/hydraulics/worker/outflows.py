"""What leaves the network at junctions: demands, the file's emitters, and leaks."""

import math
from ctypes import c_double
from itertools import chain
from typing import Any

from . import codes
from .description import describe_demands
from .project import Project
from .units import Units

_GRAVITY = 9.80665
_MATCHED_HEAD = 30.0
"""In metres. Here a leak has an orifice's flow, whatever the file's exponent for emitters."""
_DRAIN_AREA = 1e-4
"""In m². It takes the pressure off a junction that is cut off, for the controls that read it."""
_LEAST_DEMAND = 1e-3
"""In m³/s. Tolerances are shares of the total demand, or of this if it is more."""
_EMITTER_TOLERANCE = 2e-4


class Outflows:
    def __init__(self, project: Project, model: dict[str, Any]) -> None:
        self._project = project
        units = Units(project)
        junctions = project.junctions()
        self.demands = describe_demands(project)
        self._categories = dict(zip(junctions, self.demands["categories"], strict=True))
        for name, scale in model["demand_scales"].items():
            categories = self._categories[project.integer("getnodeindex", name)]
            categories[:] = [(base * scale if base > 0 else base, use) for base, use in categories]
        self.inflows = self._junctions_with_inflow()
        self.elevations = {node: project.node_value(node, codes.ELEVATION) for node in junctions}
        self._watched = {
            node for node in junctions if project.node_value(node, codes.NODE_INCONTROL)
        }
        self._emitters = {
            node: emitter
            for node in junctions
            if (emitter := project.node_value(node, codes.EMITTER))
        }
        if not self._emitters:
            project.call("setoption", codes.EMITEXPON, 0.5)
        self._exponent = project.number("getoption", codes.EMITEXPON)
        velocity = model["discharge_coefficient"] * math.sqrt(2 * _GRAVITY * _MATCHED_HEAD)
        pressure = _MATCHED_HEAD / units.emitter_head
        self._coefficient_per_area = velocity / units.flow / pressure**self._exponent
        self._emitter_head = units.emitter_head / units.length
        self.typical_demand = max(self._mean_total_demand(), _LEAST_DEMAND / units.flow)
        self._flows = (c_double * len(project.indices(codes.NODECOUNT)))()
        self._flow_view = memoryview(self._flows).cast("B").cast("d")
        self._withheld: frozenset[int] = frozenset()
        self._coefficients: dict[int, float] = {}
        self._outlets: list[tuple[int, float, float, float]] = []
        # Writing rounds the values, so they are written once before any solve.
        for junction in junctions:
            self._set_demands(junction, 1.0)
        self.update({}, frozenset())

    def update(self, leak_areas: dict[int, float], cut_off: frozenset[int]) -> None:
        """Areas are by junction, in m². Nothing enters or leaves at a junction that is cut off."""
        for junction in self._withheld ^ cut_off:
            self._set_demands(junction, 0.0 if junction in cut_off else 1.0)
        self._withheld = cut_off
        per_area = self._coefficient_per_area
        coefficients = {
            node: value for node, value in self._emitters.items() if node not in cut_off
        }
        leak_shares = dict.fromkeys(coefficients, 0.0)
        for junction, area in leak_areas.items():
            if junction not in cut_off:
                coefficients[junction] = coefficients.get(junction, 0.0) + area * per_area
                leak_shares[junction] = area * per_area / coefficients[junction]
        per_head = self._emitter_head**-self._exponent
        self._outlets = [
            (junction - 1, self.elevations[junction], coefficients[junction] * per_head, share)
            for junction, share in sorted(leak_shares.items())
        ]
        for junction in self._watched & cut_off:
            coefficients[junction] = _DRAIN_AREA * per_area
        for junction in self._coefficients.keys() - coefficients.keys():
            self._project.set_node_value(junction, codes.EMITTER, 0.0)
        for junction, coefficient in coefficients.items() - self._coefficients.items():
            self._project.set_node_value(junction, codes.EMITTER, coefficient)
        self._coefficients = coefficients

    def leakage(self, heads: "memoryview[float]") -> float | None:
        """The flow out of all leaks, or `None` if some flows do not yet match their pressures.

        An emitter that had no pressure takes two trials to start flowing. EPANET sees no change
        in the first, and may take that for convergence.
        """
        if not self._outlets:
            return 0.0
        project = self._project
        project.library.EN_getnodevalues(project.handle, codes.EMITTERFLOW, self._flows)
        flows = self._flow_view
        exponent = self._exponent
        total = 0.0
        error = 0.0
        for position, elevation, coefficient, leak_share in self._outlets:
            head = heads[position] - elevation
            flow = coefficient * head**exponent if head > 0 else 0.0
            total += flow * leak_share
            error += abs(flow - flows[position])
        return total if error <= _EMITTER_TOLERANCE * self.typical_demand else None

    def plug_inflowing(self, heads: "memoryview[float]") -> set[int]:
        """Remove the emitters without pressure until the next `update`, and return their nodes."""
        junctions = {node + 1 for node, elevation, *_ in self._outlets if heads[node] < elevation}
        for junction in junctions:
            self._project.set_node_value(junction, codes.EMITTER, 0.0)
            del self._coefficients[junction]
        self._outlets = [outlet for outlet in self._outlets if outlet[0] + 1 not in junctions]
        return junctions

    def lack_pressure(self, junctions: set[int], heads: "memoryview[float]") -> bool:
        return all(heads[node - 1] <= self.elevations[node] + 1e-6 for node in junctions)

    def has_outlets(self) -> bool:
        return bool(self._outlets)

    def _mean_total_demand(self) -> float:
        means = [sum(map(abs, pattern)) / len(pattern) for pattern in self.demands["patterns"]]
        categories = chain.from_iterable(self._categories.values())
        return sum(abs(base) * means[use] for base, use in categories) * self.demands["multiplier"]

    def _set_demands(self, junction: int, factor: float) -> None:
        for category, (base, _) in enumerate(self._categories[junction], 1):
            self._project.set_base_demand(junction, category, base * factor)

    def _junctions_with_inflow(self) -> frozenset[int]:
        extremes = [(min(pattern), max(pattern)) for pattern in self.demands["patterns"]]
        return frozenset(
            junction
            for junction, categories in self._categories.items()
            if any(base * factor < 0 for base, use in categories for factor in extremes[use])
        )
