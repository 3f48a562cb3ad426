"""A layer of polygons, each with a value, as a surface."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely

from withstand.core.arrays import Bools, Floats, Ints
from withstand.formats.gis.cells import full_turn
from withstand.formats.gis.shape_parts import (
    Parts,
    Segments,
    batches,
    boxes,
    joined,
    placed,
    repaired,
    shares_of,
    stretches,
    taken_apart,
)
from withstand.formats.gis.sites import Pieces, Shapes, Values
from withstand.formats.gis.zone_overlay import ZoneOverlay

_POINTS_AT_ONCE = 2**14
_VERTICES_AT_ONCE = 2**13
_PROBES_ACROSS = 128
_ROUNDING = 1e-12
"""The share of a coordinate within which two places are the same."""


class Zones:
    """A `Surface`. Where zones overlap, the greatest value holds. A boundary is inside its zone.

    A place in no zone has no data, as has a zone whose amount is NaN. Only a place beyond the
    bounding box of all the zones is outside. Raises `ValueError` if no shape has an area.
    """

    def __init__(self, shapes: Shapes, amounts: Floats, crs: str, unit: str) -> None:
        polygons = Parts(np.arange(len(shapes)), repaired(placed(shapes))).of_dimension(2)
        if not len(polygons.shape):
            raise ValueError("it has no polygons. Name a layer of zones, or a raster, in `file`.")
        self.crs = crs
        self.unit = unit
        west, south, east, north = map(float, shapely.total_bounds(polygons.geometry))
        self.bounds = west, south, east, north
        self._box = shapely.box(west, south, east, north)
        self._tolerance = _ROUNDING * max(map(abs, self.bounds))
        amounts = np.asarray(amounts, float)[polygons.shape]
        known = np.flatnonzero(np.isfinite(amounts))
        # From the greatest down, so that of two zones the earlier holds.
        order = known[np.argsort(-amounts[known], kind="stable")]
        self._amounts = amounts[order]
        self._polygons = shapely.force_2d(polygons.geometry[order])
        shapely.prepare(self._polygons)
        self._tree = shapely.STRtree(self._polygons)

    def at(self, x: Floats, y: Floats) -> Values:
        west, south, east, north = self.bounds
        is_inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        inside = np.flatnonzero(is_inside)
        amounts = np.full(len(x), np.nan)
        for start in range(0, len(inside), _POINTS_AT_ONCE):
            batch = inside[start : start + _POINTS_AT_ONCE]
            near, zone = self._tree.query(shapely.points(x[batch], y[batch]))
            point = batch[near]
            holds = shapely.intersects_xy(self._polygons[zone], x[point], y[point])
            np.fmax.at(amounts, point[holds], self._amounts[zone[holds]])
        return Values(amounts, ~is_inside)

    def cut(self, shapes: Shapes) -> Iterator[Pieces]:
        shapes = placed(shapes)
        for batch in batches(shapely.get_num_coordinates(shapes) + 1, _VERTICES_AT_ONCE):
            pieces, lines, polygons = taken_apart(shapely.force_2d(shapes[batch]))
            if len(lines.shape):
                pieces = joined(pieces, self._cut_lines(lines))
            if len(polygons.shape):
                pieces = joined(pieces, self._cut_polygons(polygons))
            yield pieces._replace(shape=pieces.shape + batch.start)

    @cached_property
    def _edges(self) -> tuple[Segments, shapely.STRtree]:
        """Those of the zones, and of their bounding box."""
        edges = Segments.of(shapely.get_rings([*self._polygons, self._box]))
        return edges, shapely.STRtree(_as_lines(edges))

    def _cut_lines(self, lines: Parts) -> Pieces:
        segments = Segments.of(lines.geometry)
        segment, edges = self._edges_near(segments)
        meeting, fractions, is_along = _meetings(segments.where(segment), edges, self._tolerance)
        follows_edge = np.isin(np.arange(len(segments.line)), segment[is_along])
        segment, starts, ends = stretches(len(segments.line), segment[meeting], fractions)
        cut = segments.where(segment)
        points = cut.at((starts + ends) / 2)
        along = follows_edge[segment]
        points[along] = self._on_greater_side(points[along], cut.where(along))
        shape = lines.shape[cut.line]
        lengths = (ends - starts) * cut.lengths(full_turn(self.crs))
        is_real = _is_real(shape, lengths, (ends - starts) * cut.lengths() > self._tolerance)
        x, y = points[is_real].T
        return Pieces(shape[is_real], shares_of(shape[is_real], lengths[is_real]), x, y)

    def _edges_near(self, segments: Segments) -> tuple[Ints, Segments]:
        """Pairs of a segment and an edge that it may meet."""
        edges, tree = self._edges
        # The bounding box of a long slanting segment would hold most of the edges.
        reach = self._box.length / 4 / _PROBES_ACROSS
        counts = np.ceil(segments.lengths() / reach).clip(1, _PROBES_ACROSS).astype(np.int64)
        segment = np.repeat(np.arange(len(counts)), counts)
        step = np.arange(len(segment)) - (counts.cumsum() - counts)[segment]
        repeated = segments.where(segment)
        starts = repeated.at(step / counts[segment])
        ends = repeated.at((step + 1) / counts[segment])
        low = np.minimum(starts, ends) - self._tolerance
        high = np.maximum(starts, ends) + self._tolerance
        probe, edge = tree.query(boxes(low, high))
        return segment[probe], edges.where(edge)

    def _on_greater_side(self, points: Floats, segments: Segments) -> Floats:
        """A line along a boundary is in the zone, but its middle may round to either side."""
        east, north = (segments.end - segments.start).T / segments.lengths()
        aside = np.column_stack([-north, east]) * self._tolerance
        choices = np.stack([points, points + aside, points - aside])
        amounts = [self.at(*choice.T).amounts for choice in choices]
        best = np.nan_to_num(amounts, nan=-np.inf).argmax(axis=0)
        return choices[best, np.arange(len(points))]

    @cached_property
    def _overlay(self) -> ZoneOverlay:
        return ZoneOverlay(self._polygons, self._box, self._tolerance)

    def _cut_polygons(self, polygons: Parts) -> Pieces:
        parts = self._overlay.split(polygons.geometry)
        shape = polygons.shape[parts.shape]
        areas = shapely.area(parts.geometry)
        is_real = _is_real(shape, areas, areas > self._tolerance * shapely.length(parts.geometry))
        x, y = self._overlay.points_within(parts.geometry[is_real]).T
        return Pieces(shape[is_real], shares_of(shape[is_real], areas[is_real]), x, y)


def _as_lines(segments: Segments) -> Shapes:
    return np.asarray(shapely.linestrings(np.stack([segments.start, segments.end], axis=1)))


def _meetings(segments: Segments, edges: Segments, tolerance: float) -> tuple[Ints, Floats, Bools]:
    """Which pairs meet, at what fraction of the segment, and which pairs lie on one line.

    An edge meets the segment's line at an end that lies on it, or between ends on opposite sides.
    """
    lengths = segments.lengths()
    east, north = (segments.end - segments.start).T / lengths
    offsets = np.stack([edges.start, edges.end]) - segments.start
    along = (offsets[..., 0] * east + offsets[..., 1] * north) / lengths
    aside = offsets[..., 1] * east - offsets[..., 0] * north
    is_on_line = np.abs(aside) <= tolerance
    crossing = np.flatnonzero((aside[0] < 0) != (aside[1] < 0))
    weights = aside[0, crossing] / (aside[0, crossing] - aside[1, crossing])
    crossings = along[0, crossing] + weights * (along[1, crossing] - along[0, crossing])
    pair = np.concatenate([crossing, np.nonzero(is_on_line)[1]])
    return pair, np.concatenate([crossings, along[is_on_line]]), is_on_line.all(axis=0)


def _is_real(shape: Ints, sizes: Floats, is_wide: Bools) -> Bools:
    """A sliver comes of rounding, unless its shape has nothing else."""
    has_wide = np.bincount(shape, is_wide) > 0
    return (is_wide | ~has_wide[shape]) & (sizes > 0)
