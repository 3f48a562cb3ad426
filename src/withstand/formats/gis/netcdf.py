"""The variable, the axes and the times of a NetCDF file, by the CF conventions."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rasterio.errors import RasterioIOError
from rasterio.transform import Affine

from withstand.core.errors import InputError, Problem, listed, unknown
from withstand.formats.gis.crs import metres_per_unit
from withstand.formats.gis.raster_opening import Dataset, open_dataset

_HOURS_PER_UNIT = {
    r"ns|nanoseconds?": 1e-9 / 3600,
    r"us|microseconds?": 1e-6 / 3600,
    r"ms|msecs?|milliseconds?": 1e-3 / 3600,
    r"s|secs?|seconds?": 1 / 3600,
    r"mins?|minutes?": 1 / 60,
    r"h|hrs?|hours?": 1.0,
    r"d|days?": 24.0,
    r"weeks?": 168.0,
    r"months?": 730.0,
    r"yrs?|years?|common_years?": 8760.0,
}
_AXIS_NAMES = {
    "X": r"xc?|r?lon|longitude|eastings?|grid_longitude|projection_x_coordinate|degrees?_?e(ast)?",
    "Y": r"yc?|r?lat|latitude|northings?|grid_latitude|projection_y_coordinate|degrees?_?n(orth)?",
}
_BARE_AXES = "x", "y", "X", "Y", "lon", "lat", "longitude", "latitude"
"""Tried by name, since GDAL does not list an axis that has no attributes."""
_METRES_PER_UNIT = {"km": 1000.0, "ft": 0.3048, "US_survey_foot": 1200 / 3937}
_KILOMETRES = "km", "kilometre", "kilometres", "kilometer", "kilometers"
_AXIS_TOLERANCE = 0.02
"""In cells."""
_RESAMPLE = "Resample it to a regular grid in your GIS, and name that GeoTIFF in `file`."


class Axis(NamedTuple):
    direction: str
    """X or Y."""
    name: str
    unit: str
    centres: NDArray[Any]

    @property
    def is_in_degrees(self) -> bool:
        """Of true longitude or latitude, and not about a rotated pole."""
        if re.fullmatch(r"degrees?_?(e|east|n|north)", self.unit, re.IGNORECASE):
            return True
        is_named = self.name.lower() in ("lon", "lat", "longitude", "latitude")
        return is_named and self.unit in ("", "degree", "degrees")


def variable_source(path: Path, variable: str | None, name: str) -> str:
    """What GDAL calls the chosen variable."""
    with open_dataset(str(path), "netCDF", name) as dataset:
        if dataset.count:
            variables = [dataset.tags(1)["NETCDF_VARNAME"]]
            sources = {variables[0]: str(path)}
        else:
            listing = dataset.tags(ns="SUBDATASETS")
            names = [listing[key] for key in listing if key.endswith("_NAME")]
            sources = {source.rpartition('":')[2].strip('"'): source for source in names}
            variables = list(sources)
    if variable in sources:
        return sources[variable]
    maps = [candidate for candidate in variables if _is_map(sources[candidate], name)] or variables
    if not maps:
        raise InputError(Problem(f"it has no variable on a grid. {_RESAMPLE}", name))
    if variable is not None:
        raise InputError(Problem(unknown("`variable`", variable, maps), name))
    if len(maps) > 1:
        message = f"it has the variables {listed(maps)}. Name one, as in `variable: {maps[0]}`."
        raise InputError(Problem(message, name))
    return sources[maps[0]]


def checked_axes(dataset: Dataset, path: Path, name: str) -> list[Axis]:
    """Those of its columns and rows. GDAL takes some uneven axes for even, so each is checked."""
    axes = _axes(dataset, path, name)
    if not axes and dataset.transform.is_identity:
        message = (
            "its cells do not lie along an x and a y axis, as on a curvilinear grid or a mesh. "
            f"{_RESAMPLE}"
        )
        raise InputError(Problem(message, name))
    for axis in axes:
        even = np.linspace(float(axis.centres[0]), float(axis.centres[-1]), len(axis.centres))
        if not _agree(axis.centres, even):
            message = f'its axis "{axis.name}" is not evenly spaced. {_RESAMPLE}'
            raise InputError(Problem(message, name))
    for axis in axes:
        if not _fits_transform(axis, dataset):
            message = (
                f'its axis "{axis.name}" does not place its cells. The last two dimensions must be '
                'y and then x, each with the attribute "axis" or "standard_name". Mend those, or '
                "export it from your GIS as a GeoTIFF, and name that in `file`."
            )
            raise InputError(Problem(message, name))
    return axes


def transform_in(crs: str, dataset: Dataset, axes: list[Axis]) -> Any:
    """Its transform, in the unit of `crs`. GDAL may leave axes in kilometres as they are."""
    metres = metres_per_unit(crs)
    x_axes = [axis for axis in axes if axis.direction == "X" and axis.unit in _KILOMETRES]
    if metres is None or not x_axes:
        return dataset.transform
    step = float(x_axes[0].centres[1] - x_axes[0].centres[0])
    gdal_metres = 1000 if dataset.transform.a / step < 30 else 1
    return Affine(*(term * gdal_metres / metres for term in tuple(dataset.transform)[:6]))


def hours_of(dataset: Dataset, name: str, notes: list[str]) -> list[float] | None:
    """The time of each band, from the first. Any other dimension must have one step."""
    tags = dataset.tags()
    hours = None
    for dimension in _listed_in(tags.get("NETCDF_DIM_EXTRA", "")):
        steps = [dataset.tags(band).get(f"NETCDF_DIM_{dimension}") for band in dataset.indexes]
        unit = tags.get(f"{dimension}#units", "")
        factor = _hours_per(unit)
        is_time = "time" in dimension.lower() or tags.get(f"{dimension}#axis") == "T"
        is_time = is_time or (factor is not None and " since " in unit)
        size = _listed_in(tags.get(f"NETCDF_DIM_{dimension}_DEF", ""))[:1]
        if size == ["1"]:
            if is_time and dataset.count == 1:
                hours = [0.0]
        elif not is_time or size != [str(dataset.count)]:
            raise _further_dimension(f'the dimension "{dimension}"', name)
        elif factor is None or None in steps:
            notes.append(f'its dimension "{dimension}" states no unit of time, so it has no times')
        else:
            hours = [(float(step) - float(steps[0])) * factor for step in steps]
    if dataset.count > 1 and "NETCDF_DIM_EXTRA" not in tags:
        raise _further_dimension("a dimension with no coordinates", name)
    if hours and not all(earlier < later for earlier, later in pairwise(hours)):
        raise InputError(Problem("its times do not rise. Sort them, and save it again.", name))
    return hours


def missing_values(dataset: Dataset, band: int) -> list[float]:
    """GDAL heeds `missing_value` only where there is no `_FillValue`."""
    values = []
    for written in _listed_in(dataset.tags(band).get("missing_value", "")):
        try:
            values.append(float(written))
        except ValueError:
            continue
    return values


def _further_dimension(dimension: str, name: str) -> InputError:
    message = (
        f"it has {dimension} besides x, y and time. Save one step of that as a file of its own, "
        "and name it in `file`."
    )
    return InputError(Problem(message, name))


def _source(path: Path, variable: str) -> str:
    return f'NETCDF:"{path}":{variable}'


def _listed_in(written: str) -> list[str]:
    return [item for item in written.strip("{}").split(",") if item]


def _hours_per(unit: str) -> float | None:
    word = unit.lower().strip().partition(" ")[0]
    factors = (hours for names, hours in _HOURS_PER_UNIT.items() if re.fullmatch(names, word))
    return next(factors, None)


def _is_map(source: str, name: str) -> bool:
    if re.search(r"_(bnds|bounds)$", source):
        return False
    try:
        with open_dataset(source, "netCDF", name) as dataset:
            return not dataset.transform.is_identity
    except RasterioIOError:
        return False


def _axes(dataset: Dataset, path: Path, name: str) -> list[Axis]:
    tags = dataset.tags()
    described = dict.fromkeys(key.partition("#")[0] for key in tags if "#" in key)
    described.pop(dataset.tags(1).get("NETCDF_VARNAME", ""), None)
    axes: dict[str, Axis] = {}
    for variable in [*described, *_BARE_AXES]:
        direction = _direction(variable, tags)
        if direction is None or direction in axes:
            continue
        try:
            with open_dataset(_source(path, variable), "netCDF", name) as coordinates:
                if coordinates.count != 1 or coordinates.height != 1 or coordinates.width < 2:
                    continue
                centres = coordinates.read(1)[0]
                if (coordinates.scales[0], coordinates.offsets[0]) != (1, 0):
                    centres = centres * coordinates.scales[0] + coordinates.offsets[0]
        except RasterioIOError:
            continue
        axes[direction] = Axis(direction, variable, tags.get(f"{variable}#units", ""), centres)
    return list(axes.values())


def _direction(variable: str, tags: dict[str, str]) -> str | None:
    keys = "axis", "standard_name", "units"
    for word in [*(tags.get(f"{variable}#{key}", "") for key in keys), variable]:
        for direction, names in _AXIS_NAMES.items():
            if re.fullmatch(names, word, re.IGNORECASE):
                return direction
    return None


def _fits_transform(axis: Axis, dataset: Dataset) -> bool:
    transform = dataset.transform
    if transform.is_identity or transform.b or transform.d:
        return False
    if axis.direction == "X":
        centres = transform.c + transform.a * (np.arange(dataset.width) + 0.5)
    else:
        centres = transform.f + transform.e * (np.arange(dataset.height) + 0.5)
        if axis.centres[0] < axis.centres[-1]:  # GDAL turns such rows over
            centres = centres[::-1]
    # It also moves longitudes beyond 180° by a turn, and may convert lengths to metres.
    readings = centres, centres + 360, centres / _METRES_PER_UNIT.get(axis.unit, 1.0)
    return any(_agree(axis.centres, reading) for reading in readings)


def _agree(centres: NDArray[Any], expected: NDArray[Any]) -> bool:
    if len(centres) != len(expected):
        return False
    rounding = 2 * float(np.spacing(np.abs(centres).max())) if centres.dtype.kind == "f" else 0.0
    tolerance = _AXIS_TOLERANCE * abs(expected[1] - expected[0]) + rounding
    return bool(np.all(np.abs(centres - expected) <= tolerance))
