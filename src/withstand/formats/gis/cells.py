"""Where the cells of a raster lie."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from withstand.core.arrays import Bools, Floats, Ints
from withstand.formats.gis.crs import parse_crs

EARTH_RADIUS = 6_371_009.0
"""The mean, in metres."""


def full_turn(crs: str) -> float | None:
    """360 for a system in degrees. None for a projected one."""
    system = parse_crs(crs)
    if not system.is_geographic:
        return None
    return round(math.tau / system.axis_info[0].unit_conversion_factor, 6)


@dataclass(frozen=True)
class CellGrid:
    """In cell coordinates, the cell in column c and row r is the unit square from (c, r)."""

    transform: Any
    """The `Affine` from cell coordinates to those of the map."""
    width: int
    height: int
    crs: str

    @cached_property
    def turn(self) -> float | None:
        return full_turn(self.crs)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        columns = np.array([0.0, self.width, 0.0, self.width])
        rows = np.array([0.0, 0.0, self.height, self.height])
        x, y = self.to_map(columns, rows)
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())

    @property
    def cell_metres(self) -> float:
        """The side of a square with the area of the middle cell."""
        side = math.sqrt(abs(self.transform.determinant))
        side *= parse_crs(self.crs).axis_info[0].unit_conversion_factor
        if self.turn is None:
            return side
        _, south, _, north = self.bounds
        latitude = (south + north) / 2 * math.tau / self.turn
        return side * EARTH_RADIUS * math.sqrt(abs(math.cos(latitude)))

    def to_map(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        return _applied(self.transform, columns, rows)

    def to_cells(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return _applied(~self.transform, x, y)

    def locate(self, x: Floats, y: Floats) -> tuple[Ints, Ints, Bools]:
        """The columns and rows of the points that are inside, and which those are."""
        columns, rows = self.to_cells(x, y)
        is_inside = self._holds(columns, rows)
        if self.turn and not is_inside.all():
            missed = np.flatnonzero(~is_inside & np.isfinite(x))
            turns = np.floor((x[missed] - self.bounds[0]) / self.turn)
            columns[missed], rows[missed] = self.to_cells(x[missed] - turns * self.turn, y[missed])
            is_inside = self._holds(columns, rows)
        return columns[is_inside].astype(np.int64), rows[is_inside].astype(np.int64), is_inside

    def _holds(self, columns: Floats, rows: Floats) -> Bools:
        return (columns >= 0) & (columns < self.width) & (rows >= 0) & (rows < self.height)


def _applied(transform: Any, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    # The same matrix product as rasterio's, so that a point on an edge rounds to the same cell.
    matrix = np.array(tuple(transform)).reshape(3, 3)
    with np.errstate(invalid="ignore", over="ignore"):
        moved = matrix.dot(np.stack([first, second, np.ones(len(first))]))
    return moved[0], moved[1]
