"""Checks of where components and consumers stand."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from withstand.core.errors import InputError
from withstand.core.geography import kilometres_apart
from withstand.formats.gis.libraries import require
from withstand.formats.gis.sites import WGS84
from withstand.formats.yaml import KeyPath
from withstand.study.places import Problems
from withstand.study.schema.format2 import COMPONENT_TABLES, Format2Study
from withstand.study.sites import Site, own_site, points_in

_SAME_PLACE = 1.0  # km


def check_sites(study: Format2Study, problems: Problems) -> None:
    _check_consumers(study, problems)
    rows = {
        (table, name): row
        for table in (*COMPONENT_TABLES, "consumers")
        for name, row in getattr(study, table).items()
        if row.crs or row.geometry or (study.crs and row.x is not None)
    }
    systems: dict[str, KeyPath] = {study.crs: ("crs",)} if study.crs else {}
    for path, row in rows.items():
        if row.crs:
            systems.setdefault(row.crs, (*path, "crs"))
        elif not study.crs:
            message = 'it needs a coordinate system. Give it or the study one, as in "crs: {}".'
            problems.add((*path, "geometry"), message.format("EPSG:27700"))
            return
    if systems and _are_known(systems, problems) and _are_shapes(rows, problems):
        _check_points(rows, study.crs, problems)


def _check_consumers(study: Format2Study, problems: Problems) -> None:
    for name, consumer in study.consumers.items():
        node = study.nodes.get(consumer.node)
        if node and consumer.sector not in (None, node.sector):
            message = f'its node is in "{node.sector}". Correct this, or remove it.'
            problems.add(("consumers", name, "sector"), message)


def _are_known(systems: Mapping[str, KeyPath], problems: Problems) -> bool:
    try:
        require(problems.places.describe(next(iter(systems.values()))))
    except InputError as error:
        problems.include(error)
        return False
    from withstand.formats.gis.crs import parse_crs

    are_known = True
    for written, path in systems.items():
        try:
            parse_crs(written)
        except ValueError as error:
            problems.add(path, str(error))
            are_known = False
    return are_known


def _are_shapes(rows: Mapping[Any, Any], problems: Problems) -> bool:
    import shapely

    texts = {path: row.geometry for path, row in rows.items() if row.geometry}
    try:
        with np.errstate(invalid="ignore"):
            shapes = shapely.from_wkt(np.array(list(texts.values()), object), on_invalid="ignore")
    except NotImplementedError:  # arcs
        shapes = np.full(len(texts), None)
    is_faulty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    for path in np.fromiter(texts, object)[is_faulty]:
        message = 'this is not a shape in well-known text. Write one as "LINESTRING (0 0, 30 40)".'
        problems.add((*path, "geometry"), message)
    return not is_faulty.any()


def _check_points(rows: Mapping[Any, Any], study_crs: str | None, problems: Problems) -> None:
    placed: dict[KeyPath, Site] = {}
    for path, row in rows.items():
        if row.geometry and row.x is not None:
            problems.add((*path, "x"), 'its "geometry" gives its place already. Remove one.')
        elif (row.x is None) != (row.y is None):
            problems.add(path, 'give both "x" and "y", or neither.')
        elif site := own_site(row, study_crs):
            placed[path] = site
    degrees = points_in(list(placed.values()), WGS84)
    paths = list(placed)
    for number in np.flatnonzero(~(np.abs(degrees) <= [360, 90]).all(axis=1)):
        problems.add(
            paths[number],
            f"its coordinates are not on the Earth in {placed[paths[number]].crs:.40}. They may be "
            'swapped, or be in another coordinate system. Correct them, or the "crs".',
        )
    stated = np.array([(rows[path].longitude, rows[path].latitude) for path in paths], float)
    with np.errstate(invalid="ignore"):
        apart = kilometres_apart(degrees, stated.reshape(-1, 2))
    for number in np.flatnonzero(apart > _SAME_PLACE):
        if placed[paths[number]].is_point:
            problems.add(
                (*paths[number], "longitude"),
                f'"x" and "y" are {apart[number]:,.0f} km from its longitude and latitude. '
                'Correct the "crs", or give only one of the two places.',
            )
