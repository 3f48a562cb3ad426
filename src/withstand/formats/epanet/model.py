"""What an EPANET file says of a water network. Ids are as the user wrote them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from withstand.engines.hydraulics.model import Pressures

Point: TypeAlias = tuple[float, float]


class Node(NamedTuple):
    id: str
    kind: Literal["junction", "tank", "reservoir"]
    place: str
    """Its file and line."""
    point: Point | None
    mean_demand: float = 0.0
    """Over its patterns, with the file's multiplier, and without the times when it is an inflow."""


class Link(NamedTuple):
    id: str
    kind: Literal["pipe", "pump", "valve"]
    place: str
    origin: str
    destination: str
    length: float = 0.0
    diameter: float = 0.0
    """Both in metres."""
    vertices: Sequence[Point] = ()
    """Between its ends."""


@dataclass(frozen=True)
class WaterNetwork:
    title: str
    text: str
    """For `WaterModel`: without what has no bearing on the hydraulics."""
    flow_unit: str
    """Such as gpm, L/s or m3/h."""
    nodes: Sequence[Node]
    links: Sequence[Link]
    pressures: Pressures | None
    """If the file asks for pressure-driven demand, or states a required pressure."""
    period: float
    """The hours after which its demand patterns repeat, up to a week."""
    warnings: Sequence[str] = ()
