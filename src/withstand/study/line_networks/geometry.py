"""The shapes of rows, and their points in true metres whatever their coordinate systems."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely

from withstand.core import units
from withstand.core.arrays import Bools, Floats, Ints
from withstand.formats.gis.crs import metres_per_unit, shortest_form, transformed
from withstand.formats.gis.sites import WGS84, Shapes
from withstand.study.line_networks.rows import Feature
from withstand.study.places import Problems

_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Points(NamedTuple):
    xy: Floats
    """Each in its own coordinate system."""
    crs: Shapes
    """By point, in its shortest form."""
    geocentric: Floats
    """In metres from the centre of the Earth. A short chord is as long as its arc."""

    @classmethod
    def of(cls, xy: Floats, crs: Shapes) -> "Points":
        geocentric = np.full((len(xy), 3), np.nan)
        for system, chosen in by_system(crs):
            longitude, latitude = transformed(xy[chosen, 0], xy[chosen, 1], system, WGS84)
            geocentric[chosen] = _geocentric(longitude, latitude)
        return cls(xy, crs, geocentric)

    @property
    def is_on_earth(self) -> Bools:
        return np.isfinite(self.geocentric.sum(axis=1))

    def take(self, chosen: Ints | Bools) -> "Points":
        return Points(self.xy[chosen], self.crs[chosen], self.geocentric[chosen])

    def followed_by(self, other: "Points") -> "Points":
        return Points(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def coordinates(self, index: int) -> list[str]:
        """To about a centimetre."""
        decimals = 7 if metres_per_unit(self.crs[index]) is None else 2
        texts = (f"{number:z.{decimals}f}" for number in self.xy[index].tolist())
        return [text.rstrip("0").rstrip(".") for text in texts]

    def spelled(self, index: int) -> str:
        return f"({', '.join(self.coordinates(index))})"


def by_system(crs: Shapes) -> list[tuple[str, Ints]]:
    return [(system, np.flatnonzero(crs == system)) for system in sorted(set(crs) - {""})]


def systems_of(features: Sequence[Feature], problems: Problems) -> Shapes:
    """Empty for one that has none, or one that is not known."""
    systems = {"": ""}
    for feature in features:
        if feature.crs not in systems:
            try:
                systems[feature.crs] = shortest_form(feature.crs)
            except ValueError as error:
                systems[feature.crs] = ""
                path = (*feature.path, "crs") if feature.has("crs") else ("crs",)
                problems.add(path, str(error))
    return np.array([systems[feature.crs] for feature in features], object)


def shapes_of(features: Sequence[Feature]) -> Shapes:
    """From their `geometry`. None where there is none that can be read."""
    texts = np.array([feature.geometry or None for feature in features], object)
    with np.errstate(invalid="ignore"):
        try:
            shapes: Shapes = shapely.from_wkt(texts, on_invalid="ignore")
        except NotImplementedError:  # a curve
            shapes = np.array(list(map(_shape_or_none, texts)), object)
    shapes[shapely.is_empty(shapes)] = None
    return shapes


def places_of(features: Sequence[Feature], problems: Problems) -> Points:
    """A line or an area stands at its centroid. A place that cannot be read is not on Earth."""
    centroids = shapely.centroid(shapes_of(features))
    xy = np.column_stack([shapely.get_x(centroids), shapely.get_y(centroids)])
    for index, feature in enumerate(features):
        if len(feature.place_keys) == 2:
            with suppress(ValueError):  # the schema says what is wrong
                xy[index] = [units.parse_number(feature.cells[key]) for key in feature.place_keys]
    return Points.of(xy, systems_of(features, problems))


def single_lines(shapes: Shapes) -> Shapes:
    """The parts of a line are merged, in their own direction if they can be. None if not."""
    lines = shapes.copy()
    for is_directed in True, False:
        has_parts = shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING
        lines[has_parts] = shapely.line_merge(lines[has_parts], directed=is_directed)
    lines[shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING] = None
    return lines


def ends_of(lines: Shapes, crs: Shapes) -> Points:
    """The start and then the end of each line."""
    vertices = shapely.get_coordinates(lines)
    counts = shapely.get_num_coordinates(lines)
    last = counts.cumsum() - 1
    ends = np.column_stack([last - counts + 1, last]).ravel()
    return Points.of(vertices[ends], np.repeat(crs, 2))


def _shape_or_none(text: str | None) -> object:
    with suppress(NotImplementedError):
        return shapely.from_wkt(text, on_invalid="ignore")
    return None


def _geocentric(longitude: Floats, latitude: Floats) -> Floats:
    """On the WGS 84 ellipsoid, with N = a / √(1 − e² sin² φ):

    X = N cos φ cos λ, Y = N cos φ sin λ, Z = N (1 − e²) sin φ.
    """
    is_valid = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
    east = np.radians(np.where(is_valid, longitude, np.nan))
    north = np.radians(np.where(is_valid, latitude, np.nan))
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    x = radius * np.cos(north) * np.cos(east)
    y = radius * np.cos(north) * np.sin(east)
    z = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.column_stack([x, y, z])
