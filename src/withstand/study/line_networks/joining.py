"""Joining the lines, sources and consumers of each sector to its nodes."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely

from withstand.core.arrays import Ints
from withstand.core.errors import listed
from withstand.formats.gis.crs import EXAMPLE, lengths_in_metres
from withstand.formats.gis.sites import Shapes
from withstand.study.line_networks import cautions, geometry
from withstand.study.line_networks.geometry import Points
from withstand.study.line_networks.network import Lines, Nodes, in_metres, rounded_up
from withstand.study.line_networks.rows import ENDS, Feature, features_of, word_in
from withstand.study.line_networks.snapping import ROUNDING, ToleranceTooWideError, snap
from withstand.study.paths import children, value_at
from withstand.study.places import Problems
from withstand.study.schema.format2 import COMPONENT_TABLES

_LINES = shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING
_OFF_THE_EARTH = 'its coordinates cannot be in its "crs". Check both.'


def join(
    data: dict[str, Any], links: Sequence[Feature], attached: Sequence[Feature], problems: Problems
) -> None:
    shapes = geometry.shapes_of(links)
    systems = geometry.systems_of(links, problems)
    _add_lengths(links, shapes, systems)
    is_open = np.array([not link.has(*ENDS) for link in links], bool)
    open_links = list(compress(links, is_open))
    lines = _single_lines(open_links, shapes[is_open], systems[is_open], problems)
    line_sectors = _sectors(lines.links, data, problems)
    attached_sectors = _sectors(attached, data, problems)
    # With a table or a line missing, every gap that it leaves would be reported too.
    if problems.errors or not isinstance(data.get("nodes", {}), dict):
        return
    for sector in sorted({*line_sectors, *attached_sectors}):
        nodes = _placed_nodes(data, sector, problems)
        sector_lines = lines.take(line_sectors == sector)
        first_made = len(nodes.ids)
        if sector_lines.links:
            nodes = _join_lines(data, sector, sector_lines, nodes, problems)
        if not problems.errors:
            _attach(list(compress(attached, attached_sectors == sector)), sector, nodes, problems)
        if sector_lines.links and not problems.errors:
            cautions.warn_of_loose_ends(data, sector, sector_lines, nodes, first_made, problems)
            cautions.warn_of_islands(data, sector, nodes, problems)


def _add_lengths(links: Sequence[Feature], shapes: Shapes, systems: Shapes) -> None:
    is_line = np.isin(shapely.get_type_id(shapes), _LINES)
    for crs, chosen in geometry.by_system(np.where(is_line, systems, "")):
        lengths = lengths_in_metres(shapes[chosen], crs)
        for index, length in zip(chosen.tolist(), lengths.tolist(), strict=True):
            if not links[index].has("length") and math.isfinite(length):
                links[index].cells["length"] = f"{length:.4f} m"


def _single_lines(
    links: Sequence[Feature], shapes: Shapes, systems: Shapes, problems: Problems
) -> Lines:
    """Those that can be joined. Each of the others has an error."""
    merged = geometry.single_lines(shapes)
    is_sound = ~shapely.is_missing(merged) & (systems != "")
    for index in np.flatnonzero(~is_sound).tolist():
        link = links[index]
        if merged[index] is None:
            problems.add(link.path, _why_no_line(shapes[index]))
        elif not link.crs:
            message = f'its line has no coordinate system. Give it a "crs", such as {EXAMPLE}.'
            problems.add(link.path, message)
    ends = geometry.ends_of(merged[is_sound], systems[is_sound])
    lines = Lines(list(compress(links, is_sound)), merged[is_sound], ends)
    for end in np.flatnonzero(~ends.is_on_earth):
        problems.add(lines.links[end // 2].path, _OFF_THE_EARTH)
    return lines


def _why_no_line(shape: Any) -> str:
    if shape is None:
        return 'its "geometry" is no line in well-known text. Write it as in LINESTRING (0 0, 9 5).'
    if shapely.get_type_id(shape) in _LINES:
        return (
            "the parts of its line do not form one path, so it has no two ends. Split it into "
            'single parts in your GIS, or give its "origin" and "destination".'
        )
    return 'its shape is not a line, so it has no ends. Give its "origin" and "destination".'


def _sectors(features: Sequence[Feature], data: dict[str, Any], problems: Problems) -> Shapes:
    """Each one's own, or that of a node which it names, or the study's only one."""
    known = children(data.get("sectors"))
    sectors = []
    for feature in features:
        sector = word_in(feature.cells, "sector")
        for key in () if sector else filter(feature.has, ENDS):
            node = value_at(data, ("nodes", word_in(feature.cells, key)))
            sector = word_in(node, "sector") if isinstance(node, dict) else ""
        if sector:
            problems.exists((*feature.path, "sector"), "sector", sector, known)
        elif len(known) == 1:
            sector = next(iter(known))
        else:
            remedy = 'Give it a "sector", as with "values: {sector: NAME}" beside its "file".'
            if not known:
                remedy = 'Define one under "sectors".'
            problems.add(feature.path, f"it is not known which sector's network it joins. {remedy}")
        sectors.append(sector)
    return np.array(sectors, object)


def _placed_nodes(data: dict[str, Any], sector: str, problems: Problems) -> Nodes:
    nodes = features_of(data, "nodes")
    nodes = [node for node in nodes if node.crs and word_in(node.cells, "sector") == sector]
    nodes.sort(key=lambda node: node.id)
    places = geometry.places_of(nodes, problems)
    ids = [node.id for node in compress(nodes, places.is_on_earth)]
    return Nodes(ids, places.take(places.is_on_earth))


def _join_lines(
    data: dict[str, Any], sector: str, lines: Lines, nodes: Nodes, problems: Problems
) -> Nodes:
    """Returns the placed nodes, followed by those that it made."""
    keys = _open_keys(lines, nodes)
    is_open = keys != ""
    open_ends = np.flatnonzero(is_open)
    # Where ends of two systems coincide, the same one must lead whatever the order of the rows.
    open_ends = open_ends[np.argsort(lines.ends.crs[open_ends], kind="stable")]
    ends = lines.ends.take(open_ends)
    links = [lines.links[end // 2] for end in open_ends.tolist()]
    position_of = np.zeros(len(keys), int)
    position_of[open_ends] = np.arange(len(open_ends))
    line_ends = position_of.reshape(-1, 2)[is_open.reshape(-1, 2).all(axis=1)]
    tolerances = np.array([link.tolerance for link in links])
    try:
        leaders, gaps = snap(ends.geocentric, tolerances, nodes.places.geocentric, line_ends)
    except ToleranceTooWideError:
        message = (
            f'within a "tolerance" of {in_metres(tolerances.max())}, each end of a line meets a '
            'great many others. Give a smaller one, and check the "crs".'
        )
        problems.add(("links",), message)
        return nodes
    end_leaders = leaders[: len(links)]
    made = np.unique(end_leaders[end_leaders < len(links)])
    made = made[np.lexsort(ends.geocentric[made].T)]
    made_ids = _make_nodes(data, sector, ends.take(made), [links[end] for end in made], problems)
    id_of = dict(zip(made.tolist(), made_ids, strict=True)) | dict(enumerate(nodes.ids, len(links)))
    twins = _twins(nodes, leaders[len(links) :])
    for link, key, leader in zip(links, keys[open_ends], end_leaders.tolist(), strict=True):
        link.cells[key] = id_of[leader]
        if id_of[leader] in twins:
            problems.add(link.path, _why_ambiguous(twins[id_of[leader]], key))
    _open_loops(data, sector, lines, problems)
    cautions.warn_of_gaps(links, ends, gaps, problems)
    return Nodes([*nodes.ids, *made_ids], nodes.places.followed_by(ends.take(made)))


def _open_keys(lines: Lines, nodes: Nodes) -> Shapes:
    """By end, the key that it fills, or "". A line runs from its origin to its destination."""
    index_of = {name: index for index, name in enumerate(nodes.ids)}
    keys = np.array(ENDS * len(lines.links), object).reshape(-1, 2)
    for line, link in enumerate(lines.links):
        for side, key in enumerate(ENDS):
            if not link.has(key):
                continue
            keys[line, side] = ""
            if (node := index_of.get(word_in(link.cells, key))) is not None:
                ends = lines.ends.geocentric[2 * line : 2 * line + 2]
                distances = np.linalg.norm(ends - nodes.places.geocentric[node], axis=1)
                if distances[1 - side] < distances[side]:  # it was drawn the other way
                    keys[line] = keys[line, ::-1]
    return keys.ravel()


def _twins(nodes: Nodes, leaders: Ints) -> dict[str, list[str]]:
    """By node, all those at its place, if there are several."""
    counts = Counter(leaders.tolist())
    groups: dict[int, list[str]] = {}
    for name, leader in zip(nodes.ids, leaders.tolist(), strict=True):
        if counts[leader] > 1:
            groups.setdefault(leader, []).append(name)
    return {name: group for group in groups.values() for name in group}


def _coincide(nodes: Nodes, first: int, second: int) -> bool:
    return np.array_equal(nodes.places.geocentric[first], nodes.places.geocentric[second])


def _why_ambiguous(nodes: Sequence[str], key: str) -> str:
    return f'the nodes {listed(nodes)} are at the same place. Remove one, or give its "{key}".'


def _make_nodes(
    data: dict[str, Any], sector: str, places: Points, links: Sequence[Feature], problems: Problems
) -> list[str]:
    """Each is named by its coordinates, which no order of rows or direction of lines changes."""
    taken = {name for table in COMPONENT_TABLES for name in children(data.get(table))}
    ids = []
    for index, (x, y) in enumerate(places.xy.tolist()):
        name = _free_id(" ".join([sector, *places.coordinates(index)]), taken)
        node = {"sector": sector, "x": x, "y": y, "crs": places.crs[index]}
        _add_node(data, name, node, links[index], problems)
        ids.append(name)
    return ids


def _free_id(wanted: str, taken: set[str]) -> str:
    name = wanted
    number = 1
    while name in taken:
        number += 1
        name = f"{wanted} no. {number}"
    taken.add(name)
    return name


def _add_node(
    data: dict[str, Any], name: str, node: dict[str, Any], link: Feature, problems: Problems
) -> None:
    data.setdefault("nodes", {})[name] = node
    places = problems.places
    places.rows["nodes", name] = places.rows.get(link.path) or places.describe(link.path)


def _open_loops(data: dict[str, Any], sector: str, lines: Lines, problems: Problems) -> None:
    """A link needs two nodes. A ring carries nothing, but it can still be damaged and repaired."""
    loops = [
        (link, 2 * line)
        for line, link in enumerate(lines.links)
        if word_in(link.cells, "origin") == word_in(link.cells, "destination")
    ]
    if not loops:
        return
    taken = {name for table in COMPONENT_TABLES for name in children(data.get(table))}
    loops.sort(key=lambda loop: loop[0].id)
    for link, end in loops:
        name = _free_id(f"{link.id} end", taken)
        x, y = lines.ends.xy[end].tolist()
        node = {"sector": sector, "x": x, "y": y, "crs": lines.ends.crs[end]}
        _add_node(data, name, node, link, problems)
        link.cells["destination"] = name
    cautions.warn_of_loops(loops, lines.ends, problems)


def _attach(features: Sequence[Feature], sector: str, nodes: Nodes, problems: Problems) -> None:
    if not features:
        return
    if not nodes.ids:
        message = f'no node of "{sector}" has a place on a map for it to join. Give its "node".'
        for feature in features:
            problems.add(feature.path, message)
        return
    places = geometry.places_of(features, problems)
    is_placed = places.is_on_earth
    for feature in compress(features, ~is_placed):
        problems.add(feature.path, 'its place cannot be read. Check its coordinates and its "crs".')
    distances, nearest = nodes.nearest(places.take(is_placed), count=2)
    matches = zip(compress(features, is_placed), distances, nearest, strict=True)
    for feature, (distance, next_distance), (node, next_node) in matches:
        if distance > feature.tolerance + ROUNDING:
            problems.add(
                feature.path,
                f'the nearest node of "{sector}", "{nodes.ids[node]}", is {in_metres(distance)} '
                f"away, beyond the tolerance of {in_metres(feature.tolerance)}. Move it, give its "
                f'"node", or write "tolerance: {rounded_up(distance)}" beside its "file".',
            )
        elif next_distance == distance and _coincide(nodes, node, next_node):
            twins = sorted([nodes.ids[node], nodes.ids[next_node]])
            problems.add(feature.path, _why_ambiguous(twins, "node"))
        else:
            feature.cells["node"] = nodes.ids[node]
