"""What a damaged network delivers at time 0."""

from withstand.core.arrays import Ints
from withstand.engines.hydraulics.model import Damage, Snapshots, WaterModel
from withstand.engines.hydraulics.open_model import OpenModel


class SteadySolver:
    """Every solve starts from the same flows, so none depends on those before it."""

    def __init__(self, model: WaterModel, tanks_are_empty: bool = False) -> None:
        self._model = OpenModel(model)
        self.ends: Ints = self._model.ends
        """By link, the positions of its two nodes: junctions, then tanks, then reservoirs."""
        seconds, tanks, commands = self._model.initial_state
        if tanks_are_empty:
            tanks = [(0.0, 0.0, 0.0, 0, 0)] * len(tanks)
        self._state = seconds, tanks, commands

    def solve(self, damage: Damage) -> Snapshots:
        snapshots, _ = self._model.run(self._state, damage, until=0)
        return snapshots
