"""What a study takes from a ShakeMap."""

from pathlib import Path

from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem
from withstand.core.measures import standard_measure, standard_unit
from withstand.formats.shakemap import ShakeMap

_USUAL_ACCELERATIONS = "PGA", "Sa(0.3)", "Sa(1.0)", "Sa(3.0)"
"""Always taken, since each Hazus class chooses its own measure."""


def read_shakemap(
    file: Path, hazard: object, longitude: Floats, latitude: Floats
) -> dict[str, Floats]:
    """By measure, in its standard unit or else the hazard's. NaN outside the map.

    `hazard` is its record as written, which the schema has not yet checked.
    """
    shakemap = ShakeMap(file)
    written = hazard if isinstance(hazard, dict) else {}
    measures = measures_to_read(shakemap, file.name, written.get("measure"), written.get("unit"))
    return {name: shakemap.at(name, unit, longitude, latitude) for name, unit in measures.items()}


def measures_to_read(
    shakemap: ShakeMap, file: str, hazard_measure: object, hazard_unit: object
) -> dict[str, str]:
    """Each with the unit in which it is kept."""
    wanted = str(hazard_measure or "").strip()
    measures = list(filter(shakemap.has, _USUAL_ACCELERATIONS))
    if shakemap.has(wanted):
        measures.append(standard_measure(wanted) or wanted)
    elif wanted or not measures:
        measures += shakemap.motions  # for the error that lists them
    if not measures:
        message = "it has no field of ground motion, such as PGA or PGV. Use another ShakeMap."
        raise InputError(Problem(message, file))
    return {
        measure: standard_unit(measure) if standard_measure(measure) else str(hazard_unit or "")
        for measure in measures
    }
