"""Results by component and by consumer as GIS layers."""

from collections.abc import Iterator, Mapping

import numpy as np

from withstand.formats.gis.writing import geojson_bytes, geopackage_bytes
from withstand.results.geography import Geography
from withstand.results.result import Sheet
from withstand.study.sites import shapes_in

GEOPACKAGE = "results.gpkg"


def layer_files(sheets: Mapping[str, Sheet], geography: Geography) -> Iterator[tuple[str, bytes]]:
    """One GeoPackage, and a GeoJSON file for each of its tables. `sheets` are by name of layer."""
    layers = {}
    for name, sheet in sheets.items():
        if sites := geography.sites_of(sheet):
            shapes = np.full(len(sites), None, object)
            placed = [row for row, site in enumerate(sites) if site]
            shapes[placed] = shapes_in(list(filter(None, sites)), geography.crs)
            layers[name] = sheet.rows, shapes
            yield f"{name}.geojson", geojson_bytes(sheet.rows, shapes, geography.crs, name)
    if layers:
        yield GEOPACKAGE, geopackage_bytes(layers, geography.crs)
