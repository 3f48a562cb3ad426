"""The part of the schema for a water network that is solved by hydraulics."""

from contextlib import suppress
from typing import Annotated

from pydantic import PlainSerializer

from withstand.core import intensities
from withstand.study.schema.fields import Record, scalar

_METRES_OF_WATER_IN = {
    "m": 1.0,
    "ft": 0.3048,
    "psi": 0.3048 / 0.4333,  # as EPANET has it
    "kpa": 0.3048 / 0.4333 / 6.895,
    "bar": 0.3048 / 0.4333 / 0.06895,
}


def _pressure(value: object) -> intensities.Intensity:
    with suppress(ValueError):
        pressure = intensities.parse_intensity(value)
        if pressure.unit.casefold() in _METRES_OF_WATER_IN:
            return pressure
        if not pressure.amount and not pressure.unit:
            return intensities.Intensity(0, "m")
    raise ValueError(
        f'"{value}" is not a pressure. Write one such as "20 psi", in psi, kPa, bar, m or ft.'
    )


Pressure = Annotated[intensities.Intensity, *scalar(_pressure, "pressure"), PlainSerializer(str)]


def metres_of_water(pressure: intensities.Intensity) -> float:
    return pressure.amount * _METRES_OF_WATER_IN[pressure.unit.casefold()]


class EpanetModel(Record):
    """An `.inp` file, as the loader reads it. Its nodes and links are rows of the study too."""

    file: str
    """Its name."""
    text: str
    """All of it that bears on the hydraulics."""
    junctions: tuple[str, ...]
    """Their ids in the file."""
    tanks: tuple[str, ...]
    """Their ids in the file."""
    reservoirs: tuple[str, ...]
    """Their ids in the file."""
    links: dict[str, tuple[str, str]]
    """By id in the study, such as `pipe:10`, the nodes at its ends."""
    lengths: tuple[float, ...]
    """By link, in metres."""
    mean_demands: tuple[float, ...]
    """By junction, over its patterns."""
    opening_demands: tuple[float, ...]
    """By junction, at time 0."""
    pressures: tuple[float, float, float] | None = None
    """If the file states them: the minimum and the required in metres, and the exponent."""
    valves: tuple[tuple[str, str], ...] | None = None
    """The link and the node of each isolation valve, by their ids in the study."""
