"""Rasters as surfaces: GeoTIFF, ESRI ASCII grid and NetCDF."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp

from withstand.core.arrays import Bools, Floats
from withstand.core.errors import InputError, Problem
from withstand.formats.gis import netcdf, raster_damage
from withstand.formats.gis.cells import CellGrid
from withstand.formats.gis.crs import EXAMPLE, shortest_form, title_of
from withstand.formats.gis.cutting import cut_at_cells
from withstand.formats.gis.raster_blocks import BlockReader
from withstand.formats.gis.raster_files import driver_of, raster_on_disk
from withstand.formats.gis.raster_opening import Dataset, offline_gdal, open_dataset, vet_sidecars
from withstand.formats.gis.sites import WGS84, Pieces, Shapes, Values

_LARGEST_VALUE = 1e30
"""Beyond it lie only the marks of no data, which files often state with too few digits."""
_COLOURS = {ColorInterp.red, ColorInterp.green, ColorInterp.blue, ColorInterp.cyan, ColorInterp.Y}


@dataclass(frozen=True)
class Band:
    """A `Surface`. Its value at a point is that of the cell there, times `scale`, plus `offset`."""

    number: int
    unit: str
    scale: float
    offset: float
    no_data_values: tuple[float, ...]
    grid: CellGrid
    reader: BlockReader

    @property
    def crs(self) -> str:
        return self.grid.crs

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        return self.grid.bounds

    @property
    def cell_metres(self) -> float:
        return self.grid.cell_metres

    def cut(self, shapes: Shapes) -> Iterator[Pieces]:
        return cut_at_cells(shapes, self.grid)

    def at(self, x: Floats, y: Floats) -> Values:
        columns, rows, is_inside = self.grid.locate(np.asarray(x, float), np.asarray(y, float))
        stored, is_masked = self.reader.read(self.number, columns, rows)
        has_data = ~(is_masked | self._is_no_data(stored))
        amounts = np.full(len(is_inside), np.nan)
        known = np.flatnonzero(is_inside)[has_data]
        amounts[known] = stored[has_data].astype(float) * self.scale + self.offset
        return Values(amounts, ~is_inside)

    def _is_no_data(self, stored: NDArray[Any]) -> Bools:
        marks = np.array(self.no_data_values, float)
        if stored.dtype.kind != "f":
            return np.isin(stored, marks)
        with np.errstate(over="ignore", invalid="ignore"):
            is_possible = np.abs(stored) < _LARGEST_VALUE
            return ~is_possible | np.isin(stored, marks.astype(stored.dtype))


class _Overrides(NamedTuple):
    unit: str | None
    scale: float | None
    offset: float | None
    no_data_value: float | None


class Raster:
    """An open file. Its bands can be read until `open_raster` ends."""

    def __init__(
        self, bands: list[Band], hours: list[float] | None, notes: list[str], name: str
    ) -> None:
        self.bands = len(bands)
        self.cells = bands[0].grid.width * bands[0].grid.height
        self.hours = hours
        """The time of each band from the first, if the file has times."""
        self.notes = notes
        """What was assumed or overridden."""
        self._bands = bands
        self._name = name

    def band(self, number: int) -> Band:
        """From 1."""
        if not 1 <= number <= self.bands:
            remedy = "Leave `band` out" if self.bands == 1 else f"Give `band` 1 to {self.bands}"
            raise InputError(Problem(f"it has no band {number}. {remedy}.", self._name))
        return self._bands[number - 1]


@contextmanager
def open_raster(
    reference: str,
    folder: Path,
    *,
    crs: str | None = None,
    default_crs: str | None = None,
    unit: str | None = None,
    variable: str | None = None,
    scale: float | None = None,
    offset: float | None = None,
    no_data_value: float | None = None,
    has_classes: bool = False,
) -> Iterator[Raster]:
    """`crs`, `unit`, `scale` and `offset` replace the file's. `default_crs` stands in for none.

    `has_classes` says that the cells are codes, which may have a palette.
    """
    name = PurePosixPath(reference.strip().replace("\\", "/")).name
    overrides = _Overrides(unit, scale, offset, no_data_value)
    notes: list[str] = []
    with ExitStack() as stack:
        path = stack.enter_context(raster_on_disk(reference, folder))
        driver = driver_of(path, name)
        with offline_gdal(name):
            vet_sidecars(path)
            reopen = partial(open_dataset, _source(path, driver, variable, name), driver, name)
            dataset = stack.enter_context(closing(reopen()))
            hours = None
            axes = []
            if driver == "netCDF":
                axes = netcdf.checked_axes(dataset, path, name)
                hours = netcdf.hours_of(dataset, name, notes)
            elif driver == "AAIGrid":
                raster_damage.check_ascii_grid(dataset, path, name)
            else:
                raster_damage.check_tiff(dataset, path, name)
                if dataset.subdatasets:
                    notes.append("it holds several images, and the first was read")
            _check_holds_values(dataset, has_classes, name)
            _check_georeferenced(dataset, name)
            is_in_degrees = bool(axes) and all(axis.is_in_degrees for axis in axes)
            system = _system(dataset, crs, default_crs, is_in_degrees, reference, name, notes)
            transform = netcdf.transform_in(system, dataset, axes)
            grid = CellGrid(transform, dataset.width, dataset.height, system)
            _check_degrees(grid, name)
            reader = stack.enter_context(closing(BlockReader(dataset, reopen, name)))
            bands = _bands(dataset, overrides, grid, reader, name, notes)
        yield Raster(bands, hours, list(dict.fromkeys(notes)), name)


def _source(path: Path, driver: str, variable: str | None, name: str) -> str:
    if driver == "netCDF":
        raster_damage.check_netcdf(path, name)
        return netcdf.variable_source(path, variable, name)
    if variable is not None:
        message = "it is not a NetCDF file, so it has no variables. Leave `variable` out."
        raise InputError(Problem(message, name))
    return str(path)


def _check_holds_values(dataset: Dataset, has_classes: bool, name: str) -> None:
    colours = set(dataset.colorinterp)
    remedy = "Name the raster of the values themselves in `file`."
    if "complex" in dataset.dtypes[0]:
        message = f"its cells are complex numbers. {remedy}"
    elif colours & _COLOURS:
        message = f"it is a colour picture of a map, and its cells are colours. {remedy}"
    elif ColorInterp.palette in colours and not has_classes:
        message = (
            f"it is a colour picture of a map, and its cells are codes in a palette. {remedy} "
            "Or give the intensity of each code in `classes`."
        )
    else:
        return
    raise InputError(Problem(message, name))


def _check_georeferenced(dataset: Dataset, name: str) -> None:
    transform = dataset.transform
    is_finite = all(map(math.isfinite, tuple(transform)))
    if is_finite and not (transform.is_identity or transform.is_degenerate):
        return
    if dataset.gcps[0]:
        message = "it is placed by control points only. Warp it in your GIS, and name that `file`."
    else:
        message = (
            "it is not georeferenced: nothing says where its cells lie. Put its world file "
            "(.tfw) beside it, or export it from your GIS as a GeoTIFF, and name that in `file`."
        )
    raise InputError(Problem(message, name))


def _system(
    dataset: Dataset,
    crs: str | None,
    default_crs: str | None,
    is_in_degrees: bool,
    reference: str,
    name: str,
    notes: list[str],
) -> str:
    try:
        stated = shortest_form(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None
    except ValueError:  # a local grid, with no place on the Earth
        stated = None
    if crs is not None:
        given = _given_system(crs, name)
        if stated not in (None, given):
            notes.append(f"it states {title_of(stated)}, and was read in {title_of(given)}")
        return given
    if stated:
        return stated
    if is_in_degrees:
        notes.append("it states no coordinate system, and its degrees were taken as WGS 84")
        return WGS84
    if default_crs is not None:
        assumed = _given_system(default_crs, name)
        notes.append(f"it states no coordinate system, and was read in {title_of(assumed)}")
        return assumed
    message = (
        "it states no coordinate system that places it on the Earth. Give one, as in "
        f"`map: {{file: {reference}, crs: {EXAMPLE}}}`."
    )
    raise InputError(Problem(message, name))


def _given_system(written: str, name: str) -> str:
    try:
        return shortest_form(written)
    except ValueError as error:
        raise InputError(Problem(f"in `crs`, {error}", name)) from None


def _check_degrees(grid: CellGrid, name: str) -> None:
    """Metres taken for degrees would wrap around the Earth, and give every point some cell."""
    farthest = max(map(abs, grid.bounds))
    if grid.turn and farthest > 1.5 * grid.turn:
        message = (
            f"its coordinates reach {farthest:,.0f}, so they are not degrees of "
            f"{title_of(grid.crs)}. Give its projected system, as in `crs: {EXAMPLE}`."
        )
        raise InputError(Problem(message, name))


def _bands(
    dataset: Dataset,
    overrides: _Overrides,
    grid: CellGrid,
    reader: BlockReader,
    name: str,
    notes: list[str],
) -> list[Band]:
    bands = []
    file_unit = _unit_tag(dataset.tags())
    stated = zip(dataset.units, dataset.scales, dataset.offsets, dataset.nodatavals, strict=True)
    for number, (unit, scale, offset, no_data_value) in enumerate(stated, 1):
        if number == reader.alpha_band:
            continue
        unit = (unit or _unit_tag(dataset.tags(number)) or file_unit).strip()
        unit = _overridden("unit", unit, overrides.unit, "", notes)
        scale = _overridden("scale", scale, overrides.scale, 1, notes)
        offset = _overridden("offset", offset, overrides.offset, 0, notes)
        if scale == 0 or not math.isfinite(scale + offset):
            message = (
                f"a scale of {scale:g} and an offset of {offset:g} leave nothing of its values. "
                "Give the right `scale` and `offset`."
            )
            raise InputError(Problem(message, name))
        marks = [no_data_value, overrides.no_data_value, *netcdf.missing_values(dataset, number)]
        no_data_values = tuple(mark for mark in marks if mark is not None)
        bands.append(Band(number, unit, scale, offset, no_data_values, grid, reader))
    if not _can_store(dataset.dtypes[0], overrides.no_data_value):
        notes.append(
            f"its cells ({dataset.dtypes[0]}) cannot hold the `no_data_value` "
            f"{overrides.no_data_value:g}, which must be the number as stored, before any scale"
        )
    return bands


def _unit_tag(tags: dict[str, str]) -> str:
    return next((value for key, value in tags.items() if key.lower() in ("units", "unit")), "")


def _overridden(key: str, stated: Any, given: Any, unstated: Any, notes: list[str]) -> Any:
    if given is None:
        return stated
    if stated not in (unstated, given):
        notes.append(f"it states the {key} {stated}, and was read with the {key} {given}")
    return given


def _can_store(dtype: str, value: float | None) -> bool:
    if value is None or np.dtype(dtype).kind == "f":
        return True
    return float(value).is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max
