"""What a network delivers over time, as its tanks drain and fill and its damage changes."""

import numpy as np

from withstand.core.arrays import Ints
from withstand.core.errors import TooLargeError
from withstand.engines.hydraulics.model import Damage, Snapshots, WaterModel
from withstand.engines.hydraulics.open_model import OpenModel
from withstand.engines.hydraulics.worker.simulation import State

_LONGEST_RUN = 60 * 365 * 24 * 3600
"""EPANET counts seconds in 32 bits on Windows."""


class ExtendedPeriod:
    """Tanks keep their levels through a step that is unsolved."""

    def __init__(self, model: WaterModel) -> None:
        self._model = OpenModel(model)
        self.ends: Ints = self._model.ends
        self._state = self._model.initial_state

    @property
    def seconds(self) -> int:
        return self._state[0]

    @property
    def state(self) -> State:
        return self._state

    def restart(self, state: State | None = None) -> None:
        """From time 0, or from an earlier `state`."""
        self._state = state or self._model.initial_state

    def peek(self, damage: Damage) -> Snapshots:
        """One row for now. Neither time nor any link's state moves."""
        return self.advance(damage, self.seconds)

    def advance(self, damage: Damage, until: int, one_step: bool = False) -> Snapshots:
        """A row for each hydraulic step from now until before `until`, and at least one."""
        if until > _LONGEST_RUN:
            raise TooLargeError("EPANET cannot simulate more than 60 years. Shorten the horizon.")
        parts: list[Snapshots] = []
        while not parts or (self.seconds < int(until) and not one_step):
            snapshots, self._state = self._model.run(self._state, damage, until, one_step)
            parts.append(snapshots)
        if len(parts) == 1:
            return parts[0]
        return Snapshots(*map(np.concatenate, zip(*parts, strict=True)))
