"""The chance of each damage state at an intensity, or the share of a value that is lost."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from withstand.core.arrays import Floats

_STEEP = 0.25


class Lognormal(NamedTuple):
    """With no dispersion, a step at the median."""

    median: float
    dispersion: float
    ceiling: float = 1.0
    """The chance that it rises to: below 1 for a state that takes only a share of a limit state."""

    def exceeded(self, intensity: Floats) -> Floats:
        from scipy.special import ndtr

        if not self.dispersion:
            return self.ceiling * (intensity >= self.median)
        with np.errstate(divide="ignore", over="ignore"):
            chances = ndtr(np.log(intensity / self.median) / self.dispersion)
        return chances if self.ceiling == 1 else self.ceiling * chances

    @property
    def landmarks(self) -> Sequence[float]:
        """The intensities between which it is smooth."""
        scores = (-3, 0, 3) if 0 < self.dispersion < _STEEP else (0,)
        return [self.median * math.exp(score * self.dispersion) for score in scores]

    def scaled(self, factor: float) -> "Lognormal":
        """For intensities in a unit of which `factor` make one of its own."""
        return self._replace(median=factor * self.median)


class Tabulated(NamedTuple):
    """Straight lines from the origin through the points, and level beyond the last."""

    intensities: Sequence[float]
    chances: Sequence[float]

    def exceeded(self, intensity: Floats) -> Floats:
        return np.interp(intensity, [0, *self.intensities], [0, *self.chances]) * (intensity > 0)

    @property
    def landmarks(self) -> Sequence[float]:
        return self.intensities

    def scaled(self, factor: float) -> "Tabulated":
        return Tabulated([factor * intensity for intensity in self.intensities], self.chances)


class PerKilometre(NamedTuple):
    """Faults along a line as a Poisson process, with `rate` × intensity ^ `exponent` in each km.

    It gives the chance of at least one in 1 km: 1 − exp(−rate × intensity ^ exponent).
    """

    rate: float
    exponent: float

    def faults(self, intensity: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.rate * intensity**self.exponent

    def exceeded(self, intensity: Floats) -> Floats:
        return -np.expm1(-self.faults(intensity))

    @property
    def landmarks(self) -> Sequence[float]:
        return [self.rate ** (-1 / self.exponent)] if self.rate else []

    def scaled(self, factor: float) -> "PerKilometre":
        return self._replace(rate=self.rate / factor**self.exponent)


Curve: TypeAlias = Lognormal | Tabulated | PerKilometre
Curves: TypeAlias = Sequence[Curve]
"""The chance of reaching each damage state of one part, from the slightest."""


class DamageCurve(NamedTuple):
    """The share of a value that is lost: straight between points, and level beyond the last."""

    intensities: Sequence[float]
    """Rising. A depth may be below 0, since water under a floor can harm a building."""
    shares: Sequence[float]

    def share(self, intensity: Floats) -> Floats:
        return np.interp(intensity, self.intensities, self.shares, left=0.0)

    def scaled(self, factor: float) -> "DamageCurve":
        return DamageCurve([factor * intensity for intensity in self.intensities], self.shares)


def damage_probabilities(
    parts: Sequence[Curves], intensity: ArrayLike, strength: ArrayLike = 1.0
) -> Floats:
    """Of each state from none to the worst, along a new last axis, for independent parts in series.

    `strength` multiplies the medians. Its last axis, if it has one, is by state.

    A part is in the worst state whose capacity is exceeded, and its capacities are fully
    correlated, as in pelicun. So where curves F cross, P(state ≥ k) = max of F_j over j ≥ k.

    >>> damage_probabilities([[Lognormal(0.4, 0.6), Lognormal(0.4, 0.6)]], 0.4)
    array([0.5, 0. , 0.5])
    """
    intensity = np.asarray(intensity, float)
    factors = np.multiply(strength, np.ones(len(parts[0])))
    # By state first, so that each is one block of memory. Until the end, of reaching the state.
    chances = np.zeros(
        (len(parts[0]) + 1, *np.broadcast_shapes(intensity.shape, factors.shape[:-1]))
    )
    for number, curves in enumerate(parts):
        reached: Floats = np.zeros(())
        for state in range(len(curves), 0, -1):
            exceeded = curves[state - 1].exceeded(intensity / factors[..., state - 1])
            reached = np.maximum(reached, exceeded)
            chances[state] += (1 - chances[state]) * reached if number else reached
    chances[0] = 1
    for state in range(len(chances) - 1):
        chances[state] -= chances[state + 1]
    return np.moveaxis(np.maximum(chances, 0, out=chances), 0, -1)
