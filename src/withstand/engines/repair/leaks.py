"""How badly a damaged water pipe leaks. In the worst state it is broken, and is shut off."""

import math

import numpy as np
from scipy.special import gammainc

from withstand.core.arrays import Floats

_LEAST_LEVEL = 1e-3
_MOST_LEAKS = 300


def leaking_levels(area: float, counts: Floats) -> Floats:
    """1 less the share of the cross-section that is open, which is at most all of it."""
    return np.maximum(1 - area * counts, _LEAST_LEVEL)


def leak_counts(chances: Floats, state: int, uniform: Floats, area: float) -> Floats:
    """For pipes with a rate per km that are in this state: Poisson, given that there is one.

    `chances` are by pipe and state, from none. A state was drawn from the worst down, and the
    same number's place within it gives the count, so a stronger pipe never has more leaks.

    >>> chances = np.array([[math.exp(-2), 1 - math.exp(-2), 0]] * 2)
    >>> leak_counts(chances, 1, np.array([0.8, 0.1]), 0.03).tolist()
    [1.0, 4.0]
    """
    own = chances[:, state]
    milder = np.maximum(chances[:, :state].sum(axis=1), 1e-300)
    means = np.log1p(own / milder)
    within = (uniform - chances[:, state + 1 :].sum(axis=1)) / np.maximum(own, 1e-300)
    counts = np.arange(2, min(math.ceil(1 / area) if area else 1, _MOST_LEAKS) + 1)
    at_least = gammainc(counts, means[:, None])
    return 1.0 + (within[:, None] * -np.expm1(-means)[:, None] < at_least).sum(axis=1)
