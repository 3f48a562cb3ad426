import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPoint, Point, Polygon, box

from withstand.formats.gis import zone_overlay
from withstand.formats.gis.shape_parts import joined
from withstand.formats.gis.zones import Zones

NO_DATA = -1
OUTSIDE = -2


def zones_of(shapes, amounts):
    return Zones(np.array(shapes, object), np.array(amounts, float), "EPSG:27700", "m")


def read(zones, x, y):
    values = zones.at(np.array(x, float), np.array(y, float))
    return np.where(values.is_outside, OUTSIDE, np.nan_to_num(values.amounts, nan=NO_DATA))


def shares_by_value(zones, shapes):
    pieces = joined(*zones.cut(np.array(shapes, object)))
    shares = [{} for _ in shapes]
    for shape, share, value in zip(*pieces[:2], read(zones, *pieces[2:]), strict=True):
        shares[shape][value] = shares[shape].get(value, 0) + share
    return shares


STEPS = zones_of([box(0, 0, 2, 2), box(1, 0, 3, 2), box(2, 0, 5, 4), None], [1, 2, np.nan, 9])


def test_the_greatest_value_holds_and_boundaries_are_inside():
    x = [0.5, 1, 1.5, 3, 4, 0.5, 5, 6, np.nan]
    y = [1, 1, 1, 2, 1, 3, 4, 1, 1]
    assert read(STEPS, x, y).tolist() == [1, 2, 2, 2, NO_DATA, NO_DATA, NO_DATA, OUTSIDE, OUTSIDE]
    assert STEPS.bounds == (0, 0, 5, 4)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (LineString([(0, 1), (10, 1)]), {1: 0.1, 2: 0.2, NO_DATA: 0.2, OUTSIDE: 0.5}),
        (LineString([(0, 2), (4, 2)]), {1: 0.25, 2: 0.5, NO_DATA: 0.25}),
        (LineString([(0, 1), (1, 1)]), {1: 1}),
        (box(0, 0, 1, 2), {1: 1}),
        (box(0, 0, 10, 1), {1: 0.1, 2: 0.2, NO_DATA: 0.2, OUTSIDE: 0.5}),
        (box(0.5, 1, 0.5 + 1e-14, 1 + 1e-14), {1: 1}),
        (box(4, 1, 4 + 1e-14, 1 + 1e-14), {NO_DATA: 1}),
        (box(3, 0, 4, 1), {NO_DATA: 1}),
        (box(5, 0, 6, 1), {OUTSIDE: 1}),
        (MultiPoint([(0.5, 1), (2, 1)]), {1: 0.5, 2: 0.5}),
        (None, {OUTSIDE: 1}),
    ],
)
def test_edge_cases(shape, expected):
    assert shares_by_value(STEPS, [shape]) == [pytest.approx(expected)]


def test_a_line_along_a_slanting_boundary_is_inside():
    corners = Point(400_000.1, 300_000.3).buffer(77.7).exterior.coords
    zones = zones_of([Polygon(corners)], [3])
    assert shares_by_value(zones, [LineString(corners)]) == [pytest.approx({3: 1})]


def test_invalid_and_absent_zones():
    bow_tie = Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    expected = pytest.approx({1: 0.5, NO_DATA: 0.5})
    assert shares_by_value(zones_of([bow_tie], [1]), [box(0, 0, 2, 2)]) == [expected]
    shapes = [box(0, 0, 1, 1), LineString([(0, 0), (1, 1)])]
    assert shares_by_value(zones_of([bow_tie], [np.nan]), shapes) == [{NO_DATA: 1}] * 2
    with pytest.raises(ValueError, match="no polygons"):
        zones_of([Point(0, 0)], [1])


@pytest.mark.parametrize("kind", ["lines", "areas"])
def test_shares_are_those_of_shapely(monkeypatch, kind):
    monkeypatch.setattr(zone_overlay, "_TILE_VERTICES", 20)
    monkeypatch.setattr("withstand.formats.gis.zones._VERTICES_AT_ONCE", 100)
    random = np.random.default_rng(0)
    centres = shapely.points(4e5 + random.uniform(0, 100, (12, 2)))
    polygons = shapely.difference(shapely.buffer(centres, 25), shapely.buffer(centres, 6))
    amounts = np.arange(12) % 4
    sizes = random.choice([1, 10, 50], (60, 1, 1))
    points = 4e5 + random.uniform(0, 100, (60, 1, 2)) + sizes * random.normal(size=(60, 5, 2))
    shapes = shapely.linestrings(points)
    size = shapely.length
    if kind == "areas":
        shapes = shapely.make_valid(shapely.polygons(points), method="structure")
        size = shapely.area
    assert_as_shapely(polygons, amounts, shapes, size)


def test_zones_whose_edges_nearly_coincide(monkeypatch):
    monkeypatch.setattr(zone_overlay, "_TILE_VERTICES", 12)
    random = np.random.default_rng(6)  # here an overlay in floating point goes wrong
    seeds = shapely.multipoints(4e5 + random.uniform(0, 100, (14, 2)))
    districts = shapely.get_parts(shapely.voronoi_polygons(seeds))
    discs = shapely.buffer(shapely.points(4e5 + random.uniform(0, 100, (4, 2))), 25)
    polygons = np.append(shapely.segmentize(districts[:10], 9), discs)
    assert_as_shapely(polygons, random.integers(0, 4, 14), discs, shapely.area)


def assert_as_shapely(polygons, amounts, shapes, size):
    zones = zones_of(polygons, amounts)
    regions = {value: shapely.union_all(polygons[amounts == value]) for value in (3, 2, 1, 0)}
    regions |= {NO_DATA: box(*zones.bounds), OUTSIDE: box(0, 0, 1e6, 1e6)}
    for shape, shares in zip(shapes, shares_by_value(zones, shapes), strict=True):
        expected = {}
        rest = shape
        for value, region in regions.items():
            if (share := size(rest & region) / size(shape)) > 1e-10:
                expected[value] = share
            rest -= region
        assert shares == pytest.approx(expected, abs=1e-6)
