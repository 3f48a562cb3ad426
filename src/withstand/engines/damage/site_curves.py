"""A hazard curve for each of many sites, and integrals over them. Periods are in years."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints

_POINTS_PER_STRETCH = 16
_FAR_BELOW = 1e6
RARER_BY = 1000


class Quadrature(NamedTuple):
    """Classes of event, in a row for each site. The last has all beyond the curve's end."""

    periods: Floats
    intensities: Floats
    rates: Floats
    """A year."""


@dataclass(frozen=True)
class SiteCurves:
    """Intensities by return period T, so that 1 / T events a year are stronger.

    Between two points the logarithm of the intensity is straight in ln T, which is exact for a
    power law. The intensity itself is straight in ln T from a point where it is 0, and everywhere
    if `is_linear`. Before the first point there are no events, and beyond the last the intensity
    stays as it is. A point below 0 is a water level under the ground: it stands for no intensity,
    and places the return period at which the water arrives.
    """

    periods: Floats
    intensities: Floats
    """Each has a row for each site, in which no value is below the one before."""
    is_linear: bool = False

    def of(self, rows: Ints) -> "SiteCurves":
        return replace(self, periods=self.periods[rows], intensities=self.intensities[rows])

    def at(self, periods: Floats) -> Floats:
        """At a row of return periods for each site, or at one row for all.

        >>> curves = SiteCurves(np.array([[10, 1000.0]] * 2), np.array([[1, 4.0], [0, 4.0]]))
        >>> curves.at(np.array([5, 100, 5000.0])).round(9).tolist()
        [[0.0, 2.0, 4.0], [0.0, 2.0, 4.0]]
        """
        periods = np.broadcast_to(periods, (len(self.periods), periods.shape[-1]))
        stretch = _stretches(self.periods, periods)
        start, end = np.log(_ends(self.periods, stretch))
        low, high = _ends(self.intensities, stretch)
        share = _share(np.log(periods) - start, end - start)
        is_geometric = (low > 0) & (not self.is_linear)
        ratio = np.divide(high, low, out=np.ones(low.shape), where=is_geometric)
        intensities = np.where(is_geometric, low * ratio**share, low + share * (high - low))
        return intensities.clip(0) * (periods >= self.periods[:, :1])

    def periods_of(self, intensities: Floats) -> Floats:
        """The inverse of `at`, within each curve's own periods."""
        stretch = _stretches(self.intensities, intensities)
        start, end = _ends(self.periods, stretch)
        low, high = _ends(self.intensities, stretch)
        reached = intensities.clip(low, high)
        is_geometric = (low > 0) & (not self.is_linear)
        with np.errstate(divide="ignore", invalid="ignore"):
            above = np.where(is_geometric, np.log(reached / low), reached - low)
            rise = np.where(is_geometric, np.log(high / low), high - low)
        return start * (end / start) ** _share(above, rise)

    def quadrature(self, breaks: Floats) -> Quadrature:
        """For ∫ f dν = ∫ f(u) exp(−u) du + f(last) / T_last with u = ln T, by Gauss–Legendre.

        `breaks` are intensities at which f may jump, in a row for each site.
        """
        if (self.intensities < 0).any():
            breaks = np.column_stack([breaks, np.zeros(len(breaks))])
        edges = np.log(np.sort(np.hstack([self.periods, self.periods_of(breaks)]), axis=1))
        nodes, weights = np.polynomial.legendre.leggauss(_POINTS_PER_STRETCH)
        half_widths = np.diff(edges)[..., None] / 2
        periods = np.exp(edges[:, :-1, None] + half_widths * (nodes + 1))
        rates = (half_widths * weights / periods).reshape(len(edges), -1)
        periods = np.hstack([periods.reshape(len(edges), -1), self.periods[:, -1:]])
        return Quadrature(periods, self.at(periods), np.hstack([rates, 1 / self.periods[:, -1:]]))

    def with_frequent_events(self) -> "SiteCurves":
        """The first stretch carried back to a return period of 1 year, or until it is 0."""
        first = self.periods[:, 0]
        has_slope = self.periods[:, -1] > first
        period = np.where(has_slope, np.minimum(first, 1.0), first)
        intensity = self._carried_on(0, np.log(period / first))
        is_dry = intensity < 0
        start = self.intensities[:, 0].clip(0)
        share = np.divide(start, start - intensity, out=0 * first, where=is_dry)
        period = np.where(is_dry, first * (period / first) ** share, period)
        return replace(
            self,
            periods=np.column_stack([period, self.periods]),
            intensities=np.column_stack(
                [np.minimum(intensity.clip(0), self.intensities[:, 0]), self.intensities]
            ),
        )

    def with_rare_events(self) -> "SiteCurves":
        """The last stretch carried on, to a thousand times the last return period."""
        intensity = self._carried_on(-1, np.full(len(self.periods), np.log(RARER_BY)))
        return replace(
            self,
            periods=np.column_stack([self.periods, RARER_BY * self.periods[:, -1]]),
            intensities=np.column_stack([self.intensities, intensity]),
        )

    def with_late_arrival(self) -> "SiteCurves":
        """Where a point is 0, the intensity stays 0 until the next point."""
        depth = -_FAR_BELOW * self.intensities.max(initial=0.0)
        return replace(self, intensities=np.where(self.intensities == 0, depth, self.intensities))

    def _carried_on(self, end: int, beyond: Floats) -> Floats:
        """The intensity at a distance in ln T from the first or the last point."""
        rows = np.arange(len(self.periods))
        # A short curve is filled up by repeating its last point.
        last = np.maximum(self.periods.argmax(axis=1), 1)
        upper = np.minimum(last if end else 1, self.periods.shape[1] - 1)
        low = self.intensities[rows, upper - 1]
        high = self.intensities[rows, upper]
        width = np.log(self.periods[rows, upper] / self.periods[rows, upper - 1])
        widths = np.divide(beyond, width, out=0 * width, where=width > 0)
        is_geometric = (low > 0) & (not self.is_linear)
        ratio = np.divide(high, low, out=np.ones(len(rows)), where=is_geometric)
        start = self.intensities[:, end]
        growth = np.exp(np.minimum(widths * np.log(ratio), 50))
        return np.where(is_geometric, start * growth, start + widths * (high - low))


def _stretches(points: Floats, values: Floats) -> Ints:
    """For each value in a row, the last of that row's points that is not above it, or the first."""
    stretch = np.zeros(values.shape, np.intp)
    for column in range(1, points.shape[1]):
        stretch += values >= points[:, column, None]
    return stretch


def _ends(points: Floats, stretch: Ints) -> tuple[Floats, Floats]:
    following = np.minimum(stretch + 1, points.shape[1] - 1)
    return np.take_along_axis(points, stretch, 1), np.take_along_axis(points, following, 1)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole > 0).clip(0, 1)
