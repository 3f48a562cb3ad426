"""A layer's geometries in one plain form."""

import numpy as np
import shapely

from withstand.core.errors import InputError
from withstand.formats.gis.sites import Shapes
from withstand.formats.positions import RowPosition, TableName

_UNREADABLE = (
    "its geometry is not a sound point, line or polygon. Repair it in your GIS, or convert it to "
    "one of those."
)


def no_shapes(count: int) -> Shapes:
    return np.full(count, None, object)


def from_wkb(stored: Shapes, name: TableName) -> Shapes:
    try:
        with np.errstate(invalid="ignore"):
            shapes: Shapes = shapely.from_wkb(stored, on_invalid="fix")
    except (NotImplementedError, shapely.errors.ShapelyError):
        first = next(index for index, wkb in enumerate(stored) if not _is_readable(wkb))
        raise unreadable(name, first) from None
    for index in np.flatnonzero(shapely.is_missing(shapes)):
        if stored[index]:
            raise unreadable(name, int(index))
    return tidied(shapes, name)


def tidied(shapes: Shapes, name: TableName) -> Shapes:
    """With no heights or measures, None for what is empty, and a lone point as a point."""
    shapes[shapely.is_empty(shapes)] = None
    has_more = shapely.get_coordinate_dimension(shapes) > 2
    shapes[has_more] = shapely.force_2d(shapes[has_more])
    is_multipoint = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT
    is_lone = is_multipoint & (shapely.get_num_geometries(shapes) == 1)
    shapes[is_lone] = shapely.get_geometry(shapes[is_lone], 0)
    points, features = shapely.get_coordinates(shapes, return_index=True)
    unplaced = features[~np.isfinite(points).all(axis=1)]
    if len(unplaced):
        raise unreadable(name, int(unplaced[0]))
    return shapes


def unreadable(name: TableName, index: int) -> InputError:
    return InputError(RowPosition(name, index + 1, "feature").problem(_UNREADABLE))


def _is_readable(wkb: bytes | None) -> bool:
    try:
        shapely.from_wkb(wkb, on_invalid="fix")
    except (NotImplementedError, shapely.errors.ShapelyError):
        return False
    return True
