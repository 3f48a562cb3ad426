"""An event's intensity at each place. A new kind of map is one more `IntensityField`."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.intensities import Intensity, plain_measure
from withstand.core.measures import standard_unit
from withstand.study.schema.maps import Samples


class Intensities(NamedTuple):
    amounts: Floats
    """NaN where the field has none."""
    unit: str


class IntensityField(Protocol):
    @property
    def measures(self) -> Sequence[str]:
        """Those that it offers. None, if it has just that of its hazard."""

    def at(self, places: Sequence[str], measure: str) -> Intensities:
        """A place is a component, by its id."""


class UniformField(NamedTuple):
    intensity: Intensity
    measures: Sequence[str] = ()

    def at(self, places: Sequence[str], measure: str) -> Intensities:
        return Intensities(np.full(len(places), self.intensity.amount), self.intensity.unit)


class TableField(NamedTuple):
    amounts: Mapping[str, float]
    unit: str
    measures: Sequence[str] = ()

    def at(self, places: Sequence[str], measure: str) -> Intensities:
        return Intensities(_looked_up(self.amounts, places), self.unit)


class ShakeMapField(NamedTuple):
    amounts: Mapping[str, Mapping[str, float]]
    """By measure and place, in the measure's standard unit, or else the hazard's."""

    @property
    def measures(self) -> Sequence[str]:
        return list(self.amounts)

    def at(self, places: Sequence[str], measure: str) -> Intensities:
        by_measure = {plain_measure(name): values for name, values in self.amounts.items()}
        amounts = _looked_up(by_measure[plain_measure(measure)], places)
        return Intensities(amounts, standard_unit(measure))


class MapField(NamedTuple):
    """A raster, zones or a ShakeMap, as the loader has read it at each site."""

    sites: Sequence[str]
    samples: Sequence[Samples]
    """For each measure of a ShakeMap. Another map has one."""
    powers: Mapping[str, float]
    """By place, the p for which a line or an area takes (Σ share × intensity^p)^(1/p)."""

    @property
    def measures(self) -> Sequence[str]:
        return [samples.measure for samples in self.samples if samples.measure]

    def at(self, places: Sequence[str], measure: str) -> Intensities:
        samples = next(
            s for s in self.samples if plain_measure(s.measure) == plain_measure(measure)
        )
        powers = np.array([self.powers.get(site, math.inf) for site in self.sites])
        by_site = dict(zip(self.sites, power_means(samples, powers).tolist(), strict=True))
        return Intensities(_looked_up(by_site, places), standard_unit(measure))


def power_means(samples: Samples, powers: Floats) -> Floats:
    """A site that is dry throughout keeps its greatest value, which tells when water comes."""
    counts = np.array(samples.counts, np.intp)
    amounts = np.array(samples.amounts, float)
    site = np.repeat(np.arange(len(counts)), counts)
    greatest = np.full(len(counts), math.nan)
    np.fmax.at(greatest, site, amounts)
    is_mean = np.isfinite(powers) & (counts > 1) & (greatest > 0)
    powers = np.where(is_mean, powers, 1.0)
    terms = np.array(samples.shares) * amounts.clip(0) ** powers[site]
    return np.where(is_mean, np.bincount(site, terms, len(counts)) ** (1 / powers), greatest)


def _looked_up(amounts: Mapping[str, float], places: Sequence[str]) -> Floats:
    return np.array([amounts.get(place, math.nan) for place in places], float)
