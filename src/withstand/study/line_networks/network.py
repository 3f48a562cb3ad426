"""The lines and the nodes of one sector, while they are being joined."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from withstand.core.arrays import Bools
from withstand.formats.gis.sites import Shapes
from withstand.study.line_networks.geometry import Points
from withstand.study.line_networks.rows import Feature
from withstand.study.line_networks.snapping import ROUNDING


class Lines(NamedTuple):
    links: list[Feature]
    shapes: Shapes
    """Each is one path, in its link's own coordinate system."""
    ends: Points
    """The start and then the end of each."""

    def take(self, is_chosen: Bools) -> "Lines":
        links = list(compress(self.links, is_chosen))
        return Lines(links, self.shapes[is_chosen], self.ends.take(np.repeat(is_chosen, 2)))


class Nodes(NamedTuple):
    ids: list[str]
    places: Points

    def nearest(self, places: Points, count: int) -> tuple[list[list[float]], list[list[int]]]:
        """By place, the distances and positions of so many nodes. Any beyond the last are at ∞."""
        distances, nodes = KDTree(self.places.geocentric).query(places.geocentric, k=count)
        return np.asarray(distances).tolist(), np.asarray(nodes).tolist()


def in_metres(distance: float) -> str:
    """
    >>> in_metres(0.30012), in_metres(1234.5)
    ('0.3 m', '1230 m')
    """
    return f"{float(f'{distance:.3g}'):.10g} m"


def rounded_up(distance: float) -> str:
    """A tolerance that reaches so far.

    >>> rounded_up(0.30012), rounded_up(1234.5)
    ('0.31 m', '1300 m')
    """
    step = 10.0 ** (math.floor(math.log10(distance)) - 1)
    return in_metres(math.ceil((distance - ROUNDING / 2) / step) * step)
