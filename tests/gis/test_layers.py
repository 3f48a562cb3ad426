import ctypes
import datetime
import http.server
import json
import sqlite3
import struct
import subprocess
import sys
import threading
from contextlib import closing, suppress

import pyarrow as pa
import pyogrio._ogr
import pytest
import shapely

from layer_files import GRID, write_encoded, write_geoparquet, write_layer, zipped
from withstand.core.errors import InputError
from withstand.formats import text
from withstand.formats.gis import libraries
from withstand.formats.gis.layers import is_layer, read_layer
from withstand.formats.gis.layers.geodatabase import domains_of
from withstand.study.loader import expanded
from withstand.study.places import Places, Problems
from withstand.workbench.draft import Draft

SUFFIXES = ".shp", ".gpkg", ".gdb", ".parquet", ".geojson"
POINTS = ["POINT (400000.123456 300000)", "POINT (400100 300050)"]


def read(folder, warnings=None, **tables):
    problems = Problems(Places())
    data = expanded({"format": 2, **tables}, folder, problems)
    problems.raise_errors()
    if warnings is not None:
        warnings += map(str, problems.cautions())
    return data


def error_of(folder, **tables):
    with pytest.raises(InputError) as caught:
        read(folder, **tables)
    return str(caught.value)


def change(file, script):
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)


# Formats


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_format_gives_the_same_rows(tmp_path, suffix):
    columns = {"id": ["Żółw", "b"], "capacity": [1.234, None], "repair_time": ["6 h", None]}
    write_layer(tmp_path / f"sites{suffix}", POINTS, columns)
    rows = read(tmp_path, components=f"sites{suffix}")["components"]
    assert rows["Żółw"].pop("x") == pytest.approx(400000.123456, abs=1e-4 * (suffix == ".gdb"))
    assert rows["Żółw"] == {"capacity": "1.234", "repair_time": "6 h", "y": 300000, "crs": GRID}
    assert rows["b"] == {"x": 400100, "y": 300050, "crs": GRID}


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".parquet", ".geojson"])
def test_values_come_as_they_were_typed(tmp_path, suffix):
    columns = {
        "number": [2**53 + 1, None],
        "single": pa.array([0.3, None], pa.float32()),
        "day": [datetime.date(2020, 5, 17), None],
        "flag": [False, None],
    }
    write_layer(tmp_path / f"a{suffix}", ["POINT Z (400000 300000 9)", None], columns)
    layer = read_layer(f"a{suffix}", tmp_path)
    assert [layer.columns[name][0] for name in columns] == [
        "9007199254740993",
        0.3,
        "2020-05-17",
        "false",
    ]
    assert [layer.columns[name][1] for name in columns] == [""] * 4
    assert [shape and shape.wkt for shape in layer.shapes] == ["POINT (400000 300000)", None]


def test_shapes_are_made_plain(tmp_path):
    half_circle = struct.pack("<BII6d", 1, 8, 3, 0, 0, 1000, 1000, 2000, 0)
    measured = struct.pack("<BI3d", 1, 2001, 500, 600, 7)
    shapes = ["MULTIPOINT (300 400)", "POLYGON EMPTY", measured, half_circle]
    write_layer(tmp_path / "a.gpkg", shapes, geometry_type="Unknown")
    lone, empty, point, arc = read_layer("a.gpkg", tmp_path).shapes
    assert (lone.wkt, empty, point.wkt) == ("POINT (300 400)", None, "POINT (500 600)")
    assert arc.length == pytest.approx(3141.59, rel=1e-3)


@pytest.mark.parametrize("suffix", [".gpkg", ".parquet", ".geojson"])
def test_an_area_keeps_every_digit(tmp_path, suffix):
    area = shapely.box(400000.1 + 0.2, 300000 / 7, 400100, 300100)
    write_layer(tmp_path / f"zones{suffix}", [shapely.to_wkt(area, rounding_precision=-1)])
    row = read(tmp_path, components=f"zones{suffix}")["components"]["zones 1"]
    assert shapely.from_wkt(row["geometry"]).equals_exact(area, 0)


def test_zipped_layers(tmp_path):
    for name in "pipes", "pumps":
        write_layer(tmp_path / f"{name}.shp", POINTS, {"id": [name, "b"]})
    zipped(tmp_path / "both.zip", tmp_path.glob("p*"), inside="gis/")
    write_layer(tmp_path / "pipes.shp", POINTS, {"id": ["pipes", "b"]})
    zipped(tmp_path / "one.zip", tmp_path.glob("pipes.*"))
    write_layer(tmp_path / "town.gdb", POINTS, {"id": ["pipes", "b"]}, layer="pipes")
    zipped(tmp_path / "town.gdb.zip", (tmp_path / "town.gdb").iterdir(), inside="town.gdb/")
    for reference in (
        "one.zip",
        "both.zip/gis/pipes.shp",
        "both.zip#pipes",
        "town.gdb.zip",
        "town.gdb.zip#pipes",
        "town.gdb.zip/town.gdb#pipes",
    ):
        assert list(read(tmp_path, components=reference)["components"]) == ["pipes", "b"]
    assert "Name one, as in both.zip/gis/pipes.shp" in error_of(tmp_path, components="both.zip")
    assert 'Did you mean "pipes.shp"' in error_of(tmp_path, components="one.zip/pipe.shp")
    (tmp_path / "a.csv").write_text("id\na\n")
    assert not is_layer(zipped(tmp_path / "table.zip", [tmp_path / "a.csv"]).name, tmp_path)


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb"])
def test_one_of_several_layers_must_be_named(tmp_path, suffix):
    file = f"town{suffix}"
    for name in "pumps", "tanks":
        write_layer(tmp_path / file, POINTS[:1], layer=name, append=name == "tanks")
    assert list(read(tmp_path, components=f"{file}#Pumps")["components"]) == ["pumps 1"]
    assert f'"pumps" and "tanks". Name one, as in {file}#pumps' in error_of(
        tmp_path, components=file
    )
    assert 'Did you mean "tanks"' in error_of(tmp_path, components=f"{file}#tank")


def test_styles_are_no_layer_and_the_key_of_a_geopackage_is_a_field(tmp_path):
    write_layer(tmp_path / "a.gpkg", POINTS, {"id": [7, 9]}, layer_options={"FID": "id"})
    write_layer(tmp_path / "a.gpkg", None, {"style": ["red"]}, layer="layer_styles")
    assert list(read(tmp_path, components="a.gpkg")["components"]) == ["7", "9"]


def test_edits_that_are_still_in_the_log_of_a_geopackage_are_read(tmp_path):
    write_layer(tmp_path / "a.gpkg", None, {"id": ["old"]})
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; UPDATE a SET id = 'new'")
        assert list(read(tmp_path, components="a.gpkg")["components"]) == ["new"]


@pytest.mark.parametrize(("cpg", "encoding"), [("1250", "CP1250"), (None, "UTF-8")])
def test_a_shapefile_in_capitals_and_in_any_encoding(tmp_path, cpg, encoding):
    write_encoded(tmp_path / "a.shp", "Łódź", "Żółć", encoding)
    (tmp_path / "a.cpg").unlink()
    if cpg:
        (tmp_path / "a.cpg").write_text(cpg)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_suffix(file.suffix.upper()))
    assert dict(read_layer("a.SHP", tmp_path).columns) == {"Łódź": ["Żółć"]}


def test_a_shapefile_whose_encoding_is_wrong_or_unstated(tmp_path, caplog):
    write_encoded(tmp_path / "a.shp", "id", "Mühle Süd", "CP1252")
    (tmp_path / "a.cpg").write_text("UTF-8")
    assert 'not in utf-8, as "a.cpg" says' in error_of(tmp_path, components="a.shp")
    (tmp_path / "a.cpg").unlink()
    assert list(read(tmp_path, components="a.shp")["components"]) == ["Mühle Süd"]
    assert "a.dbf is not UTF-8" in caplog.text


@pytest.mark.parametrize("suffix", [".shp", ".dbf", ".shx"])
def test_a_part_of_a_shapefile_is_short_or_missing(tmp_path, suffix):
    write_layer(tmp_path / "a.shp", POINTS, {"id": ["a", "b"]})
    part = tmp_path / f"a{suffix}"
    part.write_bytes(part.read_bytes()[:-8])
    assert f'"a{suffix}" was cut short' in error_of(tmp_path, components="a.shp")
    part.unlink()
    missing = "there is no such file" if suffix == ".shp" else f'"a{suffix}", which holds'
    assert missing in error_of(tmp_path, components="a.shp")


def test_geoparquet_has_its_own_rules_for_the_system_and_the_encoding(tmp_path):
    points = pa.table({"geometry": [shapely.Point(10, 50).wkb]})
    write_geoparquet(tmp_path / "a.parquet", points)
    assert read_layer("a.parquet", tmp_path).crs == "EPSG:4326"
    write_geoparquet(tmp_path / "a.parquet", points, crs=None)
    assert "states no coordinate system" in error_of(tmp_path, components="a.parquet")
    lines = pa.table({"geometry": [None, [{"x": 1.0, "y": 2.0}, {"x": 3.0, "y": 4.0}]]})
    write_geoparquet(tmp_path / "a.parquet", lines, encoding="linestring")
    assert [s and s.wkt for s in read_layer("a.parquet", tmp_path).shapes] == [
        None,
        "LINESTRING (1 2, 3 4)",
    ]


@pytest.mark.parametrize("coordinates", [[[1, 2]], [[1, 2], [3]], [[1, 2], [3, float("nan")]], 5])
def test_a_faulty_geometry_is_named(tmp_path, coordinates):
    feature = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": coordinates}}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    assert "a.geojson, feature 1: its geometry is not" in error_of(tmp_path, components="a.geojson")


def test_the_sample_with_an_old_crs_member(data):
    layer = read_layer("maps/ky4_pumps.geojson", data)
    assert (layer.crs, layer.shapes[0].wkt) == ("EPSG:3547", "POINT (4978752.04 3915150)")


def test_the_limit_on_size_holds_only_under_the_workbench(tmp_path, monkeypatch):
    write_layer(tmp_path / "a.gpkg", POINTS)
    monkeypatch.setattr(text, "LARGEST_FILE", 1000)
    assert len(read_layer("a.gpkg", tmp_path).shapes) == 2


# Coordinate systems


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".gdb", ".parquet", ".geojson"])
def test_a_missing_system_is_given_for_the_file_or_the_study(tmp_path, suffix, caplog):
    file = f"sites{suffix}"
    write_layer(tmp_path / file, POINTS, {"id": ["a", "b"]}, crs=None)
    assert f"{{file: {file}, crs: EPSG:27700}}" in error_of(tmp_path, components=file)
    assert read(tmp_path, components={"file": file, "crs": 27700})["components"]["a"]["crs"] == GRID
    assert not caplog.text
    assert read(tmp_path, crs=GRID, components=file)["components"]["a"]["crs"] == GRID
    assert "the study's is taken, EPSG:27700" in caplog.text


def test_the_undefined_geographic_system_of_a_geopackage_is_none(tmp_path):
    write_layer(tmp_path / "a.gpkg", ["POINT (1 2)"], crs=None)
    change(tmp_path / "a.gpkg", "UPDATE gpkg_geometry_columns SET srs_id = 0")
    assert "states no coordinate system" in error_of(tmp_path, components="a.gpkg")


def test_a_projection_file_with_an_accent_or_an_unknown_method(tmp_path):
    write_layer(tmp_path / "a.shp", POINTS)
    stated = (tmp_path / "a.prj").read_text()
    (tmp_path / "a.prj").write_text(stated.replace("British_National_Grid", "Réseau"), "cp1252")
    assert read_layer("a.shp", tmp_path).crs
    unknown = stated.replace("British_National", "Own").replace("Transverse_Mercator", "Own")
    (tmp_path / "a.prj").write_text(unknown)
    assert "cannot be converted" in error_of(tmp_path, components="a.shp")


def test_a_given_system_overrides_the_files(tmp_path, caplog):
    write_layer(tmp_path / "a.shp", POINTS)
    assert read_layer("a.shp", tmp_path, "EPSG:32630").crs == "EPSG:32630"
    assert "it states EPSG:27700 (OSGB36 / British National Grid), but is read in" in caplog.text


@pytest.mark.parametrize(
    ("point", "crs", "cause"),
    [
        ("400000 300000", None, "looks projected"),
        ("400000 300000", "EPSG:4326", "may be projected"),
        ("37.8 -122.4", None, "feature 1: (37.8, -122.4) is not a longitude and a latitude"),
        ("37.8 -122.4", "EPSG:4326", "may be swapped"),
        ("-1.5 52.5", GRID, "look like longitude and latitude"),
        ("5800000 400000", "EPSG:25833", "Eastings and northings may be swapped"),
        ("1640000 19000000", "EPSG:25833", "Feet may have been taken for metres"),
    ],
)
def test_unlikely_coordinates_get_their_cause(tmp_path, caplog, point, crs, cause):
    write_layer(tmp_path / "a.geojson", [f"POINT ({point})"], crs=crs)
    try:
        read_layer("a.geojson", tmp_path)
        said = caplog.text
    except InputError as error:
        said = str(error)
    assert cause in said


def test_format_1_gets_longitude_and_latitude(tmp_path):
    # Web Mercator has x = aλ and y = a ln tan(π/4 + φ/2).
    point = "POINT (1113194.9079327357 5621521.486192066)"
    write_layer(tmp_path / "a.gpkg", [point], {"carrier": ["gas"]}, crs="EPSG:3857")
    node = read(tmp_path, format=1, nodes="a.gpkg")["nodes"]["a 1"]
    assert node == {"carrier": "gas", "longitude": pytest.approx(10), "latitude": pytest.approx(45)}


def test_tables_with_no_place_need_no_system(tmp_path):
    columns = {"dependent": ["a"], "supplier": ["b"]}
    write_layer(tmp_path / "needs.shp", POINTS[:1], columns, crs=None)
    write_layer(tmp_path / "depths.gpkg", POINTS[:1], {"id": ["a"], "intensity (m)": [1.5]})
    scenarios = {"flood": [{"intensities": "depths.gpkg"}]}
    data = read(tmp_path, dependencies="needs.shp", scenarios=scenarios)
    assert data["dependencies"] == [{"dependent": "a", "supplier": "b"}]
    assert data["scenarios"]["flood"]["events"][0]["intensities"] == {"a": "1.5 m"}


def test_eastings_and_northings_in_a_csv_file(tmp_path):
    (tmp_path / "a.csv").write_text("id,x (m),y (m)\na,400000,300000\nb,,\n")
    placed = {"a": {"x": "400000", "y": "300000", "crs": GRID}, "b": {}}
    mapping = {"file": "a.csv", "columns": {"id": "id", "x": "x (m)", "y": "{y (m)} m"}}
    for part in {"file": "a.csv"}, mapping:
        assert read(tmp_path, components=part | {"crs": GRID})["components"] == placed
        assert "feet" in error_of(tmp_path, components=part | {"crs": "EPSG:3547"})
    assert read(tmp_path, crs=GRID, components="a.csv")["components"]["a"]["x"] == "400000"
    assert "Give it in kilometres" in error_of(tmp_path, components="a.csv")
    assert "not a coordinate system" in error_of(tmp_path, components=mapping | {"crs": "EPSG:1"})


def test_a_layer_with_no_shapes_keeps_its_coordinates(tmp_path):
    write_layer(tmp_path / "a.gpkg", None, {"x": [400000.0], "y": [300000.0]})
    rows = read(tmp_path, components={"file": "a.gpkg", "crs": GRID})["components"]
    assert rows == {"a 1": {"x": "400000", "y": "300000", "crs": GRID}}


# Columns


def test_housekeeping_is_ignored_and_the_shape_wins(tmp_path):
    columns = {name: [1.0] for name in ("OBJECTID", "Shape_Leng", "GlobalID", "x", "longitude")}
    write_layer(tmp_path / "a.shp", POINTS[1:], columns)
    rows = read(tmp_path, components="a.shp")["components"]
    assert rows == {"a 1": {"x": 400100, "y": 300050, "crs": GRID}}
    write_layer(tmp_path / "a.shp", POINTS[1:], {"capacty": [1]})
    assert 'a.shp: there is no column "capacty"' in error_of(tmp_path, components="a.shp")


def test_no_feature_is_taken_for_units_or_totals(tmp_path):
    write_layer(tmp_path / "a.gpkg", None, {"id": ["unit", "a", "Total"], "capacity": [None, 2, 2]})
    assert list(read(tmp_path, components="a.gpkg")["components"]) == ["unit", "a", "Total"]


def test_a_fault_is_placed_at_its_feature(tmp_path):
    write_layer(tmp_path / "a.shp", POINTS, {"capacity": ["5", "1,234"]})
    assert 'a.shp, feature 2, column "capacity"' in error_of(tmp_path, components="a.shp")


def test_a_mapping_chooses_features_and_finds_cut_names(tmp_path):
    columns = {"SUBSTATION_NAME": ["north", "south"], "STATUS": ["off", "on"], "OTHER": [1, 2]}
    write_layer(tmp_path / "a.shp", POINTS, columns)
    part = {"file": "a.shp", "values": {"type": "cabinet"}, "where": {"STATUS": "on"}}
    row = {"type": "cabinet", "x": 400100, "y": 300050, "crs": GRID}
    assert read(tmp_path, components=part)["components"] == {"a 2": row}
    part["columns"] = {"id": "SUBSTATION_NAME"}
    assert read(tmp_path, components=part)["components"] == {"south": row}


def test_a_mapping_with_no_columns_says_which_keys_it_leaves_out(tmp_path):
    write_layer(tmp_path / "a.gpkg", POINTS, {"capacity": [1, 2]})
    read(tmp_path, warnings := [], components={"file": "a.gpkg", "values": {"type": "pump"}})
    assert 'it leaves out "capacity"' in warnings[0]


def test_a_cut_name_is_never_guessed(tmp_path):
    write_layer(tmp_path / "a.shp", POINTS[:1], {"failure_rate": ["1/year"]})
    assert '"failure_ra" could be "failure_rate" or "failure_rate_per_km"' in error_of(
        tmp_path, links="a.shp"
    )
    write_layer(tmp_path / "a.shp", POINTS[:1], {"SUBSTATION_ID": ["7"], "SUBSTATION_NAME": ["n"]})
    part = {"file": "a.shp", "columns": {"id": "SUBSTATION_NAME"}}
    assert 'could be "SUBSTATION" or "SUBSTATI_1"' in error_of(tmp_path, components=part)
    part["columns"] = {"id": "SUBSTATION_ID", "label": "SUBSTATION_NAME"}
    assert 'could be "SUBSTATION_ID" or "SUBSTATION_NAME"' in error_of(tmp_path, components=part)
    part["columns"] = {"id": "SUBSTATION", "label": "SUBSTATI_1"}
    assert read(tmp_path, components=part)["components"]["7"]["label"] == "n"


def write_with_domains(path):
    """Pyogrio cannot write a domain, so this asks the GDAL that it has loaded."""
    gdal = ctypes.CDLL(pyogrio._ogr.__file__)
    if not hasattr(gdal, "GDALOpenEx"):
        pytest.skip("GDAL's functions cannot be reached on this system")
    write_layer(path, POINTS, layer="first")
    gdal.GDALOpenEx.restype = gdal.OGR_CodedFldDomain_Create.restype = ctypes.c_void_p
    dataset = ctypes.c_void_p(gdal.GDALOpenEx(bytes(path), 0x05, None, None, None))
    for name, kind, codes in (
        (b"materials", 4, [b"CI", b"Cast iron", b"PE", b"Plastic"]),
        (b"sizes", 0, [b"6", b"6 inch", b"12", b"1 foot"]),
    ):
        values = (ctypes.c_char_p * 6)(*codes)
        domain = ctypes.c_void_p(gdal.OGR_CodedFldDomain_Create(name, b"", kind, 0, values))
        gdal.GDALDatasetAddFieldDomain(dataset, domain, None)
    gdal.GDALClose(dataset)
    material = {"GDAL:OGR:domain_name": "materials", "GDAL:OGR:alternative_name": "Pipe material"}
    schema = [
        pa.field("MATERIAL", pa.string(), metadata=material),
        pa.field("SIZE", pa.int32(), metadata={"GDAL:OGR:domain_name": "sizes"}),
    ]
    table = pa.table([["CI", "PE", "CI"], [12, 6, 99]], schema=pa.schema(schema))
    write_layer(path, [*POINTS, POINTS[0]], table, layer="pipes", append=True)


@pytest.mark.parametrize("suffix", [".gpkg", ".gdb"])
def test_coded_domains_and_aliases(tmp_path, suffix):
    write_with_domains(tmp_path / f"a{suffix}")
    columns = {"type": "Pipe material", "crew": "MATERIAL code", "capacity": "SIZE"}
    part = {"file": f"a{suffix}#pipes", "columns": columns | {"label": "{SIZE} main"}}
    for where in {"MATERIAL": "CI"}, {"MATERIAL": "Cast iron"}, {"SIZE": "> 10"}:
        rows = read(tmp_path, warnings := [], components=part | {"where": where})["components"]
        assert [[row[key] for key in part["columns"]] for row in rows.values()] == [
            ["Cast iron", "CI", "12", "1 foot main"],
            ["Cast iron", "CI", "99", "99 main"],
        ]
        assert not warnings


def test_a_field_stays_as_codes_if_subtypes_give_it_different_domains():
    def domain(code):
        value = f"<CodedValue><Name>{code}!</Name><Code>1</Code></CodedValue>"
        return code, f"<GPCodedValueDomain2>{value}</GPCodedValueDomain2>"

    def subtype(code, size):
        fields = "".join(
            f"<SubtypeFieldInfo><FieldName>{field}</FieldName><DomainName>{name}</DomainName>"
            "</SubtypeFieldInfo>"
            for field, name in (("SIZE", size), ("OWNER", "b"))
        )
        names = f"<SubtypeName>kind {code}</SubtypeName><SubtypeCode>{code}</SubtypeCode>"
        return f"<Subtype>{names}<FieldInfos>{fields}</FieldInfos></Subtype>"

    fields = "".join(
        f"<GPFieldInfoEx><Name>{name}</Name><DomainName>a</DomainName></GPFieldInfoEx>"
        for name in ("SIZE", "OWNER", "KIND")
    )
    table = (
        f"<DEFeatureClassInfo><GPFieldInfoExs>{fields}</GPFieldInfoExs>"
        f"<SubtypeFieldName>KIND</SubtypeFieldName>{subtype(1, 'a')}{subtype(2, 'b')}"
        "</DEFeatureClassInfo>"
    )
    assert domains_of("pipes", [domain("a"), domain("b"), ("pipes", table)]) == {
        "OWNER": {"1": "b!"},
        "KIND": {"1": "kind 1", "2": "kind 2"},
    }


# Guards


@pytest.fixture
def address():
    """That of a server on this computer, which must get no request."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *arguments):
            requests.append(self.requestline)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{server.server_port}/a.geojson"
        server.shutdown()
        thread.join()
    assert not requests


def test_no_disguised_file_reaches_the_network(tmp_path, address):
    write_layer(tmp_path / "a.shp", POINTS)
    (tmp_path / "a.gdb").mkdir()
    documents = (
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{address}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>",
        f"<OGRWFSDataSource><URL>{address}</URL></OGRWFSDataSource>",
        json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector info {address}"}),
    )
    for document in documents:
        for file in "a.shp", "a.gpkg", "a.parquet", "a.gdb/a00000001.gdbtable", "a.geojson":
            (tmp_path / file).write_text(document)
            assert "this is not" in error_of(tmp_path, components=file.partition("/")[0])
    (tmp_path / "a.vrt").write_text(documents[0])
    assert "may reach the network" in error_of(tmp_path, components="a.vrt")
    for reference in address, f"/vsicurl/{address}":
        assert "reads nothing from the network" in error_of(tmp_path, components=reference)


def test_no_coordinate_system_is_fetched(tmp_path, address):
    document = json.loads(write_layer(tmp_path / "a.geojson", ["POINT (1 2)"]).read_text())
    document["crs"] = {"type": "link", "properties": {"href": address, "type": "proj4"}}
    (tmp_path / "a.geojson").write_text(json.dumps(document))
    write_layer(tmp_path / "a.shp", POINTS)
    (tmp_path / "a.prj").write_text(address)
    for file in "a.geojson", "a.shp":
        assert "states no coordinate system" in error_of(tmp_path, components=file)
    write_layer(tmp_path / "a.gpkg", POINTS)
    script = f"UPDATE gpkg_spatial_ref_sys SET organization = 'x', definition = '{address}'"
    change(tmp_path / "a.gpkg", script)
    with suppress(InputError):
        read_layer("a.gpkg", tmp_path)


def test_no_view_or_virtual_table_of_a_geopackage_reaches_the_network(tmp_path, address):
    write_layer(tmp_path / "a.gpkg", POINTS)
    change(
        tmp_path / "a.gpkg",
        f"""
        CREATE VIEW seen AS SELECT ogr_datasource_load_layers('{address}') AS id;
        INSERT INTO gpkg_contents (table_name, data_type)
        VALUES ('seen', 'attributes'), ('far', 'attributes');
        PRAGMA writable_schema = ON;
        INSERT INTO sqlite_master VALUES
        ('table', 'far', 'far', 0, 'CREATE VIRTUAL TABLE far USING VirtualOGR(''{address}'')');
        """,
    )
    for layer in "seen", "far":
        assert "Export it as a table" in error_of(tmp_path, components=f"a.gpkg#{layer}")
    assert len(read_layer("a.gpkg#a", tmp_path).shapes) == 2


def test_without_the_extra_the_command_is_given(tmp_path, monkeypatch):
    monkeypatch.setattr(libraries, "is_installed", lambda: False)
    assert is_layer("a.gpkg#pumps", tmp_path)
    for tables in (
        {"components": "a.gpkg"},
        {"components": {"file": "a.csv", "crs": GRID}},
        {"links": {"a": {"geometry": "LINESTRING (0 0, 1 1)", "crs": GRID}}},
    ):
        assert 'pip install ".[gis]"' in error_of(tmp_path, **tables)


def test_a_study_with_no_layer_loads_none_of_the_libraries():
    script = (
        "import sys, withstand; withstand.load('example:colombo-flood');"
        "assert not {'pyogrio', 'pyproj', 'shapely'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_workbench_keeps_to_its_folder(tmp_path):
    write_layer(tmp_path / "outside.gpkg", POINTS)
    (tmp_path / "study").mkdir()
    (tmp_path / "study/study.yaml").write_text("format: 2\ncomponents: ../outside.gpkg\n")
    errors = Draft(str(tmp_path / "study")).opened.errors
    assert "outside the study's folder" in str(errors[0])
