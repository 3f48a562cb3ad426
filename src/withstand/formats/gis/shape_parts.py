"""Shapes taken apart into the points, lines and polygons that a map cuts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from withstand.core.arrays import Bools, Floats, Ints
from withstand.formats.gis.sites import Pieces, Shapes

_FIRST_COLLECTION = shapely.GeometryType.MULTIPOINT


class Parts(NamedTuple):
    shape: Ints
    """The one that each part is of, by its position."""
    geometry: Shapes

    def where(self, chosen: Bools | Ints | slice) -> "Parts":
        return Parts(self.shape[chosen], self.geometry[chosen])

    def single(self) -> "Parts":
        """With collections taken apart at any depth, and with nothing empty."""
        parts = self
        while (shapely.get_type_id(parts.geometry) >= _FIRST_COLLECTION).any():
            members, positions = shapely.get_parts(parts.geometry, return_index=True)
            parts = Parts(parts.shape[positions], members)
        return parts.where(~(shapely.is_missing(parts.geometry) | shapely.is_empty(parts.geometry)))

    def of_dimension(self, dimension: int) -> "Parts":
        parts = self.single()
        return parts.where(shapely.get_dimensions(parts.geometry) == dimension)


class Segments(NamedTuple):
    line: Ints
    """The one that each segment is of, by its position."""
    start: Floats
    end: Floats
    """Both with a row of x and y for each segment."""

    @classmethod
    def of(cls, lines: Shapes) -> "Segments":
        points, line = shapely.get_coordinates(lines, return_index=True)
        is_segment = (line[1:] == line[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        return cls(line[1:][is_segment], points[:-1][is_segment], points[1:][is_segment])

    def where(self, chosen: Bools | Ints | slice) -> "Segments":
        return Segments(self.line[chosen], self.start[chosen], self.end[chosen])

    def at(self, fractions: Floats) -> Floats:
        return self.start + fractions[:, None] * (self.end - self.start)

    def lengths(self, turn: float | None = None) -> Floats:
        """With `turn`, the coordinates are angles, and a step east counts by cos(latitude)."""
        east, north = (self.end - self.start).T
        if turn:
            latitudes = (self.start[:, 1] + self.end[:, 1]) / 2 * math.tau / turn
            east = east * np.abs(np.cos(latitudes))
        return np.hypot(east, north)


def repaired(shapes: Shapes) -> Shapes:
    """A polygon with no area becomes a line, and a line with no length a point."""
    shapes = np.array(shapes, object)
    is_invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[is_invalid] = shapely.make_valid(shapes[is_invalid], method="structure")
    return shapes


def placed(shapes: Shapes) -> Shapes:
    """With None for each shape that has a coordinate which is not finite."""
    shapes = np.array(shapes, object)
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    shapes[shape[~np.isfinite(points).all(axis=1)]] = None
    return shapes


def taken_apart(shapes: Shapes) -> tuple[Pieces, Parts, Parts]:
    """The points as pieces, the lines, and the polygons. The coordinates must be finite.

    A collection counts by its parts of the highest dimension, since the others have no share. A
    shape with no parts is one piece that is nowhere.
    """
    parts = Parts(np.arange(len(shapes)), repaired(shapes)).single()
    dimensions = shapely.get_dimensions(parts.geometry)
    highest = np.full(len(shapes), -1)
    np.maximum.at(highest, parts.shape, dimensions)
    counts = dimensions == highest[parts.shape]
    points = parts.where(counts & (dimensions == 0))
    x, y = shapely.get_coordinates(points.geometry).T
    shares = shares_of(points.shape, np.ones(len(x)))
    nowhere = np.flatnonzero(highest < 0)
    missing = np.full(len(nowhere), np.nan)
    pieces = joined(
        Pieces(points.shape, shares, x, y), Pieces(nowhere, np.ones(len(nowhere)), missing, missing)
    )
    return pieces, parts.where(counts & (dimensions == 1)), parts.where(counts & (dimensions == 2))


def boxes(low: Floats, high: Floats) -> Shapes:
    return shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1])


def totals(shape: Ints, sizes: Floats, shapes: int = 0) -> Floats:
    return np.bincount(shape, sizes, minlength=shapes).astype(float)


def shares_of(shape: Ints, sizes: Floats) -> Floats:
    return sizes / totals(shape, sizes)[shape]


def joined(*pieces: Pieces) -> Pieces:
    return Pieces._make(map(np.concatenate, zip(*pieces, strict=True)))


def batches(sizes: Floats | Ints, limit: int) -> Iterator[slice]:
    """Runs of items whose sizes add up to at most the limit. A larger item is a run by itself.

    >>> [(run.start, run.stop) for run in batches(np.array([2, 2, 9, 1]), 4)]
    [(0, 2), (2, 3), (3, 4)]
    """
    running = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        reach = running[start] - sizes[start] + limit
        stop = max(start + 1, int(np.searchsorted(running, reach, side="right")))
        yield slice(start, stop)
        start = stop


def stretches(count: int, segment: Ints, fractions: Floats) -> tuple[Ints, Floats, Floats]:
    """Some segments, cut at fractions of their lengths: each stretch's segment, start and end."""
    whole = np.arange(count)
    segment = np.concatenate([whole, whole, segment])
    fractions = np.concatenate([np.zeros(count), np.ones(count), fractions.clip(0, 1)])
    order = np.lexsort((fractions, segment))
    segment = segment[order]
    fractions = fractions[order]
    is_stretch = fractions[1:] > fractions[:-1]  # from one segment to the next, they fall
    return segment[1:][is_stretch], fractions[:-1][is_stretch], fractions[1:][is_stretch]
