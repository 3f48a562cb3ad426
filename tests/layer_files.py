"""Small GIS layers, written in each format."""

import json
import warnings
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyogrio.raw
import pyproj
import shapely

GRID = "EPSG:27700"
_DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".gdb": "OpenFileGDB"}


def write_layer(path, shapes, columns=None, crs=GRID, layer=None, **options):
    """`shapes` are in WKT or WKB, or None for a table. `columns` may be a table of Arrow."""
    table = columns if isinstance(columns, pa.Table) else pa.table(columns or {})
    if path.suffix == ".geojson":
        return _write_geojson(path, shapes, table, crs)
    if shapes is not None:
        stored = [shapely.from_wkt(s).wkb if isinstance(s, str) else s for s in shapes]
        geometry = pa.array(stored, pa.binary())
        fields = [*table.schema, pa.field("geometry", pa.binary())]
        table = pa.table([*table.columns, geometry], schema=pa.schema(fields))
    if path.suffix == ".parquet":
        return write_geoparquet(path, table, crs=crs and pyproj.CRS(crs).to_json_dict())
    if shapes is not None:
        kind = options.pop("geometry_type", None) or _kind(stored)
        options |= {"geometry_name": "geometry", "geometry_type": kind, "crs": crs}
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write_arrow(table, path, layer, _DRIVERS[path.suffix], **options)
    return path


def write_encoded(path, field, value, encoding):
    """A shapefile of one point."""
    point = np.array([shapely.Point(400_000, 300_000).wkb], object)
    values = [np.array([value], object)]
    pyogrio.raw.write(
        path, point, values, [field], geometry_type="Point", crs=GRID, encoding=encoding
    )


def write_geoparquet(path, table, **about):
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", **about}}}
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    return path


def zipped(target, files, inside=""):
    """The files are moved into it."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in list(files):
            archive.write(file, inside + file.name)
            file.unlink()
    return target


def _kind(stored):
    first = shapely.from_wkb(next(filter(None, stored)))
    return first.geom_type + " Z" * first.has_z


def _write_geojson(path, shapes, table, crs):
    records = table.to_pylist() or [{}] * len(shapes)
    features = [
        {
            "type": "Feature",
            "properties": record,
            "geometry": shape and shapely.from_wkt(shape).__geo_interface__,
        }
        for shape, record in zip(shapes, records, strict=True)
    ]
    document = {"type": "FeatureCollection", "features": features}
    if crs:
        document["crs"] = {"type": "name", "properties": {"name": crs}}
    path.write_text(json.dumps(document, default=str), "utf-8")
    return path
