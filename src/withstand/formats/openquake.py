"""Hazard curves for many sites, as the OpenQuake engine exports them to CSV."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from withstand.core import units
from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem
from withstand.core.plausible import PROJECTED, SWAPPED, are_degrees
from withstand.formats.tables import Columns, Row, plain_heading, read_headed_table
from withstand.formats.text import file_in, read_text

_LEVEL = re.compile(r"poe[-_ ](\d*[.,]?\d+(?:e[-+]?\d+)?)", re.IGNORECASE)
_YEARS = re.compile(r"investigation_time=(\d+(?:\.\d*)?)")
_MEASURE = re.compile(r"""imt=['"]*([\w.()]+)""")
_PLACE = {"lon": "lon", "longitude": "lon", "lat": "lat", "latitude": "lat"}
_ROUNDING = 1e-4


class HazardCurves(NamedTuple):
    measure: str
    """Empty if the file does not say."""
    years: float | None
    """The investigation time, if the file says."""
    degrees: Floats
    """By site, its longitude and latitude."""
    intensities: Floats
    """Rising: in g for accelerations, and in cm/s for PGV."""
    probabilities: Floats
    """By site, that each intensity is exceeded within the investigation time."""


def read_hazard_curves(reference: str, folder: Path) -> HazardCurves:
    columns = Columns(
        ["lon", "lat", "poe-0.1"],
        _column,
        is_numeric=lambda _: True,
        has_others=True,
        has_comments=True,
        required=["lon", "lat"],
    )
    table = read_headed_table(reference, folder, columns)
    levels = sorted((name for name in table.headings if name not in _PLACE), key=float)
    if len(levels) < 2 or not float(levels[0]):
        message = (
            'it needs two or more columns such as "poe-0.1", for intensities above 0. Export the '
            "hazard curves, and not the hazard map."
        )
        raise InputError(table.header.problem(message))
    numbers = np.array(
        [
            [_number(row, key, table.headings) for key in ("lon", "lat", *levels)]
            for row in table.rows
        ]
    )
    for row, (east, north, *probabilities) in zip(table.rows, numbers.tolist(), strict=True):
        _check(row, east, north, probabilities)
    comments = "".join(re.findall(r'(?m)^"?#.*', _text(reference, folder)))
    years = _YEARS.search(comments)
    measure = _MEASURE.search(comments)
    return HazardCurves(
        measure=measure[1] if measure else "",
        years=float(years[1]) if years else None,
        degrees=numbers[:, :2],
        intensities=np.array(levels, float),
        probabilities=np.minimum.accumulate(numbers[:, 2:], axis=1),
    )


def _text(reference: str, folder: Path) -> str:
    """Its start. A workbook has no line of comment to be read."""
    return "" if ".xls" in reference.lower() else read_text(file_in(folder, reference))[:5000]


def _column(heading: str) -> str | None:
    if level := _LEVEL.fullmatch(heading.strip()):
        return repr(float(level[1].replace(",", ".")))
    return _PLACE.get(plain_heading(heading))


def _number(row: Row, column: str, headings: dict[str, str]) -> float:
    try:
        if column not in row.cells:
            raise ValueError("it is blank. Give a number.")
        return units.parse_number(row.cells[column])
    except ValueError as error:
        raise InputError(row.position.problem(str(error), headings[column])) from None


def _check(row: Row, east: float, north: float, probabilities: list[float]) -> None:
    if not are_degrees(east, north):
        remedy = SWAPPED if are_degrees(north, east) else PROJECTED
        raise InputError(Problem(f"its longitude or latitude is out of range. {remedy}", row.place))
    chances = np.array(probabilities)
    rises = chances[1:] > chances[:-1] * (1 + _ROUNDING)
    if chances.min() < 0 or chances.max() > 1 or rises.any():
        message = (
            "its probabilities of exceedance must be from 0 to 1, and fall as the intensity rises. "
            "Export the file again."
        )
        raise InputError(Problem(message, row.place))
