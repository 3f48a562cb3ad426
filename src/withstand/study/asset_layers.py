"""The places of a portfolio's assets, where they have a coordinate system of their own."""

from typing import Any

import numpy as np

from withstand.formats.gis.layers import Layer
from withstand.formats.gis.sites import WGS84
from withstand.study.sites import Site, points_in


def places_in_layer(layer: Layer) -> dict[str, Any]:
    """The keys of an inventory, with its columns of places under `numbers`."""
    import shapely

    is_point = shapely.get_type_id(layer.shapes) == 0
    texts = np.full(len(is_point), None, object)
    texts[~is_point] = shapely.to_wkt(layer.shapes[~is_point], rounding_precision=-1)
    x = _column(shapely.get_x(layer.shapes))
    y = _column(shapely.get_y(layer.shapes))
    geometry = {"geometry": texts.tolist()} if any(texts) else {}
    return places_in_columns(x, y, layer.crs, texts.tolist()) | geometry


def places_in_columns(
    x: list[float | None], y: list[float | None], crs: str, texts: list[str | None] | None = None
) -> dict[str, Any]:
    """As `places_in_layer`. `texts` are the lines and areas, if there are any."""
    east, north = np.array([x, y], float).tolist()
    sites = [Site(crs, *place) for place in zip(east, north, texts or [None] * len(x), strict=True)]
    longitude, latitude = map(_column, points_in(sites, WGS84).T)
    return {"crs": crs, "numbers": {"x": x, "y": y, "longitude": longitude, "latitude": latitude}}


def _column(values: Any) -> list[float | None]:
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
