"""An event, as the fragility and the intensity of every component that it strikes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints, in_batches
from withstand.engines.damage.assets import INTACT, Asset
from withstand.engines.damage.correlation import Correlation
from withstand.engines.damage.flooding import Hydrographs
from withstand.engines.damage.restoration import Restoration
from withstand.engines.damage.siting import OPEN_GROUND, Siting

_POINTS = 101
_COMPONENTS_AT_ONCE = 10_000


class Group(NamedTuple):
    """Components that are the same asset, apart from their siting and their value."""

    rows: Ints
    """Their places in the event's arrays."""
    asset: Asset


@dataclass(frozen=True)
class HazardEvent:
    hazard: str
    time: float
    names: Sequence[str]
    parts: Ints
    """The analysis's own number for each of `names`."""
    medians: Floats
    """Of the intensity at each one's site. For a flood, that is the peak depth over the ground."""
    groups: Sequence[Group]
    is_observed: bool
    has_intensities: bool
    scatter: Floats | float = 0.0
    """The dispersion of a lognormal factor on the intensity at each site."""
    event_scatter: float = 0.0
    """That of a further factor which all sites share."""
    correlation: Correlation | None = None
    """Of the first factor. Without it, the sites are independent."""
    siting: Siting = OPEN_GROUND
    values: Floats | None = None
    """What each would cost to replace, if any has a damage curve."""
    hydrographs: Hydrographs | None = None
    """For a flood that takes time to rise or to recede."""
    unknown: Sequence[str] = ()
    """The components that it leaves out, since its map does not know their intensity."""

    def chances_at(self, asset: Asset, rows: Ints, intensities: Floats) -> Floats:
        """Of each state from none to the worst, for intact components and a row of intensities."""
        felt = self.siting.of(rows).felt(intensities)
        chances = asset.damage(self.hazard, INTACT, felt.ravel(), np.full(1, self.time))
        return chances.reshape(*felt.shape, -1)

    def curve_costs_at(self, asset: Asset, rows: Ints, intensities: Floats) -> Floats:
        """By the asset's damage curve, if it has one, for a row of intensities each."""
        curve = asset.damage_curves.get(self.hazard)
        if curve is None or self.values is None:
            return np.zeros(intensities.shape)
        return self.values[rows, None] * curve.share(self.siting.of(rows).depth(intensities))

    def damage_chances(self, group: Group) -> Floats:
        """By component and state from none to the worst, if it is intact, over any scatter."""
        chances = []
        for rows in in_batches(group.rows, _COMPONENTS_AT_ONCE):
            intensities, weights = self._over_scatter(rows)
            by_score = self.chances_at(group.asset, rows, intensities)
            chances.append(np.einsum("csd,s->cd", by_score, weights))
        return np.concatenate(chances)

    def curve_costs(self, group: Group) -> Floats:
        """By component, the mean over any scatter."""
        costs = []
        for rows in in_batches(group.rows, _COMPONENTS_AT_ONCE):
            intensities, weights = self._over_scatter(rows)
            costs.append(self.curve_costs_at(group.asset, rows, intensities) @ weights)
        return np.concatenate(costs)

    def expected_faults(self) -> Floats:
        """By component, over any scatter. NaN for those that have no rate per km."""
        faults = np.full(len(self.names), np.nan)
        for rows, asset in self.groups:
            if curve := asset.per_kilometre(self.hazard):
                intensities, weights = self._over_scatter(rows)
                strength = asset.strength(self.hazard, np.full(1, self.time))[0, 0]
                faults[rows] = (
                    curve.faults(self.siting.of(rows).felt(intensities) / strength) @ weights
                )
        return faults

    def restorations(self, group: Group) -> list[Restoration]:
        return [r for own in group.asset.responses[self.hazard].values() for r in own.restorations]

    @property
    def is_certain(self) -> bool:
        """Whether neither its damage nor the length of any repair is random."""
        if not self.medians.any():
            return True
        if np.any(self.scatter) or self.event_scatter:
            return False
        felt = self.siting.felt(self.medians)
        for group in self.groups:
            for condition in group.asset.responses[self.hazard]:
                chances = group.asset.damage(self.hazard, condition, felt[group.rows], np.zeros(1))
                if condition.intensity or (chances % 1).any():
                    return False
            if not all(restoration.is_fixed for restoration in self.restorations(group)):
                return False
        return True

    def _over_scatter(self, rows: Ints) -> tuple[Floats, Floats]:
        """A row of intensities for each component, and their weights, by Gauss–Hermite."""
        scatter = np.broadcast_to(self.scatter, self.medians.shape)[rows]
        dispersions = np.hypot(scatter, self.event_scatter)
        scores, weights = np.polynomial.hermite_e.hermegauss(_POINTS if dispersions.any() else 1)
        factors = np.exp(np.outer(dispersions, scores))
        return self.medians[rows, None] * factors, weights / weights.sum()
