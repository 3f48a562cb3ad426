"""Opens a model, and adds to it what the study and the simulation need."""

from ctypes import CDLL
from typing import Any

from . import codes
from .project import Project
from .units import Units

SPARE_RESERVOIRS = "~withstand-a", "~withstand-b"
"""They are no sources: they hold the ends of stand-ins and of relief pipes."""

# The default RQTOL of 1e-7 gives a still pipe so little resistance that rounding errors in the
# heads keep its flow from converging.
_ADDITIONS = f"""
[RESERVOIRS]
{SPARE_RESERVOIRS[0]} 0
{SPARE_RESERVOIRS[1]} 0
[OPTIONS]
RQTOL 1e-5
[REPORT]
MESSAGES NO
STATUS NO
SUMMARY NO
"""
_LONGEST_DURATION = 2**31 - 1
_SMOOTH_ROUGHNESS = 150.0, 0.001, 0.009
"""By formula of head loss: Hazen-Williams, Darcy-Weisbach and Chezy-Manning."""
_LEAST_PRESSURE_RANGE = 0.1 + 1e-9
"""In the file's unit. EPANET refuses less."""


def open_network(library: CDLL, model: dict[str, Any]) -> Project:
    project = Project(library)
    project.open(model["text"] + _ADDITIONS)
    units = Units(project)
    _set_options(project, units, *model["pressures"])
    for pipe, diameter in model["diameters"].items():
        link = project.integer("getlinkindex", pipe)
        project.set_link_value(link, codes.DIAMETER, diameter / units.diameter)
    for name, origin, destination, length, diameter, roughness in model["new_pipes"]:
        link = project.integer("addlink", name, codes.PIPE, origin, destination)
        size = length / units.length, diameter / units.diameter
        project.call("setpipedata", link, *size, roughness, 0.0)
    _separate_valves_from_tanks(project)
    return project


def add_short_pipe(project: Project, name: str, origin: str, destination: str) -> int:
    """One with next to no head loss."""
    units = Units(project)
    link = project.integer("addlink", name, codes.PIPE, origin, destination)
    roughness = _SMOOTH_ROUGHNESS[int(project.number("getoption", codes.HEADLOSSFORM))]
    project.call("setpipedata", link, 0.1 / units.length, 2 / units.diameter, roughness, 0.0)
    return link


def _set_options(
    project: Project, units: Units, minimum: float, required: float, exponent: float
) -> None:
    minimum /= units.pressure
    required = max(required / units.pressure, minimum + _LEAST_PRESSURE_RANGE)
    project.call("setdemandmodel", codes.PDA, minimum, required, exponent)
    for option in codes.UNBALANCED, codes.FLOWCHANGE, codes.EMITBACKFLOW:
        project.call("setoption", option, 0.0)
    project.set_time(codes.DURATION, _LONGEST_DURATION)
    project.set_time(codes.RULESTEP, max(1, project.time(codes.RULESTEP)))


def _separate_valves_from_tanks(project: Project) -> None:
    """EPANET lets a GPV or a PBV draw from an empty tank, but shuts a pipe between them."""
    for link in project.indices(codes.LINKCOUNT):
        if project.integer("getlinktype", link) not in (codes.GPV, codes.PBV):
            continue
        for side in 0, 1:
            node = project.get_all("getlinknodes", "ii", link)[side]
            if project.integer("getnodetype", node) != codes.TANK:
                continue
            tank = project.name("getnodeid", node)
            elevation = project.node_value(node, codes.ELEVATION)
            name = f"~withstand-stub-{link}-{side}"
            junction = project.integer("addnode", name, codes.JUNCTION)
            project.set_node_value(junction, codes.ELEVATION, elevation)
            ends = project.get_all("getlinknodes", "ii", link)
            ends[side] = junction
            project.call("setlinknodes", link, *ends)
            add_short_pipe(project, name, tank, name)
