"""Which coordinate system a layer is in, and whether its coordinates can be in it."""

import logging
import re

import numpy as np
import shapely

from withstand.core.arrays import Floats, Ints
from withstand.core.errors import InputError, Problem
from withstand.formats.gis.crs import (
    EXAMPLE,
    InconvertibleError,
    metres_per_unit,
    parse_crs,
    shortest_form,
    title_of,
    transformed,
)
from withstand.formats.gis.layers.model import Layer
from withstand.formats.gis.sites import WGS84

PRESUMED_DEGREES = "presumed degrees"
"""For a GeoJSON file that names no system. By RFC 7946 it is in WGS 84, but many are not."""
_UNDEFINED = re.compile(r"undefined", re.IGNORECASE)
_MARGIN = 10
"""In degrees: how far beyond its area of use a system may still be used on purpose."""
_REGION = 5
"""In degrees: the widest that a utility's layer is likely to be."""

_log = logging.getLogger(__name__)


def settled_crs(layer: Layer, given: str | None, study_crs: str | None) -> str:
    """From what the file states in `layer.crs`, what is `given` for it, and the study's."""
    points, features = shapely.get_coordinates(layer.shapes, return_index=True)
    try:
        stated = _defined(layer.crs)
    except InconvertibleError as error:
        if not given:
            raise InputError(
                Problem(f"{error} Write {_how_to_give(layer)}.", str(layer.name))
            ) from None
        stated = ""
    if given:
        crs = _parsed(given, layer)
        if stated and stated != crs:
            message = '%s: it states %s, but is read in %s, as its "crs" says.'
            _log.warning(message, layer.name, title_of(stated), title_of(crs))
    elif stated or not len(points):
        crs = stated
    elif layer.crs == PRESUMED_DEGREES and not _look_projected(points):
        crs = WGS84
    elif study_crs:
        crs = _parsed(study_crs, layer)
        message = "%s: it states no coordinate system, so the study's is taken, %s."
        _log.warning(message, layer.name, title_of(crs))
    else:
        raise InputError(Problem(_why_missing(layer, points), str(layer.name)))
    if len(points):
        _check_coordinates(layer, crs, points, features)
    return crs


def _check_coordinates(layer: Layer, crs: str, points: Floats, features: Ints) -> None:
    if metres_per_unit(crs) is None:
        _check_degrees(layer, crs, points, features)
    else:
        _check_projected(layer, crs, points)


def _defined(stated: str) -> str:
    """Empty for the placeholders that a GeoPackage has, and for a local grid."""
    if stated in ("", PRESUMED_DEGREES):
        return ""
    try:
        return "" if _UNDEFINED.match(parse_crs(stated).name) else shortest_form(stated)
    except InconvertibleError:
        raise
    except ValueError:
        return ""


def _parsed(written: str, layer: Layer) -> str:
    try:
        return shortest_form(written)
    except ValueError as error:
        raise InputError(Problem(str(error), str(layer.name))) from None


def _how_to_give(layer: Layer) -> str:
    name = str(layer.name)
    file = name if re.fullmatch(r"[\w./#-]+", name) else f"'{name}'"
    return f"{{file: {file}, crs: {EXAMPLE}}}"


def _why_missing(layer: Layer, points: Floats) -> str:
    cause = "it states no coordinate system that is known"
    if layer.cuts_names and not layer.crs:
        cause += f' ("{layer.title}.prj" is missing or unreadable)'
    if layer.crs == PRESUMED_DEGREES:
        farthest = points[np.abs(points).max(axis=1).argmax()]
        cause = (
            f"GeoJSON is in longitude and latitude, but {_spelled(farthest)} looks projected, in "
            "metres or feet"
        )
    return f"{cause}. Give its system, as in {_how_to_give(layer)}."


def _look_projected(points: Floats) -> bool:
    return bool((np.abs(points) > [360, 180]).any())


def _check_degrees(layer: Layer, crs: str, points: Floats, features: Ints) -> None:
    is_outside = (np.abs(points) > [360, 90]).any(axis=1)
    if not is_outside.any():
        return
    first = is_outside.argmax()
    cause = "Correct it."
    if (np.abs(points) <= [90, 180]).all():
        cause = "They may be swapped. Export the layer with the longitude first."
    elif is_outside.mean() > 0.5:
        cause = (
            "The layer may be projected, in metres or feet. Give its true system, as in "
            f"{_how_to_give(layer)}."
        )
    message = f"{_spelled(points[first])} is not a longitude and a latitude of {crs:.40}. {cause}"
    raise InputError(layer.position(int(features[first])).problem(message))


def _check_projected(layer: Layer, crs: str, points: Floats) -> None:
    centre = np.median(points, axis=0)
    is_small = (np.abs(points) <= [180, 90]).all() and np.ptp(points, axis=0).max() < _REGION
    if is_small and (points % 1).any():
        cause = f"They look like longitude and latitude: if so, give it the crs {WGS84}."
    elif _is_within_reach(centre, crs):
        return
    elif _is_within_reach(centre[::-1], crs):
        cause = "Eastings and northings may be swapped."
    elif any(_is_within_reach(centre * factor, crs) for factor in (0.3048, 1 / 0.3048)):
        cause = "Feet may have been taken for metres, or metres for feet."
    else:
        cause = "The layer may be in another system."
    message = f"coordinates such as {_spelled(centre)} are unlikely in {title_of(crs)}. {cause}"
    if not np.isfinite(transformed(centre[:1], centre[1:], crs, WGS84)).all():
        raise InputError(Problem(message.replace("are unlikely", "cannot be"), str(layer.name)))
    _log.warning("%s: %s", layer.name, message)


def _is_within_reach(point: Floats, crs: str) -> bool:
    (longitude,), (latitude,) = transformed(point[:1], point[1:], crs, WGS84)
    if not np.isfinite([longitude, latitude]).all():
        return False
    area = parse_crs(crs).area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    is_between_meridians = (longitude - area.west + _MARGIN) % 360 <= width + 2 * _MARGIN
    return bool(is_between_meridians and area.south - _MARGIN <= latitude <= area.north + _MARGIN)


def _spelled(point: Floats) -> str:
    return f"({point[0]:.10g}, {point[1]:.10g})"
