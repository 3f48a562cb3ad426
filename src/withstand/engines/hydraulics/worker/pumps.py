"""Slows pumps by the affinity laws, which leaves their settings to controls, rules and patterns.

At a share f of its speed, a pump's curve goes from (Q, H) to (f Q, f² H), and its power to f³ P.
"""

import math
from ctypes import CDLL

from . import codes
from .project import Project
from .units import Units

_ABSURD_LIFT = 10_000.0
_THROTTLED_LIFT = 2000.0
"""Both in metres."""
_PROBE = """
[JUNCTIONS]
outlet 0 100
[RESERVOIRS]
inlet 0
[PUMPS]
pump inlet outlet POWER 9.8024
[OPTIONS]
UNITS LPS
ACCURACY 1e-5
"""
_PROBE_HEAD = 10.0
"""In metres: P / (ρ g Q), with ρ g = 9.8024 kN/m³ as EPANET has it."""


class Pumps:
    def __init__(
        self, project: Project, link_types: dict[int, int], ends: dict[int, tuple[int, ...]]
    ) -> None:
        self._project = project
        self._ends = ends
        self._length_unit = Units(project).length
        self._throttled: set[int] = set()
        self._powers: dict[int, float] = {}
        self._curves: dict[int, tuple[int, list[tuple[float, float]]]] = {}
        self._factors: dict[int, float] = {}
        for link, link_type in link_types.items():
            if link_type != codes.PUMP:
                continue
            if curve := int(project.link_value(link, codes.PUMP_HCURVE)):
                self._copy_curve(link, curve)
            else:
                self._powers[link] = project.link_value(link, codes.PUMP_POWER)
        if self._powers and Units(project).is_metric:
            excess = _excess_of_metric_power(project.library)
            for pump in self._powers:
                self._powers[pump] /= excess
                self._scale(pump, 1.0)

    def slow(self, factors: dict[int, float]) -> None:
        """Slow these, and no others. Any change closes the solver."""
        self._throttled.clear()
        self._set_factors(factors)

    def throttle(self, heads: "memoryview[float]") -> None:
        """Until the next `slow`, cut the power of pumps whose head is beyond all reason.

        A pump of constant power that feeds only a few houses lifts their water by kilometres, and
        the solver fails. With less power it still gives them all that they ask for.
        """
        factors = dict(self._factors)
        for pump in self._powers:
            lift = self._lift(pump, heads)
            is_running = self._project.link_value(pump, codes.STATUS) > 0
            if is_running and _ABSURD_LIFT < lift < math.inf:
                factors[pump] = factors.get(pump, 1.0) * (_THROTTLED_LIFT / lift) ** (1 / 3)
                self._throttled.add(pump)
        self._set_factors(factors)

    def have_head_to_spare(self, heads: "memoryview[float]") -> bool:
        """Whether those that are throttled still lift more than any consumer needs."""
        return all(self._lift(pump, heads) > _THROTTLED_LIFT / 2 for pump in self._throttled)

    def _lift(self, pump: int, heads: "memoryview[float]") -> float:
        inlet, outlet = self._ends[pump]
        return (heads[outlet - 1] - heads[inlet - 1]) * self._length_unit

    def _set_factors(self, factors: dict[int, float]) -> None:
        if factors == self._factors:
            return
        self._project.close_solver()
        for pump in {*factors, *self._factors}:
            self._scale(pump, factors.get(pump, 1.0))
        self._factors = factors

    def _copy_curve(self, pump: int, curve: int) -> None:
        """Pumps may share a curve."""
        project = self._project
        name = f"~withstand-{pump}"
        project.call("addcurve", name)
        self._curves[pump] = project.integer("getcurveindex", name), project.curve(curve)
        self._scale(pump, 1.0)
        project.call("setheadcurveindex", pump, self._curves[pump][0])

    def _scale(self, pump: int, factor: float) -> None:
        if pump in self._powers:
            self._project.set_link_value(pump, codes.PUMP_POWER, self._powers[pump] * factor**3)
        else:
            curve, points = self._curves[pump]
            scaled = [(flow * factor, head * factor**2) for flow, head in points]
            self._project.set_curve(curve, scaled)


def _excess_of_metric_power(library: CDLL) -> float:
    """Some builds of EPANET 2.3 convert kW to horsepower twice, which adds a third."""
    probe = Project(library)
    probe.open(_PROBE)
    probe.open_solver()
    probe.call("initH", codes.INITFLOW)
    probe.get_all("runH", "l")
    excess = probe.node_value(1, codes.HEAD) / _PROBE_HEAD
    probe.delete()
    return 1.0 if abs(excess - 1) < 0.01 else excess
