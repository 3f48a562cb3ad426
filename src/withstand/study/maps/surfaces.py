"""The surfaces that a map's files hold, each with the way to its hazard's unit."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from withstand.core import units
from withstand.core.arrays import Bools, Floats
from withstand.core.errors import listed, unknown
from withstand.core.intensities import Intensity, parse_signed_intensity
from withstand.formats.cells import Cell, text_of
from withstand.formats.gis.layers import Layer, is_layer, read_layer
from withstand.formats.gis.rasters import Raster, open_raster
from withstand.formats.gis.sites import Surface, Values
from withstand.formats.gis.zones import Zones
from withstand.formats.tables import plain_heading
from withstand.study.maps.survey import Survey
from withstand.study.schema.maps import HazardMap, MapFile

_FOR_RASTERS = "band", "variable", "scale", "offset"
_FLAGS = -9999.0, -999.0, -32768.0, -32767.0, 9999.0, 32767.0, 65535.0
"""Numbers that programs write for no data, without always saying so."""
_LARGEST = 1e5


class Sheet(NamedTuple):
    """One surface of a map."""

    file: str
    kind: Literal["raster", "zones"]
    surface: Surface
    size: float
    """Of the surface's unit, in the hazard's."""
    classes: Mapping[float, float] | None = None
    """For a raster of codes, the intensity of each."""
    cell_metres: float = math.inf
    time: float | None = None
    """In hours."""

    @property
    def states_unit(self) -> bool:
        return bool(self.surface.unit or self.classes)

    def at(self, x: Floats, y: Floats) -> Values:
        """In the hazard's unit. Raises `ValueError` for a code that has no class."""
        amounts, is_outside = self.surface.at(x, y)
        if self.classes is None:
            return Values(self.size * amounts, is_outside)
        is_known = ~np.isnan(amounts)
        codes, positions = np.unique(amounts[is_known], return_inverse=True)
        if strangers := [f"{code:g}" for code in codes.tolist() if code not in self.classes]:
            raise ValueError(f'{self.file} has the code {listed(strangers)}. Add it to "classes".')
        amounts[is_known] = np.array([self.classes[code] for code in codes.tolist()])[positions]
        return Values(amounts, is_outside)

    def is_flag(self, amounts: Floats) -> Bools:
        stored = amounts / self.size
        return np.isin(stored.round(6), _FLAGS) | (np.abs(stored) > _LARGEST)


class Atlas:
    """Opens files, which stay open until it is left."""

    def __init__(self, survey: Survey, folder: Path, stack: ExitStack) -> None:
        self._survey = survey
        self._folder = folder
        self._stack = stack
        self._rasters: list[Raster] = []

    @property
    def notes(self) -> list[str]:
        """What was assumed in opening them."""
        return [note for raster in self._rasters for note in raster.notes]

    def sheets(self, keys: HazardMap) -> list[Sheet]:
        """One, or one for each time in order. Raises `ValueError`."""
        if keys.files:
            sheets = [
                self.sheet(keys.model_copy(update={"file": file}))._replace(time=_hours(time))
                for time, file in keys.files.items()
            ]
        elif keys.band or is_layer(str(keys.file), self._folder):
            if keys.times:
                raise ValueError('"times" are for all the bands of one raster. Use "files".')
            return [self.sheet(keys)]
        else:
            sheets = list(self._in_time(keys))
        if len({sheet.time for sheet in sheets}) < len(sheets):
            raise ValueError("two of its maps are for the same time. Remove one.")
        return sorted(sheets, key=lambda sheet: sheet.time or 0)

    def sheet(self, keys: MapFile) -> Sheet:
        if is_layer(str(keys.file), self._folder):
            return self._zones(keys)
        raster = self._raster(keys)
        if raster.bands > 1 and not keys.band:
            raise ValueError(f'{keys.file} has {raster.bands} bands. Choose one with "band".')
        return self._band(raster, keys.band or 1, keys)

    def _in_time(self, keys: HazardMap) -> Iterator[Sheet]:
        raster = self._raster(keys)
        hours = [time.to("hour") for time in keys.times] or raster.hours
        if raster.bands == 1 and not keys.times:
            yield self._band(raster, 1, keys)
        elif hours and len(hours) == raster.bands:
            for number, time in enumerate(hours, start=1):
                yield self._band(raster, number, keys)._replace(time=time)
        else:
            raise ValueError(
                f'{keys.file} has {raster.bands} bands. Choose one with "band", or give as many '
                '"times", as in "times: [0 h, 6 h]".'
            )

    def _raster(self, keys: MapFile) -> Raster:
        if keys.column:
            raise ValueError(f'"column" is for a layer of zones, and {keys.file} is none.')
        opened = open_raster(
            str(keys.file),
            self._folder,
            crs=keys.crs,
            default_crs=self._survey.study_crs,
            unit=keys.unit,
            variable=keys.variable,
            scale=keys.scale,
            offset=keys.offset,
            no_data_value=keys.no_data_value,
            has_classes=bool(keys.classes),
        )
        raster = self._stack.enter_context(opened)
        self._rasters.append(raster)
        return raster

    def _band(self, raster: Raster, number: int, keys: MapFile) -> Sheet:
        band = raster.band(number)
        file = str(keys.file)
        if not keys.classes:
            size = self._survey.size_of(band.unit, file)
            return Sheet(file, "raster", band, size, cell_metres=band.cell_metres)
        classes = {units.parse_number(code): self._amount(v) for code, v in keys.classes.items()}
        return Sheet(file, "raster", band, 1.0, classes, band.cell_metres)

    def _zones(self, keys: MapFile) -> Sheet:
        file = str(keys.file)
        if idle := [key for key in _FOR_RASTERS if getattr(keys, key) is not None]:
            raise ValueError(f"{listed(idle)} is for a raster, and {file} is a layer. Remove it.")
        layer = read_layer(file, self._folder, keys.crs, self._survey.study_crs)
        _check_areas(layer)
        column = _column(layer, keys.column)
        cells = layer.columns[column]
        amounts = {}
        has_units = True
        for number, cell in enumerate(cells, start=1):
            try:
                if cell not in amounts:
                    intensity = _intensity_of_zone(cell, keys)
                    amounts[cell] = math.nan if intensity is None else self._amount(intensity)
                    has_units &= intensity is None or bool(intensity.unit or not intensity.amount)
            except ValueError as error:
                raise ValueError(f'{file}, feature {number}, column "{column}": {error}') from None
        unit = self._survey.unit if has_units else ""
        zones = Zones(layer.shapes, np.array([amounts[cell] for cell in cells]), layer.crs, unit)
        return Sheet(file, "zones", zones, 1.0)

    def _amount(self, intensity: Intensity) -> float:
        return intensity.to(self._survey.unit)


def _hours(written: str) -> float:
    time = units.parse_duration(written)
    if time.amount and not time.unit:
        raise ValueError(f'the time "{written}" has no unit. Write it as in "{written} h".')
    return time.to("hour")


def _check_areas(layer: Layer) -> None:
    import shapely

    others = np.flatnonzero(np.isin(shapely.get_dimensions(layer.shapes), (0, 1)))
    if len(others) or not layer.crs:
        raise ValueError(
            f"a map's zones are areas, and {layer.name} has other features. Use a layer of "
            'polygons, or a table under "intensities".'
        )


def _column(layer: Layer, written: str | None) -> str:
    if written is None:
        raise ValueError(
            f"say which column of {layer.name} holds the intensity: {listed(layer.columns, 'or')}. "
            f'Write {{file: "{layer.name}", column: …}}.'
        )
    # A shapefile cuts its names at ten characters.
    by_plain = {plain_heading(heading): heading for heading in layer.columns}
    heading = by_plain.get(plain_heading(written)) or by_plain.get(plain_heading(written[:10]))
    if heading is None:
        raise ValueError(f"in {layer.name} {unknown('column', written, layer.columns)}")
    return heading


def _intensity_of_zone(cell: Cell, keys: MapFile) -> Intensity | None:
    """None for no data."""
    text = text_of(cell)
    if not text or (keys.no_data_value is not None and text == text_of(keys.no_data_value)):
        return None
    if keys.classes:
        names = text, text_of(getattr(cell, "code", text))
        if not (name := next((name for name in names if name in keys.classes), None)):
            raise ValueError(f'"{text}" is not among the "classes". Add its intensity there.')
        return keys.classes[name]
    try:
        intensity = parse_signed_intensity(text) if isinstance(cell, str) else Intensity(cell)
    except ValueError as error:
        raise ValueError(f'{error} If it is a class, give its intensity under "classes".') from None
    return Intensity(intensity.amount, intensity.unit or keys.unit or "")
