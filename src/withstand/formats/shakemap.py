"""A USGS ShakeMap `grid.xml`, as ShakeMap 3.5 and 4 write it."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.errors import InputError, listed
from withstand.core.intensities import Intensity, plain_measure
from withstand.core.measures import standard_measure, standard_unit
from withstand.formats.xml import Document

_UNIT_SPELLINGS = {"pctg": "%g", "cms": "cm/s", "ms": "m/s", "intensity": ""}
_UNITS_IF_BLANK = {"g": "%g", "cm/s": "cm/s", "m/s": "m/s"}
"""By a measure's standard unit, the one that ShakeMap writes it in."""
_PIECE = re.compile(r".{1,1000000}\S*", re.DOTALL)
_LARGEST_VALUE = 1e30
_MOST_OFF_GRID = 0.25
"""In cells. Coordinates are rounded in the file."""
_EDGE = 1e-9
"""In degrees: a place so little beyond the edge is on it."""


class _Field(NamedTuple):
    name: str
    column: int
    unit: str
    element: Element


class ShakeMap:
    def __init__(self, path: Path, is_uncertainty: bool = False) -> None:
        self._document = Document(path)
        self._fields = self._read_fields()
        self._grid = self._read_grid()
        self._east, self._north = self._read_axes()
        has_errors = any(key.startswith("std") for key in self._fields)
        if is_uncertainty and not has_errors:
            message = 'it holds no uncertainties. Use the ShakeMap\'s "uncertainty.xml".'
            raise self._document.fault(self._document.root, message)
        if has_errors and not (self.motions or is_uncertainty):
            message = 'it holds uncertainties, and no ground motion. Use the "grid.xml" beside it.'
            raise self._document.fault(self._document.root, message)

    @property
    def motions(self) -> list[str]:
        """Its measures of ground motion, by their standard names."""
        names = (standard_measure(field.name) for field in self._fields.values())
        return [name for name in names if name and name != "Vs30"]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        return self._east[0], self._north[0], self._east[-1], self._north[-1]

    def dispersions(self, measure: str, longitude: Floats, latitude: Floats) -> Floats | None:
        """The standard deviation of a measure's logarithm, if it has that. MMI's is not of one."""
        for key, field in self._fields.items():
            is_of_measure = plain_measure(key.removeprefix("std")) == plain_measure(measure)
            if key.startswith("std") and is_of_measure and standard_measure(measure) != "MMI":
                return self.at(field.name, "", longitude, latitude)
        return None

    def has(self, measure: str) -> bool:
        return plain_measure(measure) in self._fields.keys() - {"lon", "lat"}

    def at(self, measure: str, unit: str, longitude: Floats, latitude: Floats) -> Floats:
        """Bilinear between the grid's points, and NaN outside. With no `unit`, as in the file."""
        from scipy.ndimage import map_coordinates  # much quicker to import than scipy.interpolate

        field = self._fields[plain_measure(measure)]
        values = self._grid[::-1, :, field.column]
        if (wrong := (values < 0) | (values > _LARGEST_VALUE)).any():
            raise self._broken(f"{field.name} has the value {values[wrong][0]:g}", field.element)
        east = (longitude - self._east[0]) % 360 + self._east[0]
        east[east > self._east[0] + 360 - _EDGE] -= 360
        places = [_position(latitude, self._north), _position(east, self._east)]
        values = values / self._divisor(field, unit)
        interpolated: Floats = map_coordinates(values, places, order=1, cval=np.nan)
        return interpolated

    def _divisor(self, field: _Field, unit: str) -> float:
        """How many of the field's unit make one of `unit`."""
        stated = _UNIT_SPELLINGS.get(field.unit.casefold(), field.unit)
        standard = standard_unit(field.name)
        stated = stated or _UNITS_IF_BLANK.get(standard, "")
        if standard and not stated:
            message = f'{field.name} has no "units". Add them.'
            raise self._document.fault(field.element, message)
        try:
            return round(Intensity(1, unit).to(stated or unit), 12)
        except ValueError:
            remedy = 'Correct its "units".' if standard else 'Correct the hazard\'s "unit".'
            message = f'{field.name} is in "{field.unit}", which cannot be turned into "{unit}".'
            raise self._document.fault(field.element, f"{message} {remedy}") from None

    def _read_fields(self) -> dict[str, _Field]:
        elements = list(self._document.root.iter("grid_field"))
        if not elements:
            message = 'this is not a ShakeMap grid. Use the ShakeMap\'s "grid.xml".'
            raise self._document.fault(self._document.root, message)
        fields = {}
        unused_columns = set(range(len(elements)))
        for element in elements:
            name = element.get("name", "").strip()
            column = self._count(element, "index") - 1
            if not name or plain_measure(name) in fields or column not in unused_columns:
                raise self._broken('a field has no "name" and "index" of its own', element)
            unused_columns.remove(column)
            unit = element.get("units", "").strip()
            fields[plain_measure(name)] = _Field(name, column, unit, element)
        if lacking := [name for name in ("LON", "LAT") if plain_measure(name) not in fields]:
            raise self._broken(f"it has no field {listed(lacking, 'or')}", self._document.root)
        return fields

    def _read_grid(self) -> Floats:
        """By row from the north, column from the west, and field."""
        size = self._element("grid_specification")
        rows = self._count(size, "nlat")
        columns = self._count(size, "nlon")
        data = self._element("grid_data")
        try:
            # In pieces, since a list of all its words would take ten times the file's size.
            pieces = [np.array(m[0].split(), float) for m in _PIECE.finditer(data.text or " ")]
        except ValueError:
            raise self._broken("its data hold something other than numbers", data) from None
        numbers = np.concatenate(pieces)
        if len(numbers) != rows * columns * len(self._fields):
            reason = (
                f"it has {len(numbers):,} numbers for {columns:,} by {rows:,} points of "
                f"{len(self._fields)} fields"
            )
            raise self._broken(reason, data)
        if min(rows, columns) < 2:
            raise self._broken("it has fewer than 2 by 2 points", size)
        return numbers.reshape(rows, columns, -1)

    def _read_axes(self) -> tuple[Floats, Floats]:
        """Both rise, so the longitudes may run on beyond 180."""
        data = self._element("grid_data")
        longitudes = self._grid[::-1, :, self._fields["lon"].column]
        latitudes = self._grid[::-1, :, self._fields["lat"].column]
        if not ((np.abs(longitudes) <= 720).all() and (np.abs(latitudes) <= 90).all()):
            raise self._broken("a longitude or latitude is out of range", data)
        east = np.unwrap(longitudes[-1], period=360)
        north = latitudes[:, 0]
        off_east = np.abs((longitudes - east + 180) % 360 - 180).max()
        off_north = np.abs(latitudes - north[:, None]).max()
        for axis, off_grid in (east, off_east), (north, off_north):
            cell = np.diff(axis).min()
            if cell < _EDGE or off_grid > _MOST_OFF_GRID * cell:
                raise self._broken("its points do not run in rows from the north-west", data)
        return east, north

    def _element(self, tag: str) -> Element:
        element = next(self._document.root.iter(tag), None)
        if element is None:
            raise self._broken(f'it has no "{tag}"', self._document.root)
        return element

    def _count(self, element: Element, attribute: str) -> int:
        text = element.get(attribute, "").strip()
        if not re.fullmatch("[0-9]{1,9}", text):
            raise self._broken(f'"{attribute}" is not a whole number', element)
        return int(text)

    def _broken(self, reason: str, element: Element) -> InputError:
        message = f"this is not a whole ShakeMap grid: {reason}. Download it again."
        return self._document.fault(element, message)


def _position(degrees: Floats, axis: Floats) -> Floats:
    """In steps of the grid, or −1 outside it."""
    is_inside = np.abs(degrees.clip(axis[0], axis[-1]) - degrees) <= _EDGE
    return np.where(is_inside, np.interp(degrees, axis, np.arange(len(axis))), -1)
