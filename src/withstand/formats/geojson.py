"""Assets as GeoJSON features."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from withstand.core.errors import InputError, Problem
from withstand.core.geography import wrapped
from withstand.formats.geojson_geometry import place_of
from withstand.formats.json import json_text
from withstand.formats.positions import RowPosition, TableName
from withstand.formats.tables import Row, plain_heading
from withstand.formats.text import read_text

SUFFIXES = (".geojson", ".json")
_PLACE = "longitude", "latitude"
_DEGREES = re.compile(r"(CRS84|(?<!\d)(4326|4269))$")
"""WGS 84, and NAD83, which is within a few metres of it."""


def read_features(path: Path) -> list[Row] | None:
    """Each feature's properties, with the mean of its points as `longitude` and `latitude`.

    None if it is in another coordinate system, and so must be read as a layer.
    """
    features, system = read_collection(path)
    if system and not _DEGREES.search(system):
        return None
    if not features:
        raise InputError(Problem("it has no features. Add some.", path.name))
    table = TableName(path.name)
    return [
        _row(RowPosition(table, number, "feature"), feature)
        for number, feature in enumerate(features, 1)
    ]


def read_collection(path: Path) -> tuple[list[Any], str | None]:
    """Its features as they are written, and its coordinate system if it names one."""
    document = _document(path)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise _not_features(path)
    return features, _reference_system(document)


def _document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path), object_pairs_hook=partial(_object, path.name))
    except json.JSONDecodeError as error:
        message = f"this is not JSON ({error.msg}). Export it again."
        raise InputError(Problem(message, f"{path.name}, line {error.lineno}")) from None
    except (RecursionError, ValueError):  # endless nesting, or a number of thousands of digits
        raise _not_features(path) from None
    if not isinstance(document, dict):
        raise _not_features(path)
    return document


def _not_features(path: Path) -> InputError:
    message = "this is not a GeoJSON FeatureCollection. Export it as one."
    return InputError(Problem(message, path.name))


def _reference_system(document: Mapping[str, Any]) -> str | None:
    """From the `crs` member that GeoJSON had before RFC 7946, and that a GIS may still write."""
    match document.get("crs") or None:
        case {"properties": {"name": name} | {"code": name} | {"href": name}}:
            return str(name)
        case str(name):
            return name
    return None


def _object(file: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(Problem(f'an object has the key "{key}" twice. Remove one.', file))
    return found


def _row(position: RowPosition, feature: object) -> Row:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise InputError(Problem("this is not a GeoJSON Feature. Export it again.", str(position)))
    values = {k: v for k, v in (feature.get("properties") or {}).items() if v is not None}
    if "id" not in map(plain_heading, values):
        values["id"] = feature.get("id")
    try:
        place = place_of(feature.get("geometry"))
    except ValueError as error:
        raise InputError(Problem(str(error), str(position))) from None
    if place:
        values = {k: v for k, v in values.items() if plain_heading(k) not in _PLACE}
        values |= zip(_PLACE, place, strict=True)
    cells = {
        k: repr(v).removesuffix(".0") if isinstance(v, float) else str(v).strip()
        for k, v in values.items()
        if v is not None
    }
    return Row(position, {key: text for key, text in cells.items() if text})


def features_text(rows: Iterable[dict[str, Any]]) -> str:
    """Points at each row's `longitude` and `latitude`, with the rest as properties."""

    def feature(row: dict[str, Any]) -> dict[str, Any]:
        longitude = row.pop("longitude")
        point = [longitude and wrapped(longitude), row.pop("latitude")]
        geometry = None if None in point else {"type": "Point", "coordinates": point}
        return {"type": "Feature", "geometry": geometry, "properties": row}

    return json_text({"type": "FeatureCollection", "features": list(map(feature, rows))})
