"""Where things stand, and what a map offers to be read there."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from withstand.core.arrays import Bools, Floats, Ints

Shapes: TypeAlias = NDArray[Any]
"""Geometries of shapely."""

WGS84 = "EPSG:4326"
"""Always with the longitude first."""


class Pieces(NamedTuple):
    """Points, and parts of lines or areas, over each of which a map has one value."""

    shape: Ints
    """The one that each piece is of, by its position."""
    share: Floats
    """Of that shape's length or area. A point is one piece, with a share of 1."""
    x: Floats
    y: Floats
    """A point within the piece, in the map's coordinate system."""

    @classmethod
    def of_points(cls, x: Floats, y: Floats) -> "Pieces":
        return cls(np.arange(len(x)), np.ones(len(x)), x, y)


class Values(NamedTuple):
    amounts: Floats
    """NaN outside the map, and on no data."""
    is_outside: Bools


class Surface(Protocol):
    """One quantity over an area: a band of a raster, a layer of zones, or a ShakeMap's measure."""

    @property
    def crs(self) -> str:
        """Its coordinate system."""

    @property
    def unit(self) -> str:
        """Empty if the file states none."""

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north, in its own coordinate system."""

    def cut(self, shapes: Shapes) -> Iterator[Pieces]:
        """In batches of bounded size. The shapes are in its own coordinate system.

        The shares of each shape add up to 1, with any part that lies outside the map.
        """

    def at(self, x: Floats, y: Floats) -> Values:
        """At points in its own coordinate system. One that is not finite is outside."""
