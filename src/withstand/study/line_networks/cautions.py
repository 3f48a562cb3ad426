"""Warnings about a network that was joined from lines: gaps, loops, loose ends and islands."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from withstand.core.arrays import Floats
from withstand.formats.gis.crs import metres_per_unit, transformed
from withstand.study.line_networks.geometry import Points, by_system
from withstand.study.line_networks.network import Lines, Nodes, in_metres, rounded_up
from withstand.study.line_networks.rows import (
    ATTACHED,
    DEFAULT_TOLERANCE,
    ENDS,
    Feature,
    records_of,
    word_in,
)
from withstand.study.line_networks.snapping import ROUNDING
from withstand.study.paths import children
from withstand.study.places import Problems

_SHOWN = 5
_LINKS = ("links",)
_DRAWN_APART = 0.001
"""In metres: a smaller gap comes from rounding."""
_NEAR_MISS = 5.0
"""In metres, unless twice the tolerance is more."""
_METRES_PER_DEGREE = 111_000
_MOST_STRETCH = 10
"""Of a distance, by a projection or towards a pole."""


def warn_of_gaps(links: Sequence[Feature], ends: Points, gaps: Floats, problems: Problems) -> None:
    """By end. Says where the default tolerance mattered, and where ends were joined in a chain."""
    by_default = []
    chained = []
    for end in sorted(np.flatnonzero(gaps > _DRAWN_APART).tolist(), key=lambda end: -gaps[end]):
        link = links[end]
        example = f'"{link.id}" at {ends.spelled(end)}, by {in_metres(gaps[end])}'
        if gaps[end] > 2 * link.tolerance:
            chained.append(example)
        elif link.stated_tolerance is None:
            by_default.append(example)
    if by_default:
        problems.warn(
            _LINKS,
            f"the default tolerance of {in_metres(DEFAULT_TOLERANCE)} closed a gap at "
            f'{_counted(len(by_default), "end")}: {_some(by_default)}. Write "tolerance" beside '
            'the "file" to confirm or change that.',
        )
    if chained:
        problems.warn(
            _LINKS,
            f"through a chain of close neighbours, {_counted(len(chained), 'end')} moved by more "
            f"than twice the tolerance: {_some(chained)}. Check that they meet, or give a smaller "
            '"tolerance".',
        )


def warn_of_loops(loops: Sequence[tuple[Feature, int]], ends: Points, problems: Problems) -> None:
    examples = [f'"{link.id}" at {ends.spelled(end)}' for link, end in loops]
    problems.warn(
        _LINKS,
        f"the two ends meet in {_counted(len(examples), 'line')}: {_some(examples)}. Such a line "
        "is kept as a dead end, and carries nothing. If it is a ring, split it where others join.",
    )


def warn_of_loose_ends(
    data: dict[str, Any],
    sector: str,
    lines: Lines,
    nodes: Nodes,
    first_made: int,
    problems: Problems,
) -> None:
    """Those that meet nothing. `nodes` from `first_made` on were made for the ends of lines."""
    uses = Counter(_nodes_in_use(data))
    line_at = {link.cells[key]: line for line, link in enumerate(lines.links) for key in ENDS}
    loose = [node for node in range(first_made, len(nodes.ids)) if uses[nodes.ids[node]] == 1]
    if not loose:
        return
    loose.sort(key=nodes.ids.__getitem__)
    own_lines = [line_at[nodes.ids[node]] for node in loose]
    links = [lines.links[line] for line in own_lines]
    places = nodes.places.take(np.array(loose))
    ends = [f'"{link.id}" at {places.spelled(end)}' for end, link in enumerate(links)]
    message = (
        f'the network of "{sector}" has {_counted(len(ends), "loose end")}, with no other line, '
        f"source or consumer there: {_some(ends)}."
    )
    crossed = _lines_touched(places, own_lines, lines)
    misses = _near_misses(places, links, nodes)
    misses = {end: distance for end, distance in misses.items() if end not in crossed}
    if misses:
        closest = sorted(misses, key=misses.__getitem__)
        examples = [f"{ends[end]}, by {in_metres(misses[end])}" for end in closest]
        tolerance = in_metres(max(links[end].tolerance for end in misses))
        message += (
            f" Near misses ({len(misses):,}): {_some(examples)}. The tolerance is {tolerance}, and "
            f'"tolerance: {rounded_up(max(misses.values()))}" would join them.'
        )
    if crossed:
        examples = [f'{ends[end]}, on "{crossed[end]}"' for end in sorted(crossed)]
        message += (
            f" On the middle of another line, and not joined to it ({len(crossed):,}): "
            f"{_some(examples)}. If they are junctions, split that line there."
        )
    problems.warn(_LINKS, message)


def warn_of_islands(data: dict[str, Any], sector: str, nodes: Nodes, problems: Problems) -> None:
    ids = [name for name, node in records_of(data, "nodes") if word_in(node, "sector") == sector]
    index_of = {name: index for index, name in enumerate(sorted(ids))}
    links = {}
    for name, link in records_of(data, "links"):
        ends = [index_of.get(word_in(link, key), -1) for key in ENDS]
        if -1 not in ends:
            links[name] = ends
    origins, destinations = np.array(list(links.values()), int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (origins, destinations)), shape=(len(ids), len(ids)))
    count, island_of = connected_components(graph, directed=False)
    if count == 1:
        return
    sizes = np.bincount(island_of[origins], minlength=count)
    shown_sizes = _some([f"{size:,}" for size in sorted(sizes.tolist(), reverse=True)], ", ")
    message = f'the network of "{sector}" falls into {count:,} islands, of {shown_sizes} links.'
    fed = {island_of[index_of[node]] for node in _nodes_fed(data) if node in index_of}
    place_of = {name: index for index, name in enumerate(nodes.ids)}
    link_in = {island_of[links[name][0]]: name for name in sorted(links, reverse=True)}
    node_in = {island_of[index]: name for name, index in reversed(index_of.items())}
    unfed = []
    for island in sorted(set(range(count)) - fed, key=lambda island: (-sizes[island], island)):
        node = node_in[island]
        example = f'the node "{node}" alone'
        if island in link_in:
            example = f'"{link_in[island]}" in one of {_counted(sizes[island], "link")}'
        if node in place_of:
            example += f", at {nodes.places.spelled(place_of[node])}"
        unfed.append(example)
    if unfed:
        message += f" With no source ({len(unfed):,}): {_some(unfed)}. Nothing there is supplied."
    else:
        message += " Each has a source."
    problems.warn(_LINKS, message)


def _nodes_fed(data: dict[str, Any]) -> Iterator[str]:
    for _, source in records_of(data, "sources"):
        yield word_in(source, "node")
    for _, converter in records_of(data, "converters"):
        yield from map(str, children(converter.get("outputs")))


def _nodes_in_use(data: dict[str, Any]) -> Iterator[str]:
    """Once for each thing that is there."""
    for _, link in records_of(data, "links"):
        yield from (word_in(link, key) for key in ENDS)
    for table in ATTACHED:
        yield from (word_in(row, "node") for _, row in records_of(data, table))
    for _, converter in records_of(data, "converters"):
        for side in "inputs", "outputs":
            yield from map(str, children(converter.get(side)))


def _near_misses(places: Points, links: Sequence[Feature], nodes: Nodes) -> dict[int, float]:
    """By loose end, the distance to the nearest node that its own line does not reach."""
    distances, nearest = nodes.nearest(places, count=3)
    misses = {}
    for end, link in enumerate(links):
        reach = max(_NEAR_MISS, 2 * link.tolerance)
        joined = [link.cells[key] for key in ENDS]
        for distance, node in zip(distances[end], nearest[end], strict=True):
            if link.tolerance + ROUNDING < distance <= reach and nodes.ids[node] not in joined:
                misses[end] = distance
                break
    return misses


def _lines_touched(places: Points, own_lines: Sequence[int], lines: Lines) -> dict[int, str]:
    """By loose end, a link that passes within the tolerance, away from that link's own ends."""
    tolerances = np.array([lines.links[line].tolerance for line in own_lines]) + ROUNDING
    touched: dict[int, str] = {}
    # In each line's own system, in which its edges are straight.
    for crs, chosen in by_system(lines.ends.crs[::2]):
        xy = places.xy.copy()
        for system, ends in by_system(places.crs):
            xy[ends] = np.column_stack(transformed(xy[ends, 0], xy[ends, 1], system, crs))
        points = np.asarray(shapely.points(xy))
        points[~np.isfinite(xy).all(axis=1)] = None
        reach = _MOST_STRETCH * tolerances / (metres_per_unit(crs) or _METRES_PER_DEGREE)
        ends, near = shapely.STRtree(lines.shapes[chosen]).query(points, "dwithin", reach)
        near = chosen[near]
        feet = shapely.get_coordinates(shapely.shortest_line(lines.shapes[near], points[ends]))[::2]
        on_line = Points.of(feet, np.full(len(feet), crs, object)).geocentric
        loose = places.geocentric[ends]
        is_touching = np.linalg.norm(on_line - loose, axis=1) <= tolerances[ends]
        for side in 0, 1:
            line_end = lines.ends.geocentric[2 * near + side]
            is_touching &= np.linalg.norm(line_end - loose, axis=1) > tolerances[ends]
        for end, line in zip(ends[is_touching].tolist(), near[is_touching].tolist(), strict=True):
            name = lines.links[line].id
            touched[end] = min(name, touched.get(end, name))
    return touched


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _some(examples: Sequence[str], separator: str = "; ") -> str:
    more = f" and {len(examples) - _SHOWN:,} more" if len(examples) > _SHOWN else ""
    return separator.join(examples[:_SHOWN]) + more
