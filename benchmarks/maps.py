"""Points on a raster of 1.6 GB, beside a plain loop over `rasterio.sample`; cutting; and layers."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio.transform import Affine
from rasterio.windows import Window

import withstand
from measure import in_own_process, show, timed
from withstand.core.arrays import Floats
from withstand.formats.gis.rasters import open_raster
from withstand.formats.gis.sites import Shapes, Surface
from withstand.formats.gis.writing import geojson_bytes, geopackage_bytes
from withstand.formats.gis.zones import Zones

CRS = "EPSG:27700"
SIDE = 20_000
"""In cells of 1 m."""
WEST = 400_000
SOUTH = 300_000
POINTS = 100_000
LAYOUTS = {
    "tiled, Deflate": {"tiled": True, "compress": "deflate", "zlevel": 1},
    "striped, Deflate": {"compress": "deflate", "zlevel": 1},
    "striped, uncompressed": {},
}
STUDY = """
format: 2
title: Cabinets
time: {unit: day, horizon: 30 days}
hazards: {flood: {measure: flood depth, unit: m, map_defaults: {unit: m, no_data: dry}}}
damage_states: [flooded]
fragilities: [{hazard: flood, state: flooded, median: 0.6 m, dispersion: 0.4}]
restorations: [{hazard: flood, state: flooded, shape: exponential, mean: 2 days}]
analyses: {multihazard: {}}
"""
TABLES = {
    "components": "components: sites.gpkg\nscenarios: {storm: [{hazard: flood, map: depth.tif}]}",
    "assets": "portfolios: {town: {hazard: flood, assets: sites.gpkg, map: depth.tif}}",
}


def write_depths(path: Path, options: dict[str, object]) -> None:
    """Rolling depths to the centimetre, with noise. Half of the cells are dry, with no data."""
    random = np.random.default_rng(0)
    profile = {"width": SIDE, "height": SIDE, "count": 1, "dtype": "float32", "nodata": -9999}
    profile |= {"crs": CRS, "transform": Affine(1, 0, WEST, 0, -1, SOUTH + SIDE)}
    waves = np.sin(np.arange(SIDE, dtype="float32") / 300)
    with (
        rasterio.Env(GDAL_CACHEMAX=2**26),
        rasterio.open(path, "w", num_threads="all_cpus", **profile | options) as raster,
    ):
        for top in range(0, SIDE, 256):
            depths = waves[top : top + 256, None] + waves
            depths += 0.05 * random.random(depths.shape, "float32")
            depths = np.where(depths > 0, depths.round(2), -9999)
            raster.write(depths, 1, window=Window(0, top, SIDE, len(depths)))


def random_points(count: int) -> tuple[Floats, Floats]:
    x, y = np.random.default_rng(1).uniform(0, SIDE, (2, count))
    return WEST + x, SOUTH + y


def sample(path: Path, count: int) -> tuple[float, Floats]:
    x, y = random_points(count)

    def work() -> Floats:
        with open_raster(path.name, path.parent) as raster:
            return raster.band(1).at(x, y).amounts

    return timed(work, repeats=3)


def sample_with_rasterio(path: Path) -> tuple[float, Floats]:
    points = list(zip(*random_points(POINTS), strict=True))

    def work() -> Floats:
        with rasterio.open(path) as raster:
            return np.array([values[0] for values in raster.sample(points)])

    return timed(work)


def points_on_raster(layout: str, path: Path) -> None:
    (seconds, depths), memory = in_own_process(sample, path, POINTS)
    measured = f"{seconds:.2f} s, {memory:.2f} GB"
    show(f"{POINTS:,} points, {layout}", measured, "10 s, 1 GB", seconds < 10 and memory < 1)
    (theirs, expected), memory = in_own_process(sample_with_rasterio, path)
    assert np.array_equal(np.nan_to_num(depths, nan=-9999), expected)
    measured = f"{theirs:.1f} s, {memory:.2f} GB; {theirs / seconds:.1f}×"
    show("  a loop over rasterio.sample", measured, "10×", theirs / seconds >= 10)
    (longer, _), memory = in_own_process(sample, path, 10 * POINTS)
    measured = f"{longer:.2f} s, {memory:.2f} GB; {longer / seconds:.1f}× the time"
    show("  ten times the points", measured, "10×", longer / seconds <= 10)


def cut_and_read(surface: Surface, shapes: Shapes) -> int:
    return sum(len(surface.at(pieces.x, pieces.y).amounts) for pieces in surface.cut(shapes))


def lines_and_areas(what: str, surface: Surface) -> None:
    starts = np.column_stack(random_points(10_000))
    steps = np.random.default_rng(2).normal(0, 50, (len(starts), 5, 2))
    cases = {
        "10,000 lines of 250 m": shapely.linestrings(starts[:, None] + steps.cumsum(axis=1)),
        "10,000 areas 30 m across": shapely.buffer(shapely.points(starts), 15, quad_segs=3),
    }
    for case, shapes in cases.items():
        seconds, pieces = timed(lambda shapes=shapes: cut_and_read(surface, shapes))
        show(f"{case}, on {what}", f"{seconds:.1f} s for {pieces:,} pieces")


def zones() -> None:
    """Three nested zones with ragged edges, of 100,000 vertices each."""
    angles = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    radii = SIDE / 7 * (1 + 0.1 * np.sin(40 * angles) + 0.01 * np.sin(3000 * angles))
    ring = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    centre = np.array([WEST, SOUTH]) + SIDE / 2
    polygons = shapely.polygons([centre + size * ring for size in (1, 2, 3)])
    building, surface = timed(lambda: Zones(polygons, np.array([3.0, 2, 1]), CRS, "m"))
    seconds, _ = timed(lambda: surface.at(*random_points(POINTS)))
    show(f"{POINTS:,} points, on zones", f"{building + seconds:.1f} s")
    lines_and_areas("zones", surface)


def layers() -> None:
    numbers = np.random.default_rng(3).random((POINTS, 10))
    table = pd.DataFrame(numbers).add_prefix("loss ")
    table["id"] = [f"asset {number}" for number in range(POINTS)]
    table["type"] = "cabinet"
    points = shapely.points(*random_points(POINTS))
    seconds, _ = timed(lambda: geopackage_bytes({"assets": (table, points)}, CRS), repeats=2)
    show(f"{POINTS:,} points with 12 columns, as GeoPackage", f"{seconds:.2f} s")
    seconds, _ = timed(lambda: geojson_bytes(table, points, CRS, "assets"), repeats=2)
    show(f"{POINTS:,} points with 12 columns, as GeoJSON", f"{seconds:.2f} s")


def write_study(raster: Path, count: int, table: str) -> None:
    """The points as `components`, or as one of the `portfolios`."""
    names = pd.DataFrame({"id": [f"asset {number}" for number in range(count)], "type": "cabinet"})
    layers = {"sites": (names, shapely.points(*random_points(count)))}
    (raster.parent / "sites.gpkg").write_bytes(geopackage_bytes(layers, CRS))
    (raster.parent / "study.yaml").write_text(STUDY + TABLES[table])


def run_study(folder: Path) -> float:
    seconds, _ = timed(lambda: withstand.run(folder).save(folder / "results"))
    return seconds


def whole_studies(raster: Path) -> None:
    """From the layer and the raster to the report and its layers, in a new process."""
    for table in TABLES:
        times = []
        for count in POINTS // 10, POINTS:
            in_own_process(write_study, raster, count, table)
            seconds, memory = in_own_process(run_study, raster.parent)
            times.append(seconds)
            measured = f"{seconds:.1f} s, {memory:.2f} GB"
            is_met = seconds < 10 and memory < 1
            show(f"a study of {count:,} {table}, with its report", measured, "10 s, 1 GB", is_met)
        ratio = times[1] / times[0]
        show("  ten times the assets", f"{ratio:.1f}× the time", "10×", ratio <= 10)


def on_tiled_raster(path: Path) -> None:
    with open_raster(path.name, path.parent) as raster:
        lines_and_areas("the raster", raster.band(1))


def main() -> None:
    for layout, options in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "depth.tif"
            # Apart, since a new process inherits the peak memory of this one.
            in_own_process(write_depths, path, options)
            points_on_raster(layout, path)
            if options.get("tiled"):
                in_own_process(on_tiled_raster, path)
                whole_studies(path)
    zones()
    layers()


if __name__ == "__main__":
    main()
