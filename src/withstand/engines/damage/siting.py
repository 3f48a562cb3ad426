"""How a component's own site changes the intensity that its curves meet."""

from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints


class Siting(NamedTuple):
    """Each is one number, or one for each of many components. Heights are in the hazard's unit."""

    wall: Floats | float = 0.0
    """It is dry until the water over the ground is deeper than this."""
    height: Floats | float = 0.0
    """Of its floor above the ground."""
    factor: Floats | float = 1.0
    """L^(1/b), which lets a curve for 1 km with the exponent b stand for L km."""

    def depth(self, intensity: Floats) -> Floats:
        """Over its floor. Below 0 if the water stays under that, and −∞ if it is dry."""
        return np.where(intensity > self.wall, intensity - self.height, -np.inf)

    def felt(self, intensity: Floats) -> Floats:
        """What its fragility meets.

        >>> Siting(wall=1, height=0.25).felt(np.array([0.5, 1, 1.5])).tolist()
        [0.0, 0.0, 1.25]
        """
        return intensity if self is OPEN_GROUND else self.factor * self.depth(intensity).clip(0)

    def intensity_for(self, felt: Floats) -> Floats:
        """The least at which it feels so much."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmax(felt / self.factor + self.height, self.wall)

    def of(self, rows: Ints) -> "Siting":
        """For some of many components, as columns, so that each can meet a row of intensities."""
        if self is OPEN_GROUND:
            return self
        return Siting(*(np.asarray(values)[rows, None] for values in self))


OPEN_GROUND = Siting()
