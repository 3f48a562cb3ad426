"""An EPANET model, what is wrong with it, and what it then delivers.

Flows are in the model's own unit, and pressures in metres of water. Nodes and links go by their
position in `WaterModel`, in which junctions come first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from withstand.core.arrays import Bools, Floats, Ints

DISCHARGE_COEFFICIENT = 0.75
"""Of a leak's orifice."""


class Pressures(NamedTuple):
    """A junction gets ((p − minimum) / (required − minimum)) ^ exponent of its demand."""

    minimum: float
    required: float
    exponent: float


class NewPipe(NamedTuple):
    """One that the file lacks. Its ends are ids of the file."""

    origin: str
    destination: str
    length: float
    diameter: float
    """Both in metres."""
    roughness: float
    """In the terms of the file's formula of head loss."""


@dataclass(frozen=True)
class WaterModel:
    text: str
    """An `.inp` file, as `formats.epanet` has prepared it."""
    junctions: Sequence[str]
    tanks: Sequence[str]
    reservoirs: Sequence[str]
    links: Sequence[str]
    """These four hold the file's ids, in any order. After `links` come the `new_pipes`."""
    pressures: Pressures
    demand_scales: Mapping[str, float] = field(default_factory=dict)
    """By junction, a factor on all its demands that are not inflows."""
    diameters: Mapping[str, float] = field(default_factory=dict)
    """By pipe, in metres, in place of the file's."""
    new_pipes: Sequence[NewPipe] = ()


class Damage(NamedTuple):
    """Each is by the position of a link. No control, rule or pattern undoes any of it."""

    closed: frozenset[int] = frozenset()
    speeds: Mapping[int, float] = {}
    """For pumps, a factor below 1 on whatever speed they are set to."""
    leaks: Mapping[int, float] = {}
    """For open pipes, the area of the orifices as a share of the pipe's cross-section."""


class Snapshots(NamedTuple):
    """Each has a row for each moment, which holds until the next."""

    seconds: Ints
    """From the model's time 0."""
    demands: Floats
    """By junction, what is asked for. 0 for an inflow."""
    served: Floats
    """By junction, the share of that which is delivered, or which would be if it asks for nothing.

    It is exactly 1 at the required pressure, and exactly 0 where no source can be reached.
    """
    pressures: Floats
    """By junction. 0 where no source can be reached, and else the required one if unsolved."""
    tanks: Floats
    """By tank, the share of its usable volume that it holds. Exactly 0 when it is dry."""
    leakage: Floats
    """The flow out of all `leaks`."""
    is_solved: Bools
    """Where not, `served` is its upper bound: 1 wherever a source can be reached."""
