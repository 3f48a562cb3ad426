"""Tables with shapes as GeoPackage and GeoJSON files, ready for QGIS."""

import json
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely

from withstand.formats.gis.crs import shortest_form, transformed_shapes
from withstand.formats.gis.shape_parts import placed
from withstand.formats.gis.sites import WGS84, Shapes

_Column: TypeAlias = Any
"""An array of Arrow, which has no types."""

_KINDS = {"points": (0, 4), "lines": (1, 2, 5), "areas": (3, 6), "collections": (7,)}
"""Shapely's types of geometry in each kind of layer."""
_GEOPACKAGE_VERSION = "1.2"
"""GDAL before 3.7 warns of version 1.4."""
_LAST_CHANGE = "2000-01-01T00:00:00.000Z"
"""Fixed, so that the same results give the same bytes."""
_UNWRITABLE = re.compile("[\0\ud800-\udfff]")
_settings_lock = threading.Lock()


def geopackage_bytes(layers: Mapping[str, tuple[pd.DataFrame, Shapes]], crs: str) -> bytes:
    """The shapes are in `crs`, and may be None. A table of several kinds gives a layer for each.

    SQLite ignores case, so of two names that differ only in case the second ends in "_2".
    """
    if not layers:
        raise ValueError("A GeoPackage needs a layer.")
    taken: set[str] = set()
    with tempfile.TemporaryDirectory(prefix="withstand-") as folder, _fixed_date():
        path = Path(folder) / "layers.gpkg"
        for name, (table, shapes) in layers.items():
            columns = _columns(table)
            shapes = _writable(shapes, len(table))
            kinds = _rows_by_kind(shapes)
            for kind, rows in kinds.items():
                title = f"{name} {kind}" if len(kinds) > 1 else name
                title = re.sub("(?i)^(?=gpkg|sqlite_|rtree_)", "layer ", title)  # reserved
                chosen = {key: column.take(rows) for key, column in columns.items()}
                _write_layer(path, _unused(title, taken), chosen, shapes[rows], kind, crs)
        return path.read_bytes()


def geojson_bytes(table: pd.DataFrame, shapes: Shapes, crs: str, name: str) -> bytes:
    """The shapes are in `crs`, and may be None. A system that has no code gives way to WGS 84."""
    code = shortest_form(crs)
    shapes = _writable(shapes, len(table))
    if "[" in code:
        shapes = _writable(transformed_shapes(shapes, crs, WGS84), len(table))
        code = WGS84
    members: dict[str, object] = {"type": "FeatureCollection", "name": _plain_text(name)}
    if code != WGS84:
        urn = "urn:ogc:def:crs:" + code.replace(":", "::")
        members["crs"] = {"type": "name", "properties": {"name": urn}}
    # Joined by column, which is several times as quick as GDAL's writer or `json.dumps`.
    texts = ['{"type":"Feature","properties":{']
    for position, (key, column) in enumerate(_columns(table).items()):
        texts += [f"{',' if position else ''}{_quoted(key)}:", _json_values(column)]
    texts += ['},"geometry":', _json_shapes(shapes), "}"]
    typed = [
        pa.scalar(text, pa.large_string()) if isinstance(text, str) else text
        for text in [*texts, ""]
    ]
    features = pc.binary_join_element_wise(*typed, null_handling="replace", null_replacement="null")
    head = json.dumps(members, ensure_ascii=False).removesuffix("}")
    body = ",\n".join(features.to_pylist())
    return f'{head}, "features": [\n{body}\n]}}\n'.encode()


def _writable(shapes: Shapes, rows: int) -> Shapes:
    """Flat, and None where empty or not finite."""
    if len(shapes) != rows:
        raise ValueError(f"{len(shapes)} shapes do not match {rows} rows.")
    shapes = placed(shapes)
    shapes[shapely.is_empty(shapes)] = None
    has_more = shapely.get_coordinate_dimension(shapes) > 2
    shapes[has_more] = shapely.force_2d(shapes[has_more])
    return shapes


def _columns(table: pd.DataFrame) -> dict[str, _Column]:
    taken: set[str] = set()
    return {_unused(str(key), taken): _column(values) for key, values in table.items()}


def _column(values: "pd.Series[Any]") -> _Column:
    """Booleans, integers, floats or text, with null for what is missing or not finite."""
    try:
        column = pa.array(values, from_pandas=True)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if pa.types.is_boolean(column.type):
            return column
        if pa.types.is_integer(column.type):
            return column.cast(pa.int64())
        if pa.types.is_floating(column.type):
            column = column.cast(pa.float64())
            return pc.if_else(pc.is_finite(column), column, None)
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            return pc.replace_substring(column.cast(pa.large_string()), "\0", "\ufffd")
    except (pa.ArrowException, UnicodeError, OverflowError):
        pass  # values of mixed types, or beyond Arrow's, are written as text
    is_missing = values.isna() | values.isin([np.inf, -np.inf])
    texts = [_plain_text(str(value)) for value in values]
    return pa.array(texts, pa.large_string(), mask=is_missing.to_numpy())


def _plain_text(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


def _unused(name: str, taken: set[str]) -> str:
    """The name, numbered if it is taken in any case. It is then taken."""
    name = _plain_text(name) or "unnamed"
    candidate = name
    number = 1
    while candidate.lower() in taken:
        number += 1
        candidate = f"{name}_{number}"
    taken.add(candidate.lower())
    return candidate


def _rows_by_kind(shapes: Shapes) -> dict[str, Any]:
    """Rows that have no shape go with the first kind."""
    types = shapely.get_type_id(shapes)
    chosen = {kind: np.isin(types, members) for kind, members in _KINDS.items()}
    present = [kind for kind in chosen if chosen[kind].any()] or ["points"]
    chosen[present[0]] |= shapely.is_missing(shapes)
    return {kind: np.flatnonzero(chosen[kind]) for kind in present}


def _promoted(shapes: Shapes, kind: str) -> tuple[Shapes, str]:
    """All of one type, and its name."""
    types = shapely.get_type_id(shapes)
    if kind == "collections":
        return shapes, "GeometryCollection"
    if kind == "points" and shapely.GeometryType.MULTIPOINT not in types:
        return shapes, "Point"
    collections: dict[str, tuple[Callable[[Shapes], Any], str]] = {
        "points": (shapely.multipoints, "MultiPoint"),
        "lines": (shapely.multilinestrings, "MultiLineString"),
        "areas": (shapely.multipolygons, "MultiPolygon"),
    }
    collect, name = collections[kind]
    is_single = np.isin(types, _KINDS[kind][:-1])
    shapes = shapes.copy()
    if is_single.any():
        shapes[is_single] = collect(shapes[is_single][:, None])
    return shapes, name


def _write_layer(
    path: Path, name: str, columns: dict[str, _Column], shapes: Shapes, kind: str, crs: str
) -> None:
    shapes, geometry_type = _promoted(shapes, kind)
    taken = {key.lower() for key in columns}
    geometry_name = _unused("geom", taken)
    geometry = pa.array(shapely.to_wkb(shapes), pa.binary())
    pyogrio.write_arrow(
        pa.table(columns | {geometry_name: geometry}),
        str(path),
        layer=name,
        driver="GPKG",
        geometry_name=geometry_name,
        geometry_type=geometry_type,
        crs=shortest_form(crs),
        dataset_options={"VERSION": _GEOPACKAGE_VERSION},
        layer_options={"FID": _unused("fid", taken), "GEOMETRY_NAME": geometry_name},
    )


@contextmanager
def _fixed_date() -> Iterator[None]:
    with _settings_lock:
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _LAST_CHANGE})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


_quoted = json.JSONEncoder(ensure_ascii=False).encode


def _json_values(column: _Column) -> _Column:
    if pa.types.is_large_string(column.type):
        distinct = column.dictionary_encode()
        return _texts(map(_quoted, distinct.dictionary.to_pylist())).take(distinct.indices)
    texts = column.cast(pa.large_string())
    if pa.types.is_floating(column.type):
        # Or else QGIS would take a column of whole numbers for integers.
        return pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0")
    return texts


def _json_shapes(shapes: Shapes) -> _Column:
    """Rings wind as RFC 7946 asks."""
    types = shapely.get_type_id(shapes)
    shapes = shapes.copy()
    is_area = np.isin(types, _KINDS["areas"])
    shapes[is_area] = shapely.orient_polygons(shapes[is_area])
    is_ring = types == shapely.GeometryType.LINEARRING  # which GeoJSON lacks
    shapes[is_ring] = [shapely.LineString(ring) for ring in shapes[is_ring]]
    return _texts(shapely.to_geojson(shapes))


def _texts(texts: Iterable[str | None]) -> _Column:
    return pa.array(list(texts), pa.large_string())
