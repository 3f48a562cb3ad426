"""The valves that shut off a broken pipe: a table of links and nodes, or a layer of points."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from withstand.core.arrays import Floats
from withstand.core.errors import InputError, Problem, listed
from withstand.formats.epanet.model import Link, WaterNetwork
from withstand.formats.gis.layers import is_layer, read_layer
from withstand.formats.tables import Columns, plain_heading, read_table

_KEYS = "link", "node"
_HEADINGS = {"link": "link", "pipe": "link", "node": "node", "junction": "node"}
_REACH = 10.0  # m

_log = logging.getLogger(__name__)


def read_valves(
    reference: str, folder: Path, network: WaterNetwork, crs: str | None
) -> list[tuple[str, str]]:
    """Each as its link's id in the study, and the id in the file of the node that it is at."""
    if is_layer(reference, folder):
        columns = read_layer(reference, folder, None, crs).columns
        if not set(_KEYS) <= set(map(_column, columns)):
            return _nearest(reference, folder, network, crs)
    links = {name: link for link in network.links for name in (_id_of(link), link.id)}
    wanted = Columns(_KEYS, _column, has_others=True, required=_KEYS, is_id=lambda _: False)
    valves = []
    faults = []
    for position, cells in read_table(reference, folder, wanted):
        name, written = (cells.get(key, "") for key in _KEYS)
        link = links.get(name)
        ends = (link.origin, link.destination) if link else ()
        node = written if written in ends else written.partition(":")[2]
        if link is None:
            faults.append(position.problem(f'the network has no link "{name}". Correct it.'))
        elif node not in ends:
            message = f'"{name}" does not end at "{written}". Name {listed(ends, "or")}.'
            faults.append(position.problem(message))
        else:
            valves.append((_id_of(link), node))
    if faults:
        raise InputError(*faults)
    return valves


def _column(heading: str) -> str | None:
    return _HEADINGS.get(plain_heading(heading))


def _id_of(link: Link) -> str:
    return f"{link.kind}:{link.id}"


def _nearest(
    reference: str, folder: Path, network: WaterNetwork, crs: str | None
) -> list[tuple[str, str]]:
    """A point is on the nearest link, at the nearer of its ends."""
    import shapely

    from withstand.core.geography import kilometres_apart
    from withstand.formats.gis.crs import transformed
    from withstand.formats.gis.sites import WGS84

    layer = read_layer(reference, folder, None, crs)
    places = {node.id: node.point for node in network.nodes if node.point}
    links = [link for link in network.links if {link.origin, link.destination} <= places.keys()]
    if not (crs and links and layer.crs) or shapely.get_type_id(layer.shapes).any():
        message = (
            'it needs the columns "link" and "node". Or make it a layer of points, and give the '
            'sector the "crs" of its network\'s coordinates.'
        )
        raise InputError(Problem(message, str(layer.name)))
    lines = np.array(
        [shapely.LineString([places[n.origin], *n.vertices, places[n.destination]]) for n in links]
    )

    def moved(shapes: Any, source: str, target: str) -> Floats:
        x, y = shapely.get_coordinates(shapes).T
        return np.column_stack(transformed(x, y, source, target))

    points = np.asarray(shapely.points(moved(layer.shapes, layer.crs, crs)))
    nearest = np.asarray(shapely.STRtree(lines).nearest(points))
    along = shapely.line_locate_point(lines[nearest], points, normalized=True)
    on_lines = shapely.line_interpolate_point(lines[nearest], along, normalized=True)
    apart = 1000 * kilometres_apart(moved(points, crs, WGS84), moved(on_lines, crs, WGS84))
    if len(far := np.flatnonzero(~(apart <= _REACH))):
        _log.warning(
            "%s: %d of %d valves, such as feature %d, are over %g m from any link, and are left "
            "out. Move them, or check both coordinate systems.",
            *(layer.name, len(far), len(points), far[0] + 1, _REACH),
        )
    return [
        (_id_of(links[link]), links[link].origin if share <= 0.5 else links[link].destination)
        for link, share, metres in zip(nearest.tolist(), along, apart, strict=True)
        if metres <= _REACH
    ]
