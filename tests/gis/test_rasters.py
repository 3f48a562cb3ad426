import gzip
import os
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp
from rasterio.transform import Affine

from raster_files import (
    CRS,
    NORTH,
    WEST,
    cell_centres,
    degree_axes,
    north_up,
    projected_axes,
    write_ascii_grid,
    write_geotiff,
    write_netcdf,
)
from withstand.core.errors import InputError
from withstand.formats.gis import raster_blocks, raster_files
from withstand.formats.gis.crs import transformed
from withstand.formats.gis.raster_files import is_raster
from withstand.formats.gis.raster_opening import offline_gdal
from withstand.formats.gis.rasters import open_raster
from withstand.formats.text import reading_by

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

CELLS = np.arange(12.0).reshape(3, 4)
X, Y = (axis.ravel() for axis in cell_centres(north_up(), 4, 3))
LONGITUDES = np.array([10.0, 11, 12, 13])
LATITUDES = np.array([52.0, 51, 50])
AXES = degree_axes(LONGITUDES, LATITUDES)
LON, LAT = (axis.ravel() for axis in np.meshgrid(LONGITUDES, LATITUDES))


def read(path, x=X, y=Y, band=1, **keys):
    with open_raster(path.name, path.parent, **keys) as raster:
        return raster.band(band).at(np.array(x, float), np.array(y, float)).amounts


def refusal(path, **keys):
    with pytest.raises(InputError) as caught:
        read(path, **keys)
    return str(caught.value)


def assert_same(amounts, expected):
    np.testing.assert_array_equal(amounts, np.ravel(expected))


@pytest.mark.parametrize(
    "options",
    [{}, {"tiled": True, "blockxsize": 16, "blockysize": 32}, {"blockysize": 1, "bigtiff": "yes"}],
)
@pytest.mark.parametrize(
    "transform",
    [north_up(cell=0.3), Affine(10, 0, WEST, 0, 10, NORTH), Affine(8, 6, WEST, 6, -8, NORTH)],
)
def test_cells_are_those_of_rasterio_even_on_edges(tmp_path, monkeypatch, options, transform):
    monkeypatch.setattr(raster_blocks, "_WINDOW_CELLS", 1024)
    monkeypatch.setattr(raster_blocks, "_CELLS_PER_THREAD", 1024)
    cells = np.arange(70 * 90.0).reshape(70, 90)
    path = write_geotiff(tmp_path / "a.tif", cells, transform=transform, nodata=np.nan, **options)
    columns, rows = np.random.default_rng(0).integers(-6, 190, (2, 600)) / 2
    x = transform.a * columns + transform.b * rows + transform.c
    y = transform.d * columns + transform.e * rows + transform.f
    with rasterio.open(path) as raster:
        assert_same(read(path, x, y), list(raster.sample(zip(x, y, strict=True))))


def test_the_surge_raster_agrees_with_rasterio(data):
    path = data / "maps" / "coastal_ky4_storm_surge.tif"
    with rasterio.open(path) as raster:
        west, south, east, north = raster.bounds
        x, y = np.random.default_rng(0).uniform([west, south], [east, north], (1000, 2)).T
        x[:300], y[:300] = raster.xy(np.arange(300) * 2, np.arange(300) * 6, offset="ul")
        expected = np.ravel(list(raster.sample(zip(x, y, strict=True))))
    assert len(set(expected)) > 3
    assert_same(read(path, x, y), np.where(expected == 255, np.nan, expected))


def test_a_plane_survives_scaled_integers_feet_and_reprojection(tmp_path):
    def plane(x, y):
        return 2 + 0.002 * (x - 2e6) - 0.001 * (y - 7e5)

    transform = north_up(2e6, 7e5, 5)
    stored = ((plane(*cell_centres(transform, 200, 200)) - 1) / 0.001).round().astype("int16")
    keys = {"transform": transform, "crs": "EPSG:2264", "scale": 0.001, "offset": 1, "unit": "ft"}
    write_geotiff(tmp_path / "a.tif", stored, **keys)
    x, y = np.random.default_rng(0).uniform([2e6, 699_000], [2_001_000, 7e5], (500, 2)).T
    degrees = transformed(x, y, "EPSG:2264", "EPSG:4326")
    with open_raster("a.tif", tmp_path) as raster:
        band = raster.band(1)
        amounts = band.at(*transformed(*degrees, "EPSG:4326", band.crs)).amounts
    assert amounts == pytest.approx(plane(x, y), abs=2.5 * 0.003 + 0.0005)
    assert (raster.bands, raster.cells, raster.hours, raster.notes) == (1, 40_000, None, [])
    assert (band.unit, band.bounds) == ("ft", (2e6, 699_000, 2_001_000, 7e5))
    assert band.cell_metres == pytest.approx(5 * 1200 / 3937)


def test_only_blocks_with_points_are_read(tmp_path):
    profile = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "float64", "crs": CRS}
    profile |= {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    with rasterio.open(tmp_path / "a.tif", "w", transform=north_up(cell=1), **profile) as raster:
        raster.write(np.array([[7.0]]), 1, window=((199_999, 200_000), (199_999, 200_000)))
    steps = np.array([0.5, 199_999.5])
    assert_same(read(tmp_path / "a.tif", WEST + steps, NORTH - steps), [0, 7])


def test_no_data_is_tested_as_stored_and_is_not_outside(tmp_path):
    cells = np.array([[-3.4028235e38, np.nan, np.inf, -99.9, 0.1, 2]], "float32")
    write_geotiff(tmp_path / "a.tif", cells, nodata=-99.9, scale=10)
    x = np.r_[WEST + 5 + 10 * np.arange(7), np.nan, np.inf, 1e300]
    with open_raster("a.tif", tmp_path, no_data_value=0.1) as raster:
        values = raster.band(1).at(x, np.full(10, NORTH - 5))
        assert not len(raster.band(1).at(x[:0], x[:0]).amounts)
    assert_same(values.amounts, [np.nan] * 5 + [20] + [np.nan] * 4)
    assert values.is_outside.tolist() == [False] * 6 + [True] * 4


@pytest.mark.parametrize("is_internal", [True, False])
def test_a_mask_and_a_no_data_value_both_hold(tmp_path, is_internal):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_internal):
        path = write_geotiff(tmp_path / "a.tif", CELLS, mask=CELLS != 5, nodata=7)
    assert_same(read(path), np.where(np.isin(CELLS, [5, 7]), np.nan, CELLS))


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_an_alpha_band_is_a_mask(tmp_path, dtype):
    bands = np.array([CELLS, 255 * (CELLS != 5)], dtype)
    path = write_geotiff(tmp_path / "a.tif", bands, alpha="yes")
    assert_same(read(path), np.where(CELLS == 5, np.nan, CELLS))
    assert "no band 2. Leave `band` out" in refusal(path, band=2)


def test_overrides_are_noted(tmp_path):
    cells = np.array([CELLS, 2 * CELLS], "uint8")
    write_geotiff(tmp_path / "a.tif", cells, scale=3, offset=1, unit="ft", crs="EPSG:32630")
    keys = {"crs": "27700", "unit": "m", "scale": 0.5, "no_data_value": -9999}
    with open_raster("a.tif", tmp_path, **keys) as raster:
        assert_same(raster.band(2).at(X, Y).amounts, CELLS + 1)
    assert (raster.band(2).unit, raster.band(2).crs) == ("m", CRS)
    for note, word in zip(raster.notes, ["32630", "unit ft", "scale 3", "-9999"], strict=True):
        assert word in note


def test_world_files_aux_files_and_overviews(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", CELLS, profile="baseline", tfw="yes", scale=2)
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(path, "r+") as raster:
        raster.build_overviews([2])
    (tmp_path / "a.aux").write_text("\\relax")
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert {"a.tfw", "a.tif.aux.xml", "a.tif.ovr"} < set(before)
    assert_same(read(path), 2 * CELLS)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
    (tmp_path / "a.tif.aux.xml").write_bytes(before["a.tif.aux.xml"][:-30])
    assert "a.tif.aux.xml: it is damaged" in refusal(path)
    (tmp_path / "a.tif.aux.xml").unlink()
    assert_same(read(path, crs=CRS), CELLS)
    (tmp_path / "a.tfw").unlink()
    assert "not georeferenced" in refusal(path, crs=CRS)


def test_a_units_tag_gives_the_unit(tmp_path):
    with rasterio.open(write_geotiff(tmp_path / "a.tif", CELLS), "r+") as raster:
        raster.update_tags(1, UNITS="cm")
    with open_raster("a.tif", tmp_path) as raster:
        assert raster.band(1).unit == "cm"


@pytest.mark.parametrize(("west", "x"), [(0, [-45, 45, 360]), (-180, [135, 225, 180])])
def test_longitudes_wrap(tmp_path, west, x):
    keys = {"transform": north_up(west, 45, 90), "crs": "EPSG:4326"}
    assert_same(read(write_geotiff(tmp_path / "a.tif", CELLS[:1], **keys), x, [0] * 3), [3, 0, 0])


def test_an_ascii_grid_keeps_its_digits(tmp_path):
    cells = [[0.1, -9999, 123456.789012, "nan"], ["NaN", "null", "inf", "-inf"], [1, 2, "1e2", 4]]
    path = write_ascii_grid(tmp_path / "a.txt", cells)
    assert_same(read(path), [0.1, np.nan, 123456.789012] + [np.nan] * 5 + [1, 2, 100, 4])


@pytest.mark.parametrize("word", ["nan", "NaN", "null", "-inf"])
def test_an_ascii_grid_may_begin_with_no_data(tmp_path, word):
    path = write_ascii_grid(tmp_path / "a.asc", [[word, 1, 2, 3], *CELLS[1:]])
    assert_same(read(path), np.where(CELLS == 0, np.nan, CELLS))


@pytest.mark.parametrize(
    ("row", "words"),
    [([1, 2, 3], "11 numbers"), ([1] * 5, "13 numbers"), ([1, "NA", 3, 4], '"NA" is not')],
)
def test_a_faulty_ascii_grid_is_refused(tmp_path, row, words):
    assert words in refusal(write_ascii_grid(tmp_path / "a.asc", [CELLS[0], row, CELLS[2]]))


def test_a_missing_coordinate_system(tmp_path):
    path = write_ascii_grid(tmp_path / "depth.asc", CELLS, crs=None)
    assert "map: {file: depth.asc, crs: EPSG:27700}" in refusal(path)
    assert "not a coordinate system" in refusal(path, crs="nonsense")
    assert "not degrees" in refusal(path, default_crs="EPSG:4326")
    with open_raster(path.name, tmp_path, default_crs=CRS) as raster:
        assert "no coordinate system" in raster.notes[0]


def test_what_holds_no_values_is_refused(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", np.array([CELLS] * 3, "uint8"), photometric="rgb")
    assert "colour picture" in refusal(path)
    with rasterio.open(write_geotiff(path, CELLS.astype("uint8")), "r+") as raster:
        raster.write_colormap(1, {0: (0, 0, 255, 255)})
        raster.colorinterp = [ColorInterp.palette]
    assert "`classes`" in refusal(path)
    assert_same(read(path, has_classes=True), CELLS)
    assert "complex" in refusal(write_geotiff(path, CELLS.astype("complex64")))
    assert "`scale`" in refusal(write_geotiff(path, CELLS), scale=0)
    assert "`variable`" in refusal(path, variable="depth")
    path.write_bytes(b"\x89PNG")
    assert "not a GeoTIFF" in refusal(path)
    assert "no such file" in refusal(tmp_path / "b.tif")


@pytest.mark.parametrize("kind", ["tif", "updated", "nc", "records", "nc4"])
def test_a_file_cut_short_is_refused(tmp_path, kind):
    path = write_geotiff(tmp_path / "a.tif", CELLS, compress="deflate")
    if kind == "updated":  # its tags move to its end
        with rasterio.open(path, "r+") as raster:
            raster.scales = [0.01]
    elif kind == "nc":
        path = write_netcdf(tmp_path / "a.nc", AXES, {"depth": (CELLS, {})})
    elif kind == "records":
        axes = {"time": ([0.0, 1], {"units": "hours since 2000-01-01"})} | AXES
        path = write_netcdf(tmp_path / "a.nc", axes, {"d": ([CELLS] * 2, {})}, unlimited="time")
    elif kind == "nc4":
        rasterio.shutil.copy(path, tmp_path / "a.nc", driver="netCDF", format="NC4")
        path = tmp_path / "a.nc"
        assert_same(read(path), CELLS)
    read(path)
    content = path.read_bytes()
    for length in 20, len(content) // 2, len(content) - 30, len(content) - 5:
        path.write_bytes(content[:length])
        assert "cut short" in refusal(path)


def test_a_corrupt_block_is_refused(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", CELLS, compress="deflate")
    path.write_bytes(path.read_bytes()[:-30] + bytes(30))
    assert "a.tif: it is damaged" in refusal(path)


@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize("columns", [1, -1])
@pytest.mark.parametrize("shift", [0, 169, 300])
def test_netcdf_axes_run_either_way(tmp_path, rows, columns, shift):
    axes = degree_axes(LONGITUDES[::columns] + shift, LATITUDES[::rows])
    path = write_netcdf(tmp_path / "a.nc", axes, {"depth": (CELLS[::rows, ::columns], {})})
    with open_raster("a.nc", tmp_path, default_crs=CRS) as raster:
        assert "WGS 84" in raster.notes[0]
    assert_same(read(path, (LON + shift + 180) % 360 - 180, LAT), CELLS)


@pytest.mark.parametrize("rows", [1, -1])
@pytest.mark.parametrize("kind", ["m", "km", "bare degrees", "single precision"])
def test_netcdf_axes_of_several_kinds(tmp_path, rows, kind):
    x = X[:4]
    y = Y[::4][::rows]
    axes = {
        "m": projected_axes(x, y),
        "km": projected_axes(x / 1000, y / 1000, "km"),
        "bare degrees": {"lat": (LATITUDES[::rows], {}), "lon": (LONGITUDES, {})},
        "single precision": projected_axes(np.float32(x + 0.1), np.float32(y + 0.1)),
    }[kind]
    crs = None if kind == "bare degrees" else CRS
    write_netcdf(tmp_path / "a.nc", axes, {"depth": (CELLS[::rows], {})}, crs=crs)
    with open_raster("a.nc", tmp_path) as raster:
        band = raster.band(1)
        points = transformed(X, Y, CRS, band.crs) if crs else (LON, LAT)
        assert_same(band.at(*points).amounts, CELLS)


@pytest.mark.parametrize(("unit", "step"), [("seconds", 5400), ("min", 90), ("days", 0.0625)])
def test_netcdf_packing_and_times(tmp_path, unit, step):
    axes = {"t": ([4.0 * step, 5.0 * step], {"units": f"{unit} since 2020-01-01"})}
    axes |= {"level": ([2.0], {})} | AXES
    attributes = {"scale_factor": 0.5, "add_offset": 1.0, "units": "m"}
    attributes |= {"_FillValue": np.int16(13), "missing_value": np.int16(14)}
    cells = np.array([[CELLS], [CELLS + 12]], "int16")
    write_netcdf(tmp_path / "a.nc", axes, {"depth": (cells, attributes)})
    with open_raster("a.nc", tmp_path) as raster:
        assert raster.hours == pytest.approx([0, 1.5])
        assert raster.band(2).unit == "m"
        amounts = raster.band(2).at(LON, LAT).amounts
    assert_same(amounts, np.where(np.isin(CELLS, [1, 2]), np.nan, CELLS / 2 + 7))


def test_netcdf_variables(tmp_path):
    axes = AXES | {"side": ([0, 1], {})}
    variables = {"depth": (CELLS, {}, AXES), "lat_bnds": (np.ones((3, 2)), {}, ["lat", "side"])}
    path = write_netcdf(tmp_path / "a.nc", axes, variables)
    assert_same(read(path, LON, LAT), CELLS)
    write_netcdf(path, axes, variables | {"flow speed": (-CELLS, {}, AXES)})
    assert '"depth" and "flow speed". Name one, as in `variable: depth`' in refusal(path)
    assert 'Did you mean "depth"' in refusal(path, variable="dept")
    assert_same(read(path, LON, LAT, variable="flow speed"), -CELLS)


def test_netcdf_grids_that_would_be_misplaced_are_refused(tmp_path):
    path = tmp_path / "a.nc"

    def refused(axes, cells=CELLS, **others):
        attributes = {"coordinates": "lon lat"} if others else {}
        return refusal(write_netcdf(path, axes, {"depth": (cells, attributes)} | others))

    latitudes = 50 + 0.01 * np.array([0, 1, 2, 3.5, 4, 5, 6, 7, 8, 9, 10, 11])
    assert '"lat" is not evenly' in refused(degree_axes(LONGITUDES, latitudes), np.ones((12, 4)))
    assert '"lon" is not evenly' in refused(degree_axes([1.0, 2, 4, 8], LATITUDES))
    square = dict(reversed(degree_axes(LONGITUDES[:3], LATITUDES).items()))
    assert "y and then x" in refused(square, CELLS[:, :3])
    assert "standard_name" in refused({"y": (Y[::4], {}), "x": (X[:4], {})})
    assert '"level" besides' in refused({"level": ([1.0, 2], {})} | AXES, [CELLS] * 2)
    backwards = {"time": ([2.0, 1], {"units": "days since 2000-01-01"})}
    assert "do not rise" in refused(backwards | AXES, [CELLS] * 2)
    curved = {"lon": (CELLS, {"units": "degrees_east"}), "lat": (CELLS, {"units": "degrees_north"})}
    assert "curvilinear" in refused({"j": ([0, 1, 2], {}), "i": ([0, 1, 2, 3], {})}, **curved)


@pytest.mark.parametrize("stem", ["a!b #1", "it's 100% é", 'say "x"', "zip:a?b=c"])
def test_odd_names(tmp_path, stem):
    if os.name == "nt" and set(stem) & set('":?'):
        pytest.skip("Windows has no such names")
    folder = tmp_path / stem
    folder.mkdir()
    assert_same(read(write_ascii_grid(folder / f"{stem}.asc", CELLS)), CELLS)
    write_geotiff(tmp_path / "a.tif", CELLS).rename(folder / f"{stem}.tif")
    assert_same(read(folder / f"{stem}.tif"), CELLS)
    path = write_netcdf(folder / f"{stem}.nc", AXES, {"a": (CELLS, {}), "b": (-CELLS, {})})
    assert_same(read(path, LON, LAT, variable="b"), -CELLS)


def test_packed_rasters(tmp_path, monkeypatch):
    grid = write_ascii_grid(tmp_path / "a.asc", CELLS)
    (tmp_path / "a.asc.gz").write_bytes(gzip.compress(grid.read_bytes()))
    assert_same(read(tmp_path / "a.asc.gz"), CELLS)
    with zipfile.ZipFile(tmp_path / "maps.zip", "w") as archive:
        archive.writestr("readme.txt", "Depths")
    assert not is_raster("maps.zip", tmp_path)
    with zipfile.ZipFile(tmp_path / "maps.zip", "a") as archive:
        archive.write(grid, "in/a.asc")
        archive.write(tmp_path / "a.prj", "in/a.prj")
    assert all(is_raster(name, tmp_path) for name in ["maps.zip", "maps.zip/b.NC", "a.asc.gz"])
    assert not is_raster("zones.shp", tmp_path)
    assert_same(read(tmp_path / "maps.zip"), CELLS)
    with zipfile.ZipFile(tmp_path / "maps.zip", "a") as archive:
        archive.write(write_netcdf(tmp_path / "b.nc", AXES, {"d": (CELLS, {})}), "b.nc")
    assert "`file: maps.zip/b.nc`" in refusal(tmp_path / "maps.zip")
    with open_raster("maps.zip/b.nc", tmp_path) as raster:
        assert_same(raster.band(1).at(LON, LAT).amounts, CELLS)
    monkeypatch.setattr(raster_files, "LARGEST_UNPACKED", 50)
    assert "Unpack it" in refusal(tmp_path / "a.asc.gz")


def test_sidecars_pass_the_guard(tmp_path):
    path = write_ascii_grid(tmp_path / "a.asc", CELLS)
    seen = []
    with reading_by(None, seen.append):
        read(path)
    assert {file.name for file in seen} == {"a.asc", "a.prj"}


@pytest.fixture
def server(monkeypatch):
    """The address of a server that must get no request."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def parse_request(self):
            requests.append(self.raw_requestline)
            return super().parse_request()

    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/a.tif"
        listener.shutdown()
    assert not requests


def virtual_raster(address):
    return (
        '<VRTDataset rasterXSize="4" rasterYSize="3">'
        '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        f"<SourceFilename>/vsicurl/{address}</SourceFilename>"
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_addresses_and_documents_that_refer_to_them_are_refused(tmp_path, server):
    for reference in server, f"/vsicurl/{server}":
        with pytest.raises(InputError, match="network"), open_raster(reference, tmp_path):
            pass
    documents = [
        virtual_raster(server),
        f'<GDAL_WMS><Service name="TMS"><ServerUrl>{server}</ServerUrl></Service></GDAL_WMS>',
        f"<GDALTileIndexDataset><IndexDataset>{server}</IndexDataset></GDALTileIndexDataset>",
        f'{{"stac_version": "1.0.0", "assets": {{"a": {{"href": "{server}"}}}}}}',
    ]
    for document in documents:
        (tmp_path / "a.tif").write_text(document)
        assert "could reach the network" in refusal(tmp_path / "a.tif")


@pytest.mark.parametrize(
    "name", ["a.tif.msk", "a.tif.ovr", "A.TIF.Ovr", "a.tif.ovr.ovr", "a.tif.msk.ovr", "a.aux"]
)
def test_sidecars_that_refer_to_a_server_are_refused(tmp_path, server, name):
    path = write_geotiff(tmp_path / "a.tif", CELLS)
    start = "EHFA_HEADER_TAG" if name == "a.aux" else ""
    (tmp_path / name).write_text(start + virtual_raster(server))
    assert f"{name}: it would be read with the raster" in refusal(path)


@pytest.mark.parametrize("name", ["a.tif", "a.tif.ovr", "a.tif.msk"])
@pytest.mark.parametrize("is_within", [True, False])
def test_an_overview_file_by_name_is_refused(tmp_path, server, name, is_within):
    path = write_geotiff(tmp_path / "a.tif", CELLS)
    write_geotiff(tmp_path / name, CELLS)
    if is_within:
        with rasterio.open(tmp_path / name, "r+") as raster:
            raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=server)
    else:
        entry = f'<Metadata domain="overviews"><MDI key="overview&#95;file">{server}</MDI>'
        (tmp_path / f"{name}.aux.xml").write_text(f"<PAMDataset>{entry}</Metadata></PAMDataset>")
    assert "OVERVIEW_FILE" in refusal(path)


def test_a_coordinate_system_is_not_fetched(tmp_path, server):
    path = write_ascii_grid(tmp_path / "a.asc", CELLS, crs=None)
    (tmp_path / "a.prj").write_text(server)
    (tmp_path / "a.asc.aux.xml").write_text(f"<PAMDataset><SRS>{server}</SRS></PAMDataset>")
    assert "no coordinate system" in refusal(path)
    mapping = dict.fromkeys(["crs_wkt", "spatial_ref", "srid", "epsg_code"], server)
    variables = {"depth": (CELLS, {"grid_mapping": "crs"}), "crs": ([0] * 3, mapping, ["lat"])}
    assert_same(read(write_netcdf(tmp_path / "b.nc", AXES, variables), LON, LAT), CELLS)


@pytest.mark.parametrize("prefix", ["/vsicurl/", "/vsicurl_streaming/", "WMS:"])
def test_gdal_cannot_fetch_even_if_asked(server, prefix):
    with pytest.raises(InputError), offline_gdal("a.tif"):
        rasterio.open(prefix + server)
