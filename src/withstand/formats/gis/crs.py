"""Coordinate systems. Coordinates are always east and then north, whatever a system's own order."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import pyproj
import pyproj.network
import shapely
from numpy.typing import NDArray

from withstand.core.arrays import Floats
from withstand.formats.gis.sites import Shapes

EXAMPLE = "EPSG:27700"


class InconvertibleError(ValueError):
    """A coordinate system whose projection PROJ does not know."""


@lru_cache(maxsize=64)
def parse_crs(written: str) -> pyproj.CRS:
    """The horizontal part of an authority's code, WKT or a PROJ string. Raises `ValueError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            crs = pyproj.CRS.from_user_input(written).to_2d()
    except (pyproj.exceptions.CRSError, ValueError):
        raise ValueError(
            f'"{written:.80}" is not a coordinate system. Give its code, such as {EXAMPLE}.'
        ) from None
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(
            f'"{crs.name:.80}" has no place on the Earth. Give a projected or geographic system, '
            f"such as {EXAMPLE}."
        )
    try:
        with _offline():
            pyproj.Transformer.from_crs(crs, "EPSG:4326")
    except pyproj.exceptions.ProjError:
        raise InconvertibleError(
            f'"{crs.name:.80}" cannot be converted to longitude and latitude. Give the code of '
            f"its system, such as {EXAMPLE}."
        ) from None
    return crs


@lru_cache(maxsize=64)
def shortest_form(written: str) -> str:
    """Its code if it has one, or else its WKT. Raises `ValueError`.

    >>> shortest_form("urn:ogc:def:crs:EPSG::3547"), shortest_form("OGC:CRS84")
    ('EPSG:3547', 'EPSG:4326')
    """
    crs = parse_crs(written)
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return "EPSG:4326"
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.to_wkt()


def title_of(written: str) -> str:
    """For a message.

    >>> title_of("27700")
    'EPSG:27700 (OSGB36 / British National Grid)'
    """
    code = shortest_form(written)
    name = parse_crs(written).name
    return f'"{name:.80}"' if "[" in code else f"{code} ({name})"


def metres_per_unit(written: str) -> float | None:
    """None for a system in degrees."""
    crs = parse_crs(written)
    return None if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def transformed(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """A point that has no place in the target is not finite."""
    if shortest_form(source) == shortest_form(target):
        return x, y
    with _offline():
        # As lists, since pyproj takes an array of one point for a number.
        east, north = _transformer(source, target).transform(x.tolist(), y.tolist())
    return np.array(east, float), np.array(north, float)


def transformed_shapes(shapes: Shapes, source: str, target: str) -> Shapes:
    """Each vertex is moved, and the edges stay straight."""
    if shortest_form(source) == shortest_form(target):
        return shapes

    def moved(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack(transformed(points[:, 0], points[:, 1], source, target))

    return shapely.transform(shapes, moved)


def lengths_in_metres(shapes: Shapes, crs: str) -> Floats:
    """Along the ellipsoid, since a projection can stretch a line by half. 0 for what is no line.

    >>> lengths_in_metres(np.array([shapely.LineString([(0, 0), (1, 0)])]), "EPSG:4326").round()
    array([111319.])
    """
    lines, owners = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_dimensions(lines) == 1
    points, of_line = shapely.get_coordinates(lines[is_line], return_index=True)
    east, north = transformed(points[:, 0], points[:, 1], crs, "EPSG:4326")
    ends = [axis.tolist() for axis in (east[:-1], north[:-1], east[1:], north[1:])]
    steps = np.array(pyproj.Geod(ellps="WGS84").inv(*ends)[2], float)
    is_within = of_line[1:] == of_line[:-1]
    return np.bincount(
        owners[is_line][of_line[1:][is_within]], steps[is_within], minlength=len(shapes)
    ).astype(float)


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)


@contextmanager
def _offline() -> Iterator[None]:
    """A coordinate system may name a grid by its URL, which PROJ can be set up to fetch."""
    was_enabled = pyproj.network.is_network_enabled()
    if was_enabled:
        pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        if was_enabled:
            pyproj.network.set_network_enabled(True)
