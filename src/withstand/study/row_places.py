"""The places that rows take from a layer's shapes, and the coordinate system of a file's rows."""

from collections.abc import Iterable, Sequence
from typing import Any

from withstand.core.errors import InputError, Problem
from withstand.formats.gis import libraries
from withstand.formats.gis.layers import Layer
from withstand.formats.gis.sites import WGS84
from withstand.formats.tables import Placing, Row
from withstand.study.schema.fields import Record, Tabular

IN_CRS = "x", "y", "geometry"
IN_DEGREES = "longitude", "latitude"
_FOOT = 0.3048
_SURVEY_FOOT_EXCESS = 1e-5


def has_crs(record: type[Record]) -> bool:
    return "geometry" in record.model_fields


def placing_for(record: type[Record], placing: Placing) -> Placing | None:
    """None for a table whose rows have no place."""
    return placing if "longitude" in record.model_fields else None


def add_shapes(rows: Iterable[Row], layer: Layer, record: type[Record]) -> None:
    """A shape takes the place of any coordinates among its feature's attributes."""
    import shapely

    from withstand.formats.gis.crs import transformed

    is_point = shapely.get_type_id(layer.shapes) == shapely.GeometryType.POINT
    points = layer.shapes[is_point]
    east = shapely.get_x(points)
    north = shapely.get_y(points)
    point_features = is_point.nonzero()[0].tolist()
    places: dict[int, dict[str, Any]] = {}
    if has_crs(record):
        for feature, x, y in zip(point_features, east.tolist(), north.tolist(), strict=True):
            places[feature] = {"x": x, "y": y, "crs": layer.crs}
        others = (~is_point & ~shapely.is_missing(layer.shapes)).nonzero()[0]
        texts = shapely.to_wkt(layer.shapes[others], rounding_precision=-1)
        for feature, text in zip(others.tolist(), texts, strict=True):
            places[feature] = {"geometry": text, "crs": layer.crs}
    else:
        degrees = (axis.tolist() for axis in transformed(east, north, layer.crs, WGS84))
        for feature, longitude, latitude in zip(point_features, *degrees, strict=True):
            places[feature] = {"longitude": longitude, "latitude": latitude}
    for position, cells in rows:
        if place := places.get(position.number - 1):
            for key in IN_DEGREES:
                cells.pop(key, None)
            cells.update(place)


def add_crs(rows: Iterable[Row], crs: str, record: type[Record], file: str) -> None:
    """For rows whose coordinates are in their columns."""
    placed = [cells for _, cells in rows if any(key in cells for key in IN_CRS)]
    if not has_crs(record):
        message = 'in format 1, only a GIS layer takes a "crs". Remove that, or migrate the study.'
        raise InputError(Problem(message, file))
    if not placed:
        message = 'its "crs" is for "x" and "y", or for "geometry", and no row has those. Map them.'
        raise InputError(Problem(message, file))
    for cells in placed:
        cells["crs"] = crs


def add_ids(rows: Sequence[Row], layer: Layer, marker: Tabular) -> None:
    """QGIS gives a new shapefile an `id` field that stays empty, which counts as none."""
    if marker.keyed and not any("id" in row.cells for row in rows):
        for position, cells in rows:
            cells["id"] = f"{layer.title} {position.number}"


def kind_of_coordinates(rows: Iterable[Row], record: type[Record], placing: Placing | None) -> str:
    """What decides the units that the columns `x` and `y` can take."""
    study_crs = placing.study_crs if placing and has_crs(record) else None
    written = {str(cells.get("crs") or study_crs or "") for _, cells in rows if "x" in cells}
    systems = written - {""}
    if not systems:
        return "kilometres"
    if not libraries.is_installed():  # the check of places says how to install it
        return "coordinates"
    kinds = set(map(_unit_of, systems))
    return kinds.pop() if len(kinds) == 1 else "the units of its rows' systems"


def _unit_of(crs: str) -> str:
    from withstand.formats.gis.crs import metres_per_unit

    try:
        metres = metres_per_unit(crs)
    except ValueError:  # the check of places names it
        return "coordinates"
    if metres is None:
        return "degrees"
    if abs(metres - _FOOT) < _SURVEY_FOOT_EXCESS:
        return "feet"
    return {1.0: "metres", 1000.0: "kilometres"}.get(metres, "the units of its rows' systems")
