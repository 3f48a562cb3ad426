"""Where a study's components and consumers stand on the Earth.

Places in longitude and latitude need no library. All others need the `gis` extra.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from withstand.core.arrays import Floats, Ints
from withstand.core.geography import kilometres_apart
from withstand.formats.gis.sites import WGS84, Shapes
from withstand.study.schema.damage import Inventory
from withstand.study.schema.format2 import COMPONENT_TABLES, Format2Study
from withstand.study.schema.network import Converter, Link, unit_ids


class Site(NamedTuple):
    """A point, or a shape, or the straight line between two other sites."""

    crs: str
    x: float = math.nan
    y: float = math.nan
    geometry: str | None = None
    """In well-known text."""
    ends: "tuple[Site, ...]" = ()

    @property
    def is_point(self) -> bool:
        return self.geometry is None and not self.ends


def own_site(row: Any, study_crs: str | None) -> Site | None:
    """That of a component or a consumer. `x` and `y` with no coordinate system only draw."""
    cells = row.__dict__
    crs = cells["crs"] or study_crs
    if crs and cells["geometry"]:
        return Site(crs, geometry=cells["geometry"])
    if crs and cells["x"] is not None and cells["y"] is not None:
        return Site(crs, cells["x"], cells["y"])
    if cells["longitude"] is not None and cells["latitude"] is not None:
        return Site(WGS84, cells["longitude"], cells["latitude"])
    return None


def site_of(row: Any, nodes: Mapping[str, Any], study_crs: str | None) -> Site | None:
    """Its own, or else that of its node. A link runs straight between its nodes."""
    if (site := own_site(row, study_crs)) is not None:
        return site
    under = [own_site(nodes[name], study_crs) if name in nodes else None for name in nodes_at(row)]
    ends = tuple(filter(None, under))
    if not ends or len(ends) < len(under):
        return None
    return ends[0] if ends[0] == ends[-1] else Site(ends[0].crs, ends=ends)


def nodes_at(row: Any) -> list[str]:
    """A link's ends, the node of a source or a consumer, or a converter's first output."""
    if isinstance(row, Link):
        return [row.origin, row.destination]
    if isinstance(row, Converter):
        return list(row.outputs)[:1]
    return [row.node] if "node" in row.__dict__ else []


def component_rows(study: Format2Study) -> Iterator[tuple[str, Any]]:
    """By the ids that results have, in which a source with a `count` is several."""
    for table in COMPONENT_TABLES:
        rows = getattr(study, table).items()
        if table == "sources":
            rows = ((unit, row) for name, row in rows for unit in unit_ids(name, row))
        yield from rows


def component_sites(study: Format2Study) -> dict[str, Site]:
    """Of those that have a place."""
    rows = component_rows(study)
    return {name: site for name, row in rows if (site := site_of(row, study.nodes, study.crs))}


def sites_of_assets(inventory: Inventory) -> dict[str, Site]:
    """Of those in a portfolio that have a place."""
    keys = ("x", "y") if inventory.crs else ("longitude", "latitude")
    blank = (None,) * len(inventory.id)
    places = (inventory.numbers.get(key, blank) for key in keys)
    crs = inventory.crs or WGS84
    sites = {}
    for name, geometry, x, y in zip(
        inventory.id, inventory.geometry or blank, *places, strict=True
    ):
        if geometry:
            sites[name] = Site(crs, geometry=geometry)
        elif x is not None and y is not None:
            sites[name] = Site(crs, x, y)
    return sites


def points_in(sites: Sequence[Site], crs: str) -> Floats:
    """A row for each: the middle of a line, or a point within an area."""
    points = np.column_stack([[site.x for site in sites], [site.y for site in sites]]).astype(float)
    drawn = [number for number, site in enumerate(sites) if site.geometry]
    if drawn:
        points[drawn] = _middles(_parsed([sites[number] for number in drawn]))
    for source, rows in _by_crs(sites).items():
        if source != crs:
            from withstand.formats.gis.crs import transformed

            points[rows] = np.column_stack(
                transformed(points[rows, 0], points[rows, 1], source, crs)
            )
    if spanning := [number for number, site in enumerate(sites) if site.ends]:
        points[spanning] = _end_points([sites[number] for number in spanning], crs).mean(axis=1)
    return points


def shapes_in(sites: Sequence[Site], crs: str) -> Shapes:
    import shapely

    from withstand.formats.gis.crs import transformed_shapes

    shapes = np.full(len(sites), None, object)
    if plain := [number for number, site in enumerate(sites) if site.is_point]:
        shapes[plain] = shapely.points(points_in([sites[number] for number in plain], crs))
    if spanning := [number for number, site in enumerate(sites) if site.ends]:
        ends = _end_points([sites[number] for number in spanning], crs)
        shapes[spanning] = shapely.linestrings(ends)
    drawn = np.array([number for number, site in enumerate(sites) if site.geometry], np.intp)
    for source, rows in _by_crs([sites[number] for number in drawn]).items():
        parsed = _parsed([sites[number] for number in drawn[rows]])
        shapes[drawn[rows]] = transformed_shapes(parsed, source, crs)
    return shapes


def lengths_of(sites: Sequence[Site]) -> Floats:
    """In metres. 0 for what is no line."""
    lengths = np.zeros(len(sites))
    if spanning := [number for number, site in enumerate(sites) if site.ends]:
        ends = _end_points([sites[number] for number in spanning], WGS84)
        lengths[spanning] = 1000 * kilometres_apart(ends[:, 0], ends[:, 1])
    drawn = np.array([number for number, site in enumerate(sites) if site.geometry], np.intp)
    for source, rows in _by_crs([sites[number] for number in drawn]).items():
        from withstand.formats.gis.crs import lengths_in_metres

        parsed = _parsed([sites[number] for number in drawn[rows]])
        lengths[drawn[rows]] = lengths_in_metres(parsed, source)
    return lengths


def _by_crs(sites: Sequence[Site]) -> dict[str, Ints]:
    if len(systems := {site.crs for site in sites}) == 1:
        return {systems.pop(): np.arange(len(sites))}
    rows: dict[str, list[int]] = {}
    for number, site in enumerate(sites):
        rows.setdefault(site.crs, []).append(number)
    return {crs: np.array(numbers) for crs, numbers in rows.items()}


def _end_points(sites: Sequence[Site], crs: str) -> Floats:
    """By site, end and axis."""
    ends = points_in([end for site in sites for end in site.ends], crs).reshape(-1, 2, 2)
    if crs == WGS84:  # the short way, also across the 180th meridian
        ends[:, 1, 0] += 360 * np.round((ends[:, 0, 0] - ends[:, 1, 0]) / 360)
    return ends


def _parsed(sites: Sequence[Site]) -> Shapes:
    import shapely

    return shapely.force_2d(shapely.from_wkt(np.array([site.geometry for site in sites], object)))


def _middles(shapes: Shapes) -> Floats:
    import shapely

    middles = shapely.point_on_surface(shapes)
    is_line = shapely.get_dimensions(shapes) == 1
    middles[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    return shapely.get_coordinates(middles)
