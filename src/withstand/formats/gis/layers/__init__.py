"""Layers: shapefile, GeoPackage, file geodatabase, GeoParquet and GeoJSON.

This module, `model` and `files` can be imported without the `gis` extra.
"""

from dataclasses import replace
from pathlib import Path

from withstand.core.errors import InputError
from withstand.formats.gis import libraries
from withstand.formats.gis.layers.files import SUFFIXES, holds_layers, locate
from withstand.formats.gis.layers.model import Layer

__all__ = ["SUFFIXES", "Layer", "is_layer", "read_attributes", "read_layer"]


def is_layer(reference: str, folder: Path) -> bool:
    """By its name, or for a `.zip` file by the names in it."""
    try:
        return holds_layers(reference, folder)
    except InputError:  # whichever reader is tried instead says what is wrong with the file
        return False


def read_layer(
    reference: str, folder: Path, crs: str | None = None, study_crs: str | None = None
) -> Layer:
    """Read `sites.shp` or `town.gpkg#pumps`.

    `crs` overrides the file's coordinate system, and `study_crs` stands in if it states none.
    """
    layer = _as_stored(reference, folder, with_shapes=True)

    from withstand.formats.gis.layers.systems import settled_crs

    return replace(layer, crs=settled_crs(layer, crs, study_crs))


def read_attributes(reference: str, folder: Path) -> Layer:
    """With no shapes, and so with no need of a coordinate system."""
    return replace(_as_stored(reference, folder, with_shapes=False), crs="")


def _as_stored(reference: str, folder: Path, with_shapes: bool) -> Layer:
    """Its `crs` is whatever the file states."""
    libraries.refuse_address(reference)
    libraries.require(reference)
    source = locate(reference, folder)
    # Each is imported late, since GDAL and Arrow take half a second to load.
    match source.format:
        case "shapefile":
            from withstand.formats.gis.layers.shapefile import read
        case "GeoPackage":
            from withstand.formats.gis.layers.geopackage import read
        case "file geodatabase":
            from withstand.formats.gis.layers.geodatabase import read
        case "GeoParquet":
            from withstand.formats.gis.layers.geoparquet import read
        case _:
            from withstand.formats.gis.layers.geojson import read
    return read(source, with_shapes)
