"""Random fields whose values go together at neighbouring places."""

from functools import cached_property
from typing import Any

import numpy as np

from withstand.core.arrays import Floats, Ints

MOST_EXACT = 5000
NEIGHBOURS = 60
_NOISE = 1e-9  # places that coincide are fully correlated, which this little lets through
_PLACES_AT_ONCE = 2000


def jayaram_baker_range(period: float) -> float:
    """In km, for shaking at a period in seconds, where site conditions are clustered.

    Jayaram and Baker (2009): 40.7 − 15 T below 1 s, and 22 + 3.7 T from there.
    """
    return 40.7 - 15 * period if period < 1 else 22 + 3.7 * period


class Correlation:
    """ρ = exp(−3 h / range) between places that are h apart.

    Up to `MOST_EXACT` places, the field comes from the Cholesky factor. With more, each place is
    drawn given its nearest `NEIGHBOURS` among those drawn before (Vecchia, 1988).
    """

    def __init__(self, places: Floats, reach: float, order: Ints) -> None:
        """The factor depends on the `order` of the places, so that must not be that of the rows."""
        self._places = places
        self._reach = reach
        self._order = order

    @property
    def is_exact(self) -> bool:
        return len(self._places) <= MOST_EXACT

    def correlated(self, independent: Floats) -> Floats:
        """From standard normal numbers, with a row for each sample and a column for each place."""
        if self.is_exact:
            return independent @ self._cholesky.T
        from scipy.sparse.linalg import spsolve_triangular

        order, regressions, deviations = self._conditionals
        noise = independent.T[order] * deviations[:, None]
        return spsolve_triangular(regressions, noise, lower=True)[np.argsort(order)].T

    def _between(self, places: Floats) -> Floats:
        """The matrix for each set of places along the last axis but one."""
        apart = places[..., :, None, :] - places[..., None, :, :]
        with np.errstate(over="ignore"):  # endlessly far apart is uncorrelated
            matrix = np.exp(-3 * np.hypot(apart[..., 0], apart[..., 1]) / self._reach)
        return matrix + _NOISE * np.eye(places.shape[-2])

    @cached_property
    def _cholesky(self) -> Floats:
        rows = np.argsort(self._order)
        return np.linalg.cholesky(self._between(self._places[self._order]))[np.ix_(rows, rows)]

    @cached_property
    def _conditionals(self) -> tuple[Ints, Any, Floats]:
        """The order, I − B and d, such that z = B z + d ε. A shuffled order is the most exact."""
        from scipy.sparse import csr_array, eye_array

        order = np.random.default_rng(0).permutation(self._order)
        places = self._places[order]
        neighbours = _earlier_neighbours(places)
        weights = np.zeros(neighbours.shape)
        deviations = np.ones(len(places))
        for start in range(0, len(places), _PLACES_AT_ONCE):
            rows = np.arange(start, min(start + _PLACES_AT_ONCE, len(places)))
            members = np.column_stack([neighbours[rows], rows])
            is_there = members >= 0
            matrices = self._between(places[members]) * is_there[:, None] * is_there[:, :, None]
            matrices += np.eye(NEIGHBOURS + 1) * ~is_there[:, None]
            with_own = matrices[:, :-1, -1]
            weights[rows] = np.linalg.solve(matrices[:, :-1, :-1], with_own[..., None])[..., 0]
            deviations[rows] = np.sqrt((1 - (weights[rows] * with_own).sum(axis=1)).clip(0))
        rows, columns = np.nonzero(neighbours >= 0)
        entries = weights[rows, columns], (rows, neighbours[rows, columns])
        regressions = csr_array(entries, shape=(len(places), len(places)))
        return order, csr_array(eye_array(len(places)) - regressions), deviations


def _earlier_neighbours(places: Floats) -> Ints:
    """For each place, the nearest of those before it, filled up with −1."""
    from scipy.spatial import KDTree

    neighbours = np.full((len(places), NEIGHBOURS), -1)
    start = 1
    while start < len(places):
        # At least two thirds of the tree come earlier, so twice as many candidates are enough.
        end = min(start + max(start // 2, 1), len(places))
        count = min(2 * NEIGHBOURS, end)
        nearest = np.asarray(KDTree(places[:end]).query(places[start:end], count)[1])
        is_earlier = nearest < np.arange(start, end)[:, None]
        chosen = np.argsort(~is_earlier, axis=1, kind="stable")[:, :NEIGHBOURS]
        earlier = np.take_along_axis(np.where(is_earlier, nearest, -1), chosen, axis=1)
        neighbours[start:end, : earlier.shape[1]] = earlier
        start = end
    return neighbours
