"""GeoJSON as a layer. GDAL does not read it, since it would follow a `crs` that is a link."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from withstand.core.errors import InputError
from withstand.formats.cells import Cell
from withstand.formats.geojson import read_collection
from withstand.formats.gis.layers.attributes import LazyColumns, cell_of
from withstand.formats.gis.layers.files import Source
from withstand.formats.gis.layers.model import Layer
from withstand.formats.gis.layers.shapes import no_shapes, tidied, unreadable
from withstand.formats.gis.layers.systems import PRESUMED_DEGREES
from withstand.formats.gis.sites import Shapes
from withstand.formats.positions import RowPosition, TableName
from withstand.formats.tables import plain_heading

_FAULTS = LookupError, TypeError, ValueError, OverflowError, RecursionError


def read(source: Source, with_shapes: bool) -> Layer:
    source.chosen([source.stem])
    features, crs = read_collection(source.path)
    records = [_properties(source.name, index, feature) for index, feature in enumerate(features)]
    fields = dict.fromkeys(field for record in records for field in record)
    id_field = next((field for field in fields if plain_heading(field) == "id"), "id")
    if not any(record.get(id_field) is not None for record in records):
        for record, feature in zip(records, features, strict=True):
            if feature.get("id") is not None:
                record[id_field] = feature["id"]
                fields[id_field] = None

    def cells(field: str) -> list[Cell]:
        return [cell_of(record.get(field)) for record in records]

    shapes = _shapes(source.name, features) if with_shapes else no_shapes(len(features))
    crs = PRESUMED_DEGREES if crs is None else crs
    return Layer(source.name, source.stem, crs, shapes, LazyColumns(fields, cells))


def _properties(name: TableName, index: int, feature: object) -> dict[str, Any]:
    if isinstance(feature, dict) and "coordinates" not in feature:
        properties = feature.get("properties") or {}
        if isinstance(properties, dict):
            return properties
    position = RowPosition(name, index + 1, "feature")
    raise InputError(position.problem("this is not a GeoJSON Feature. Export it again."))


def _shapes(name: TableName, features: Sequence[Any]) -> Shapes:
    shapes = no_shapes(len(features))
    points: dict[int, tuple[float, float]] = {}
    with np.errstate(invalid="ignore"):
        for index, feature in enumerate(features):
            geometry = feature.get("geometry")
            try:
                if geometry and geometry["type"] == "Point" and geometry["coordinates"]:
                    points[index] = _point(geometry["coordinates"])
                elif geometry:
                    shapes[index] = _shape(geometry)
            except (*_FAULTS, shapely.errors.ShapelyError):
                raise unreadable(name, index) from None
        if points:  # all at once, which is ten times as fast
            shapes[list(points)] = shapely.points(list(points.values()))
    return tidied(shapes, name)


def _shape(geometry: Any) -> Any:
    if geometry["type"] == "GeometryCollection":
        return shapely.GeometryCollection(list(filter(None, map(_shape, geometry["geometries"]))))
    coordinates = geometry["coordinates"]
    if not coordinates:
        return None
    match geometry["type"]:
        case "Point":
            return shapely.Point(_point(coordinates))
        case "MultiPoint":
            return shapely.multipoints(_path(coordinates))
        case "LineString":
            return shapely.linestrings(_path(coordinates))
        case "MultiLineString":
            return shapely.MultiLineString([_path(part) for part in coordinates if part])
        case "Polygon":
            return _polygon(coordinates)
        case "MultiPolygon":
            return shapely.MultiPolygon([_polygon(part) for part in coordinates if part])
    raise ValueError(geometry["type"])


def _polygon(rings: Any) -> shapely.Polygon:
    shell, *holes = map(_path, rings)
    return shapely.Polygon(shell, holes)


def _path(positions: Any) -> list[tuple[float, float]]:
    return list(map(_point, positions))


def _point(position: Any) -> tuple[float, float]:
    if not isinstance(position, list) or bool in map(type, position):
        raise TypeError(position)
    return float(position[0]), float(position[1])
