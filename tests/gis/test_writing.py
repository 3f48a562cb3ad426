import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from shapely import LineString, MultiLineString, Point, box

from withstand.formats.gis.writing import geojson_bytes, geopackage_bytes

pytestmark = pytest.mark.filterwarnings("error")

CRS = "EPSG:27700"
NO_CODE = "+proj=tmerc +lat_0=10 +lon_0=20.5 +datum=WGS84"
POINTS = np.array([Point(400_000.123456789, 3e5), None, Point(1, 2, 3)])
TABLE = pd.DataFrame(
    {
        "fid": ["a", "a", None],
        "geom": [0.1 + 0.2, np.inf, np.nan],
        "Loss": [1.0, 1e-300, 1e22],
        "loss": pd.array([2**60, None, -1], "Int64"),
        'é "x", y': ['"\\\n水', "", "007"],
        "is down": [True, False, None],
        "mixed": pd.Series([1, "a\0\ud800", np.inf], dtype=object).to_numpy(),
        "kind": pd.Categorical(["b", None, "b"]),
        "nothing": [None] * 3,
    },
    index=[5, 5, 1],
)
EXPECTED = {
    "fid": ["a", "a", None],
    "geom": [0.1 + 0.2, None, None],
    "Loss": [1.0, 1e-300, 1e22],
    "loss_2": [2**60, None, -1],
    'é "x", y': ['"\\\n水', "", "007"],
    "is down": [True, False, None],
    "mixed": ["1", "a\ufffd\ufffd", None],
    "kind": ["b", None, "b"],
    "nothing": [None] * 3,
}


def read(path, layer=None):
    details, table = pyogrio.read_arrow(path, layer=layer)
    columns = table.to_pydict()
    shapes = shapely.from_wkb(columns.pop(details["geometry_name"] or "wkb_geometry"))
    return details, columns, shapes.tolist()


def saved(folder, kind, table, shapes, crs=CRS):
    path = folder / f"results.{kind}"
    if kind == "gpkg":
        path.write_bytes(geopackage_bytes({"assets": (table, np.array(shapes, object))}, crs))
    else:
        path.write_bytes(geojson_bytes(table, np.array(shapes, object), crs, "assets"))
    return path


@pytest.mark.parametrize("kind", ["gpkg", "geojson"])
def test_odd_columns_and_values_survive(tmp_path, kind):
    details, columns, shapes = read(saved(tmp_path, kind, TABLE, POINTS), "assets")
    assert columns == EXPECTED
    assert shapes == [POINTS[0], None, Point(1, 2)]
    assert details["crs"] == CRS


@pytest.mark.parametrize("kind", ["gpkg", "geojson"])
def test_tables_with_no_rows_or_no_columns(tmp_path, kind):
    assert read(saved(tmp_path, kind, TABLE[:0], []))[2] == []
    assert read(saved(tmp_path, kind, TABLE[[]], [None] * 3))[2] == [None] * 3


def test_mixed_kinds_are_split(tmp_path):
    line = LineString([(0, 0), (1, 1)])
    shapes = [
        line,
        Point(0, 0),
        None,
        MultiLineString([line]),
        box(0, 0, 1, 1),
        line.envelope.exterior,
    ]
    path = saved(tmp_path, "gpkg", pd.DataFrame({"row": range(6)}), shapes)
    assert dict(pyogrio.list_layers(path).tolist()) == {
        "assets points": "Point",
        "assets lines": "MultiLineString",
        "assets areas": "MultiPolygon",
    }
    assert read(path, "assets points")[1] == {"row": [1, 2]}
    assert read(path, "assets lines")[2][:2] == [MultiLineString([line])] * 2
    _, _, written = read(saved(tmp_path, "geojson", pd.DataFrame({"row": range(6)}), shapes))
    assert shapely.equals(written, shapes).tolist() == [True, True, False, True, True, True]


def test_a_geopackage_is_old_enough_and_always_the_same(tmp_path):
    layers = dict.fromkeys(["assets", "Assets", "gpkg_contents"], (TABLE, POINTS))
    content = geopackage_bytes(layers, NO_CODE)
    assert content == geopackage_bytes(layers, NO_CODE)
    (tmp_path / "a.gpkg").write_bytes(content)
    assert len(pyogrio.list_layers(tmp_path / "a.gpkg")) == 3
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        assert database.execute("pragma user_version").fetchone() == (10200,)


def test_geojson_names_its_system_unless_that_is_wgs84():
    def written(crs):
        return json.loads(geojson_bytes(TABLE[:1], np.array([Point(0, 0)]), crs, "assets"))

    assert written(CRS)["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::27700"
    assert "crs" not in written("OGC:CRS84")
    assert "crs" not in written(NO_CODE)
    (feature,) = written(NO_CODE)["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([20.5, 10])
    assert isinstance(feature["properties"]["Loss"], float)
