"""A flood that rises and recedes. Times are from the start of its event."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Bools, Floats, Ints

_NARROWINGS = 5
_POINTS_PER_NARROWING = 65


class Hydrographs(NamedTuple):
    """The depth of water at each component: straight between the times, and dry outside them."""

    times: Floats
    """Rising."""
    depths: Floats
    """By component and time. Below 0 where a water level is under the ground."""

    def of(self, rows: Ints) -> "Hydrographs":
        return Hydrographs(self.times, self.depths[rows])

    @property
    def peak_times(self) -> Floats:
        return self.times[self.depths.argmax(axis=1)]

    @property
    def dry_times(self) -> Floats:
        """When the water goes for the last time. 0 for what is never flooded.

        >>> flood = Hydrographs(np.array([0, 6, 24.0]), np.array([[0, 2, -1.0], [0, 0, 0]]))
        >>> flood.dry_times.tolist()
        [18.0, 0.0]
        """
        is_wet = self.depths > 0
        last_wet = len(self.times) - 1 - is_wet[:, ::-1].argmax(axis=1)
        following = np.minimum(last_wet + 1, len(self.times) - 1)
        rows = np.arange(len(self.depths))
        fall = self.depths[rows, last_wet] - self.depths[rows, following]
        share = np.divide(self.depths[rows, last_wet], fall, out=0 * fall, where=fall > 0)
        crossing = self.times[last_wet] + share * (self.times[following] - self.times[last_wet])
        return np.where(is_wet.any(axis=1), crossing, 0.0)

    def peaks_until(self, times: Floats) -> Floats:
        """The greatest depth so far, at a row of times for each component."""
        steps = np.interp(times, self.times, np.arange(len(self.times)))
        before = steps.astype(np.intp)
        after = np.minimum(before + 1, len(self.times) - 1)
        rows = np.arange(len(self.depths))[:, None]
        rise = self.depths[rows, after] - self.depths[rows, before]
        now = self.depths[rows, before] + (steps - before) * rise
        earlier = np.maximum.accumulate(self.depths, axis=1)[rows, before]
        return np.maximum(now, earlier).clip(0) * (times >= self.times[0])

    def first_time(self, is_reached: Callable[[Floats], Bools]) -> Floats:
        """When the water is first deep enough, by a test of a row of depths for each component.

        The test must hold at the peak, and at any depth above one at which it holds.
        """
        rows = np.arange(len(self.depths))
        early = np.zeros(len(rows))
        late = self.peak_times
        for _ in range(_NARROWINGS):
            times = np.linspace(early, late, _POINTS_PER_NARROWING, axis=1)
            reached = is_reached(self.peaks_until(times))
            reached[:, -1] = True
            first = reached.argmax(axis=1)
            early = times[rows, np.maximum(first - 1, 0)]
            late = times[rows, first]
        return late
