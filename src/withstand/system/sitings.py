"""Each component's height, flood wall and length, as the damage engine takes them."""

from collections.abc import Sequence

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.errors import InputError, listed
from withstand.core.intensities import Intensity
from withstand.core.measures import standard_measure
from withstand.engines.damage.siting import OPEN_GROUND, Siting
from withstand.study.schema.fields import metres
from withstand.study.sites import lengths_of
from withstand.system.catalogue import Catalogue
from withstand.system.model import System


def siting_of(system: System, catalogue: Catalogue, names: Sequence[str], hazard: str) -> Siting:
    """With a value for each of these components. Raises `InputError`."""
    rows = [system.components[name] for name in names]
    walls = np.zeros(len(rows))
    heights = np.zeros(len(rows))
    if system.is_flood(hazard):
        metre = catalogue.amount(Intensity(1, "m"), hazard)
        walls[:] = [metre * metres(row.flood_wall) if row.flood_wall else 0 for row in rows]
        levels = (row.height_above_ground for row in rows)
        heights[:] = [metre * metres(level) if level else 0 for level in levels]
    by_type = {kind: catalogue.exponent(kind, hazard) for kind in {row.type for row in rows}}
    exponents = np.array([by_type[row.type] or 0 for row in rows], float)
    lines = np.flatnonzero(exponents).tolist()
    if not (len(lines) or walls.any() or heights.any()):
        return OPEN_GROUND
    if raised := [names[line] for line in lines if walls[line] or heights[line]]:
        raise InputError(
            f'a rate per km knows no "flood_wall" or "height_above_ground". Remove that from '
            f"{listed(raised)}."
        )
    factors = np.ones(len(rows))
    lengths = _exposed_kilometres(system, catalogue, [names[line] for line in lines], hazard)
    factors[lines] = lengths ** (1 / exponents[lines])
    return Siting(walls, heights, factors)


def _exposed_kilometres(
    system: System, catalogue: Catalogue, names: Sequence[str], hazard: str
) -> Floats:
    rows = [system.components[name] for name in names]
    lengths = np.array([metres(row.length) if row.length else np.nan for row in rows], float)
    unstated = {
        n: site
        for n in np.flatnonzero(np.isnan(lengths)).tolist()
        if (site := system.site(names[n]))
    }
    measured = lengths_of(list(unstated.values()))
    lengths[list(unstated)] = np.where(measured > 0, measured, np.nan)
    if lacking := [names[number] for number in np.flatnonzero(np.isnan(lengths)).tolist()]:
        raise InputError(
            f'the rate of damage of {listed(lacking)} is per km. Give each a "length", such as '
            '"2.5 km", or take them from a layer of lines.'
        )
    if straight := [names[number] for number, site in unstated.items() if site.ends]:
        catalogue.caution(
            system.paths[straight[0]],
            'a link with no "length" is taken to run straight between its nodes, which understates '
            "its damage if it bends.",
        )
    if standard_measure(system.hazards[hazard].measure or "") == "PGD":
        chances = [row.liquefaction_probability for row in rows]
        if None in chances:
            catalogue.caution(
                system.paths[names[chances.index(None)]],
                'a line with no "liquefaction_probability" is taken to meet the ground deformation '
                "for certain, which overstates its damage. Give one, or confirm that with 1.",
            )
        lengths *= [1.0 if chance is None else chance for chance in chances]
    return lengths / 1000
