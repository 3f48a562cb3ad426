"""What components meet in an event that is on a map. Faults raise `ValueError`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.errors import listed
from withstand.core.intensities import Intensity, plain_measure
from withstand.core.units import Duration
from withstand.engines.damage.flooding import Hydrographs
from withstand.formats.yaml import KeyPath
from withstand.study.maps import with_defaults
from withstand.study.schema.maps import HazardMap, MapReading
from withstand.system.catalogue import Catalogue
from withstand.system.intensity_fields import MapField
from withstand.system.model import System


class Mapped(NamedTuple):
    """Each array is by component."""

    peaks: Floats
    """NaN where the map does not know."""
    measures: Sequence[str] = ()
    """For a ShakeMap, the one that each component needs."""
    hydrographs: Hydrographs | None = None
    over_ground: Floats | None = None
    """For a map of water levels, the peaks, but below 0 where the water stays under the ground."""


def reading_of(written: HazardMap) -> MapReading:
    if written.reading is None:
        raise ValueError("its map could not be read. Mend the other errors first.")
    return written.reading


def measures_of(written: HazardMap | None) -> list[str]:
    """Those that a ShakeMap offers. Any other map has just that of its hazard."""
    samples = written.reading.samples if written and written.reading else ()
    return [of_measure.measure for of_measure in samples if of_measure.measure]


def check_placed(system: System, names: Sequence[str], remedy: str = "") -> None:
    if placeless := [name for name in names if system.site(name) is None]:
        raise ValueError(
            f'a map needs the place of {listed(placeless)}. Give "longitude" and "latitude", or '
            f'"x" and "y" with a "crs"{remedy}.'
        )


def on_map(
    system: System,
    catalogue: Catalogue,
    written: HazardMap,
    hazard: str,
    names: Sequence[str],
    path: KeyPath,
) -> Mapped:
    """In the hazard's unit, or for a Hazus class under a ShakeMap in that class's own."""
    reading = reading_of(written)
    types = [system.components[name].type for name in names]
    powers = {kinds: catalogue.power_of_mean(kinds, hazard) for kinds in set(types)}
    power_by_name = dict(zip(names, map(powers.__getitem__, types), strict=True))
    if offered := measures_of(written):
        field = MapField(reading.sites, reading.samples, power_by_name)
        needs = {kinds: catalogue.measure_needed(kinds, hazard, offered) for kinds in set(types)}
        peaks = np.zeros(len(names))
        for need in set(needs.values()):
            rows = [row for row, kinds in enumerate(types) if needs[kinds] == need]
            measure, in_own_unit = need
            amounts, unit = field.at([names[row] for row in rows], measure)
            size = 1.0 if in_own_unit or not unit else catalogue.amount(Intensity(1, unit), hazard)
            peaks[rows] = size * amounts
        return Mapped(peaks, [needs[kinds][0] for kinds in types])
    fields = (MapField(reading.sites, [samples], power_by_name) for samples in reading.samples)
    depths = np.column_stack([field.at(names, "").amounts for field in fields])
    peaks = depths.max(axis=1).clip(0)
    if not system.is_flood(hazard):
        return Mapped(peaks)
    keys = with_defaults(written, system.hazards[hazard].map_defaults)
    return Mapped(
        peaks,
        hydrographs=_hydrographs(catalogue, keys, depths, names, path),
        over_ground=depths.max(axis=1) if keys.holds == "water-level" else None,
    )


def dispersions_on(
    written: HazardMap, catalogue: Catalogue, names: Sequence[str], mapped: Mapped, path: KeyPath
) -> Floats:
    """A ShakeMap's own. Older ones give that of PGA alone, which then stands in."""
    reading = reading_of(written)
    stated = {plain_measure(s.measure): s.dispersions for s in reading.samples if s.dispersions}
    site_numbers = {name: number for number, name in enumerate(reading.sites)}
    dispersions = np.zeros(len(names))
    for measure in sorted(set(mapped.measures)):
        by_site = stated.get(plain_measure(measure))
        if by_site is None:
            by_site = None if measure == "MMI" else stated.get(plain_measure("PGA"))
            instead = "that of PGA stands in" if by_site else "its medians are taken as certain"
            catalogue.caution(
                path,
                f"the ShakeMap gives no uncertainty of the logarithm of {measure}, so {instead}. "
                'Name its "uncertainty.xml" under "uncertainty", or give the event a "scatter".',
            )
        for row, name in enumerate(names) if by_site else ():
            if by_site and mapped.measures[row] == measure and name in site_numbers:
                dispersions[row] = by_site[site_numbers[name]]
    return dispersions


def _hydrographs(
    catalogue: Catalogue, keys: HazardMap, depths: Floats, names: Sequence[str], path: KeyPath
) -> Hydrographs | None:
    hours = [samples.time or 0.0 for samples in reading_of(keys).samples]
    depths = np.nan_to_num(depths)
    if keys.recedes_after is not None:
        end = keys.recedes_after.to("hour")
        if end < hours[-1]:
            raise ValueError(f'"recedes_after" is before its last map, at {hours[-1]:g} h.')
        if end > hours[-1]:
            hours.append(end)
            depths = np.column_stack([depths, depths[:, -1]])
    elif len(hours) > 1 and (is_wet := depths[:, -1] > 0).any():
        flooded = [name for name, is_flooded in zip(names, is_wet, strict=True) if is_flooded]
        catalogue.caution(
            path,
            f"the last map, at {hours[-1]:g} h, still floods {listed(sorted(flooded))}. The water "
            'is taken to go just then, which understates the wait. Add a map, or "recedes_after".',
        )
    if hours == [0.0]:
        return None
    return Hydrographs(np.array(hours) * Duration(1, "hour").to(catalogue.unit), depths)
