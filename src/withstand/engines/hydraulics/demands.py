"""What junctions ask for over time."""

import math
from collections.abc import Sequence

import numpy as np

from withstand.core.arrays import Floats, Ints, in_batches

_WEEK = 7 * 24 * 3600


class Demands:
    """A junction's demand is Σ base · pattern(t) · multiplier, over its categories."""

    def __init__(
        self,
        categories: Sequence[Sequence[tuple[float, int]]],
        patterns: Sequence[Sequence[float]],
        multiplier: float,
        step: int,
        start: int,
    ) -> None:
        self._step = step
        self._start = start
        by_junction = [list(junction) or [(0.0, 0)] for junction in categories]
        pairs = [pair for junction in by_junction for pair in junction]
        self._bases = np.array([base for base, _ in pairs]) * multiplier
        used, self._patterns = np.unique(
            [use if base else 0 for base, use in pairs], return_inverse=True
        )
        factors = [_shortest_cycle(patterns[use]) for use in used]
        self._factors = np.concatenate(factors)
        self._lengths = np.array([len(cycle) for cycle in factors])
        self._offsets = self._lengths.cumsum() - self._lengths
        counts = np.array([len(junction) for junction in by_junction])
        self._first_categories = counts.cumsum() - counts

    def at(self, seconds: Ints) -> Floats:
        """A row for each time. An inflow is 0."""
        periods = (seconds + self._start) // self._step
        factors = self._factors[self._offsets + periods[:, None] % self._lengths]
        demands = factors.take(self._patterns, axis=1)
        demands *= self._bases
        if len(self._bases) > len(self._first_categories):
            demands = np.add.reduceat(demands, self._first_categories, axis=1)
        return np.maximum(demands, 0.0, out=demands)

    def period(self) -> float:
        """The hours after which all patterns repeat, up to a week."""
        return min(self._cycle() * self._step, _WEEK) / 3600

    def mean(self) -> Floats:
        longest = max(int(self._lengths.max()), _WEEK // self._step)
        times = np.arange(min(self._cycle(), longest)) * self._step
        totals = [self.at(batch).sum(axis=0) for batch in in_batches(times, 100)]
        return np.sum(totals, axis=0) / len(times)

    def _cycle(self) -> int:
        return math.lcm(*self._lengths.tolist())


def _shortest_cycle(pattern: Sequence[float]) -> list[float]:
    """
    >>> _shortest_cycle([1.0, 2.0, 1.0, 2.0])
    [1.0, 2.0]
    """
    factors = list(pattern)
    divisors = (length for length in range(1, len(factors) + 1) if len(factors) % length == 0)
    return factors[: next(length for length in divisors if factors[length:] == factors[:-length])]
