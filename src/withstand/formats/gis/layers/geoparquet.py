"""GeoParquet (geoparquet.org), through Arrow, since GDAL's wheel has no driver for it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import shapely

from withstand.formats.cells import Cell
from withstand.formats.gis.layers.attributes import LazyColumns, arrow_cells
from withstand.formats.gis.layers.files import Source, private_folder
from withstand.formats.gis.layers.model import Layer
from withstand.formats.gis.layers.shapes import from_wkb, no_shapes, tidied
from withstand.formats.gis.sites import WGS84, Shapes

_MARK = b"PAR1"
_USUAL_COLUMN = "geometry"


def read(source: Source, with_shapes: bool) -> Layer:
    source.chosen([source.stem])
    with private_folder() as folder, _faults_of(source):
        copy = folder / "layer.parquet"
        source.copy(source.path, copy)
        source.check_start(copy, (_MARK,))
        with pyarrow.parquet.ParquetFile(copy) as file:
            table = file.read()
        primary, geometries = _geometry_columns(table)
        shapes = no_shapes(len(table))
        crs = ""
        if primary and with_shapes:
            shapes = _shapes(source, table.column(primary), geometries[primary]["encoding"])
            crs = _crs(geometries[primary])
        boxes = {
            about["covering"]["bbox"]["xmin"][0]
            for about in geometries.values()
            if "covering" in about
        }

    def cells(field: str) -> list[Cell]:
        with _faults_of(source):
            return arrow_cells(table.column(field))

    fields = [name for name in table.column_names if name not in geometries and name not in boxes]
    return Layer(source.name, source.stem, crs, shapes, LazyColumns(fields, cells))


@contextmanager
def _faults_of(source: Source) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise source.damaged(error) from None
    except (LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise source.damaged("its description of its columns is faulty") from None


def _geometry_columns(table: Any) -> tuple[str | None, Mapping[str, Any]]:
    """The main one, and what the file says of each."""
    if described := (table.schema.metadata or {}).get(b"geo"):
        about = json.loads(described)
        return about["primary_column"], about["columns"]
    if _USUAL_COLUMN in table.column_names and "string" not in str(table[_USUAL_COLUMN].type):
        return _USUAL_COLUMN, {_USUAL_COLUMN: {"encoding": "WKB", "crs": None}}
    return None, {}


def _crs(about: Mapping[str, Any]) -> str:
    """A missing key means longitude and latitude, and a null means unknown."""
    crs = about.get("crs", WGS84)
    return json.dumps(crs) if isinstance(crs, dict) else str(crs or "")


def _shapes(source: Source, column: Any, encoding: str) -> Shapes:
    if encoding.upper() == "WKB":
        return from_wkb(np.array(column.to_pylist(), object), source.name)
    # GeoArrow nests lists of x and y, once for each of parts, rings and vertices.
    values = column.combine_chunks()
    values = getattr(values, "storage", values)
    is_present = values.is_valid().to_numpy(zero_copy_only=False)
    values = values.drop_null()
    offsets: list[Any] = []
    while not pa.types.is_struct(values.type):
        offsets.insert(0, values.offsets.to_numpy())
        values = values.values
    points = np.column_stack([values.field(axis).to_numpy(zero_copy_only=False) for axis in "xy"])
    kind = shapely.GeometryType[encoding.upper()]
    shapes = no_shapes(len(column))
    shapes[is_present] = shapely.from_ragged_array(kind, points, tuple(offsets) or None)
    return tidied(shapes, source.name)
