import numpy as np
import pytest
import shapely
from rasterio.transform import Affine
from shapely import LineString, MultiPoint, Point, Polygon, box

from raster_files import CRS, north_up
from withstand.formats.gis import cutting
from withstand.formats.gis.cells import CellGrid
from withstand.formats.gis.cutting import cut_at_cells
from withstand.formats.gis.shape_parts import joined

WIDTH = 7
HEIGHT = 5
OUTSIDE = WIDTH * HEIGHT
TRANSFORMS = [north_up(cell=0.3), Affine(8, 12, 4e5, 6, -16, 3e5), Affine(3, 0, 0.1, 0, 7, 0.2)]


def shares_by_cell(shapes, grid):
    """A row for each shape. The last column is for what lies outside."""
    pieces = joined(*cut_at_cells(np.array(shapes, object), grid))
    columns, rows, is_inside = grid.locate(pieces.x, pieces.y)
    cells = np.full(len(is_inside), grid.width * grid.height)
    cells[is_inside] = rows * grid.width + columns
    shares = np.zeros((len(shapes), grid.width * grid.height + 1))
    np.add.at(shares, (pieces.shape, cells), pieces.share)
    assert (pieces.share > 0).all()
    assert shares.sum(axis=1) == pytest.approx(1)
    return shares


def on_map(shapes, grid):
    return shapely.transform(shapes, lambda points: np.column_stack(grid.to_map(*points.T)))


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("kind", ["lines", "areas", "areas on edges"])
def test_shares_are_those_of_shapely(monkeypatch, transform, kind):
    monkeypatch.setattr(cutting, "BATCH", 200)
    grid = CellGrid(transform, WIDTH, HEIGHT, CRS)
    random = np.random.default_rng(0)
    sizes = random.choice([0.05, 1, 5], (80, 1, 1))
    points = random.uniform(-1, 7, (80, 1, 2)) + sizes * random.normal(size=(80, 6, 2))
    if kind == "areas on edges":
        points = points.round()
    shapes = shapely.linestrings(points)
    size = shapely.length
    if kind != "lines":
        shapes = shapely.make_valid(shapely.polygons(points), method="structure")
        shapes = np.append(shapes[shapely.area(shapes) > 0], box(0, 0, 7, 5) - box(1, 1.5, 5, 4))
        size = shapely.area
    rows, columns = np.divmod(np.arange(OUTSIDE), WIDTH)
    overlaps = shapely.intersection(shapes[:, None], box_at(columns, rows))
    expected = size(on_map(overlaps, grid)) / size(on_map(shapes, grid))[:, None]
    shares = shares_by_cell(on_map(shapes, grid), grid)
    assert shares[:, :-1] == pytest.approx(expected, abs=1e-6)
    assert not shares[:, :-1][expected == 0].any()


def box_at(columns, rows):
    return shapely.box(columns, rows, columns + 1, rows + 1)


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (LineString([(0, 0), (2, 2)]), {0: 0.5, 8: 0.5}),
        (LineString([(2, 0), (0, 2)]), {1: 0.5, 7: 0.5}),
        (LineString([(1, 1), (3, 1)]), {8: 0.5, 9: 0.5}),
        (LineString([(-1, 0.5), (0, 0.5)]), {OUTSIDE: 1}),
        (LineString([(-1, 1), (1, -1)]), {OUTSIDE: 1}),
        (LineString([(1, 5), (3, 5)]), {OUTSIDE: 1}),
        (LineString([(0.5, 0.5), (0.5, 0.5)]), {0: 1}),
        (LineString([(0.5, 0.5), (np.inf, 0.5)]), {OUTSIDE: 1}),
        (box(6, 4, 7, 5), {34: 1}),
        (box(7, 0, 9, 5), {OUTSIDE: 1}),
        (box(1.5, 0.5, 1.5001, 0.5001), {1: 1}),
        (Polygon([(0, 0), (2, 1), (2, 0), (0, 1)]), {0: 0.5, 1: 0.5}),
        (
            MultiPoint([(0.5, 0.5), (1.5, 0.5), (1.6, 0.5), (9, 9)]),
            {0: 0.25, 1: 0.5, OUTSIDE: 0.25},
        ),
        (shapely.GeometryCollection([Point(3.5, 3.5), box(0, 0, 1, 1)]), {0: 1}),
        (None, {OUTSIDE: 1}),
        (Polygon(), {OUTSIDE: 1}),
    ],
)
def test_edge_cases(transform, shape, expected):
    grid = CellGrid(transform, WIDTH, HEIGHT, CRS)
    (shares,) = shares_by_cell([on_map(shape, grid)], grid)
    assert {cell: shares[cell] for cell in np.flatnonzero(shares)} == pytest.approx(expected)


def test_the_points_of_an_area_are_the_centroids_of_its_pieces():
    grid = CellGrid(north_up(0, 5, 1), WIDTH, HEIGHT, CRS)
    area = Polygon([(0.2, 0.3), (6.6, 1.2), (2.4, 4.9)])
    pieces = joined(*cut_at_cells(np.array([area]), grid))
    assert shapely.contains_xy(area, pieces.x, pieces.y).all()
    centroid = pieces.share @ pieces.x, pieces.share @ pieces.y
    assert centroid == pytest.approx(area.centroid.coords[0])


def test_a_vast_area_comes_in_batches():
    grid = CellGrid(north_up(0, 2000, 1), 2000, 2000, CRS)
    batches = cut_at_cells(np.array([box(-1e6, -1e6, 1e6, 1e6)]), grid)
    counts, shares = np.array([(len(batch.x), batch.share.sum()) for batch in batches]).T
    assert counts.max() <= cutting.BATCH
    assert (counts.sum(), shares.sum()) == (2000**2 + 1, pytest.approx(1))


@pytest.mark.parametrize(("west", "cells"), [(-180, [0, 35]), (0, [17, 18])])
def test_shapes_cross_the_antimeridian(west, cells):
    grid = CellGrid(north_up(west, 5, 10), 36, 1, "EPSG:4326")
    shapes = [LineString([(179, 0), (-179, 0)]), box(179, 0, -179, 1), box(179, 0, 181, 1)]
    assert shares_by_cell(shapes, grid)[:, cells] == pytest.approx(0.5)


def test_a_degree_east_is_shorter_than_a_degree_north():
    grid = CellGrid(north_up(0, 61, 0.5), 1, 4, "EPSG:4326")
    line = shapely.MultiLineString([[(0.1, 60), (0.3, 60)], [(0.1, 60.6), (0.1, 60.7)]])
    assert shares_by_cell([line], grid)[0] == pytest.approx([0.5, 0, 0.5, 0, 0])
