"""Synthetic rasters. Rows run from north to south, unless a transform or an axis says otherwise."""

import numpy as np
import pyproj
import rasterio
from rasterio.transform import Affine
from scipy.io import netcdf_file

CRS = "EPSG:27700"
WEST = 400_000.0
NORTH = 300_000.0
CELL = 10.0


def north_up(west=WEST, north=NORTH, cell=CELL):
    return Affine(cell, 0, west, 0, -cell, north)


def cell_centres(transform, width, height):
    """x and y, each with the raster's shape."""
    columns, rows = np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5)
    x = transform.a * columns + transform.b * rows + transform.c
    y = transform.d * columns + transform.e * rows + transform.f
    return x, y


def write_geotiff(
    path, cells, *, transform=None, crs=CRS, unit=None, scale=1, offset=0, mask=None, **options
):
    """`cells` has rows and columns, or bands of them. `options` are rasterio's, as `nodata`."""
    cells = np.asarray(cells)
    bands = cells.reshape(-1, *cells.shape[-2:])
    count, height, width = bands.shape
    profile = {"count": count, "height": height, "width": width, "dtype": bands.dtype, "crs": crs}
    profile |= {"transform": transform or north_up(), "photometric": "minisblack"}
    with rasterio.open(path, "w", driver="GTiff", **profile | options) as raster:
        if unit:
            raster.units = [unit] * count
        if (scale, offset) != (1, 0):
            raster.scales = [scale] * count
            raster.offsets = [offset] * count
        raster.write(bands)
        if mask is not None:
            raster.write_mask(np.asarray(mask, bool))
    return path


def write_ascii_grid(path, cells, *, west=WEST, north=NORTH, cell=CELL, crs=CRS, nodata=-9999):
    lines = [
        f"ncols {len(cells[0])}",
        f"nrows {len(cells)}",
        f"xllcorner {west}",
        f"yllcorner {north - cell * len(cells)}",
        f"cellsize {cell}",
        f"NODATA_value {nodata}",
        *(" ".join(map(str, row)) for row in cells),
    ]
    path.write_text("\n".join(lines) + "\n")
    if crs:
        path.with_suffix(".prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))
    return path


def write_netcdf(path, axes, variables, *, crs=None, unlimited=None):
    """`axes` maps each dimension to its values and attributes, in the order of the dimensions.

    `variables` maps each name to its cells and attributes, and perhaps to its dimensions too.
    """
    with netcdf_file(path, "w") as file:
        for name, (values, _) in axes.items():
            file.createDimension(name, None if name == unlimited else len(values))
        contents = {name: (*axis, [name]) for name, axis in axes.items()} | variables
        for name, (values, attributes, *dimensions) in contents.items():
            values = np.asarray(values)
            if values.dtype == np.int64:
                values = values.astype(np.int32)
            variable = file.createVariable(name, values.dtype, tuple(*dimensions or [axes]))
            variable[:] = values
            if crs and name in variables:
                variable.grid_mapping = "crs"
            for key, value in attributes.items():
                setattr(variable, key, value)
        if crs:
            mapping = file.createVariable("crs", "i", ())
            mapping.crs_wkt = pyproj.CRS(crs).to_wkt("WKT1_GDAL")
    return path


def degree_axes(longitudes, latitudes):
    return {
        "lat": (latitudes, {"units": "degrees_north"}),
        "lon": (longitudes, {"units": "degrees_east"}),
    }


def projected_axes(x, y, unit="m"):
    return {
        "y": (y, {"standard_name": "projection_y_coordinate", "units": unit}),
        "x": (x, {"standard_name": "projection_x_coordinate", "units": unit}),
    }
