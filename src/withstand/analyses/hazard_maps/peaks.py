"""The sites of a map, and the greatest intensity at each."""

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.intensities import plain_measure
from withstand.study.maps import MapUse
from withstand.study.schema.format2 import Format2Study
from withstand.study.schema.maps import MapReading
from withstand.study.schema.scenarios import Hazard
from withstand.study.sites import Site, component_sites, sites_of_assets
from withstand.system.intensity_fields import power_means


def peaks_of(reading: MapReading, hazard: Hazard) -> Floats:
    """Over all times. A ShakeMap gives the hazard's measure, or else its first."""
    samples = reading.samples
    if reading.kind == "ShakeMap":
        wanted = plain_measure(hazard.measure or "")
        samples = (
            min(samples, key=lambda of_measure: plain_measure(of_measure.measure) != wanted),
        )
    powers = np.full(len(reading.sites), np.inf)
    return np.max([power_means(of_time, powers) for of_time in samples], axis=0).clip(0)


def sites_for(study: Format2Study, use: MapUse) -> dict[str, Site]:
    """With the components that the hazard spares, which show the rest of the network."""
    if use.path[0] == "portfolios" and (inventory := study.portfolios[use.title].inventory):
        return sites_of_assets(inventory)
    return component_sites(study)
