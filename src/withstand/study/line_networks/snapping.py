"""Which ends of lines meet, on arrays of points in metres."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from withstand.core.arrays import Bools, Floats, Ints

ROUNDING = 1e-6
"""In metres: what arithmetic may add to a distance that is exactly the tolerance."""
_MOST_NEIGHBOURS = 50
_PAIRS_ALWAYS_ALLOWED = 100_000


class ToleranceTooWideError(ValueError):
    """Each end would meet a great many others."""


class Junctions(NamedTuple):
    leaders: Ints
    """By end and then by node, the one that stands for all that meet there: a node if any."""
    gaps: Floats
    """By end, its distance from that."""


def snap(ends: Floats, tolerances: Floats, nodes: Floats, line_ends: Ints) -> Junctions:
    """Join points that lie within the larger of their tolerances, the closest pairs first.

    `line_ends` has a row for each line that has both its ends among `ends`. Two nodes never
    merge. Nor do two points that short lines already connect, since those lines would collapse,
    or be bypassed. The result depends on the points alone, and not on their order.
    """
    points = np.concatenate([ends, nodes])
    places, place_of, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    reach = np.zeros(len(places))
    np.maximum.at(reach, place_of[: len(ends)], tolerances)
    has_node = np.zeros(len(places), bool)
    has_node[place_of[len(ends) :]] = True

    lines = place_of[line_ends]
    # Within twice the tolerance, both ends of a line can still reach the same point.
    short_lines = lines[_lengths(places, lines) <= 2 * reach[lines].max(axis=1, initial=0)]
    pairs = _close_pairs(places, reach)
    # A node leads, or else the place where most ends are drawn.
    rank = np.where(has_node, len(points) + 1, counts)
    leader_of_place = _merged(pairs, short_lines, has_node, rank)

    point_at = np.zeros(len(places), int)
    np.maximum.at(point_at, place_of, np.arange(len(points)))
    leaders = point_at[leader_of_place[place_of]]
    gaps = np.linalg.norm(ends - points[leaders[: len(ends)]], axis=1)
    return Junctions(leaders, gaps)


def _lengths(places: Floats, pairs: Ints) -> Floats:
    return np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1)


def _close_pairs(places: Floats, reach: Floats) -> Ints:
    """From the closest."""
    tree = KDTree(places)
    farthest = float(reach.max()) + ROUNDING
    most = _MOST_NEIGHBOURS * len(places) + _PAIRS_ALWAYS_ALLOWED
    if tree.count_neighbors(tree, farthest) > most:
        raise ToleranceTooWideError
    pairs = tree.query_pairs(farthest, output_type="ndarray")
    pairs = pairs[_lengths(places, pairs) <= reach[pairs].max(axis=1, initial=0) + ROUNDING]
    return pairs[np.lexsort((pairs[:, 1], pairs[:, 0], _lengths(places, pairs)))]


def _merged(pairs: Ints, short_lines: Ints, has_node: Bools, rank: Ints) -> Ints:
    """By place, the one of highest rank in its junction."""
    touched = np.union1d(pairs, short_lines).tolist()
    junctions = DisjointSet(touched)
    connected = DisjointSet(touched)
    for start, end in short_lines.tolist():
        connected.merge(start, end)
    leader = {place: place for place in touched}
    for pair in pairs.tolist():
        leaders = [leader[junctions[place]] for place in pair]
        if connected.connected(*pair) or has_node[leaders].all():
            continue
        connected.merge(*pair)
        junctions.merge(*pair)
        leader[junctions[pair[0]]] = min(leaders, key=lambda place: (-rank[place], place))
    leader_of_place = np.arange(len(rank))
    leader_of_place[touched] = [leader[junctions[place]] for place in touched]
    return leader_of_place
