"""Lines and polygons, cut exactly at the edges of a raster's cells.

The work is done in cell coordinates, where each cell is a unit square.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from withstand.core.arrays import Floats, Ints, joined_ranges
from withstand.formats.gis.cells import CellGrid
from withstand.formats.gis.shape_parts import (
    Parts,
    Segments,
    batches,
    placed,
    repaired,
    shares_of,
    stretches,
    taken_apart,
    totals,
)
from withstand.formats.gis.sites import Pieces, Shapes

BATCH = 2**18
"""The usual limit on the pieces that come at once."""

_USUAL_TILE = 256
"""In cells."""
_SNAP = 1e-7
"""In cells. A vertex this near an edge is on it, or rounding would let it take the next cell."""
_MARGIN = 1e-5
"""In cells. A piece's point keeps this far from the edges, so that it is read in its cell."""
_SLIVER = 1e-10
"""The share of a cell, or of a smaller shape, that is put down to rounding."""


def cut_at_cells(shapes: Shapes, grid: CellGrid) -> Iterator[Pieces]:
    shapes = placed(shapes)
    is_points = np.isin(
        shapely.get_type_id(shapes), [shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT]
    )
    shapes[~is_points] = _in_cells(shapes[~is_points], grid)
    points, lines, polygons = taken_apart(shapes)
    # True points stay as they were given. The others are lines or areas that had no size.
    is_moved = ~is_points[points.shape]
    points.x[is_moved], points.y[is_moved] = grid.to_map(points.x[is_moved], points.y[is_moved])
    for start in range(0, len(points.shape), BATCH):
        yield Pieces._make(column[start : start + BATCH] for column in points)
    for cut, parts in (_cut_lines, lines), (_cut_polygons, polygons):
        if len(parts.shape):
            yield from (pieces for pieces in cut(_by_place(parts), grid) if len(pieces.shape))


def _by_place(parts: Parts) -> Parts:
    """So that the pieces of one batch lie in few of the raster's blocks."""
    bounds = shapely.bounds(parts.geometry)
    return parts.where(np.lexsort((bounds[:, 0], bounds[:, 1] // _USUAL_TILE)))


def _in_cells(shapes: Shapes, grid: CellGrid) -> Shapes:
    def moved(points: NDArray[np.float64]) -> NDArray[np.float64]:
        cells = np.column_stack(grid.to_cells(points[:, 0], points[:, 1]))
        return np.where(np.abs(cells - cells.round()) < _SNAP, cells.round(), cells)

    if grid.turn:
        shapes = _wrapped(shapes, (grid.bounds[0] + grid.bounds[2] - grid.turn) / 2, grid.turn)
    return shapely.transform(shapes, moved)


def _wrapped(shapes: Shapes, west: float, turn: float) -> Shapes:
    """Moved by whole turns to the one turn from `west`, and split where they cross its end."""
    points, shape = shapely.get_coordinates(shapes, return_index=True)
    x = points[:, 0]
    bounds = shapely.bounds(shapes)
    # A step from 179° to −179° takes the short way.
    steps = np.abs(np.diff(x))
    is_jump = (shape[1:] == shape[:-1]) & (steps > turn / 2) & (steps < turn)
    middles = (bounds[shape, 0] + bounds[shape, 2]) / 2
    x[np.isin(shape, shape[1:][is_jump]) & (x < middles)] += turn
    least = np.full(len(shapes), np.inf)
    np.minimum.at(least, shape, x)
    x -= np.floor((least[shape] - west) / turn) * turn
    shapes = shapely.set_coordinates(shapely.force_2d(shapes), points)
    east = west + turn
    for position in np.unique(shape[x > east]):
        whole = repaired(shapes[[position]])[0]
        near = whole.intersection(shapely.box(west, -turn, east, turn))
        far = whole.intersection(shapely.box(east, -turn, east + turn, turn))
        far = shapely.transform(far, lambda points: points - [turn, 0])
        shapes[position] = shapely.GeometryCollection([near, far])
    return shapes


def _cut_lines(lines: Parts, grid: CellGrid) -> Iterator[Pieces]:
    segments = Segments.of(lines.geometry)
    shape = lines.shape[segments.line]
    on_map = Segments(segments.line, _on_map(segments.start, grid), _on_map(segments.end, grid))
    shares = shares_of(shape, np.maximum(on_map.lengths(grid.turn), np.finfo(float).tiny))
    entering, leaving = _inside_fractions(segments, grid)
    inside_shares = shares * (leaving - entering)

    outside_shares = totals(shape, shares - inside_shares)
    outside = np.flatnonzero(outside_shares > _SLIVER)
    # The longest stretch outside gives each line's point.
    fractions = np.where(entering > 1 - leaving, entering / 2, (1 + leaving) / 2)
    order = np.lexsort((shares - inside_shares, shape))
    longest = order[np.searchsorted(shape[order], outside, side="right") - 1]
    points = segments.at(fractions)[longest]
    yield _outside_pieces(outside, outside_shares[outside], points, grid)

    inside = Segments(segments.line, segments.at(entering), segments.at(leaving))
    # A line that grazes a corner of the raster takes no cell.
    is_inside = inside.lengths() > _SLIVER * np.minimum(1, segments.lengths())
    inside = inside.where(is_inside)
    inside_shares = inside_shares[is_inside]
    for batch in batches(_most_stretches(inside), BATCH):
        batched = inside.where(batch)
        segment, starts, ends = _stretches_in_cells(batched)
        cut = batched.where(segment)
        # Through a corner, rounding leaves a stretch between the two edges.
        is_real = ((ends - starts) * cut.lengths() > _SNAP) | (ends - starts > 1e-3)
        middles = cut.at((starts + ends) / 2)[is_real]
        cells = np.floor(middles).clip(0, [grid.width - 1, grid.height - 1])
        segment = segment[is_real]
        piece_shares = inside_shares[batch][segment] * shares_of(segment, (ends - starts)[is_real])
        yield _pieces(lines.shape[cut.line[is_real]], piece_shares, cells, middles - cells, grid)


def _inside_fractions(segments: Segments, grid: CellGrid) -> tuple[Floats, Floats]:
    """Where each enters and leaves the raster (Liang and Barsky, 1984). Both 0 if it misses."""
    size = np.array([grid.width, grid.height])
    steps = segments.end - segments.start
    is_level = steps == 0
    steps[is_level] = 1
    first = -segments.start / steps
    second = (size - segments.start) / steps
    entering = np.where(is_level, 0, np.minimum(first, second)).max(axis=1).clip(0, 1)
    leaving = np.where(is_level, 1, np.maximum(first, second)).min(axis=1).clip(0, 1)
    is_beside = (is_level & ((segments.start < 0) | (segments.start >= size))).any(axis=1)
    misses = is_beside | (leaving <= entering)
    return np.where(misses, 0, entering), np.where(misses, 0, leaving)


def _most_stretches(segments: Segments) -> Floats:
    return np.abs(segments.end - segments.start).sum(axis=1) + 3


def _stretches_in_cells(segments: Segments) -> tuple[Ints, Floats, Floats]:
    crossing_segments = []
    crossing_fractions = []
    for start, end in zip(segments.start.T, segments.end.T, strict=True):
        first = np.floor(np.minimum(start, end)).astype(np.int64) + 1
        counts = np.maximum(np.ceil(np.maximum(start, end)).astype(np.int64) - first, 0)
        segment = np.repeat(np.arange(len(counts)), counts)
        edges = joined_ranges(first, counts)
        crossing_segments.append(segment)
        crossing_fractions.append((edges - start[segment]) / (end - start)[segment])
    return stretches(
        len(segments.line), np.concatenate(crossing_segments), np.concatenate(crossing_fractions)
    )


def _cut_polygons(polygons: Parts, grid: CellGrid) -> Iterator[Pieces]:
    areas = totals(polygons.shape, shapely.area(polygons.geometry))
    extent = shapely.box(0, 0, grid.width, grid.height)
    sticks_out = ~shapely.covers(extent, shapely.envelope(polygons.geometry))
    crossing = polygons.where(sticks_out)

    beyond = shapely.difference(crossing.geometry, extent)
    outside_areas = totals(crossing.shape, shapely.area(beyond))
    outside = np.flatnonzero(outside_areas > 0)
    order = np.lexsort((shapely.area(beyond), crossing.shape))
    largest = order[np.searchsorted(crossing.shape[order], outside, side="right") - 1]
    points = shapely.get_coordinates(shapely.point_on_surface(beyond[largest]))
    yield _outside_pieces(outside, outside_areas[outside] / areas[outside], points, grid)

    clipped = polygons.geometry.copy()
    clipped[sticks_out] = shapely.intersection(crossing.geometry, extent)
    inside = Parts(polygons.shape, clipped).of_dimension(2)
    bounds = shapely.bounds(inside.geometry)
    is_small = (np.ceil(bounds[:, 2:]) - np.floor(bounds[:, :2]) <= 1).all(axis=1)
    is_small |= shapely.area(inside.geometry) < _SLIVER
    small = inside.where(is_small)
    for start in range(0, len(small.shape), BATCH):
        batched = small.where(slice(start, start + BATCH))
        points = shapely.get_coordinates(shapely.point_on_surface(batched.geometry))
        cells = np.floor(points).clip(0, [grid.width - 1, grid.height - 1])
        shares = shapely.area(batched.geometry) / areas[batched.shape]
        yield _pieces(batched.shape, shares, cells, points - cells, grid)

    large = inside.where(~is_small)
    sizes = 2 * shapely.length(large.geometry) + shapely.get_num_coordinates(large.geometry)
    for batch in batches(sizes, BATCH):
        yield from _covered_cells(large.where(batch), areas, grid)


class _Outline(NamedTuple):
    """The cells through which the rings of polygons pass, by polygon, row and column."""

    polygon: Ints
    cells: Floats
    areas: Floats
    centroids: Floats
    """From the cell's corner."""
    whole_cells: Ints
    """How many follow it in its row, wholly within the polygon."""


def _covered_cells(polygons: Parts, shape_areas: Floats, grid: CellGrid) -> Iterator[Pieces]:
    outline = _outline(polygons.geometry)
    shape = polygons.shape[outline.polygon]
    least = _SLIVER * shapely.area(polygons.geometry).clip(1e-4, 1)
    is_real = outline.areas > least[outline.polygon]
    is_real &= ((outline.cells >= 0) & (outline.cells < [grid.width, grid.height])).all(axis=1)
    shares = outline.areas / shape_areas[shape]
    cells = outline.cells
    yield _pieces(shape[is_real], shares[is_real], cells[is_real], outline.centroids[is_real], grid)
    for batch in batches(outline.whole_cells, BATCH):
        counts = outline.whole_cells[batch]
        columns = joined_ranges(cells[batch, 0].astype(np.int64) + 1, counts)
        rows = np.repeat(cells[batch, 1], counts)
        whole = np.repeat(shape[batch], counts)
        yield Pieces(whole, 1 / shape_areas[whole], *grid.to_map(columns + 0.5, rows + 0.5))


def _outline(polygons: Shapes) -> _Outline:
    """By Green's theorem, as fonts are drawn.

    Each stretch of a ring adds or removes all that lies to its right in its row: ∫(1 − u) dv of
    its cell, and ∫dv of every later one, with u and v from the cell's corner. The first moments
    follow in the same way.
    """
    clockwise = shapely.orient_polygons(polygons, exterior_cw=True)
    rings, ring_polygons = shapely.get_rings(clockwise, return_index=True)
    segments = Segments.of(rings)
    segment, starts, ends = _stretches_in_cells(segments)
    cut = segments.where(segment)
    cells = np.floor(cut.at((starts + ends) / 2))
    polygon = ring_polygons[cut.line]
    # From the corner first, so that a small polygon far from the origin keeps its digits.
    local = Segments(cut.line, cut.start - cells, cut.end - cells)
    u0, v0 = local.at(starts).T
    u1, v1 = local.at(ends).T
    rise = v1 - v0
    mean_v = (v0 + v1) / 2
    mean_uu = (u0 * u0 + u0 * u1 + u1 * u1) / 3
    mean_uv = (2 * u0 * v0 + u0 * v1 + u1 * v0 + 2 * u1 * v1) / 6

    order = np.lexsort((cells[:, 0], cells[:, 1], polygon))
    keys = np.column_stack([polygon, cells[:, 1], cells[:, 0]])[order]
    firsts = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)])
    keys = keys[firsts]
    starts_row = np.r_[True, (keys[1:, :2] != keys[:-1, :2]).any(axis=1)]
    row_starts = np.flatnonzero(starts_row)[starts_row.cumsum() - 1]

    def in_cell(integrand: Floats | float) -> Floats:
        return np.add.reduceat((rise * integrand)[order], firsts)

    def from_left(integrand: Floats | float) -> Floats:
        running = np.r_[0, in_cell(integrand).cumsum()[:-1]]
        return running - running[row_starts]

    cover = from_left(1.0)
    areas = cover + in_cell(1 - (u0 + u1) / 2)
    u_moments = cover / 2 + in_cell((1 - mean_uu) / 2)
    v_moments = from_left(mean_v) + in_cell(mean_v - mean_uv)
    centroids = np.column_stack([u_moments, v_moments]) / np.maximum(areas, 1e-30)[:, None]
    gaps = np.diff(keys[:, 2]).astype(np.int64) - 1
    whole_cells = np.r_[np.where(cover[1:] > 0.5, gaps, 0), 0]
    return _Outline(keys[:, 0].astype(np.int64), keys[:, :0:-1], areas, centroids, whole_cells)


def _on_map(points: Floats, grid: CellGrid) -> Floats:
    return np.column_stack(grid.to_map(points[:, 0], points[:, 1]))


def _pieces(shape: Ints, shares: Floats, cells: Floats, within: Floats, grid: CellGrid) -> Pieces:
    points = cells + within.clip(_MARGIN, 1 - _MARGIN)
    return Pieces(shape, shares, *grid.to_map(points[:, 0], points[:, 1]))


def _outside_pieces(shape: Ints, shares: Floats, points: Floats, grid: CellGrid) -> Pieces:
    x, y = grid.to_map(points[:, 0], points[:, 1])
    x[grid.locate(x, y)[2]] = np.nan  # on the very edge, it may round to a cell
    return Pieces(shape, shares, x, y)
