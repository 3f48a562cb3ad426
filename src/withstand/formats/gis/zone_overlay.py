"""Polygons split at the boundaries of zones.

Overlays round to a fine grid. In plain floating point, GEOS can return a wrong polygon with
no error where edges nearly coincide, as those of neighbouring zones do.
"""

import math

import numpy as np
import shapely

from withstand.core.arrays import Floats, Ints
from withstand.formats.gis.shape_parts import Parts, boxes, totals
from withstand.formats.gis.sites import Shapes

_TILE_VERTICES = 200
_MOST_HALVINGS = 24
"""Vertices that crowd at one spot might never be parted."""
_INTERIORS_MEET = "T********"


class ZoneOverlay:
    """Of two zones that overlap, the earlier holds. Places within `tolerance` are the same.

    The zones are kept as small tiles, since an overlay costs by its vertices.
    """

    def __init__(self, zones: Shapes, box: shapely.Polygon, tolerance: float) -> None:
        self._box = np.array([box])
        self._tolerance = tolerance
        self._grid = 2.0 ** math.floor(math.log2(tolerance / 8))
        self._zone, self._tiles = self._subdivided(zones)
        self._tree = shapely.STRtree(self._tiles)
        self._visible = np.full(len(self._tiles), None, object)
        """What earlier zones leave of each tile, once that is needed."""

    def split(self, polygons: Shapes) -> Parts:
        """Into parts that each lie in one zone, in none, or beyond the box."""
        polygon, tiles = self._tiles_near(polygons)
        overlaps = polygons[polygon]
        # Most assets lie within one tile, which is far quicker to test than to overlay.
        is_cut = ~shapely.covers(tiles, overlaps)
        overlaps[is_cut] = self._intersection(overlaps[is_cut], tiles[is_cut])
        in_zones = Parts(polygon, overlaps).of_dimension(2)

        covered = totals(in_zones.shape, shapely.area(in_zones.geometry), len(polygons))
        has_rest = shapely.area(polygons) - covered > self._tolerance * shapely.length(polygons)
        rest = np.flatnonzero(has_rest)
        uncovered = self._without(polygons, in_zones.where(has_rest[in_zones.shape]))[rest]
        sticks_out = ~shapely.covers(self._box, uncovered)
        beyond = shapely.difference(uncovered[sticks_out], self._box, grid_size=self._grid)
        uncovered[sticks_out] = self._intersection(uncovered[sticks_out], self._box)

        parts = Parts(
            np.concatenate([in_zones.shape, rest, rest[sticks_out]]),
            np.concatenate([in_zones.geometry, uncovered, beyond]),
        ).of_dimension(2)
        # One that is finer than the grid stays whole.
        lost = np.setdiff1d(np.arange(len(polygons)), parts.shape)
        return Parts(np.append(parts.shape, lost), np.append(parts.geometry, polygons[lost]))

    def points_within(self, parts: Shapes) -> Floats:
        """Clear of the hairline spikes that an overlay leaves, which reach into other zones."""
        margin = self._tolerance / 2
        points = shapely.point_on_surface(parts)
        doubtful = np.flatnonzero(shapely.distance(points, shapely.boundary(parts)) < margin)
        cores = shapely.buffer(parts[doubtful], -margin)
        has_core = ~shapely.is_empty(cores)
        points[doubtful[has_core]] = shapely.point_on_surface(cores[has_core])
        return shapely.get_coordinates(points)

    def _subdivided(self, zones: Shapes) -> Parts:
        """Each is halved across its longer side, until it has few vertices."""
        parts = Parts(np.arange(len(zones)), zones)
        finished = []
        for _ in range(_MOST_HALVINGS):
            is_large = shapely.get_num_coordinates(parts.geometry) > _TILE_VERTICES
            finished.append(parts.where(~is_large))
            parts = parts.where(is_large)
            low, high = np.hsplit(shapely.bounds(parts.geometry), 2)
            middle = (low + high) / 2
            is_longer = np.arange(2) == (high - low).argmax(axis=1)[:, None]
            first = boxes(low, np.where(is_longer, middle, high))
            second = boxes(np.where(is_longer, middle, low), high)
            halves = self._halves(parts.geometry, np.stack([first, second]))
            parts = Parts(np.tile(parts.shape, 2), halves).of_dimension(2)
        return Parts._make(map(np.concatenate, zip(*finished, parts, strict=True)))

    def _halves(self, polygons: Shapes, sides: Shapes) -> Shapes:
        """In floating point, which is several times as quick, wherever the areas add up."""
        halves = shapely.intersection(polygons, sides)
        errors = np.abs(shapely.area(halves).sum(axis=0) - shapely.area(polygons))
        is_wrong = errors > self._tolerance * shapely.length(polygons)
        for half, side in zip(halves, sides, strict=True):
            half[is_wrong] = self._intersection(polygons[is_wrong], side[is_wrong])
        return halves.ravel()

    def _tiles_near(self, polygons: Shapes) -> tuple[Ints, Shapes]:
        """Pairs of a polygon and the visible part of a tile that it may overlap."""
        polygon, tile = self._tree.query(polygons, predicate="intersects")
        needed = np.unique(tile[shapely.is_missing(self._visible[tile])])
        tiles = self._tiles[needed]
        lower, upper = self._tree.query(tiles)
        is_earlier = self._zone[upper] < self._zone[needed[lower]]
        covers = Parts(lower[is_earlier], self._tiles[upper[is_earlier]])
        overlaps = shapely.relate_pattern(tiles[covers.shape], covers.geometry, _INTERIORS_MEET)
        self._visible[needed] = self._without(tiles, covers.where(overlaps))
        shapely.prepare(self._visible[needed])
        return polygon, self._visible[tile]

    def _intersection(self, first: Shapes, second: Shapes) -> Shapes:
        return _areas_of(shapely.intersection(first, second, grid_size=self._grid))

    def _without(self, polygons: Shapes, holes: Parts) -> Shapes:
        """`holes.shape` says from which polygon each is taken."""
        holes = holes.where(np.argsort(holes.shape, kind="stable"))
        holed, starts = np.unique(holes.shape, return_index=True)
        groups = np.split(holes.geometry, starts)[1:]
        unions = np.array(
            [shapely.union_all(group, grid_size=self._grid) for group in groups], object
        )
        remainders = polygons.copy()
        differences = shapely.difference(polygons[holed], _areas_of(unions), grid_size=self._grid)
        remainders[holed] = _areas_of(differences)
        return remainders


def _areas_of(shapes: Shapes) -> Shapes:
    """Without the lines and points that an overlay may leave, and that the next would refuse."""
    polygons = Parts(np.arange(len(shapes)), shapes).of_dimension(2)
    areas = np.full(len(shapes), shapely.MultiPolygon(), object)
    if len(polygons.shape):
        shapely.multipolygons(polygons.geometry, indices=polygons.shape, out=areas)
    return areas
