"""Keeps account of the water in tanks, where EPANET does not.

EPANET rounds the time at which a tank runs dry to a second. If that leaves a drop, the tank goes
on supplying for a whole step. Two tanks that pass a drop back and forth make endless short steps.
"""

import math
from contextlib import suppress
from itertools import pairwise

from . import codes
from .project import Project, ToolkitError
from .units import Units

TankState = tuple[float, float, float, int, int]
"""The usable volume, the last inflow per second, the volume held back and for how long, and how
often in a row the tank has run dry again.
"""

_FIRST_HOLD = 30
"""In seconds. A dry tank collects water for this long before it gives.

Each time that it runs dry again it waits longer, to keep the steps few.
"""
_HOLD_GROWTH = 8
_LONGEST_HOLD = 1500
_ROUNDING = 1e-10
_REFILLED = 0.1  # of the capacity


class Tank:
    def __init__(self, project: Project, node: int, units: Units) -> None:
        self._project = project
        self.node = node
        self._volume_per_flow = units.flow / units.length**3
        self._longest_hold = min(_LONGEST_HOLD, project.time(codes.HYDSTEP))
        initial = self._exact_level(codes.TANKLEVEL)
        lowest = self._exact_level(codes.MINLEVEL)
        highest = self._exact_level(codes.MAXLEVEL)
        curve = int(project.node_value(node, codes.VOLCURVE))
        bends = [level for level, _ in project.curve(curve)] if curve else []
        levels = {lowest, initial, highest, *(bend for bend in bends if lowest < bend < highest)}
        self._dead_volume = self._volume_at(lowest)
        volumes = {level: self._volume_at(level) - self._dead_volume for level in sorted(levels)}
        self._points = [(volume, level) for level, volume in volumes.items()]
        self._levels = dict(self._points)
        self.capacity = volumes[highest]
        self.initial_state: TankState = volumes[initial], 0.0, 0.0, 0, 0
        self.resume(self.initial_state)

    def state(self) -> TankState:
        return self.volume, self._inflow, self._held, self._held_for, self._relapses

    def resume(self, state: TankState) -> None:
        self.volume, self._inflow, self._held, self._held_for, self._relapses = state

    def restore(self) -> None:
        """Before the solver is initialized."""
        # A level control acts up to a second early, by a flow that the solver is about to forget.
        is_moving = 0 < self.volume < self.capacity
        self._set_volume(self.volume + self._inflow if is_moving else self.volume)

    def is_overdrawn(self) -> bool:
        return self.volume == 0 and self._inflow < 0

    @property
    def _hold(self) -> int:
        return int(min(_FIRST_HOLD * _HOLD_GROWTH**self._relapses, self._longest_hold))

    def begin_step(self, seconds: int) -> int:
        """How long it may last. EPANET overlooks a tank that runs dry or full within a second."""
        inflow = self._project.node_value(self.node, codes.DEMAND) * self._volume_per_flow
        self._inflow = inflow
        if 0 < self.volume < -inflow or 0 < self.capacity - self.volume < inflow:
            return 1
        is_collecting = self.volume == 0 and inflow * self._hold > _ROUNDING * self.capacity
        return max(min(seconds, self._hold - self._held_for), 1) if is_collecting else seconds

    def end_step(self, seconds: int) -> None:
        is_idle = not self._inflow and not self._held
        if (is_idle and not self.volume) or self.volume > _REFILLED * self.capacity:
            self._relapses = 0
        if is_idle:
            return
        volume = self._project.node_value(self.node, codes.TANKVOLUME) - self._dead_volume
        rounding = _ROUNDING * self.capacity
        if self.volume == 0:
            self._collect(volume if volume > rounding else 0.0, seconds)
        elif volume <= max(-self._inflow, rounding):
            self.volume = 0.0
            self._set_volume(0.0)
        elif volume >= self.capacity - rounding:
            self.volume = self.capacity
            self._set_volume(self.capacity)
        else:
            self.volume = volume

    def _collect(self, volume: float, seconds: int) -> None:
        self._held += volume
        self._held_for += seconds if self._held else 0
        if self._held_for >= self._hold or self._held >= self.capacity / 2:
            self.volume = min(self._held, self.capacity)
            self._held = 0.0
            self._held_for = 0
            self._relapses += self._hold < self._longest_hold
        self._set_volume(self.volume)

    def _set_volume(self, volume: float) -> None:
        volume = min(max(volume, 0.0), self.capacity)
        level = self._levels.get(volume)
        if level is None:
            segments = pairwise(self._points)
            (low, bottom), (high, top) = next(pair for pair in segments if volume < pair[1][0])
            level = min(top, bottom + (top - bottom) * (volume - low) / (high - low))
        self._project.set_node_value(self.node, codes.TANKLEVEL, level)

    def _volume_at(self, level: float) -> float:
        self._project.set_node_value(self.node, codes.TANKLEVEL, level)
        return self._project.node_value(self.node, codes.TANKVOLUME)

    def _exact_level(self, quantity: int) -> float:
        """The level to set so that EPANET, after its change of units, has just this one."""
        level = self._project.node_value(self.node, quantity)
        nearby = [level + steps * math.ulp(level) for steps in (0, 1, -1, 2, -2)]
        for candidate in round(level, 9), *nearby:
            with suppress(ToolkitError):
                self._project.set_node_value(self.node, codes.TANKLEVEL, candidate)
                if self._project.node_value(self.node, codes.TANKLEVEL) == level:
                    return candidate
        return level
