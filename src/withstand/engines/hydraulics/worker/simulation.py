"""Steps a model through time, and collects a row of results for each step."""

import math
import time
from array import array
from ctypes import CDLL, byref, c_long
from typing import Any

from . import codes
from .network import open_network
from .project import ToolkitError
from .solver import Solver
from .tanks import TankState
from .units import Units

State = tuple[int, list[TankState], list[float]]
"""The time, the tanks, and the commands of the controlled links."""
Damage = tuple[frozenset[int], dict[int, float], dict[int, float]]

_LEAST_SPEED = 0.01
"""Below this share of its speed a pump is closed: it has a ten-thousandth of its head."""
_LONGEST_REPLY = 2.0
"""In seconds of work. The parent asks again, and so can tell a long run from a hang."""
_MOST_STEPS = 60
"""In one hydraulic time step. Any further steps last at least 1/60 of it."""


class Simulation:
    def __init__(self, library: CDLL, model: dict[str, Any]) -> None:
        project = open_network(library, model)
        self._project = project
        self._model = model
        self._solver = Solver(project, model)
        self._links = [project.integer("getlinkindex", name) for name in model["links"]]
        self._diameter_unit = Units(project).diameter
        self._leak_sites = [self._leak_site(link) for link in self._links]
        self._damage: Damage | None = None
        self._seconds = 0
        self._hydraulic_step = project.time(codes.HYDSTEP)
        self._report_step = project.time(codes.REPORTSTEP)
        self._pattern_step = project.time(codes.PATTERNSTEP)
        self._pattern_start = project.time(codes.PATTERNSTART)
        self._step_limit = self._hydraulic_step
        self._interval = 0
        self._steps_in_interval = 0
        self._step = c_long()
        self._step_pointer = byref(self._step)

    def delete(self) -> None:
        self._project.delete()

    def layout(self) -> dict[str, Any]:
        """What the parent needs in order to read the results."""
        project = self._project
        solver = self._solver
        units = Units(project)
        nodes = [project.integer("getnodeindex", name) for name in self._model["nodes"]]
        _, minimum, required, exponent = project.get_all("getdemandmodel", "iddd")
        ends = solver.links.ends
        # The only links that the model lacks join tanks to the valves that were moved off them.
        tanks_by_stub = {ends[stub][1]: ends[stub][0] for stub in ends.keys() - self._links}
        tanks = [tank.initial_state for tank in solver.tanks]
        return {
            "node_count": len(solver.heads),
            "nodes": nodes,
            "ends": [
                [tanks_by_stub.get(node, node) for node in ends[link]] for link in self._links
            ],
            "elevations": list(solver.outflows.elevations.values()),
            "pressure_per_head": units.length * units.specific_gravity,
            "pressures": (minimum * units.pressure, required * units.pressure, exponent),
            "demands": solver.outflows.demands,
            "capacities": [tank.capacity for tank in solver.tanks],
            "state": (0, tanks, solver.links.initial_commands),
        }

    def run(
        self, state: State | None, damage: Damage, until: int, one_step: bool, skips: bool
    ) -> tuple[Any, ...]:
        """Go on, or start from `state`. If `until` is now, solve once and stay there.

        `skips` passes over a step on which the toolkit has crashed.
        """
        solver = self._solver
        links = solver.links
        if state:
            self._resume(state)
        if damage != self._damage:
            self._set_damage(damage)
        deadline = time.monotonic() + _LONGEST_REPLY
        heads = bytearray()
        table = array("d")
        cut_offs: list[tuple[int, bytes]] = []
        cut_off: frozenset[int] = frozenset()
        rows = 0
        while True:
            is_trial = until <= self._seconds
            solver.prepare(self._seconds)
            before = links.commands(links.controls.pressure_switched) if is_trial else []
            if skips:
                solver.give_up(self._seconds)
            is_solved = not skips and solver.solve(self._seconds)
            heads += solver.heads
            table.extend((self._seconds, is_solved, solver.leakage))
            table.extend([tank.volume for tank in solver.tanks])
            if solver.cut_off != cut_off:
                cut_off = solver.cut_off
                cut_offs.append((rows, array("i", cut_off).tobytes()))
            rows += 1
            if is_trial:
                # Other controls go by time and tank levels, which no trial changes.
                links.command(links.controls.pressure_switched, before)
                break
            self._move_on(until)
            if one_step or self._seconds >= until or time.monotonic() > deadline:
                break
        tanks = [tank.state() for tank in solver.tanks]
        return (
            heads,
            table.tobytes(),
            cut_offs,
            (self._seconds, tanks, links.commands(links.controlled)),
        )

    def _resume(self, state: State) -> None:
        self._seconds, tanks, commands = state
        for tank, tank_state in zip(self._solver.tanks, tanks, strict=True):
            tank.resume(tank_state)
        self._solver.resume(commands)
        self._steps_in_interval = 0

    def _set_damage(self, damage: Damage) -> None:
        closed, speeds, leaks = damage
        links = self._links
        stopped = [pump for pump, factor in speeds.items() if factor < _LEAST_SPEED]
        closed = closed.union(stopped)
        factors = {links[pump]: speeds[pump] for pump in speeds if pump not in closed}
        areas: dict[int, float] = {}
        # Sorted, so that rounding in the sums does not depend on the caller's order.
        for pipe in sorted(leaks):
            if leaks[pipe] > 0 and pipe not in closed:
                junctions, area = self._leak_sites[pipe]
                for junction in junctions:
                    areas[junction] = areas.get(junction, 0.0) + leaks[pipe] * area
        self._solver.damage(frozenset([links[link] for link in closed]), factors, areas)
        self._damage = damage

    def _move_on(self, until: int) -> None:
        now = self._seconds
        end = min(
            until,
            now + self._hydraulic_step,
            now + self._report_step - now % self._report_step,
            now + self._pattern_step - (now + self._pattern_start) % self._pattern_step,
        )
        if now // self._hydraulic_step != self._interval:
            self._interval = now // self._hydraulic_step
            self._steps_in_interval = 0
        self._steps_in_interval += 1
        self._take_step(end)
        if self._steps_in_interval > _MOST_STEPS:
            self._coast(min(end, now + self._hydraulic_step // _MOST_STEPS))

    def _coast(self, end: int) -> None:
        """Keep the same flows while controls chatter, unless a tank runs dry or a timer is due."""
        solver = self._solver
        while self._seconds < end and not solver.links.controls.due(self._seconds):
            if any(tank.is_overdrawn() for tank in solver.tanks):
                return
            self._take_step(end)

    def _take_step(self, end: int) -> None:
        project = self._project
        tanks = self._solver.tanks
        limit = end - self._seconds
        for tank in tanks:
            limit = tank.begin_step(limit)
        if limit != self._step_limit:
            project.set_time(codes.HYDSTEP, limit)
            self._step_limit = limit
        code = project.library.EN_nextH(project.handle, self._step_pointer)
        step = self._step.value
        if code or step <= 0:
            raise ToolkitError("nextH", code)
        self._seconds += step
        for tank in tanks:
            tank.end_step(step)

    def _leak_site(self, link: int) -> tuple[list[int], float]:
        """The junctions at a pipe's ends, and the share of each in its cross-section, in m²."""
        elevations = self._solver.outflows.elevations
        junctions = [node for node in self._solver.links.ends[link] if node in elevations]
        diameter = self._project.link_value(link, codes.DIAMETER) * self._diameter_unit
        return junctions, math.pi * diameter**2 / 4 / max(1, len(junctions))
